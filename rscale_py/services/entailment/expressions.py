"""Membership in a class expression or data range, or its negation, translated into cases.

This does what the rules cannot. An existential gets a *witness*, which is a fresh term (a Skolem
constant) for the individual or literal that must exist. A disjunction splits into cases.
"""

from collections.abc import Iterator
from itertools import combinations

from rscale_py.model.kinds import Kind, has_known_value, is_literal, kind_of
from rscale_py.model.spellings import split_literal
from rscale_py.model.tables import LIST_MEMBER
from rscale_py.model.vocabulary import ID, NAME, VALUE_SPACE_OF
from rscale_py.ontology import expressions as owl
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
    either,
    incomplete,
    together,
)
from rscale_py.services.entailment.question import Question

_MOST_STEPS = 20_000
_MOST_COUNTED = 30


def fact(subject: int, verb: str, value: int) -> Fact:
    return None, (subject, ID[verb], value)


def _intact(members: owl.Members) -> list[int]:
    if members is None:
        raise Undecided(owl.BROKEN_LIST)
    return members


class Expressions:
    """Use one for each axiom, since it counts its steps against a limit."""

    def __init__(self, question: Question, profile: Profile) -> None:
        self.question, self._profile = question, profile
        self._graph = question.graph
        self._values: set[int] = set()
        self._steps = 0

    def witness(self, *, is_value: bool = False, kind: Kind = Kind.WITNESS) -> tuple[int, Cases]:
        """A fresh individual or literal, and the case that asserts its existence."""
        term = self.question.context.fresh(kind)
        if not is_value:
            return term, assume(fact(term, "rdf:type", ID["owl:Thing"]))
        self._values.add(term)
        is_literal_ = fact(term, "rdf:type", ID["rdfs:Literal"])
        return term, [Case(frozenset([is_literal_]), values=frozenset([term]))]

    def members(self, cell: int) -> list[int]:
        return _intact(self._graph.members(cell))

    def defined(self, parts: dict[str, int]) -> int:
        """A fresh expression node with these values by predicate."""
        node = self.question.context.fresh(Kind.EXPRESSION)
        self._graph.define(node, parts)
        return node

    def is_data_range(self, node: int) -> bool:
        if self.question.is_datatype(node):
            return True
        match self._graph.expression(node) if kind_of(node) == Kind.EXPRESSION else None:
            case owl.DatatypeRestriction() | owl.DataNot():
                return True
            case owl.Nary(members):
                return any(is_literal(m) or self.is_data_range(m) for m in _intact(members)[:1])
        return False

    def link(self, x: int, role: int, y: int, *, holds: bool) -> Cases:
        """The cases in which the property links `x` to `y`, or with `holds=False` does not."""
        if kind_of(role) != Kind.IRI:
            if not isinstance(inverse := self._expression(role), owl.Inverse):
                raise Undecided("it has a class expression or a literal where a property belongs")
            return self.link(y, inverse.operand, x, holds=holds)
        name, checks = NAME.get(role, ""), together(self.individual(x), self.individual(y))
        if name.startswith("owl:bottom"):
            return IMPOSSIBLE if holds else ANYTHING
        if name.startswith("owl:top"):
            return incomplete("the top property is outside OWL 2 RL") if holds else IMPOSSIBLE
        if name == "owl:sameAs" and x == y:
            return ANYTHING if holds else IMPOSSIBLE
        return together((assume if holds else deny)((None, (x, role, y))), checks)

    def individual(self, term: int) -> Cases:
        """Check that the term can stand as an individual or a value. This assumes nothing."""
        if is_literal(term):
            return incomplete(
                None if has_known_value(term) else "it has a literal of unknown value"
            )
        if kind_of(term) not in (Kind.IRI, Kind.WITNESS):
            raise Undecided("it has an anonymous node where a named individual is needed")
        return ANYTHING

    def _expression(self, node: int) -> owl.Construct:
        if kind_of(node) != Kind.EXPRESSION or not (expression := self._graph.expression(node)):
            raise Undecided("an expression is ill-formed, or has an anonymous individual in it")
        return expression

    def member(self, x: int, node: int, *, holds: bool) -> Cases:
        """The cases in which `x` is in the expression, or with `holds=False` is not."""
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Undecided(f"spelled out, it has over {_MOST_STEPS:,} parts")
        if NAME.get(node) in ("owl:Thing", "owl:Nothing", "rdfs:Literal"):
            return ANYTHING if holds == (node != ID["owl:Nothing"]) else IMPOSSIBLE
        # Equal expressions share one node, so the store may have facts about this very one.
        as_a_whole = (assume if holds else deny)(fact(x, "rdf:type", node))
        if kind_of(node) == Kind.IRI:
            is_unknown = node not in VALUE_SPACE_OF and self.question.is_datatype(node)
            return together(
                as_a_whole, incomplete("a datatype is outside OWL 2 RL" if is_unknown else None)
            )
        return together(as_a_whole, self._decompose(x, node, holds))

    def _decompose(self, x: int, node: int, holds: bool) -> Cases:
        match expression := self._expression(node):
            case owl.Not(operand) | owl.DataNot(operand):
                return self.member(x, operand, holds=not holds)
            case owl.Restriction(role) if role:
                return self._restricted(x, node, expression, holds)
            case owl.OneOf() if x in self._values:
                return incomplete("an enumeration of literals is outside OWL 2 RL")
            case owl.OneOf(members):
                each = [self.link(x, ID["owl:sameAs"], m, holds=holds) for m in _intact(members)]
                return either(each) if holds else together(*each)
            case owl.And(members) | owl.Or(members):
                each = [self.member(x, member, holds=holds) for member in _intact(members)]
                return together(*each) if holds == isinstance(expression, owl.And) else either(each)
            case owl.DatatypeRestriction(datatype):
                base = self.member(x, datatype, holds=True) if holds else ANYTHING
                return together(base, incomplete("facets are outside OWL 2 RL"))
        raise Undecided("it has something other than a class expression where one belongs")

    def _restricted(self, x: int, node: int, restriction: owl.Restriction, holds: bool) -> Cases:
        match restriction:
            case owl.HasValue(role, value):
                return self.link(x, role, value, holds=holds)
            case owl.HasSelf(role):
                return self.link(x, role, x, holds=holds)
            case owl.Some(role, filler) if holds:
                return self._linked(x, role, filler, 1)
            case owl.Only(role, filler) if not holds:
                return self._linked(x, role, filler, 1, is_inside=False)
            case owl.Cardinality(role, filler, literal):
                # `min n` is "at least n", `max n` is "not at least n + 1", and `exactly n` is both.
                count, each = self._count(literal), []
                if not isinstance(restriction, owl.Max):
                    each.append(self._at_least(x, role, filler, count, holds))
                if not isinstance(restriction, owl.Min):
                    each.append(self._at_least(x, role, filler, count + 1, not holds))
                return together(*each) if holds else either(each)
        return self._left_to_rules(x, node, holds)

    def _count(self, term: int) -> int:
        if NAME.get(term) in ("0", "1"):  # `_at_least` makes these, so the question may lack them
            return int(NAME[term])
        text = split_literal(self.question.spellings[term])[0] if is_literal(term) else ""
        if not text.strip().removeprefix("+").isdecimal() or len(text) > 9:
            raise Undecided("a cardinality is no natural number")
        if int(text) > _MOST_COUNTED:
            raise Undecided(f"a cardinality is above {_MOST_COUNTED}")
        return int(text)

    def _at_least(self, x: int, role: int, filler: int, count: int, holds: bool) -> Cases:
        if holds:
            return self._linked(x, role, filler or ID["owl:Thing"], count)
        if count == 0:
            return IMPOSSIBLE
        if count > 2:
            return incomplete("`max` above 1 is outside OWL 2 RL")
        parts = {"owl:onProperty": role, "owl:maxCardinality": ID[str(count - 1)]}
        if filler:
            parts["owl:maxQualifiedCardinality"] = parts.pop("owl:maxCardinality")
            parts["owl:onDataRange" if self.is_data_range(filler) else "owl:onClass"] = filler
        return self._left_to_rules(x, self.defined(parts), holds=True)

    def _linked(self, x: int, role: int, filler: int, count: int, is_inside: bool = True) -> Cases:
        """`x` has `count` different values for the property, all inside the filler or outside."""
        is_value = self.question.is_data_property(role) or self.is_data_range(filler)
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
        """Assume the triples that spell out an expression, so that the rules apply to it."""
        facts = dict.fromkeys(self._spelled_out(node))
        terms = {term for table, own in facts if table is None for term in own}
        terms |= {own[-1] for table, own in facts if table is LIST_MEMBER}
        names = (term for term in terms if is_literal(term) or kind_of(term) == Kind.BLANK)
        is_outside = any(
            NAME.get(term, "").startswith(("owl:top", "owl:bottom"))
            or (kind_of(term) == Kind.IRI and self.question.is_datatype(term))
            for term in terms - VALUE_SPACE_OF.keys()
        )
        return together(
            assume(*facts),
            *map(self.individual, names),
            incomplete(self._profile.fault(node, side)),
            incomplete("a property or datatype is outside OWL 2 RL" if is_outside else None),
        )

    def _spelled_out(self, node: int) -> Iterator[Fact]:
        waiting, seen = [node], {node}
        for expression in waiting:
            whole = self._expression(expression)
            for verb, term in self._graph.described(expression).items():
                yield fact(expression, verb, term)
                inner = [term]
                if isinstance(whole, owl.Nary):
                    inner = _intact(whole.members)
                    yield from ((LIST_MEMBER, row) for row in self._graph.member_rows(term))
                new = {t for t in inner if kind_of(t) == Kind.EXPRESSION} - seen
                waiting += sorted(new)
                seen |= new
