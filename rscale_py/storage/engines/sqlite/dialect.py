"""How SQLite's SQL differs, and the rewrites that keep its nested loops from being quadratic."""

from sqlglot import exp
from sqlglot.dialects.sqlite import SQLite

from rscale_py.storage.engines.fragments import Fragment
from rscale_py.storage.engines.translation import HOLE_COLUMN, Dialect, Tree
from rscale_py.storage.schema import COLUMNS
from rscale_py.storage.scripts import listed, quoted

_MOST_TERMS = 400  # SQLite allows 500 in a compound SELECT
_LACKING = ("groupingsets", "escape")


class _Backticks(SQLite):
    class Tokenizer(SQLite.Tokenizer):
        IDENTIFIERS = ["`"]  # noqa: RUF012


class SQLiteDialect(Dialect):
    name = "sqlite"
    has_row_ids = False
    has_recursion = True

    def can_run(self, fragment: Fragment) -> bool:
        return super().can_run(fragment) and fragment.constructs.isdisjoint(_LACKING)

    def quoted(self, text: str) -> str:
        parts = " || char(0) || ".join(map(quoted, text.split("\0")))
        return f"({parts})" if "\0" in text else parts

    def sql(self, tree: Tree) -> str:
        """SQLite reads an unknown name in double quotes as a text. In backticks it is an error."""
        return str(tree.sql(_Backticks, identify=True, normalize=True, comments=False))

    def adapted(self, node: Tree) -> Tree:
        match node:
            case exp.Cast() if node.is_type("timestamp", "timestampntz"):
                return self.spelled("as_timestamp", [node.this])
            case exp.Add() if node.expression.name.lower() == "to_microseconds":
                return self.spelled("later", [node.this, *node.expression.expressions])
            case exp.Like():
                test = self.spelled("like", [node.this, node.expression])
                return exp.Not(this=test) if node.args.get("negate") else test
            case exp.ConcatWs():
                between, *parts = (f"({self.sql(part)})" for part in node.expressions)
                texts = (f"coalesce({between} || {part}, '')" for part in parts)
                return exp.var(f"substr({' || '.join(texts)}, length({between}) + 1)")
            case exp.Concat():
                texts = (f"coalesce({self.sql(part)}, '')" for part in node.expressions)
                return exp.var(f"({' || '.join(texts)} || '')")
            case exp.Coalesce() if not node.expressions:
                return exp.paren(node.this, copy=False)
            case exp.NullSafeEQ() | exp.NullSafeNEQ():
                same = exp.Is(this=_wrapped(node.this), expression=_wrapped(node.expression))
                return same if isinstance(node, exp.NullSafeEQ) else exp.not_(same, copy=False)
            case exp.GTE() if _is_new_fact(node):
                return self.spelled("rarely", [node])
            case exp.Join() if node.kind in ("SEMI", "ANTI"):
                _filter_instead(node)
            case exp.Join() if node.kind == "CROSS":  # which would fix the order of the loops
                node.set("kind", None)
                node.set("on", exp.true())
            case exp.Exists():
                _index_the_source(node.this)
            case exp.Subquery() | exp.Values() if node.alias_column_names:
                return _with_column_names(node)
            case exp.Subquery() if _is_whole_statement(node):
                return _all_of(node.copy())
            case exp.SetOperation():
                return _compound(node)
            case exp.Select():
                _unnest(node)
                _group_instead_of_distinct_on(node)
                _keep_apart_if_filtered_by_query(node)
            case exp.Delete() if node.args.get("using"):
                _delete_by_row_id(node)
        return node


def _wrapped(operand: Tree) -> Tree:
    return operand if isinstance(operand, exp.Column) else exp.paren(operand, copy=False)


def _is_whole_statement(query: Tree) -> bool:
    """The translator puts each statement in brackets, as the root of its tree."""
    is_root = isinstance(query.parent, exp.Paren) and not query.parent.parent
    return is_root or isinstance(query.parent, exp.Insert | exp.CTE)


def _is_new_fact(test: Tree) -> bool:
    """`fact >= 12345` selects the facts of one round, from which a join should start."""
    bound = test.expression
    is_constant = isinstance(bound, exp.Column) and bound.name.startswith(HOLE_COLUMN)
    return is_constant and isinstance(test.this, exp.Column) and test.this.name == "fact"


def _all_of(source: Tree) -> Tree:
    return exp.select("*").from_(source, copy=False)


