"""Axioms to triples, as in "OWL 2 Mapping to RDF Graphs", section 2, and the SWRL submission.

py-horned-owl has a writer for this, but it loses pairs of an n-ary `DisjointClasses`, and writes
RDF/XML, in which not every property has a name.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import count, pairwise
from typing import Any

import pyoxigraph

from rscale_py.model.triples import Triple
from rscale_py.model.vocabulary import iri, ntriples

# py-horned-owl cannot represent InverseObjectProperties of expressions, or an individual as the
# subject of a DataPropertyAtom. `preprocessing` writes forms that it can, marked with these IRIs.
AS_INVERSES = "urn:rscale:inverses"
AS_INDIVIDUAL = "urn:rscale:individual"
# The namespace of a variable that is written without one, as in the OWL API.
VARIABLES = "urn:swrl:var#"

_iri = cache(ntriples)
_TYPE = _iri("rdf:type")
_UNQUALIFIED = (_iri("owl:Thing"), _iri("rdfs:Literal"))

ENTITIES = {
    "Class": "owl:Class",
    "Datatype": "rdfs:Datatype",
    "ObjectProperty": "owl:ObjectProperty",
    "DataProperty": "owl:DatatypeProperty",
    "AnnotationProperty": "owl:AnnotationProperty",
    "NamedIndividual": "owl:NamedIndividual",
}
# The type of the node, then each predicate with the field that gives its object.
_NODES = {
    "InverseObjectProperty": "- owl:inverseOf=first",
    "ObjectIntersectionOf": "owl:Class owl:intersectionOf=first",
    "ObjectUnionOf": "owl:Class owl:unionOf=first",
    "ObjectComplementOf": "owl:Class owl:complementOf=first",
    "ObjectOneOf": "owl:Class owl:oneOf=first",
    "DataIntersectionOf": "rdfs:Datatype owl:intersectionOf=first",
    "DataUnionOf": "rdfs:Datatype owl:unionOf=first",
    "DataComplementOf": "rdfs:Datatype owl:datatypeComplementOf=first",
    "DataOneOf": "rdfs:Datatype owl:oneOf=first",
    "DatatypeRestriction": "rdfs:Datatype owl:onDatatype=first owl:withRestrictions=second",
    "ObjectSomeValuesFrom": "owl:Restriction owl:onProperty=ope owl:someValuesFrom=bce",
    "ObjectAllValuesFrom": "owl:Restriction owl:onProperty=ope owl:allValuesFrom=bce",
    "ObjectHasValue": "owl:Restriction owl:onProperty=ope owl:hasValue=i",
    "ObjectHasSelf": "owl:Restriction owl:onProperty=first",
    "DataSomeValuesFrom": "owl:Restriction owl:onProperty=dp owl:someValuesFrom=dr",
    "DataAllValuesFrom": "owl:Restriction owl:onProperty=dp owl:allValuesFrom=dr",
    "DataHasValue": "owl:Restriction owl:onProperty=dp owl:hasValue=l",
    "NegativeObjectPropertyAssertion": "owl:NegativePropertyAssertion "
    "owl:sourceIndividual=source owl:assertionProperty=ope owl:targetIndividual=target",
    "NegativeDataPropertyAssertion": "owl:NegativePropertyAssertion "
    "owl:sourceIndividual=source owl:assertionProperty=dp owl:targetValue=target",
}
_CARDINALITIES = {
    "MinCardinality": ("owl:minCardinality", "owl:minQualifiedCardinality"),
    "MaxCardinality": ("owl:maxCardinality", "owl:maxQualifiedCardinality"),
    "ExactCardinality": ("owl:cardinality", "owl:qualifiedCardinality"),
}
# Axioms that map to one triple. Each word is a field of the axiom, or a prefixed name.
_TRIPLES = {
    **{f"Declare{sort}": f"first rdf:type {name}" for sort, name in ENTITIES.items()},
    **{
        f"{sort}ObjectProperty": f"first rdf:type owl:{sort}Property"
        for sort in "Functional InverseFunctional Reflexive Irreflexive Symmetric Asymmetric "
        "Transitive".split()
    },
    "FunctionalDataProperty": "first rdf:type owl:FunctionalProperty",
    "SubClassOf": "sub rdfs:subClassOf sup",
    "DisjointUnion": "first owl:disjointUnionOf second",
    "SubObjectPropertyOf": "sub rdfs:subPropertyOf sup",
    "SubDataPropertyOf": "sub rdfs:subPropertyOf sup",
    "SubAnnotationPropertyOf": "sub rdfs:subPropertyOf sup",
    "InverseObjectProperties": "first owl:inverseOf second",
    "ObjectPropertyDomain": "ope rdfs:domain ce",
    "ObjectPropertyRange": "ope rdfs:range ce",
    "DataPropertyDomain": "dp rdfs:domain ce",
    "DataPropertyRange": "dp rdfs:range dr",
    "AnnotationPropertyDomain": "ap rdfs:domain iri",
    "AnnotationPropertyRange": "ap rdfs:range iri",
    "DatatypeDefinition": "kind owl:equivalentClass range",
    "HasKey": "ce owl:hasKey vpe",
    "ClassAssertion": "i rdf:type ce",
    "ObjectPropertyAssertion": "source ope target",
    "DataPropertyAssertion": "source dp target",
}
_ABOUT_ANNOTATIONS = (
    "SubAnnotationPropertyOf AnnotationPropertyDomain AnnotationPropertyRange".split()
)
_RESERVED_NAMESPACES = (f"<{iri('rdfs:')}", f"<{iri('owl:')}")
EQUIVALENCES = {
    "EquivalentClasses": "owl:equivalentClass",
    "EquivalentObjectProperties": "owl:equivalentProperty",
    "EquivalentDataProperties": "owl:equivalentProperty",
    "SameIndividual": "owl:sameAs",
}
DISJOINTNESS = {
    "DisjointClasses": ("owl:disjointWith", "owl:AllDisjointClasses"),
    "DisjointObjectProperties": ("owl:propertyDisjointWith", "owl:AllDisjointProperties"),
    "DisjointDataProperties": ("owl:propertyDisjointWith", "owl:AllDisjointProperties"),
    "DifferentIndividuals": ("owl:differentFrom", "owl:AllDifferent"),
}
_ATOMS = {
    "ClassAtom": "ClassAtom classPredicate argument1",
    "DataRangeAtom": "DataRangeAtom dataRange argument1",
    "ObjectPropertyAtom": "IndividualPropertyAtom propertyPredicate argument1 argument2",
    "DataPropertyAtom": "DatavaluedPropertyAtom propertyPredicate argument1 argument2",
    "SameIndividualAtom": "SameIndividualAtom argument1 argument2",
    "DifferentIndividualsAtom": "DifferentIndividualsAtom argument1 argument2",
    "BuiltInAtom": "BuiltinAtom builtin arguments",
}
DATATYPES = (f"<{iri('xsd:')}", *map(ntriples, ["rdfs:Literal", "rdf:PlainLiteral"]))
"""How the spellings of the built-in datatypes begin."""
_BUILT_INS = (iri("swrlb:"), "http://swrl.stanford.edu/ontologies/built-ins/")


def _sort(part: object) -> str:
    return type(part).__name__


def _named(name: object) -> str:
    try:
        return str(pyoxigraph.NamedNode(str(name)))
    except ValueError as error:
        raise ValueError(f"<{name}> is not an IRI ({error})") from None


def _literal(part: Any) -> str:
    text, language = part.literal, getattr(part, "lang", None)
    datatype = str(getattr(part, "datatype_iri", iri("xsd:string")))
    if datatype == iri("rdf:PlainLiteral"):
        text, _, language = text.rpartition("@") if "@" in text else (text, "", None)
        datatype = iri("xsd:string")
    try:
        if language:
            return str(pyoxigraph.Literal(text, language=language))
    except ValueError:
        raise ValueError(f"@{language} is not a language tag") from None
    return str(pyoxigraph.Literal(text, datatype=pyoxigraph.NamedNode(datatype)))


class Mapping:
    """Writes one ontology as N-Triples. Raises ValueError for a term that RDF cannot hold."""

    def __init__(self, write: Callable[[str], object]) -> None:
        self._write, self._numbers = write, count()
        self._individuals: dict[str, str] = {}
        self._names: set[str] = set()
        """The entities so far."""
        self._variables: dict[str, str] = {}
        """The variables so far, each with the IRI that it gets."""
        self._ontology = ""

    def add_header(self, name: str | None, version: str | None) -> None:
        self._ontology = _named(name) if name else self._node({})
        self.state((self._ontology, _TYPE, _iri("owl:Ontology")))
        if version:
            self.state((self._ontology, _iri("owl:versionIRI"), _named(version)))

    def add_import(self, name: str) -> None:
        self.state((self._ontology, _iri("owl:imports"), _named(name)))

    def add_all(self, components: Sequence[Any]) -> None:
        """Write the axioms, rules last.

        In RDF a SWRL variable is only an IRI, so one that shares its IRI with an entity is renamed.
        """
        rules = [annotated for annotated in components if _sort(annotated.component) == "Rule"]
        for annotated in components:
            if _sort(annotated.component) != "Rule":
                self._add(annotated)
        trial = Mapping(lambda _: None)
        for rule in rules:
            trial._add(rule)
        names = self._names | trial._names
        taken = names | trial._variables.keys()
        for variable in sorted(names & trial._variables.keys()):
            new = VARIABLES + re.split("[#/:]", variable[1:-1])[-1]
            while f"<{new}>" in taken:
                new += "_"
            taken.add(self._variables.setdefault(variable, f"<{new}>"))
        for rule in rules:
            self._add(rule)

    def _add(self, annotated: Any) -> None:
        axiom, annotations = annotated.component, annotated.ann
        sort = _sort(axiom)
        if sort == "SubObjectPropertyOf" and isinstance(axiom.sub, list):
            chain = _iri("owl:propertyChainAxiom")
            self.state((self.term(axiom.sup), chain, self.term(axiom.sub)), annotations)
        elif sort == "ObjectPropertyAssertion" and _sort(axiom.ope) == "InverseObjectProperty":
            s, p, o = map(self.term, (axiom.target, axiom.ope.first, axiom.source))
            self.state((s, p, o), annotations)
        elif sort in _TRIPLES:
            s, p, o = (
                _iri(name) if ":" in name else self.term(getattr(axiom, name))
                for name in _TRIPLES[sort].split()
            )
            self.state((s, p, o), annotations)
            if sort in _ABOUT_ANNOTATIONS and not s.startswith(_RESERVED_NAMESPACES):
                # In RDF, only the declaration distinguishes this from a logical axiom.
                self.state((s, _TYPE, _iri("owl:AnnotationProperty")))
        elif sort == "AnnotationAssertion":
            s, p, o = map(self.term, (axiom.subject, axiom.ann.ap, axiom.ann.av))
            self.state((s, p, o), {*annotations, *axiom.ann.ann})
        elif sort in EQUIVALENCES:
            plain = [a for a in annotations if str(a.ap.first) != AS_INVERSES]
            predicate = EQUIVALENCES[sort] if len(plain) == len(annotations) else "owl:inverseOf"
            if predicate == "owl:inverseOf" and len(axiom.first) != 2:
                raise ValueError("InverseObjectProperties takes two properties")
            terms = list(map(self.term, axiom.first))
            if predicate == "owl:inverseOf" and terms[0].startswith("_:"):
                terms.reverse()
            if predicate == "owl:inverseOf" and terms[0].startswith("_:"):
                # A second owl:inverseOf on an inverse would be read as part of its definition.
                terms = [self.term(inverse.first) for inverse in axiom.first]
            for one, other in pairwise(terms):
                self.state((one, _iri(predicate), other), plain)
        elif sort in DISJOINTNESS and len(axiom.first) == 2:
            one, other = map(self.term, axiom.first)
            self.state((one, _iri(DISJOINTNESS[sort][0]), other), annotations)
        elif sort in DISJOINTNESS:
            members = {
                _TYPE: _iri(DISJOINTNESS[sort][1]),
                _iri("owl:members"): self.term(axiom.first),
            }
            self._annotate(self._node(members), annotations)
        elif sort == "Rule":
            self._annotate(self._rule(axiom), annotations)
        elif sort == "Import":
            self.add_import(str(axiom.first))
        elif sort == "OntologyAnnotation":
            self._annotation(self._ontology, axiom.first, annotations)
        elif sort not in ("OntologyID", "DocIRI"):
            self._annotate(self.term(axiom), annotations)

    def state(
        self, triple: Triple, annotations: Iterable[Any] = (), sort: str = "owl:Axiom"
    ) -> None:
        self._write(" ".join(triple) + " .\n")
        if annotations:
            predicates = (_iri(f"owl:annotated{part}") for part in ("Source", "Property", "Target"))
            node = self._node({_TYPE: _iri(sort), **dict(zip(predicates, triple, strict=True))})
            self._annotate(node, annotations)

    def _annotate(self, subject: str, annotations: Iterable[Any]) -> None:
        for annotation in sorted(annotations, key=str):
            self._annotation(subject, annotation)

    def _annotation(self, subject: str, annotation: Any, more: Iterable[Any] = ()) -> None:
        triple = (subject, self.term(annotation.ap), self.term(annotation.av))
        self.state(triple, {*annotation.ann, *more}, "owl:Annotation")

    def _label(self, parts: dict[str, str]) -> str:
        return f"_:n{next(self._numbers)}"

    def _node(self, parts: dict[str, str]) -> str:
        node = self._label(parts)
        for predicate, value in parts.items():
            self.state((node, predicate, value))
        return node

    def cells(self, members: Sequence[str], typed: dict[str, str]) -> str:
        rest = _iri("rdf:nil")
        for member in reversed(members):
            rest = self._node({**typed, _iri("rdf:first"): member, _iri("rdf:rest"): rest})
        return rest

    def term(self, part: Any) -> str:
        sort = _sort(part)
        if sort in ENTITIES:
            return self._entity(part.first)
        if sort == "IRI":
            return _named(part)
        if sort.endswith("Literal"):
            return _literal(part)
        if sort == "list":
            return self.cells(list(map(self.term, part)), {})
        if sort == "AnonymousIndividual":
            return self._individuals.setdefault(part.first, self._node({}))
        if sort == "Variable":
            variable = self._variables.setdefault(_named(part.first), _named(part.first))
            self.state((variable, _TYPE, _iri("swrl:Variable")))
            return variable
        if sort == "FacetRestriction":
            facet = str(part.f).rpartition(".")[2]
            prefix = "rdf" if facet == "LangRange" else "xsd"
            return self._node({_iri(f"{prefix}:{facet[0].lower()}{facet[1:]}"): _literal(part.l)})
        if sort.endswith("Cardinality"):
            return self._cardinality(sort, part)
        type_, *fields = _NODES[sort].split()
        parts = {} if type_ == "-" else {_TYPE: _iri(type_)}
        for predicate, name in (field.split("=") for field in fields):
            parts[_iri(predicate)] = self.term(getattr(part, name))
        if sort == "ObjectHasSelf":
            parts[_iri("owl:hasSelf")] = f'"true"^^{_iri("xsd:boolean")}'
        return self._node(parts)

    def _entity(self, name: object) -> str:
        self._names.add(spelling := _named(name))
        return spelling

    def _cardinality(self, sort: str, part: Any) -> str:
        is_data = sort.startswith("Data")
        on, filler = map(self.term, (part.dp, part.dr) if is_data else (part.ope, part.bce))
        plain, qualified = _CARDINALITIES[sort.removeprefix("Data").removeprefix("Object")]
        parts = {_TYPE: _iri("owl:Restriction"), _iri("owl:onProperty"): on}
        number = f'"{part.n}"^^{_iri("xsd:nonNegativeInteger")}'
        if filler in _UNQUALIFIED:
            return self._node({**parts, _iri(plain): number})
        range_ = _iri("owl:onDataRange" if is_data else "owl:onClass")
        return self._node({**parts, _iri(qualified): number, range_: filler})

    def _rule(self, rule: Any) -> str:
        def atoms(side: Sequence[Any]) -> list[str]:
            """An `AS_INDIVIDUAL` atom says that the next atom's first argument is an individual."""
            return [
                self._atom(atom, _predicate(before) == AS_INDIVIDUAL)
                for before, atom in pairwise([None, *side])
                if _predicate(atom) != AS_INDIVIDUAL
            ]

        return self.rule(atoms(rule.body), atoms(rule.head))

    def rule(self, body: Sequence[str], head: Sequence[str]) -> str:
        typed = {_TYPE: _iri("swrl:AtomList")}
        body_list, head_list = self.cells(body, typed), self.cells(head, typed)
        sides = {_iri("swrl:body"): body_list, _iri("swrl:head"): head_list}
        return self._node({_TYPE: _iri("swrl:Imp"), **sides})

    def _atom(self, atom: Any, starts_with_individual: bool) -> str:
        sort = _sort(atom)
        if hasattr(atom, "pred"):
            predicates = [self.term(atom.pred)]
            first, *rest = atom.args if hasattr(atom, "args") else [atom.arg]
        else:
            predicates, first, rest = [], atom.first, [atom.second]
        subject = self._entity(first.first) if starts_with_individual else self.term(first)
        arguments = [subject, *map(self.term, rest)]
        # In Manchester syntax, only the IRI distinguishes a built-in or datatype from a class.
        if sort == "BuiltInAtom" or _predicate(atom).startswith(_BUILT_INS):
            sort, arguments = "BuiltInAtom", [self.cells(arguments, {})]
        elif sort == "ClassAtom" and predicates[0].startswith(DATATYPES):
            sort = "DataRangeAtom"
        return self.atom(sort, [*predicates, *arguments])

    def atom(self, sort: str, terms: Iterable[str]) -> str:
        type_, *predicates = (_iri(f"swrl:{name}") for name in _ATOMS[sort].split())
        return self._node({_TYPE: type_, **dict(zip(predicates, terms, strict=True))})


def _predicate(atom: Any) -> str:
    predicate: Any = getattr(atom, "pred", None)
    return str(predicate.first) if _sort(predicate) in ENTITIES else ""
