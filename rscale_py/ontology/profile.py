"""What a store holds that the OWL 2 RL rules cannot fully use (OWL 2 Profiles, section 4.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import Literal

from rscale_py.model.kinds import Kind, is_literal
from rscale_py.model.tables import (
    CHARACTERISTIC,
    CLASS_ASSERTION,
    DATA_PROPERTY_ASSERTION,
    TABLE_NAMED,
)
from rscale_py.model.vocabulary import ID, NAME, PREFIXES, ids
from rscale_py.ontology import annotations
from rscale_py.ontology import expressions as owl
from rscale_py.ontology.graph import OntologyGraph, StoredTriple, is_anonymous, stated, stated_with
from rscale_py.ontology.manchester import Manchester
from rscale_py.ontology.swrl_atoms import atoms_of
from rscale_py.ontology.user_rules.caveats import not_applied, not_yet_applied
from rscale_py.ontology.user_rules.ranges import read_facets
from rscale_py.ontology.user_rules.reading import UserRules
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session
from rscale_py.storage.triples import kind
from rscale_py.syntax.terms import shorten

Side = Literal["condition", "conclusion"]
"""Where a class expression stands: as a subclass, which rules test, or as a superclass."""
_BOTH: tuple[Side, ...] = ("condition", "conclusion")
_DEEPEST = 100

# The sides on which each axiom puts its subject and its object.
_SIDES: dict[str, tuple[tuple[Side, ...], tuple[Side, ...]]] = {
    "rdfs:subClassOf": (("condition",), ("conclusion",)),
    "owl:equivalentClass": (_BOTH, _BOTH),
    "owl:disjointWith": (("condition",), ("condition",)),
    "owl:hasKey": (("condition",), ()),
    "rdfs:domain": ((), ("conclusion",)),
    "rdfs:range": ((), ("conclusion",)),
    "rdf:type": ((), ("conclusion",)),
}
_LISTS = "owl:hasKey owl:propertyChainAxiom owl:members owl:distinctMembers"
_RULE_SIDES = ("swrl:body", "swrl:head")
_UNUSED = {
    "owl:disjointUnionOf": "OWL 2 RL cannot conclude that a member is in one of the parts",
    "owl:ReflexiveProperty": "reflexive properties are outside OWL 2 RL, and applied by prp-rfl",
    **{
        f"owl:{end}{sort}Property": "the top and bottom properties are outside OWL 2 RL"
        for end in ("top", "bottom")
        for sort in ("Object", "Data")
    },
}
_OUTSIDE_RL: tuple[type[owl.Construct], ...] = (owl.HasSelf, owl.Exactly, owl.Min, owl.DataNot)
# Those of them that `rules/beyond_rl.py` applies in part all the same.
_APPLIED = {
    ("exactly", ID["0"], "conclusion"): ", and is applied as `max 0`",
    ("exactly", ID["1"], "conclusion"): ", and is applied as `max 1` only",
    ("min", ID["1"], "condition"): ", and is applied as `some`",
}
_ONLY_AS: dict[type[owl.Construct], Side] = {
    **dict.fromkeys((owl.Or, owl.OneOf, owl.Some), "condition"),
    **dict.fromkeys((owl.Not, owl.Only, owl.Max), "conclusion"),
}
_PROPERTY_AXIOMS = [TABLE_NAMED["sub_property_of"], TABLE_NAMED["equivalent_properties"]]


@dataclass(frozen=True)
class Caveat:
    """Something stored from which less may follow here than in full OWL."""

    subject: str
    reason: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.reason}"


class Profile:
    """Checks stated axioms against the OWL 2 RL profile, and gives a reason for each outside it."""

    def __init__(self, session: Session, graph: OntologyGraph | None = None) -> None:
        self._session = session
        self._graph = graph or OntologyGraph(session)
        self._reasons: dict[tuple[int, Side], str | None] = {}

    def caveats(self) -> list[Caveat]:
        outdated = starmap(Caveat, not_yet_applied(self._session, self._graph))
        return [*self.not_loaded(), *outdated, *self._in_axioms(), *self._in_values()]

    def axioms_outside(self) -> list[tuple[StoredTriple, str]]:
        """The stated triples that are outside the profile, each with the first reason."""
        verbs = [*_SIDES, *_LISTS.split(), *owl.CLASS_DEFINITIONS, *_UNUSED, "owl:onProperty"]
        verbs += _RULE_SIDES
        triples = stated_with(self._session, (verb for verb in verbs if verb != "rdf:type"))
        unused = f"value IN ({listed(ID[name] for name in _UNUSED)})"
        triples += stated(self._session, unused, [CHARACTERISTIC, *_PROPERTY_AXIOMS])
        same_as = f"predicate = {ID['owl:sameAs']}"
        triples += stated(self._session, same_as, [DATA_PROPERTY_ASSERTION])
        triples += stated(self._session, f"{kind('value')} <> {Kind.IRI:d}", [CLASS_ASSERTION])
        return [(t, why) for t in triples if (why := next(self._reasons_for(t), None))]

    def _in_axioms(self) -> list[Caveat]:
        found = self.axioms_outside()
        writer = Manchester(self._session, self._graph)
        writer.learn(triple for triple, _ in found)
        return sorted({Caveat(writer.axiom(triple), why) for triple, why in found}, key=str)

    def _reasons_for(self, triple: StoredTriple) -> Iterator[str]:
        verb, subject, value = triple.verb, triple.subject, triple.value
        reasons = [_UNUSED.get(verb) or _UNUSED.get(NAME.get(value, ""))]
        if NAME.get(value, "").startswith("owl:top") and verb == "rdfs:subPropertyOf":
            return iter(())  # Protégé writes these, and they say nothing
        if verb == "owl:sameAs" and is_literal(value):
            reasons.append("a literal is never made the same as an individual")
        if verb in _RULE_SIDES:
            reasons += self._in_rule(subject, verb)
        if verb == "owl:disjointUnionOf":
            reasons = self._in_disjoint_union(value)
        if verb in _LISTS.split():
            reasons += self._all(self._graph.members(value), "condition")
        if verb in _SIDES and (value != ID["owl:Thing"] or verb == "owl:equivalentClass"):
            for term, sides in zip((subject, value), _SIDES[verb], strict=True):
                reasons += [self.fault(term, side) for side in sides]
        elif verb in owl.CLASS_DEFINITIONS | owl.RESTRICTION_PARTS and not is_anonymous(subject):
            constructs = self._graph.constructs(subject)
            if verb in owl.CLASS_DEFINITIONS:
                constructs = owl.read({verb: value}, self._graph.members)
            reasons += [self._reason_in(constructs, side, 0) for side in _BOTH]
        return filter(None, reasons)

    def _in_disjoint_union(self, cell: int) -> list[str | None]:
        if (members := self._graph.members(cell)) is None:
            return [owl.BROKEN_LIST]
        in_parts = next(filter(None, self._all(members, "condition")), None)
        return [_UNUSED["owl:disjointUnionOf"] + (f", and {in_parts}" if in_parts else "")]

    def _all(self, terms: owl.Members, side: Side, depth: int = 0) -> list[str | None]:
        return [owl.BROKEN_LIST] if terms is None else [self.fault(t, side, depth) for t in terms]

    def fault(self, term: int, side: Side, depth: int = 0) -> str | None:
        """Why the rules cannot fully use a class expression on that side, if so."""
        if term == ID["owl:Thing"] and side == "condition":
            return "owl:Thing cannot be used as a condition"
        if not is_anonymous(term):
            return None
        if depth > _DEEPEST:
            return f"it is nested over {_DEEPEST} deep, and was not checked against the profile"
        if (term, side) not in self._reasons:
            self._reasons[term, side] = None  # ends a cycle
            self._reasons[term, side] = self._reason_in(
                self._graph.constructs(term), side, depth + 1
            )
        return self._reasons[term, side]

    def _reason_in(self, constructs: list[owl.Construct], side: Side, depth: int) -> str | None:
        """A reason that lies in the node itself comes before one in its operands."""
        ordered, reasons = owl.by_precedence(constructs), []
        for own in (c for type_ in _OUTSIDE_RL for c in ordered if isinstance(c, type_)):
            count = own.count if isinstance(own, owl.Cardinality) else 0
            applied = _APPLIED.get((own.keyword, count, side), "")
            reasons.append(f"`{own.keyword}` is outside OWL 2 RL{applied}")
        match [own for own in ordered if own.predicate in owl.RESTRICTION_PARTS]:
            case [owl.DatatypeRestriction(_, facets), *_]:
                reasons.append(self._reason_for_facets(facets, side))
            case [_]:
                reasons.append("a restriction lacks its property or its filler")
        inner: list[str | None] = []
        for own in constructs:
            if _ONLY_AS.get(type(own), side) != side:
                reasons.append(f"`{own.keyword}` cannot be used as a {side}")
            match own:
                case owl.Nary(members):
                    inner += self._all(members, side, depth)
                case owl.Some(_, term) | owl.OnClass(_, term) | owl.Not(term) if (
                    term != ID["owl:Thing"]
                ):
                    inner.append(self.fault(term, "condition", depth))
                case owl.Only(_, term):
                    inner.append(self.fault(term, "conclusion", depth))
                case owl.Max(count=count) if count not in ids("0 1"):
                    reasons.append("`max` above 1 is outside OWL 2 RL")
        return next(filter(None, [*reasons, *inner]), None)

    def _reason_for_facets(self, facets: owl.Members, side: Side) -> str:
        if side == "conclusion" or not facets or not read_facets(self._graph, facets):
            return "facets are applied only in `some`, as a condition, and only those of OWL 2"
        return "facets are applied to values in `some`, but not compared with one another"

    def _in_rule(self, node: int, verb: str) -> Iterator[str | None]:
        side: Side = "condition" if verb == "swrl:body" else "conclusion"
        for atom in atoms_of(self._graph, node, verb) or ():
            if atom.sort == "class" and atom.predicate != ID["owl:Thing"]:
                yield self.fault(atom.predicate, side)
            elif (atom.sort, side) == ("differentFrom", "condition"):
                yield "differentFrom matches what is stated to be different, or is the same as that"

    def not_loaded(self, rules: UserRules | None = None) -> Iterator[Caveat]:
        """Imports and SWRL rules that a load stores and does not act on."""
        imports = script(
            "queries:missing_imports",
            imports=ID["owl:imports"],
            ontology=ID["owl:Ontology"],
            version=ID["owl:versionIRI"],
        )
        for spelling in self._session.column(imports):
            yield Caveat(
                f"owl:imports {spelling}",
                "not loaded; give its file as well, or use --fetch-imports",
            )
        yield from starmap(Caveat, not_applied(self._session, self._graph, rules))

    def _in_values(self) -> Iterator[Caveat]:
        kinds = {"unknown": int(Kind.UNKNOWN), "ill_typed": int(Kind.ILL_TYPED)}
        odd = script("queries:by_datatype", annotation_properties=annotations.properties(), **kinds)
        for datatype, is_ill, count in self._session.rows(odd):
            why = "they do not fit it" if is_ill else "it is outside OWL 2 RL"
            yield Caveat(
                f"Literals of {shorten(datatype, PREFIXES)} ({count:,})",
                f"{why}, so they match by spelling only and never clash",
            )
        mixed = script(
            "queries:mixed_properties", functional=ID["owl:FunctionalProperty"], one=ID["1"]
        )
        writer = Manchester(self._session, self._graph)
        for term in self._session.column(mixed):
            yield Caveat(
                writer.term(term),
                "it has both individuals and literals as values; one is never made the other",
            )
