"""Matching clauses against single facts in Python, for explanations.

Reasoning itself never uses this. It runs the clauses as SQL.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from rscale_py.model.kinds import Kind, has_known_value, is_literal, kind_of
from rscale_py.model.tables import Table
from rscale_py.model.vocabulary import RESERVED, VALUE_SPACE_OF
from rscale_py.rules.language import Atom, Clause, Guard

Fact = tuple[Table | None, tuple[int, ...]]
"""A working table, or None for a triple, and the term ids. A literal has the id of its value."""
FactPattern = tuple[Table | None, tuple[int | None, ...]]
Binding = Mapping[str, int]


def unify(atom: Atom, fact: FactPattern, binding: Binding) -> Binding | None:
    if atom.table is not fact[0]:
        return None
    extended = dict(binding)
    for term, value in zip(atom.terms, fact[1], strict=True):
        if value is not None:
            expected = extended.setdefault(term, value) if isinstance(term, str) else term
            if expected != value:
                return None
    return extended


def pattern(atom: Atom, binding: Binding) -> FactPattern:
    return atom.table, tuple(binding.get(t) if isinstance(t, str) else t for t in atom.terms)


def ground(atom: Atom, binding: Binding) -> Fact:
    return atom.table, tuple(binding[t] if isinstance(t, str) else t for t in atom.terms)


def passes(guards: Iterable[Guard], binding: Binding) -> bool:
    """Whether no guard fails. A guard with an unbound variable is skipped."""
    for guard in guards:
        terms = [binding.get(t) if isinstance(t, str) else t for t in guard.terms]
        if (
            terms[0] is not None
            and terms[-1] is not None
            and not _test(guard.test, terms[0], terms[-1])
        ):
            return False
    return True


def _test(test: str, one: int, other: int) -> bool:
    match test:
        case "!=":
            return one != other
        case "<":
            return one < other
        case "resource":
            return not is_literal(one)
        case "actual":
            return kind_of(one) != Kind.WITNESS
        case "custom":
            return one >= RESERVED
        case "value":
            return has_known_value(one)
        case "datatype":
            return one in VALUE_SPACE_OF
    if other not in VALUE_SPACE_OF:
        return False
    is_inside = bool(VALUE_SPACE_OF[other] >> kind_of(one) & 1)
    return is_inside if test == "inside" else has_known_value(one) and not is_inside


def instance(clause: Clause, conclusion: Fact, premises: Iterable[Fact]) -> Binding | None:
    """The binding under which the clause derives the conclusion from the premises, if any."""
    premises = list(premises)
    binding = unify(clause.head, conclusion, {}) if len(premises) == len(clause.body) else None
    for atom, premise in zip(clause.body, premises, strict=False):
        binding = None if binding is None else unify(atom, premise, binding)
    return binding if binding is not None and passes(clause.guards, binding) else None


def exhaustive(clause: Clause) -> Clause:
    """The clause without its evaluation hints, so that it finds every derivation."""
    body = tuple(replace(atom, not_by=()) for atom in clause.body)
    return replace(clause, body=body, spanning=(), transitive=False)


class FactIndex:
    """Facts in memory, indexed on demand by whichever places a pattern fills."""

    def __init__(self, facts: Iterable[Fact]) -> None:
        self._facts: dict[Table | None, list[Fact]] = defaultdict(list)
        for fact in dict.fromkeys(facts):
            self._facts[fact[0]].append(fact)
        self._indexes: dict[object, dict[tuple[int | None, ...], list[Fact]]] = {}

    def __getitem__(self, wanted: FactPattern) -> Iterator[Fact]:
        table, terms = wanted
        places = tuple(place for place, term in enumerate(terms) if term is not None)
        if (table, places) not in self._indexes:
            index = self._indexes[table, places] = {}
            for fact in self._facts[table]:
                index.setdefault(tuple(fact[1][place] for place in places), []).append(fact)
        return iter(self._indexes[table, places].get(tuple(terms[place] for place in places), ()))
