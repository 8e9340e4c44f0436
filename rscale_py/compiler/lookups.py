"""Whole statements for small changes: joins with their alignment, and look-ups of given rows.

An engine with indexes runs nested loops from the few rows outward. DuckDB has none, so there the
few rows go on the right of each join, to be hashed, and the table is scanned once.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

from rscale_py.compiler.prepared import NO_ID, Join
from rscale_py.model.tables import Table
from rscale_py.storage.native import Joins
from rscale_py.storage.scripts import listed, union


@lru_cache(maxsize=4096)
def conclusions(joins: tuple[Join, ...], style: Joins, *, aligns: bool, limit: int) -> str:
    """For joins of one table: its stored columns, the rule, and the premises, padded with NULL.

    A join with built-in calls must be alone. Its `inputs` follow the premises.
    """
    table, width = joins[0].table, max(len(join.premises) for join in joins)

    def select(join: Join) -> str:
        cells = map("{} AS {}".format, join.conclusion, table.stored_columns)
        premises = [*join.premises, *[NO_ID] * (width - len(join.premises))]
        more = [join.rule, *premises, *map(join.columns.get, inputs(join))]
        rest = (f"{cell} AS cell_{number}" for number, cell in enumerate(more))
        body = join.body(style)
        return f"SELECT /* {join.clause.rule} */ {listed([*cells, *rest])}\n{body}"

    found = union(map(select, joins))
    if aligns:
        same = _same(table, "known", "found")
        if style is not Joins.HASHED_AS_WRITTEN:
            unknown = f"NOT EXISTS (SELECT 1 FROM {table} AS known WHERE {same})"
            found = f"SELECT * FROM ({found}) AS found WHERE {unknown}"
        else:
            sides = f"{table} AS known RIGHT JOIN ({found}) AS found ON {same}"
            found = f"SELECT found.* FROM {sides} WHERE known.fact IS NULL"
    return f"{found}\nLIMIT {limit}"


def inputs(join: Join) -> list[str]:
    """The variables and parameters whose values the join's built-in calls need."""
    clause = join.clause
    needed = {name for call in clause.calls for name in (*call.variables, call.result)}
    if table := clause.parameters:
        needed.update(
            c for c, cell in zip(table.columns, table.rows[0], strict=True) if type(cell) is str
        )
    return [name for name in join.columns if name in needed]


@lru_cache(maxsize=4096)
def first_supports(joins: tuple[Join, ...], style: Joins) -> str:
    """Each goal, and then NULL or a text with the rest of its row in `conclusions`.

    A scalar subquery stops at the first match, where a join would go through them all.
    """

    def first(join: Join) -> str:
        cells = [*join.conclusion[len(join.table.columns) :], str(join.rule), *join.premises]
        text = " || ' ' || ".join(f"CAST({cell} AS TEXT)" for cell in cells)
        return f"(SELECT /* {join.clause.rule} */ {text}\n{join.body(style, skip=1)} LIMIT 1)"

    goals = joins[0].sources[0].table
    return f"SELECT goal.*, coalesce({listed(map(first, joins))}, NULL)\nFROM {goals} AS goal"


@cache
def facts_like(table: Table, style: Joins) -> str:
    """The table's rows that equal one of `:rows`, whatever the spelling of their literal."""
    rows, same = f":rows({listed(table.columns)}) AS sought", _same(table, "known", "sought")
    if style is Joins.PLANNED:
        found = f"SELECT * FROM {table} AS known WHERE {same} OFFSET 0"
        return f"SELECT known.* FROM {rows} CROSS JOIN LATERAL ({found}) AS known"
    if style is Joins.NESTED_LOOPS:
        return f"SELECT known.* FROM {rows} CROSS JOIN {table} AS known WHERE {same}"
    return f"SELECT known.* FROM {table} AS known JOIN {rows} ON {same}"


def distinct_properties(table: Table, *, by_index: bool) -> str:
    """With an index, skip from one property to the next instead of reading all rows."""
    if not by_index:
        return f"SELECT DISTINCT property FROM {table}"
    return (
        f"WITH RECURSIVE met (property) AS (SELECT min(property) FROM {table} UNION ALL "
        f"SELECT (SELECT min(property) FROM {table} WHERE property > met.property) "
        "FROM met WHERE property IS NOT NULL) SELECT property FROM met WHERE property IS NOT NULL"
    )


def filled_tables(tables: Sequence[Table]) -> str:
    return union(f"SELECT {t.number} WHERE EXISTS (SELECT 1 FROM {t})" for t in tables)


def _same(table: Table, one: str, other: str) -> str:
    return " AND ".join(f"{one}.{column} = {other}.{column}" for column in table.columns)
