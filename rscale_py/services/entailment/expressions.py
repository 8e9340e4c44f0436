"""That something is, or is not, in a class expression or data range, as cases for the rules.

What the rules cannot do is done here: an existential gets a witness, and a disjunction splits.
"""

from collections.abc import Iterator
from itertools import combinations

from rscale_py.model.kinds import Kind, has_known_value, is_literal, kind_of
from rscale_py.model.spellings import split_literal
from rscale_py.model.tables import LIST_MEMBER
from rscale_py.model.vocabulary import ID, NAME, VALUE_SPACE_OF
from rscale_py.ontology.profile import Profile, Side
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.cases import (
    ANYTHING,
    IMPOSSIBLE,
    Case,
    Cases,
    Undecided,
    assume,
    deny,
    doubt,
    either,
    together,
)
from rscale_py.services.entailment.question import Question
from rscale_py.store.hypothetical import HypotheticalContext

_MOST_STEPS = 20_000
_MOST_COUNTED = 30
_LISTS = ("owl:intersectionOf", "owl:unionOf", "owl:oneOf")
_COMPLEMENTS = ("owl:complementOf", "owl:datatypeComplementOf")


def fact(subject: int, verb: str, value: int) -> Fact:
    return None, (subject, ID[verb], value)


class Expressions:
    """For one axiom of a question."""

    def __init__(self, context: HypotheticalContext, question: Question, profile: Profile) -> None:
        self._context, self._question, self._profile = context, question, profile
        self._graph = question.graph
        self._values: set[int] = set()
        self._steps = 0

    def witness(self, *, is_value: bool = False, kind: Kind = Kind.WITNESS) -> tuple[int, Cases]:
        """Something new, and that it exists."""
        term = self._context.fresh(kind)
        if not is_value:
            return term, assume(fact(term, "rdf:type", ID["owl:Thing"]))
        self._values.add(term)
        is_literal_ = fact(term, "rdf:type", ID["rdfs:Literal"])
        return term, [Case(frozenset([is_literal_]), values=frozenset([term]))]

    def members(self, cell: int) -> list[int]:
        if (members := self._graph.members(cell)) is None:
            raise Undecided("its list forks, breaks off or never ends")
        return members

    def defined(self, parts: dict[str, int]) -> int:
        node = self._context.fresh(Kind.EXPRESSION)
        self._graph.define(node, parts)
        return node

    def is_data_range(self, node: int) -> bool:
        parts = self._graph.described(node) if kind_of(node) == Kind.EXPRESSION else {}
        members = (m for verb in _LISTS if verb in parts for m in self.members(parts[verb])[:1])
        return (
            self._question.is_datatype(node)
            or not parts.keys().isdisjoint(("owl:onDatatype", "owl:datatypeComplementOf"))
            or any(is_literal(member) or self.is_data_range(member) for member in members)
        )

    def link(self, x: int, role: int, y: int, *, holds: bool) -> Cases:
        if kind_of(role) != Kind.IRI:
            parts = self._parts(role)
            if "owl:inverseOf" not in parts:
                raise Undecided("it has a class expression or a literal where a property belongs")
            return self.link(y, parts["owl:inverseOf"], x, holds=holds)
        name, unclear = NAME.get(role, ""), together(self.individual(x), self.individual(y))
        if name.startswith("owl:bottom"):
            return IMPOSSIBLE if holds else ANYTHING
        if name.startswith("owl:top"):
            return doubt("the top property is outside OWL 2 RL") if holds else IMPOSSIBLE
        if name == "owl:sameAs" and x == y:
            return ANYTHING if holds else IMPOSSIBLE
        return together((assume if holds else deny)((None, (x, role, y))), unclear)

    def individual(self, term: int) -> Cases:
        if is_literal(term):
            return doubt(None if has_known_value(term) else "it has a literal of unknown value")
        if kind_of(term) not in (Kind.IRI, Kind.WITNESS):
            raise Undecided("it has an anonymous node where a named individual is needed")
        return ANYTHING

    def _parts(self, node: int) -> dict[str, int]:
        if kind_of(node) != Kind.EXPRESSION or not (parts := self._graph.described(node)):
            raise Undecided("an expression is ill-formed, or has an anonymous individual in it")
        return parts

    def member(self, x: int, node: int, *, holds: bool) -> Cases:
        """The cases in which `x` is in the expression, or with `holds=False` is not."""
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Undecided(f"spelled out, it has over {_MOST_STEPS:,} parts")
        if NAME.get(node) in ("owl:Thing", "owl:Nothing", "rdfs:Literal"):
            return ANYTHING if holds == (node != ID["owl:Nothing"]) else IMPOSSIBLE
        # The store may use the very same expression, and so know it like a named class.
        as_a_whole = (assume if holds else deny)(fact(x, "rdf:type", node))
        if kind_of(node) == Kind.IRI:
            is_unknown = node not in VALUE_SPACE_OF and self._question.is_datatype(node)
            return together(as_a_whole, doubt("a datatype is outside OWL 2 RL" * is_unknown))
        return together(as_a_whole, self._taken_apart(x, node, holds))

    def _taken_apart(self, x: int, node: int, holds: bool) -> Cases:
        parts = self._parts(node)
        for verb in parts.keys() & _COMPLEMENTS:
            return self.member(x, parts[verb], holds=not holds)
        if "owl:onProperty" in parts:
            return self._restricted(x, node, holds)
        if "owl:oneOf" in parts and x in self._values:
            return doubt("an enumeration of literals is outside OWL 2 RL")
        for verb in parts.keys() & _LISTS:
            each = [
                self.link(x, ID["owl:sameAs"], member, holds=holds)
                if verb == "owl:oneOf"
                else self.member(x, member, holds=holds)
                for member in self.members(parts[verb])
            ]
            return together(*each) if holds == (verb == "owl:intersectionOf") else either(each)
        if "owl:onDatatype" in parts:
            base = self.member(x, parts["owl:onDatatype"], holds=True) if holds else ANYTHING
            return together(base, doubt("facets are outside OWL 2 RL"))
        raise Undecided("it has something other than a class expression where one belongs")

    def _restricted(self, x: int, node: int, holds: bool) -> Cases:
        parts = dict(self._parts(node))
        role = parts.pop("owl:onProperty")
        filler = parts.pop("owl:onClass", None) or parts.pop("owl:onDataRange", None)
        [(verb, term)] = parts.items()
        match verb:
            case "owl:hasValue":
                return self.link(x, role, term, holds=holds)
            case "owl:hasSelf":
                return self.link(x, role, x, holds=holds)
            case "owl:someValuesFrom" if holds:
                return self._linked(x, role, term, 1)
            case "owl:allValuesFrom" if not holds:
                return self._linked(x, role, term, 1, is_inside=False)
            case "owl:someValuesFrom" | "owl:allValuesFrom":
                return self._left_to_rules(x, node, holds)
        count = self._count(term)
        # A cardinality is one or two claims of the form "at least so many", or its opposite.
        claims = [(count, True)] * ("max" not in verb) + [(count + 1, False)] * ("min" not in verb)
        each = [self._at_least(x, role, filler, n, is_so == holds) for n, is_so in claims]
        return together(*each) if holds else either(each)

    def _count(self, term: int) -> int:
        if NAME.get(term) in ("0", "1"):  # `_at_least` defines these, which no question need spell
            return int(NAME[term])
        text = split_literal(self._question.spellings[term])[0] if is_literal(term) else ""
        if not text.strip().removeprefix("+").isdecimal() or len(text) > 9:
            raise Undecided("a cardinality is no natural number")
        if int(text) > _MOST_COUNTED:
            raise Undecided(f"a cardinality is above {_MOST_COUNTED}")
        return int(text)

    def _at_least(self, x: int, role: int, filler: int | None, count: int, holds: bool) -> Cases:
        if holds:
            return self._linked(x, role, filler or ID["owl:Thing"], count)
        if count == 0:
            return IMPOSSIBLE
        if count > 2:
            return doubt("`max` above 1 is outside OWL 2 RL")
        parts = {"owl:onProperty": role, "owl:maxCardinality": ID[str(count - 1)]}
        if filler is not None:
            parts["owl:maxQualifiedCardinality"] = parts.pop("owl:maxCardinality")
            parts["owl:onDataRange" if self.is_data_range(filler) else "owl:onClass"] = filler
        return self._left_to_rules(x, self.defined(parts), holds=True)

    def _linked(self, x: int, role: int, filler: int, count: int, is_inside: bool = True) -> Cases:
        """`x` has so many different values for the property, inside the filler or outside it."""
        is_value = self._question.is_data_property(role) or self.is_data_range(filler)
        witnesses = dict(self.witness(is_value=is_value) for _ in range(count))
        return together(
            *witnesses.values(),
            *(self.link(x, role, y, holds=True) for y in witnesses),
            *(self.member(y, filler, holds=is_inside) for y in witnesses),
            deny(*(fact(y, "owl:sameAs", z) for y, z in combinations(witnesses, 2))),
        )

    def _left_to_rules(self, x: int, node: int, holds: bool) -> Cases:
        claim = (assume if holds else deny)(fact(x, "rdf:type", node))
        return together(claim, self.definition(node, "conclusion" if holds else "condition"))

    def definition(self, node: int, side: Side) -> Cases:
        """Tell the rules what an expression means."""
        facts = dict.fromkeys(self._spelled_out(node))
        terms = {term for table, own in facts if table is None for term in own}
        terms |= {own[-1] for table, own in facts if table is LIST_MEMBER}
        names = (term for term in terms if is_literal(term) or kind_of(term) == Kind.BLANK)
        is_outside = any(
            NAME.get(term, "").startswith(("owl:top", "owl:bottom"))
            or (kind_of(term) == Kind.IRI and self._question.is_datatype(term))
            for term in terms - VALUE_SPACE_OF.keys()
        )
        return together(
            assume(*facts),
            *map(self.individual, names),
            doubt(self._profile.fault(node, side)),
            doubt("a property or datatype is outside OWL 2 RL" * is_outside),
        )

    def _spelled_out(self, node: int) -> Iterator[Fact]:
        waiting, seen = [node], {node}
        for expression in waiting:
            for verb, term in self._parts(expression).items():
                yield fact(expression, verb, term)
                inner = [term]
                if verb in _LISTS:
                    inner = self.members(term)
                    yield from ((LIST_MEMBER, row) for row in self._graph.member_rows(term))
                new = {t for t in inner if kind_of(t) == Kind.EXPRESSION} - seen
                waiting += sorted(new)
                seen |= new
