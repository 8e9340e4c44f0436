"""Deciding from the statistics whether a clause can match, and in which tables.

A clause that cannot match costs no SQL statement.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from rscale_py.compiler.statistics import Bucket, Statistics, Synopsis
from rscale_py.model.tables import Table
from rscale_py.model.term_set import TermSet
from rscale_py.rules.language import Atom, Clause, Guard, ParameterTable, Term

Ranges = dict[Term, TermSet]
"""The terms that each variable can still take; a variable that is absent can take any."""


@dataclass(frozen=True)
class Scan:
    """An atom, and the facts among which to match it."""

    atom: Atom
    statistics: Statistics
    skipped_rules: tuple[int, ...] = ()
    since: int = 0
    """If set, only the new facts are read: those from this id on."""
    before: int | None = None
    """If set, only the old facts are read: those below this id."""
    table_prefix: str = ""
    is_premise: bool = True
    parameters: ParameterTable | None = None
    """Set if the scan reads a clause's parameter table instead of stored facts."""


@lru_cache(maxsize=256)
def parameter_scan(clause: Clause) -> Scan:
    """A scan of a clause's parameter table.

    Its synopsis has a bucket for each row, with the row's number in place of a rule's.
    """
    assert clause.parameters
    columns, rows = clause.parameters
    variables = columns[: sum(isinstance(cell, int) for cell in rows[0])]
    table, counts = Table("parameters", variables), (1,) * (len(variables) + 1)
    buckets = {(*map(int, row[: len(variables)]), n): counts for n, row in enumerate(rows)}
    return Scan(Atom(variables, table), {table: Synopsis(buckets)}, parameters=clause.parameters)


@dataclass(frozen=True)
class Candidates:
    """The scans of a clause that may match, each with the buckets in which its facts can lie."""

    scans: Sequence[Scan]
    buckets: Sequence[Mapping[Table, list[Bucket]]]
    ranges: Ranges


def candidates(scans: Sequence[Scan], guards: Sequence[Guard], ranges: Ranges) -> Candidates | None:
    """Narrow the variables' ranges by a semi-join pass over the atoms, forward and then back.

    Return None if an atom is left without a bucket, so that the clause cannot match.
    """
    synopses = [
        {table: scan.statistics[table] for table in scan.atom.tables if table in scan.statistics}
        for scan in scans
    ]
    if not all(synopses):
        return None
    ranges = dict(ranges)
    unequal = [guard.terms for guard in guards if guard.test in ("!=", "<")]
    order = sorted(
        range(len(scans)), key=lambda i: sum(len(s.buckets) for s in synopses[i].values())
    )
    buckets: list[dict[Table, list[Bucket]]] = [{} for _ in scans]
    for i in (*order, *order[-2::-1]):
        found = {
            t: _buckets(scans[i], synopsis, ranges, unequal) for t, synopsis in synopses[i].items()
        }
        buckets[i] = {table: own for table, own in found.items() if own}
        synopses[i] = {table: synopses[i][table] for table in buckets[i]}
        if not buckets[i]:
            return None
        for place, term in enumerate(scans[i].atom.terms):
            if isinstance(term, str):
                seen = TermSet.of(
                    {bucket[place] for group in buckets[i].values() for bucket in group}
                )
                ranges[term] = ranges[term] & seen if term in ranges else seen
                if not ranges[term]:
                    return None
    return Candidates(scans, buckets, ranges)


@cache
def _only(term: int) -> TermSet:
    return TermSet.of([term])


def range_of(term: Term, ranges: Ranges) -> TermSet:
    return _only(term) if isinstance(term, int) else ranges[term]


def _buckets(
    scan: Scan, synopsis: Synopsis, ranges: Ranges, unequal: Sequence[tuple[Term, ...]]
) -> list[Bucket]:
    terms = scan.atom.terms
    allowed = [
        (place, range_of(term, ranges))
        for place, term in enumerate(terms)
        if isinstance(term, int) or term in ranges
    ]
    buckets = synopsis.buckets_with(allowed)
    if scan.skipped_rules:
        buckets = [bucket for bucket in buckets if bucket[-1] not in scan.skipped_rules]
    for one, other in unequal:
        if one in terms and other in terms:
            i, j = terms.index(one), terms.index(other)
            buckets = [bucket for bucket in buckets if bucket[i] != bucket[j] or bucket[i] < 0]
    return buckets
