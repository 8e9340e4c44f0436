"""Whether a clause can match at all, judged from a census, and where its facts lie."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from rscale_py.compiler.statistics import Outline, Statistics, Synopsis
from rscale_py.model.tables import Table
from rscale_py.model.term_set import TermSet
from rscale_py.rules.language import Atom, Cases, Clause, Guard, Term

Ranges = dict[Term, TermSet]
"""The terms that each variable can still take; a variable that is absent can take any."""


@dataclass(frozen=True)
class Scan:
    """An atom, and the facts among which to match it."""

    atom: Atom
    statistics: Statistics
    skipped_rules: tuple[int, ...] = ()
    facts: str = ""
    """A condition on the fact id, which picks the old or the new facts."""
    table_prefix: str = ""
    is_premise: bool = True
    cases: Cases | None = None
    """If these are scanned in place of a table."""


@lru_cache(maxsize=256)
def scan_of_cases(clause: Clause) -> Scan:
    """The census has all their term ids, with a row's number where a fact's rule would be."""
    assert clause.cases
    columns, rows = clause.cases
    variables = columns[: sum(isinstance(cell, int) for cell in rows[0])]
    table, tally = Table("cases", variables), (1,) * (len(variables) + 1)
    outlines = {(*map(int, row[: len(variables)]), n): tally for n, row in enumerate(rows)}
    return Scan(Atom(variables, table), {table: Synopsis(outlines)}, cases=clause.cases)


@dataclass(frozen=True)
class Match:
    """The scans of a clause that may match, each with the census rows that it may match."""

    scans: Sequence[Scan]
    rows: Sequence[Mapping[Table, list[Outline]]]
    ranges: Ranges


def match(scans: Sequence[Scan], guards: Sequence[Guard], ranges: Ranges) -> Match | None:
    """Narrow the variables atom by atom, there and back. None if some atom is left with nothing."""
    synopses = [
        {table: scan.statistics[table] for table in scan.atom.tables if table in scan.statistics}
        for scan in scans
    ]
    if not all(synopses):
        return None
    ranges = dict(ranges)
    unequal = [guard.terms for guard in guards if guard.test in ("!=", "<")]
    order = sorted(range(len(scans)), key=lambda i: sum(len(s.rows) for s in synopses[i].values()))
    rows: list[dict[Table, list[Outline]]] = [{} for _ in scans]
    for i in (*order, *order[-2::-1]):
        found = {
            t: _rows(scans[i], synopsis, ranges, unequal) for t, synopsis in synopses[i].items()
        }
        rows[i] = {table: matching for table, matching in found.items() if matching}
        synopses[i] = {table: synopses[i][table] for table in rows[i]}
        if not rows[i]:
            return None
        for place, term in enumerate(scans[i].atom.terms):
            if isinstance(term, str):
                seen = TermSet.of({row[place] for group in rows[i].values() for row in group})
                ranges[term] = ranges[term] & seen if term in ranges else seen
                if not ranges[term]:
                    return None
    return Match(scans, rows, ranges)


@cache
def _only(term: int) -> TermSet:
    return TermSet.of([term])


def range_of(term: Term, ranges: Ranges) -> TermSet:
    return _only(term) if isinstance(term, int) else ranges[term]


def _rows(
    scan: Scan, synopsis: Synopsis, ranges: Ranges, unequal: Sequence[tuple[Term, ...]]
) -> list[Outline]:
    terms = scan.atom.terms
    allowed = [
        (place, range_of(term, ranges))
        for place, term in enumerate(terms)
        if isinstance(term, int) or term in ranges
    ]
    rows = synopsis.matching(allowed)
    if scan.skipped_rules:
        rows = [row for row in rows if row[-1] not in scan.skipped_rules]
    for one, other in unequal:
        if one in terms and other in terms:
            i, j = terms.index(one), terms.index(other)
            rows = [row for row in rows if row[i] != row[j] or row[i] < 0]
    return rows
