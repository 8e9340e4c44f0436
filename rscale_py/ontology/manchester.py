"""Expressions, axioms and SWRL rules written in Manchester syntax, as Protégé shows them."""

from collections.abc import Iterable, Mapping

from rscale_py.model.vocabulary import ID, NAME
from rscale_py.ontology import expressions as owl
from rscale_py.ontology.graph import OntologyGraph, StoredTriple, is_anonymous
from rscale_py.ontology.names import UNNAMED, Names, local_name
from rscale_py.ontology.swrl_atoms import RuleAtom, atoms_of
from rscale_py.storage.session import Session

_DEEPEST = 30
_LONGEST = 2000

_FACETS = {
    "xsd:minInclusive": ">=",
    "xsd:minExclusive": ">",
    "xsd:maxInclusive": "<=",
    "xsd:maxExclusive": "<",
}
_VERBS = {
    "rdfs:subClassOf": "SubClassOf",
    "rdfs:subPropertyOf": "SubPropertyOf",
    "rdfs:domain": "Domain",
    "rdfs:range": "Range",
    "owl:equivalentClass": "EquivalentTo",
    "owl:equivalentProperty": "EquivalentTo",
    "owl:disjointWith": "DisjointWith",
    "owl:propertyDisjointWith": "DisjointWith",
    "owl:inverseOf": "InverseOf",
    "owl:sameAs": "SameAs",
    "owl:differentFrom": "DifferentFrom",
}
_HEADINGS = {
    "owl:Class": "Class",
    "owl:ObjectProperty": "ObjectProperty",
    "owl:DatatypeProperty": "DataProperty",
    "owl:AnnotationProperty": "AnnotationProperty",
    "owl:NamedIndividual": "Individual",
    "rdfs:Datatype": "Datatype",
    **{
        f"owl:{trait}Property": trait
        for trait in (
            "Functional InverseFunctional Symmetric Asymmetric Transitive Reflexive Irreflexive"
        ).split()
    },
}
_GROUPS = {
    ID["owl:AllDifferent"]: "DifferentIndividuals",
    ID["owl:AllDisjointClasses"]: "DisjointClasses",
    ID["owl:AllDisjointProperties"]: "DisjointProperties",
    ID["swrl:Imp"]: "Rule",
}
AXIOM_PARTS = frozenset(
    """owl:members owl:distinctMembers owl:sourceIndividual owl:assertionProperty
    owl:targetIndividual owl:targetValue swrl:body swrl:head swrla:isRuleEnabled""".split()
)


