"""The FROM clause of a rule. Each atom is a subquery, whose columns are named by its variables.

The join order is chosen here, from the statistics.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import prod

from rscale_py.compiler.statistics import Bucket
from rscale_py.compiler.triggers import Candidates, Ranges, Scan
from rscale_py.model.tables import Table
from rscale_py.rules.language import ParameterTable
from rscale_py.storage.native import Joins, NativeDialect
from rscale_py.storage.scripts import listed, quoted

# A scan gets an IN filter if the statistics narrow a variable to this few terms, and the table is
# this large. Otherwise the join filters just as fast.
_SHORT_LIST = 32
_LARGE_TABLE = 2000
_MOST_LOOPS = 60  # SQLite joins at most 64 tables


@dataclass(frozen=True)
class _Operand:
    sql: str
    size: float
    distinct: Mapping[str, float]
    """The estimated number of distinct terms for each variable."""
    is_delta: bool
    """Whether it reads the new facts, or the goals."""

    def fan_out(self, bound: Collection[str]) -> float:
        return max(1.0, self.size / prod(n for name, n in self.distinct.items() if name in bound))


def joined(
    found: Candidates, needed: Collection[str], written: str | None, dialect: NativeDialect
) -> tuple[str, float]:
    """Order the joins greedily: start at the smallest atom, then add the one of least fan-out.

    Nested loops start at the new facts or the goals instead, and reach the rest by index.
    Return the FROM clause, and about how many rows it has.
    Each premise's id is a column `premise_<place>`. If `written` names a variable, a column
    `literal` says how its value was written.
    """
    uses = [name for scan in found.scans for name in scan.atom.variables]
    kept = {name for name in uses if name in needed or uses.count(name) > 1}
    spelling = next((i for i, s in enumerate(found.scans) if _spells(s, written)), None)
    waiting = [_operand(found, i, kept, i == spelling, dialect) for i in range(len(found.scans))]
    loops = dialect.joins is Joins.NESTED_LOOPS
    first = min(waiting, key=lambda operand: (loops and not operand.is_delta, operand.size))
    waiting.remove(first)
    sql, size, bound = first.sql, first.size, set(first.distinct)
    while waiting:
        other = min(waiting, key=lambda o: (bound.isdisjoint(o.distinct), o.fan_out(bound), o.size))
        waiting.remove(other)
        shared = [name for name in other.distinct if name in bound]
        join, using = ("JOIN", f" USING ({listed(shared)})") if shared else ("CROSS JOIN", "")
        if loops:  # CROSS keeps them in this order, and LIMIT keeps a subquery apart
            sql = f"{sql}\nCROSS JOIN {other.sql}{using}"
            if waiting and not len(waiting) % _MOST_LOOPS:
                sql = f"(SELECT * FROM {sql} LIMIT -1) AS part_{len(waiting)}"
        elif other.size <= size:  # the smaller side goes on the right, to be hashed
            sql = f"{sql}\n{join} {other.sql}{using}"
        else:
            sql = f"{other.sql}\n{join} {sql if sql is first.sql else f'({sql})'}{using}"
        size *= other.fan_out(bound)
        bound.update(other.distinct)
    return sql, size


def id_column(scan: Scan, index: int) -> str:
    return f"{'premise' if scan.is_premise else 'goal'}_{index + 1}"


def _spells(scan: Scan, variable: str | None) -> bool:
    is_triple = bool(scan.atom.tables[0].form)
    return scan.is_premise and is_triple and scan.atom.terms[2] == variable


def _operand(
    found: Candidates, index: int, kept: Collection[str], spells: bool, dialect: NativeDialect
) -> _Operand:
    scan, buckets = found.scans[index], found.buckets[index]
    places = {name: scan.atom.terms.index(name) for name in scan.atom.variables if name in kept}
    selects = []
    for table in buckets:
        if scan.parameters:
            given = scan.parameters if dialect.has_builtins else parameters_of(scan.parameters, int)
            selects.append(parameter_rows(given, [row[-1] for row in buckets[table]]))
            continue
        columns = [f"{table.places[place]} AS {name}" for name, place in places.items()]
        columns.append(f"fact AS {id_column(scan, index)}")
        if spells:
            columns.append(f"{'literal' if table.holds_literals else table.places[2]} AS literal")
        rows = scanned(scan, table, found.ranges, loops=dialect.joins is Joins.NESTED_LOOPS)
        selects.append(f"SELECT {listed(columns)} FROM {rows}")
    counted = [
        (row, scan.statistics[t].buckets[row]) for t, group in buckets.items() for row in group
    ]
    return _Operand(
        f"({' UNION ALL '.join(selects)}) AS atom_{index + 1}",
        sum(counts[-1] for _, counts in counted),
        {name: distinct_terms(counted, place) for name, place in places.items()},
        is_delta=bool(scan.since) or not scan.is_premise,
    )


def parameters_of(parameters: ParameterTable, sort: type) -> ParameterTable:
    """The columns of term ids, or those of spellings, after the number of each row.

    Native SQL holds no text, so there the spellings are joined on afterwards, by that number.
    """
    places = [i for i, cell in enumerate(parameters.rows[0]) if isinstance(cell, sort)]
    return ParameterTable(
        ("parameter_row", *(parameters.columns[i] for i in places)),
        tuple((number, *(row[i] for i in places)) for number, row in enumerate(parameters.rows)),
    )


def parameter_rows(parameters: ParameterTable, numbers: list[int]) -> str:
    cells = ((quoted(c) if isinstance(c, str) else c for c in parameters.rows[n]) for n in numbers)
    rows = listed(f"({listed(row)})" for row in cells)
    return f"WITH given ({listed(parameters.columns)}) AS (VALUES {rows}) SELECT * FROM given"


def distinct_terms(counted: list[tuple[Bucket, tuple[int, ...]]], place: int) -> int:
    under_wildcards = max((counts[place] for row, counts in counted if row[place] < 0), default=0)
    return max(1, under_wildcards + len({row[place] for row, _ in counted if row[place] >= 0}))


def scanned(scan: Scan, table: Table, ranges: Ranges, *, loops: bool = False) -> str:
    """The table and the WHERE clause that leave the facts which fit the atom.

    For nested `loops`, hints have the new facts read by their ids, and the old facts never.
    """
    conditions = [f"fact >= {scan.since}"] if scan.since else []
    if scan.before is not None:
        conditions.append(f"{'+' if loops else ''}fact < {scan.before}")
    terms, synopsis = scan.atom.terms, scan.statistics[table]
    for place, (column, term) in enumerate(zip(table.places, terms, strict=True)):
        if isinstance(term, int):
            conditions += [f"{column} = {term}"] if column != term else []
        elif terms.index(term) < place:
            conditions.append(f"{column} = {table.places[terms.index(term)]}")
        elif synopsis.size > _LARGE_TABLE:
            conditions += _short_list(str(column), ranges, term, synopsis.terms_at(place))
    if scan.skipped_rules:
        conditions.append(f"coalesce(rule, 0) NOT IN ({listed(scan.skipped_rules)})")
    where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
    return f"{scan.table_prefix}{table}{' NOT INDEXED' if loops and scan.since else ''}{where}"


def _short_list(column: str, ranges: Ranges, variable: str, present: Collection[int]) -> list[str]:
    terms = ranges[variable]
    if terms.is_open or len(terms.members) > _SHORT_LIST or terms.members.issuperset(present):
        return []
    return [f"{column} IN ({listed(sorted(terms.members))})"]
