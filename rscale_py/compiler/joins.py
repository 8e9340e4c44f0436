"""The FROM clause of a rule: each atom a small SELECT named by its variables, joined in order."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import prod

from rscale_py.compiler.statistics import Outline
from rscale_py.compiler.triggers import Match, Ranges, Scan
from rscale_py.model.tables import Table
from rscale_py.rules.language import Cases
from rscale_py.storage.scripts import listed, quoted

# A scan is filtered by the terms that the census left a variable, if they are this few and the
# table this large. Otherwise the join does as well.
_SHORT_LIST = 32
_LARGE_TABLE = 2000


@dataclass(frozen=True)
class _Operand:
    sql: str
    size: float
    spread: Mapping[str, float]
    """About how many terms each variable takes."""

    def fan_out(self, bound: Collection[str]) -> float:
        return max(1.0, self.size / prod(n for name, n in self.spread.items() if name in bound))


def joined(match: Match, needed: Collection[str], written: str | None) -> tuple[str, float]:
    """Join from the smallest atom outward, always taking next the one that widens least.

    Return the FROM clause, and about how many rows it has.
    Each premise's id is a column `premise_<place>`. If `written` names a variable, a column
    `literal` says how its value was written.
    """
    uses = [name for scan in match.scans for name in scan.atom.variables]
    kept = {name for name in uses if name in needed or uses.count(name) > 1}
    spelling = next((i for i, s in enumerate(match.scans) if _spells(s, written)), None)
    waiting = [_operand(match, i, kept, i == spelling) for i in range(len(match.scans))]
    first = min(waiting, key=lambda operand: operand.size)
    waiting.remove(first)
    sql, size, bound = first.sql, first.size, set(first.spread)
    while waiting:
        other = min(waiting, key=lambda o: (bound.isdisjoint(o.spread), o.fan_out(bound), o.size))
        waiting.remove(other)
        shared = [name for name in other.spread if name in bound]
        join, using = ("JOIN", f" USING ({listed(shared)})") if shared else ("CROSS JOIN", "")
        if other.size <= size:  # the smaller side goes on the right, to be hashed
            sql = f"{sql}\n{join} {other.sql}{using}"
        else:
            sql = f"{other.sql}\n{join} {sql if sql is first.sql else f'({sql})'}{using}"
        size *= other.fan_out(bound)
        bound.update(other.spread)
    return sql, size


def _spells(scan: Scan, variable: str | None) -> bool:
    is_triple = bool(scan.atom.tables[0].form)
    return scan.is_premise and is_triple and scan.atom.terms[2] == variable


def _operand(match: Match, index: int, kept: Collection[str], spells: bool) -> _Operand:
    scan, rows = match.scans[index], match.rows[index]
    places = {name: scan.atom.terms.index(name) for name in scan.atom.variables if name in kept}
    selects = []
    for table in rows:
        if scan.cases:
            selects.append(_values(scan.cases, [row[-1] for row in rows[table]]))
            continue
        columns = [f"{table.places[place]} AS {name}" for name, place in places.items()]
        columns.append(f"fact AS {'premise' if scan.is_premise else 'goal'}_{index + 1}")
        if spells:
            columns.append(f"{'literal' if table.holds_literals else table.places[2]} AS literal")
        selects.append(f"SELECT {listed(columns)} FROM {scanned(scan, table, match.ranges)}")
    tallies = [(row, scan.statistics[t].rows[row]) for t, group in rows.items() for row in group]
    return _Operand(
        f"({' UNION ALL '.join(selects)}) AS atom_{index + 1}",
        sum(tally[-1] for _, tally in tallies),
        {name: _spread(tallies, place) for name, place in places.items()},
    )


def _values(cases: Cases, numbers: list[int]) -> str:
    cells = ((quoted(c) if isinstance(c, str) else c for c in cases.rows[n]) for n in numbers)
    rows = listed(f"({listed(row)})" for row in cells)
    return f"SELECT * FROM (VALUES {rows}) AS cases ({listed(cases.columns)})"


def _spread(tallies: list[tuple[Outline, tuple[int, ...]]], place: int) -> int:
    behind_wildcards = max((tally[place] for row, tally in tallies if row[place] < 0), default=0)
    return max(1, behind_wildcards + len({row[place] for row, _ in tallies if row[place] >= 0}))


def scanned(scan: Scan, table: Table, ranges: Ranges) -> str:
    """The table and the WHERE clause that leave the facts which fit the atom."""
    conditions = [scan.facts] if scan.facts else []
    terms, synopsis = scan.atom.terms, scan.statistics[table]
    for place, (column, term) in enumerate(zip(table.places, terms, strict=True)):
        if isinstance(term, int):
            conditions += [f"{column} = {term}"] if column != term else []
        elif terms.index(term) < place:
            conditions.append(f"{column} = {table.places[terms.index(term)]}")
        elif synopsis.size > _LARGE_TABLE:
            conditions += short_list(str(column), ranges, term, synopsis.terms_at(place))
    if scan.skipped_rules:
        conditions.append(f"coalesce(rule, 0) NOT IN ({listed(scan.skipped_rules)})")
    where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
    return f"{scan.table_prefix}{table}{where}"


def short_list(column: str, ranges: Ranges, variable: str, present: Collection[int]) -> list[str]:
    terms = ranges[variable]
    if terms.is_open or len(terms.members) > _SHORT_LIST or terms.members.issuperset(present):
        return []
    return [f"{column} IN ({listed(sorted(terms.members))})"]