class Manchester:
    """Writes any stored node, even a malformed one. Deep or long text is cut off with "…"."""

    def __init__(
        self,
        session: Session,
        graph: OntologyGraph | None = None,
        *,
        with_labels: bool = True,
        language: str | None = None,
    ) -> None:
        self.names = Names(session, with_labels=with_labels, language=language)
        self.graph = graph or OntologyGraph(session)
        self._written: dict[int, tuple[str, bool]] = {}
        self._depth = 0

    def learn(self, triples: Iterable[StoredTriple]) -> None:
        """Fetch the names that the triples need, all at once."""
        triples = list(triples)
        whole = [p for t in triples if self.is_spelled_out(t) for p in self.graph.parts(t.subject)]
        spelled = self.graph.spelling_out([*triples, *whole])
        terms = {term for triple in spelled for term in triple[1:]}
        self.names.learn(terms, set(filter(self.graph.is_variable, terms)))

    @staticmethod
    def is_spelled_out(triple: StoredTriple) -> bool:
        """Whether the triple only means something together with others of its subject."""
        is_group = triple.verb == "rdf:type" and triple.value in _GROUPS
        return is_group or triple.verb in owl.RESTRICTION_PARTS | AXIOM_PARTS

    def is_condition(self, term: int) -> bool:
        """Whether the term is a class expression made of other terms."""
        return self._term(term)[1]

    def term(self, term: int) -> str:
        return self._term(term)[0]

    def operand(self, term: int) -> str:
        """The term, in brackets if it is compound."""
        text, is_compound = self._term(term)
        return f"({text})" if is_compound else text

    def _term(self, term: int) -> tuple[str, bool]:
        if not is_anonymous(term) or not (constructs := self.graph.constructs(term)):
            return self.names[term], False
        if self._depth > _DEEPEST:
            return "…", False
        if term not in self._written:
            self._written[term] = "…", False  # what a cycle back to this node shows
            self._depth += 1
            text, is_compound = self._expression(term, constructs)
            self._depth -= 1
            shown = text if len(text) <= _LONGEST else text[:_LONGEST] + "…"
            self._written[term] = shown, is_compound
        return self._written[term]

    def _list(self, cell: int, separator: str = ", ") -> str:
        return self._joined(self.graph.members(cell), separator)

    def _joined(self, members: owl.Members, separator: str = ", ") -> str:
        return "a broken list" if members is None else separator.join(map(self.operand, members))

    def _expression(self, node: int, constructs: list[owl.Construct]) -> tuple[str, bool]:
        """Its text, and whether that needs brackets as an operand."""
        constructs = owl.by_precedence(constructs)
        match whole := constructs[0]:
            case owl.And(members) | owl.Or(members):
                return self._joined(members, f" {whole.keyword} "), True
            case owl.Not(operand) | owl.DataNot(operand):
                return f"not {self.operand(operand)}", True
            case owl.OneOf(members):
                return f"{{{self._joined(members)}}}", False
            case owl.Inverse(role):
                return f"inverse ({self.term(role)})", False
            case owl.DatatypeRestriction(datatype, facets):
                return f"{self.term(datatype)}[{self._joined(facets)}]", False
            case owl.Restriction(role):
                return self._restriction(role, constructs), True
        parts = {own.predicate: own.operand for own in constructs if isinstance(own, owl.Other)}
        if not AXIOM_PARTS.isdisjoint(parts):
            return self._group(node, parts), True
        if "rdf:first" in parts or "rdf:rest" in parts:
            return f"({self._list(node)})", False
        words = (f"{_FACETS.get(v, v.partition(':')[2])} {self.term(t)}" for v, t in parts.items())
        return " ".join(words), False

    def _restriction(self, role: int, constructs: list[owl.Construct]) -> str:
        """A malformed one shows all the parts that it has, and `?` for one that it lacks."""
        words = [self.operand(role) if role else "?"]
        for construct in constructs:
            match construct:
                case owl.HasSelf():
                    words.append(construct.keyword)
                case (
                    owl.Some(_, term)
                    | owl.Only(_, term)
                    | owl.HasValue(_, term)
                    | owl.Cardinality(count=term)
                ):
                    words += [construct.keyword, self.operand(term)]
                case owl.OnClass(_, filler) | owl.OnDataRange(_, filler):
                    words.append(self.operand(filler))
        return " ".join(words if len(words) > 1 else [*words, "?"])

    def _group(self, node: int, parts: dict[str, int]) -> str:
        if "swrl:body" in parts or "swrl:head" in parts:
            return self.rule_axiom(node)
        if members := parts.get("owl:members") or parts.get("owl:distinctMembers"):
            types = (_GROUPS.get(triple.value) for triple in self.graph.parts(node))
            return f"{next(filter(None, types), 'Members')}: {self._list(members)}"
        verbs = "owl:sourceIndividual owl:assertionProperty owl:targetIndividual owl:targetValue"
        return f"not ({' '.join(self.term(parts[v]) for v in verbs.split() if v in parts)})"

    def rule_name(self, node: int) -> str:
        """The rule's name followed by a colon, or nothing if it has no name."""
        name = self.names[node]
        return "" if name.startswith(UNNAMED) else f"{name}: "

    def rule_axiom(self, node: int) -> str:
        return f"Rule: {self.rule_name(node)}{self.rule(node, {})}"

    def rule(self, node: int, values: Mapping[int, str]) -> str:
        """As SWRLTab shows it, with the values of those variables that have one."""

        def side(verb: str) -> str:
            atoms = atoms_of(self.graph, node, verb)
            return "…" if atoms is None else " ^ ".join(self.atom(a, values) for a in atoms)

        return f"{side('swrl:body')} -> {side('swrl:head') or 'false'}".lstrip()

    def atom(self, atom: RuleAtom, values: Mapping[int, str]) -> str:
        def argument(term: int) -> str:
            if not self.graph.is_variable(term):
                return self.names[term]
            return values.get(term) or f"?{local_name(self.names.spelling(term)[1:-1])}"

        predicate = self.operand(atom.predicate)
        if atom.sort != "class":
            predicate = predicate.removeprefix("owl:")
        return f"{predicate}({', '.join(map(argument, atom.arguments))})"

    def axiom(self, triple: StoredTriple) -> str:
        """The axiom that the triple states, or is a part of."""
        node, verb, object_ = triple.subject, triple.verb, triple.object
        if self.is_spelled_out(triple) and (constructs := self.graph.constructs(node)):
            if verb in owl.RESTRICTION_PARTS:
                constructs = [c for c in constructs if c.predicate not in owl.CLASS_DEFINITIONS]
            text = self._expression(node, constructs)[0]
            is_class = verb in owl.RESTRICTION_PARTS and not is_anonymous(node)
            return f"{self.term(node)} EquivalentTo {text}" if is_class else text
        subject = self.term(node)
        if verb in owl.CLASS_DEFINITIONS:
            text = self._expression(node, owl.read({verb: object_}, self.graph.members))[0]
            return text if text == subject else f"{subject} EquivalentTo {text}"
        if verb == "rdf:type" and NAME.get(object_) in _HEADINGS:
            return f"{_HEADINGS[NAME[object_]]}: {subject}"
        if verb == "rdf:type":
            return f"{subject} Type {self.operand(object_)}"
        if verb == "owl:propertyChainAxiom":
            return f"{self._list(object_, ' o ')} SubPropertyOf {subject}"
        if verb in ("owl:hasKey", "owl:disjointUnionOf"):
            return f"{subject} {verb[4].upper()}{verb[5:]} {self._list(object_)}"
        return f"{subject} {_VERBS.get(verb) or self.term(triple.predicate)} {self.term(object_)}"
