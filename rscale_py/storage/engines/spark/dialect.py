"""How Spark's SQL differs. Its tables are files, so a change is a SELECT of what they become."""

import re

import sqlglot
from sqlglot import exp

from rscale_py.storage.engines.translation import Dialect, Tree, exists
from rscale_py.storage.native import Native

NUMBERED = "numbered_"
"""The prefix for a view of a table that adds the column `rowid`."""


class SparkDialect(Dialect):
    name = "spark"
    has_row_ids = True
    has_recursion = False

    def quoted(self, text: str) -> str:
        return "'" + re.sub(r"['\\]", r"\\\g<0>", text) + "'"

    def adapted(self, node: Tree) -> Tree:
        if isinstance(node, exp.CTE):
            node.set("materialized", None)
        if isinstance(node, exp.Select):
            _number_by_files(node)
            for window in (w for w in node.find_all(exp.Window) if not w.args.get("order")):
                window.set("order", exp.Order(expressions=[exp.Ordered(this=exp.null())]))
            if (distinct := node.args.get("distinct")) and distinct.args.get("on"):
                return _one_for_each(node, distinct.pop().args["on"].expressions)
        return node


def _number_by_files(select: Tree) -> None:
    """Use `rowid` for `row_number() OVER ()`, which would gather all rows on one executor."""
    source = (select.args.get("from_") or exp.From()).this
    if not isinstance(source, exp.Table):
        return
    if not (select.args.get("where") or select.args.get("joins")):
        for window in list(select.find_all(exp.Window)):
            if window.parent_select is select and not window.args.get("partition_by"):
                window.replace(exp.paren(exp.column("rowid") + 1))
    if any(c.name == "rowid" and c.parent_select is select for c in select.find_all(exp.Column)):
        source.set("alias", exp.TableAlias(this=exp.to_identifier(source.alias_or_name)))
        source.set("this", exp.to_identifier(NUMBERED + source.name))
        for star in (column for column in select.expressions if isinstance(column, exp.Star)):
            star.set("except_", [exp.column("rowid")])


def _one_for_each(select: Tree, keys: list[Tree]) -> Tree:
    """Rewrite DISTINCT ON, which Spark lacks."""
    around: Tree = sqlglot.parse_one(
        "SELECT * EXCEPT (turn) FROM (SELECT *, row_number() OVER (ORDER BY 0) AS turn FROM t) "
        "AS ranked WHERE turn = 1",
        "spark",
    )
    around.find(exp.Window).set("partition_by", keys)
    around.find(exp.Table).replace(select.subquery("every"))
    around.set("with_", select.args.get("with_"))
    return around


def outcome(change: str, columns: list[str]) -> tuple[str, str | None]:
    """For a DELETE or an UPDATE: a SELECT of the untouched rows, and one of the updated rows."""
    if isinstance(change, Native):  # a DELETE, whose condition is never NULL
        table, condition = change.removeprefix("DELETE FROM ").split(" WHERE ", 1)
        return Native(f"SELECT * FROM {table} WHERE NOT ({condition})"), None
    tree: Tree = sqlglot.parse_one(change, "duckdb")
    hit = (tree.args.get("where") or exp.Where(this=exp.true())).this
    if other := (tree.args.get("using") or [(tree.args.get("from_") or exp.From()).this])[0]:
        hit = exists(other, hit, negated=False)
    else:
        hit = exp.Coalesce(this=hit, expressions=[exp.false()])
    rows = f"FROM {tree.this.name} WHERE"
    spared = f"SELECT * {rows} NOT {hit.sql('duckdb')}"
    if not (values := {pair.this.name: pair.expression.sql("duckdb") for pair in tree.expressions}):
        return spared, None
    updated = ", ".join(values.get(column, column) for column in columns)
    return spared, f"SELECT {updated} {rows} {hit.sql('duckdb')}"
