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

# Two forms that the library cannot hold pass through it in disguise: see `spellings.py`.
AS_INVERSES = "urn:rscale:inverses"
AS_INDIVIDUAL = "urn:rscale:individual"
# The namespace of a variable that is written without one, as in the OWL API.
VARIABLES = "urn:swrl:var#"

_word = cache(ntriples)
_SWRL = "<http://www.w3.org/2003/11/swrl#{}>".format
_TYPE = _word("rdf:type")
_UNQUALIFIED = (_word("owl:Thing"), _word("rdfs:Literal"))

_ENTITIES = {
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
# Axioms that are one triple, of fields and vocabulary.
_TRIPLES = {
    **{f"Declare{sort}": f"first rdf:type {name}" for sort, name in _ENTITIES.items()},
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
_VOCABULARY = (f"<{iri('rdfs:')}", f"<{iri('owl:')}")
_EQUAL = {
    "EquivalentClasses": "owl:equivalentClass",
    "EquivalentObjectProperties": "owl:equivalentProperty",
    "EquivalentDataProperties": "owl:equivalentProperty",
    "SameIndividual": "owl:sameAs",
}
_APART = {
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
_BUILT_INS = ("http://www.w3.org/2003/11/swrlb#", "http://swrl.stanford.edu/ontologies/built-ins/")


def _sort(part: object) -> str:
    return type(part).__name__


def _named(name: object) -> str:
    try:
        return str(pyoxigraph.NamedNode(str(name)))
    except ValueError as error:
        raise ValueError(f"<{name}> is no IRI ({error})") from None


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
        raise ValueError(f"@{language} is no language tag") from None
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
        self.state((self._ontology, _TYPE, _word("owl:Ontology")))
        if version:
            self.state((self._ontology, _word("owl:versionIRI"), _named(version)))

    def add_import(self, name: str) -> None:
        self.state((self._ontology, _word("owl:imports"), _named(name)))

    def add_all(self, components: Sequence[Any]) -> None:
        """RDF tells a variable by its IRI alone, so one that has an entity's IRI is renamed."""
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
        axiom, notes = annotated.component, annotated.ann
        sort = _sort(axiom)
        if sort == "SubObjectPropertyOf" and isinstance(axiom.sub, list):
            chain = _word("owl:propertyChainAxiom")
            self.state((self.term(axiom.sup), chain, self.term(axiom.sub)), notes)
        elif sort == "ObjectPropertyAssertion" and _sort(axiom.ope) == "InverseObjectProperty":
            s, p, o = map(self.term, (axiom.target, axiom.ope.first, axiom.source))
            self.state((s, p, o), notes)
        elif sort in _TRIPLES:
            s, p, o = (
                _word(name) if ":" in name else self.term(getattr(axiom, name))
                for name in _TRIPLES[sort].split()
            )
            self.state((s, p, o), notes)
            if sort in _ABOUT_ANNOTATIONS and not s.startswith(_VOCABULARY):
                # In RDF only a declaration tells this from an axiom with a logical meaning.
                self.state((s, _TYPE, _word("owl:AnnotationProperty")))
        elif sort == "AnnotationAssertion":
            s, p, o = map(self.term, (axiom.subject, axiom.ann.ap, axiom.ann.av))
            self.state((s, p, o), {*notes, *axiom.ann.ann})
        elif sort in _EQUAL:
            plain = [note for note in notes if str(note.ap.first) != AS_INVERSES]
            verb = _EQUAL[sort] if len(plain) == len(notes) else "owl:inverseOf"
            if verb == "owl:inverseOf" and len(axiom.first) != 2:
                raise ValueError("InverseObjectProperties takes two properties")
            terms = list(map(self.term, axiom.first))
            if verb == "owl:inverseOf" and terms[0].startswith("_:"):
                terms.reverse()
            if verb == "owl:inverseOf" and terms[0].startswith("_:"):
                # A second owl:inverseOf on an inverse would be read as part of its definition.
                terms = [self.term(inverse.first) for inverse in axiom.first]
            for one, other in pairwise(terms):
                self.state((one, _word(verb), other), plain)
        elif sort in _APART and len(axiom.first) == 2:
            one, other = map(self.term, axiom.first)
            self.state((one, _word(_APART[sort][0]), other), notes)
        elif sort in _APART:
            members = {_TYPE: _word(_APART[sort][1]), _word("owl:members"): self.term(axiom.first)}
            self._annotate(self._node(members), notes)
        elif sort == "Rule":
            self._annotate(self._rule(axiom), notes)
        elif sort == "Import":
            self.add_import(str(axiom.first))
        elif sort == "OntologyAnnotation":
            self._note(self._ontology, axiom.first, notes)
        elif sort not in ("OntologyID", "DocIRI"):
            self._annotate(self.term(axiom), notes)

    def state(self, triple: Triple, notes: Iterable[Any] = (), sort: str = "owl:Axiom") -> None:
        self._write(" ".join(triple) + " .\n")
        if notes:
            verbs = (_word(f"owl:annotated{part}") for part in ("Source", "Property", "Target"))
            node = self._node({_TYPE: _word(sort), **dict(zip(verbs, triple, strict=True))})
            self._annotate(node, notes)

    def _annotate(self, subject: str, notes: Iterable[Any]) -> None:
        for note in sorted(notes, key=str):
            self._note(subject, note)

    def _note(self, subject: str, note: Any, more: Iterable[Any] = ()) -> None:
        triple = (subject, self.term(note.ap), self.term(note.av))
        self.state(triple, {*note.ann, *more}, "owl:Annotation")

    def _node(self, parts: dict[str, str]) -> str:
        node = f"_:n{next(self._numbers)}"
        for verb, value in parts.items():
            self.state((node, verb, value))
        return node

    def cells(self, members: Sequence[str], typed: dict[str, str]) -> str:
        rest = _word("rdf:nil")
        for member in reversed(members):
            rest = self._node({**typed, _word("rdf:first"): member, _word("rdf:rest"): rest})
        return rest

    def term(self, part: Any) -> str:
        sort = _sort(part)
        if sort in _ENTITIES:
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
            self.state((variable, _TYPE, _SWRL("Variable")))
            return variable
        if sort == "FacetRestriction":
            facet = str(part.f).rpartition(".")[2]
            prefix = "rdf" if facet == "LangRange" else "xsd"
            return self._node({_word(f"{prefix}:{facet[0].lower()}{facet[1:]}"): _literal(part.l)})
        if sort.endswith("Cardinality"):
            return self._cardinality(sort, part)
        type_, *fields = _NODES[sort].split()
        parts = {} if type_ == "-" else {_TYPE: _word(type_)}
        for verb, name in (field.split("=") for field in fields):
            parts[_word(verb)] = self.term(getattr(part, name))
        if sort == "ObjectHasSelf":
            parts[_word("owl:hasSelf")] = f'"true"^^{_word("xsd:boolean")}'
        return self._node(parts)

    def _entity(self, name: object) -> str:
        self._names.add(spelling := _named(name))
        return spelling

    def _cardinality(self, sort: str, part: Any) -> str:
        is_data = sort.startswith("Data")
        on, filler = map(self.term, (part.dp, part.dr) if is_data else (part.ope, part.bce))
        plain, qualified = _CARDINALITIES[sort.removeprefix("Data").removeprefix("Object")]
        parts = {_TYPE: _word("owl:Restriction"), _word("owl:onProperty"): on}
        number = f'"{part.n}"^^{_word("xsd:nonNegativeInteger")}'
        if filler in _UNQUALIFIED:
            return self._node({**parts, _word(plain): number})
        range_ = _word("owl:onDataRange" if is_data else "owl:onClass")
        return self._node({**parts, _word(qualified): number, range_: filler})

    def _rule(self, rule: Any) -> str:
        def atoms(side: Sequence[Any]) -> list[str]:
            """A mark says that the first argument of the next atom only looks like a variable."""
            return [
                self._atom(atom, _predicate(before) == AS_INDIVIDUAL)
                for before, atom in pairwise([None, *side])
                if _predicate(atom) != AS_INDIVIDUAL
            ]

        return self.rule(atoms(rule.body), atoms(rule.head))

    def rule(self, body: Sequence[str], head: Sequence[str]) -> str:
        typed = {_TYPE: _SWRL("AtomList")}
        sides = {_SWRL("body"): self.cells(body, typed), _SWRL("head"): self.cells(head, typed)}
        return self._node({_TYPE: _SWRL("Imp"), **sides})

    def _atom(self, atom: Any, starts_with_individual: bool) -> str:
        sort = _sort(atom)
        if hasattr(atom, "pred"):
            predicates = [self.term(atom.pred)]
            first, *rest = atom.args if hasattr(atom, "args") else [atom.arg]
        else:
            predicates, first, rest = [], atom.first, [atom.second]
        subject = self._entity(first.first) if starts_with_individual else self.term(first)
        arguments = [subject, *map(self.term, rest)]
        # In Manchester syntax, only its name tells a built-in or datatype from a class.
        if sort == "BuiltInAtom" or _predicate(atom).startswith(_BUILT_INS):
            sort, arguments = "BuiltInAtom", [self.cells(arguments, {})]
        elif sort == "ClassAtom" and predicates[0].startswith(DATATYPES):
            sort = "DataRangeAtom"
        return self.atom(sort, [*predicates, *arguments])

    def atom(self, sort: str, terms: Iterable[str]) -> str:
        type_, *verbs = map(_SWRL, _ATOMS[sort].split())
        return self._node({_TYPE: type_, **dict(zip(verbs, terms, strict=True))})


def _predicate(atom: Any) -> str:
    predicate: Any = getattr(atom, "pred", None)
    return str(predicate.first) if _sort(predicate) in _ENTITIES else ""
