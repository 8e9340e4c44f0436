"""Deciding a case: assume it, and look for a violation or a goal.

A witness for a literal has no value, only a set of *cells* that it may lie in. The cells partition
all literal values so that each datatype is a union of cells; a literal's `Kind` is its cell.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from rscale_py.model.kinds import FIRST_LITERAL, INTEGER_CUTS, VALUE_SPACES, Kind, kind_of
from rscale_py.model.vocabulary import ID, VALUE_SPACE_OF
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.cases import Case
from rscale_py.services.entailment.expressions import fact
from rscale_py.storage.dictionary import among
from rscale_py.storage.triples import kind
from rscale_py.store.hypothetical import HypotheticalContext

_CELLS = sorted(
    {*range(FIRST_LITERAL, Kind.FRACTION), *(k for k in Kind if Kind.FRACTION <= k < Kind.UNKNOWN)}
)
# The cells with so few values that a store may use them all.
_SIZES = {
    Kind.BOOLEAN: 2,
    **{
        cell: high - low
        for cell, (low, high) in enumerate(pairwise(INTEGER_CUTS), FIRST_LITERAL + 1)
        if high - low < 2**16
    },
}

Spaces = Mapping[int, int]
"""For each witness of a literal, its cells as a bit mask; 0 where they are not known."""


class Refuter:
    def __init__(self, context: HypotheticalContext) -> None:
        self._context = context

    def remainder(self, case: Case) -> Case | None:
        """None if the case is refuted. Else the case, with all its reasons for incompleteness."""
        spaces = self._spaces(case)
        if spaces is None:
            return None
        if not spaces or case.incompleteness:
            return case
        if any(self._spaces(example) is not None for example in self._examples(case, spaces)):
            return case
        return replace(case, incompleteness=frozenset(["it turns on which value a literal has"]))

    def _spaces(self, case: Case) -> Spaces | None:
        """None if the case is refuted."""
        context = self._context
        with context.assuming(case.assumed) as mark:
            if context.violation_since(mark) or context.holding(case.goals):
                return None
            if not case.values:
                return {}
            types = self._types(case)
            spaces = {value: value_space(value, types[value], case.goals) for value in case.values}
            if not all(spaces.values()):
                return None
            implied = frozenset(
                fact(value, "rdf:type", datatype)
                for value, space in spaces.items()
                for datatype, cells in VALUE_SPACE_OF.items()
                if not space & ~cells and datatype not in types[value]
            )
            if implied:
                return self._spaces(replace(case, assumed=implied))
            return {v: space if _are_known(types[v]) else 0 for v, space in spaces.items()}

    def _types(self, case: Case) -> dict[int, set[int]]:
        types = defaultdict(set)
        select = "SELECT individual, class FROM class_assertion WHERE "
        for value, datatype in self._context.session.rows(
            select + among("individual", case.values)
        ):
            types[value].add(datatype)
        return types

    def _examples(self, case: Case, spaces: Spaces) -> Iterator[Case]:
        """The case with values from each cell in turn. If one is possible, so is the case."""
        cells = {v: [cell for cell in _CELLS if space >> cell & 1] for v, space in spaces.items()}
        for turn in range(max(map(len, cells.values())) if all(cells.values()) else 0):
            chosen: dict[int, int] = {}
            for value, own in sorted(cells.items()):
                chosen[value] = self._value_in(own[turn % len(own)], set(chosen.values()))
            assumed, goals = (_with(facts, chosen) for facts in (case.assumed, case.goals))
            if not any(p == ID["owl:sameAs"] and s == o for _, (s, p, o) in goals):
                yield Case(assumed, goals)

    def _value_in(self, cell: int, taken: set[int]) -> int:
        """A value that the store does not use, if the cell has one left."""
        if cell in _SIZES:
            select = f"SELECT id FROM term WHERE id = value AND {kind('id')} = {cell:d}"
            used = {
                *self._context.session.column(select),
                *(v for v in taken if kind_of(v) == cell),
            }
            if len(used) >= _SIZES[cell]:
                return int(min(used - taken or used))
        return self._context.fresh(cell)


def value_space(value: int, types: Container[int], goals: Container[Fact]) -> int:
    """As a bit mask, the cells inside all the value's datatypes and outside those denied of it."""
    space = VALUE_SPACES["rdfs:Literal"]
    for datatype, cells in VALUE_SPACE_OF.items():
        if datatype in types:
            space &= cells
        if fact(value, "rdf:type", datatype) in goals:
            space &= ~cells
    return space


def _are_known(types: set[int]) -> bool:
    others = types - VALUE_SPACE_OF.keys() - {ID["owl:Thing"]}
    return all(kind_of(term) != Kind.IRI for term in others)


def _with(facts: frozenset[Fact], chosen: Mapping[int, int]) -> frozenset[Fact]:
    return frozenset((table, tuple(chosen.get(t, t) for t in terms)) for table, terms in facts)
