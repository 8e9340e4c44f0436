"""Class expressions, data ranges and property expressions, as typed values.

Operands are term ids, so an expression is read one level at a time, and a cycle does no harm.

RDF lets a node lack a part, or spell out several expressions at once. So a node is read as one
`Construct` for each of its predicates. The first of them `by_precedence` is the expression as a
whole; the others matter only to code that must describe or check a malformed node.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

ABSENT = 0
"""In place of a term that the node does not give."""
Members = list[int] | None
"""None for an RDF list that forks, breaks off or never ends."""
BROKEN_LIST = "its list forks, breaks off or never ends"


@dataclass(frozen=True, eq=False)
class Construct:
    """What one triple of a node says, completed by the triples beside it."""

    predicate: str = field(kw_only=True)

    @property
    def keyword(self) -> str:
        """Its word in Manchester syntax, if it has one."""
        return _CONSTRUCTS[self.predicate][1]


@dataclass(frozen=True, eq=False)
class Nary(Construct):
    members: Members


@dataclass(frozen=True, eq=False)
class Unary(Construct):
    operand: int


@dataclass(frozen=True, eq=False)
class DatatypeRestriction(Construct):
    datatype: int
    facets: Members
    has_facet_list: bool


@dataclass(frozen=True, eq=False)
class Restriction(Construct):
    role: int
    filler: int


@dataclass(frozen=True, eq=False)
class Cardinality(Restriction):
    """Its filler is `ABSENT` if it is unqualified. The count is the id of a literal."""

    count: int


# fmt: off
class And(Nary): ...
class Or(Nary): ...
class OneOf(Nary): ...
class Not(Unary): ...
class DataNot(Unary): ...
class Inverse(Unary): ...
class Other(Unary): ...  # a facet, or a part of a list, an axiom or a SWRL atom
class Some(Restriction): ...
class Only(Restriction): ...
class HasValue(Restriction): ...
class HasSelf(Restriction): ...
class Exactly(Cardinality): ...
class Min(Cardinality): ...
class Max(Cardinality): ...
# The other triples of a restriction. One of these is the whole only in a malformed node.
class OnClass(Restriction): ...
class OnDataRange(Restriction): ...
class OnProperty(Restriction): ...
# fmt: on


# In order of precedence.
_CONSTRUCTS: dict[str, tuple[type[Construct], str]] = {
    "owl:intersectionOf": (And, "and"),
    "owl:unionOf": (Or, "or"),
    "owl:complementOf": (Not, "not"),
    "owl:datatypeComplementOf": (DataNot, "not <datatype>"),
    "owl:oneOf": (OneOf, "{...}"),
    "owl:inverseOf": (Inverse, "inverse"),
    "owl:onDatatype": (DatatypeRestriction, ""),
    "owl:someValuesFrom": (Some, "some"),
    "owl:allValuesFrom": (Only, "only"),
    "owl:hasValue": (HasValue, "value"),
    "owl:hasSelf": (HasSelf, "Self"),
    "owl:cardinality": (Exactly, "exactly"),
    "owl:minCardinality": (Min, "min"),
    "owl:maxCardinality": (Max, "max"),
    "owl:qualifiedCardinality": (Exactly, "exactly"),
    "owl:minQualifiedCardinality": (Min, "min"),
    "owl:maxQualifiedCardinality": (Max, "max"),
    "owl:onClass": (OnClass, ""),
    "owl:onDataRange": (OnDataRange, ""),
    "owl:onProperty": (OnProperty, ""),
}
_RANKS = {predicate: rank for rank, predicate in enumerate(_CONSTRUCTS)}


def _predicates_of(*types: type[Construct]) -> frozenset[str]:
    return frozenset(p for p, (own, _) in _CONSTRUCTS.items() if issubclass(own, types))


CLASS_DEFINITIONS = _predicates_of(Nary, Not, DataNot)
"""The predicates of which one triple is a whole expression."""
RESTRICTION_PARTS = _predicates_of(Restriction, DatatypeRestriction)


def read(parts: Mapping[str, int], members: Callable[[int], Members]) -> list[Construct]:
    """The constructs of a node, from its values by predicate, and in their order."""
    role = parts.get("owl:onProperty", ABSENT)

    def construct(predicate: str, value: int) -> Construct:
        type_ = _CONSTRUCTS[predicate][0] if predicate in _CONSTRUCTS else Other
        if issubclass(type_, Nary):
            return type_(members(value), predicate=predicate)
        if issubclass(type_, Unary):
            return type_(value, predicate=predicate)
        if issubclass(type_, Cardinality):
            filler = parts.get("owl:onClass") or parts.get("owl:onDataRange", ABSENT)
            return type_(role, filler, value, predicate=predicate)
        if issubclass(type_, Restriction):
            return type_(role, value, predicate=predicate)
        cell = parts.get("owl:withRestrictions")
        return DatatypeRestriction(
            value, members(cell) if cell else [], bool(cell), predicate=predicate
        )

    return [construct(*part) for part in parts.items()]


def by_precedence(constructs: Iterable[Construct]) -> list[Construct]:
    return sorted(constructs, key=lambda own: _RANKS.get(own.predicate, len(_RANKS)))
