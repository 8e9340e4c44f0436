"""The net change of a transaction. A fact that was removed and derived again is no change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from rscale_py.engine.facts import Facts
from rscale_py.engine.stopwatch import Timing
from rscale_py.model.errors import InputError
from rscale_py.model.tables import AXIOM_TABLES, VIOLATION
from rscale_py.storage.dictionary import spell
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.structures import IS_EXPORTED
from rscale_py.storage.triples import as_triples
from rscale_py.store.violations import Violation, read_violations
from rscale_py.syntax.terms import to_rdflib

if TYPE_CHECKING:
    from rdflib.term import Identifier

    RdflibTriple = tuple[Identifier, Identifier, Identifier]


@dataclass(frozen=True)
class Summary:
    """The outcome of a load or an update, in numbers. Trivial derived facts are not counted."""

    transaction: int | None
    """Its number in the log; None if nothing was changed or kept."""
    stated_added: int
    stated_removed: int
    derived_added: int
    derived_removed: int
    violations: int | None
    """How many the store has afterwards; None if it is focused, and so looks for none."""
    rounds: int
    seconds: float
    warnings: tuple[str, ...]
    profile: tuple[Timing, ...] = field(repr=False)
    """Where the time went, if that was asked for."""
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """Remarks that need no action: where each import was found, and which files had moved."""


@dataclass(frozen=True)
class NetChange:
    added: Sequence[tuple[str, str, str]] = ()
    removed: Sequence[tuple[str, str, str]] = ()
    violations_added: Sequence[Violation] = ()
    violations_removed: Sequence[Violation] = ()


@dataclass(frozen=True)
class Changes(Summary):
    """The net change of an update, derived facts and violations included."""

    _itemised: NetChange | None = field(repr=False)

    @property
    def _net(self) -> NetChange:
        if self._itemised is None:
            raise InputError("This update only counted its changes. Pass changes=True for them.")
        return self._itemised

    @cached_property
    def added(self) -> "frozenset[RdflibTriple]":
        return _as_rdflib(self._net.added)

    @cached_property
    def removed(self) -> "frozenset[RdflibTriple]":
        return _as_rdflib(self._net.removed)

    @property
    def violations_added(self) -> list[Violation]:
        return list(self._net.violations_added)

    @property
    def violations_removed(self) -> list[Violation]:
        return list(self._net.violations_removed)

    def patch(self) -> str:
        """The change as RDF Patch, with violations as comments."""
        from rscale_py.syntax.patch import write_patch

        lines = write_patch(
            sorted(self._net.removed), sorted(self._net.added), self._violation_lines()
        )
        return "\n".join(lines) + "\n"

    def _violation_lines(self) -> Iterator[str]:
        yield from (f"violation ended: {violation}" for violation in self.violations_removed)
        yield from (f"new violation: {violation}" for violation in self.violations_added)


def _as_rdflib(triples: Sequence[Sequence[str]]) -> "frozenset[RdflibTriple]":
    return frozenset((to_rdflib(s), to_rdflib(p), to_rdflib(o)) for s, p, o in triples)


def _touched(facts: Facts) -> str:
    """A SELECT of the exported triples that were touched: sign -1 as they were, 1 as they are."""
    parts = [
        (-1, facts.shrunk, facts.removed.prefix, f"fact < {facts.first_new}"),
        (1, facts.grown, "", f"fact >= {facts.first_new}"),
    ]
    # A derived fact that is now stated keeps its id, so `first_new` does not find it.
    for table in facts.promoted:
        touched = f"SELECT fact FROM {facts.removed[table.name]} WHERE fact < {facts.first_new}"
        parts.append((1, {table}, "", f"fact IN ({touched})"))
    triples = union(
        f"SELECT *, {sign} AS sign FROM ({as_triples(own, prefix, where)})"
        for sign, tables, prefix, where in parts
        if (own := [table for table in AXIOM_TABLES if table in tables])
    )
    triples = triples or f"SELECT *, 0 AS sign FROM ({as_triples([])})"
    return f"SELECT * FROM ({triples}) WHERE {IS_EXPORTED}"


def count_changes(facts: Facts) -> list[int]:
    """The numbers of stated triples added and removed, then of derived ones added and removed."""
    touched = _touched(facts)
    select = script("changes:count_additions", touched=touched)
    if facts.shrunk:
        select = script("changes:count", triples=script("changes:triples", touched=touched))
    return list(facts.session.rows(select)[0])


def net_change(facts: Facts) -> tuple[list[int], NetChange]:
    """The numbers of `count_changes`, and the triples and violations themselves."""
    session = facts.session
    rows = session.rows(script("changes:triples", touched=_touched(facts)))
    counts = [sum(row[place] == sign for row in rows) for place in (3, 4) for sign in (1, -1)]
    names = spell(session, {term for row in rows for term in row[:3]})
    added, removed = (
        [(names[s], names[p], names[o]) for s, p, o, *signs in rows if sum(signs) == sign]
        for sign in (1, -1)
    )
    return counts, NetChange(added, removed, *_violations(facts))


def _violations(facts: Facts) -> tuple[list[Violation], list[Violation]]:
    """The violations that began, and those that ended."""
    session = facts.session
    if VIOLATION not in facts.grown | facts.shrunk:
        return [], []
    new = f"(SELECT * FROM violation WHERE fact >= {facts.first_new})"
    old = f"(SELECT * FROM {facts.removed.prefix}violation WHERE fact < {facts.first_new})"
    if VIOLATION not in facts.shrunk:
        return read_violations(session, new), []
    key = listed(VIOLATION.columns)
    began, ended = (
        read_violations(session, f"(SELECT * FROM {one} AS a ANTI JOIN {other} AS b USING ({key}))")
        for one, other in ((new, old), (old, new))
    )
    return began, ended