def _filter_instead(join: Tree) -> None:
    """A SEMI or ANTI join becomes a condition. With IN, SQLite can start from either side."""
    select, source = join.parent, join.pop().this
    if keys := [key.name for key in join.args.get("using") or ()]:
        sought = exp.select(*map(exp.column, keys)).from_(source, copy=False)
        row = exp.Tuple(expressions=list(map(exp.column, keys)))
        test: Tree = exp.In(this=row, query=sought.subquery(copy=False))
    else:
        matches = exp.select("1").from_(source, copy=False).where(join.args["on"], copy=False)
        _index_the_source(matches)
        test = exp.Exists(this=matches)
    if join.kind == "ANTI":  # NOT IN would search the whole subquery for a NULL, for each row
        test = exp.case().when(test, exp.false(), copy=False).else_(exp.true(), copy=False)
    select.where(test, copy=False)


def _index_the_source(correlated: Tree) -> None:
    """Have a correlated subquery search an automatic index, instead of scanning for each row.

    SQLite readily builds one on a materialised table. The store's own tables have their indexes.
    """
    clause = correlated.args.get("from_")
    if not clause or correlated.args.get("with_") or not correlated.args.get("where"):
        return
    source = clause.this
    if isinstance(source, exp.Table) and source.name in COLUMNS:
        return
    alias = source.alias_or_name or "searched"
    clause.set("this", exp.table_("searched", alias=alias))
    correlated.with_("searched", _all_of(source), materialized=True, copy=False)


def _with_column_names(source: Tree) -> Tree:
    """Only a common table expression can name its columns."""
    alias = source.args["alias"].pop()
    rows = source.this or _all_of(exp.Values(expressions=source.expressions))
    heading = exp.TableAlias(this=exp.to_identifier("renamed"), columns=alias.columns)
    select = _all_of(exp.table_("renamed"))
    select.set("with_", exp.With(expressions=[exp.CTE(this=rows, alias=heading)]))
    return select.subquery(alias.name, copy=False)


def _compound(operation: Tree) -> Tree:
    """SQLite allows no brackets around the terms of a compound SELECT, and limits their number."""
    for side in ("this", "expression"):
        if isinstance(term := operation.args[side], exp.Subquery):
            operation.set(side, _all_of(term))
    before = operation.this
    terms = before.meta.get("terms", 1) if isinstance(before, exp.SetOperation) else 1
    if terms >= _MOST_TERMS:
        operation.set("this", _all_of(before.subquery(copy=False)))
    operation.meta["terms"] = terms % _MOST_TERMS + 1
    return operation


def _unnest(select: Tree) -> None:
    """`SELECT unnest([a, b])` becomes a join with the numbers 1 and 2, which choose the cell."""
    for column in select.expressions:
        if isinstance(call := column.unalias(), exp.Explode | exp.Unnest):
            cells = (call.this or call.expressions[0]).expressions
            choice = exp.case(exp.column("column1", "unnested"))
            for place, cell in enumerate(cells):
                choice.when(exp.Literal.number(place), cell, copy=False)
            call.replace(choice)
            places = exp.var(f"(VALUES {listed(f'({i})' for i in range(len(cells)))}) AS unnested")
            select.append("joins", exp.Join(this=places, kind="CROSS"))


def _group_instead_of_distinct_on(select: Tree) -> None:
    """In SQLite, the columns that are not grouped all come from one row of the group."""
    if (distinct := select.args.get("distinct")) and (keys := distinct.args.get("on")):
        select.set("distinct", None)
        select.set("group", exp.Group(expressions=keys.expressions))


def _keep_apart_if_filtered_by_query(select: Tree) -> None:
    """Merged into a join, `x IN (SELECT ...)` may go through all that subquery for each outer row.

    SQLite does not merge a subquery that has a limit.
    """
    if isinstance(select.parent, exp.Subquery | exp.CTE) and not select.args.get("limit"):
        where = select.args.get("where")
        if where and any(test.args.get("query") for test in where.find_all(exp.In)):
            select.limit(-1, copy=False)


def _delete_by_row_id(delete: Tree) -> None:
    """SQLite's DELETE has no USING."""
    table, sources = delete.this, delete.args["using"]
    found = exp.select(exp.column("rowid", table.name)).from_(table.copy())
    for source in sources:
        found.append("joins", exp.Join(this=source, on=exp.true()))
    found.set("where", delete.args["where"])
    delete.set("using", None)
    is_found = exp.In(this=exp.column("rowid"), query=found.subquery(copy=False))
    delete.set("where", exp.Where(this=is_found))
