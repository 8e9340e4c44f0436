"""Translating the project's SQL from DuckDB's dialect, and telling what is safe to translate."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Any, ClassVar

from sqlglot import exp

from rscale_py.storage.engines.exactness import EXACT_CONSTRUCTS, EXACT_FUNCTIONS
from rscale_py.storage.engines.fragments import Fragment
from rscale_py.storage.engines.outlines import ROW_ID, parsed
from rscale_py.storage.engines.shapes import HOLE, shape_of
from rscale_py.storage.native import Native
from rscale_py.storage.scripts import has_script, quoted, script

_CALL = re.compile(r"(?<!AS )\b(\w+)\s*\(")
HOLE_COLUMN = "_hole_"
"""To the translator, a hole is a column of this name and a number. No query's variable gets it."""
_HOLE = re.compile(rf"""["`]{HOLE_COLUMN}(\d+)["`]""")
_OWN = "own_"

Tree = Any


class Dialect:
    """An engine's differences. Its spellings of functions are in `sql/<name>/functions.sql`."""

    name: ClassVar[str]
    has_row_ids: ClassVar[bool]
    has_recursion: ClassVar[bool]

    def can_run(self, fragment: Fragment) -> bool:
        """Whether the engine would give exactly DuckDB's result for the fragment's own text."""
        return (
            fragment.functions <= EXACT_FUNCTIONS
            and fragment.constructs <= EXACT_CONSTRUCTS
            and (self.has_row_ids or ROW_ID not in fragment.constructs)
            and (self.has_recursion or not fragment.is_recursive)
        )

    def translated(self, statement: str) -> str:
        if isinstance(statement, Native):
            return statement
        shape, constants = shape_of(statement)
        return _template(self, shape).format(
            *[self.quoted(c[1:-1].replace("''", "'")) if c[0] == "'" else c for c in constants]
        )

    def quoted(self, text: str) -> str:
        return quoted(text)

    def spelled(self, function: str, arguments: Sequence[Tree]) -> Tree:
        parts = {name: f"({self.sql(a)})" for name, a in zip("abc", arguments, strict=False)}
        return exp.var(f"({script(f'{self.name}/functions:{function}', **parts)})")

    def adapted(self, node: Tree) -> Tree:
        """Rewrite a syntax tree node for this engine. Its children are already rewritten."""
        return node

    def sql(self, tree: Tree) -> str:
        return str(tree.sql(self.name, identify=True, normalize=True, comments=False))


@lru_cache(maxsize=2000)
def _template(dialect: Dialect, shape: str) -> str:
    """The translation, for `str.format`."""

    def marked(call: re.Match[str]) -> str:
        is_own = has_script(f"{dialect.name}/functions:{call[1].lower()}")
        return _OWN + call[0].lower() if is_own else call[0]

    holes = (f" {HOLE_COLUMN}{number}" for number in count())
    statement = re.sub(HOLE, lambda _: next(holes), _CALL.sub(marked, shape))
    tree: Tree = exp.paren(parsed(statement), copy=False)
    aliases = (f"part_{number}" for number in count())
    for select in list(tree.find_all(exp.Select)):
        _expand_by_all(select)
    for node in reversed(list(tree.this.walk())):
        if isinstance(node, exp.Identifier):
            node.set("this", node.this.lower())
        elif isinstance(node, exp.Anonymous) and node.name.startswith(_OWN):
            node.replace(dialect.spelled(node.name.removeprefix(_OWN), node.expressions))
        elif isinstance(node, exp.BitwiseRightShift):
            node.set("this", exp.cast(node.this, "BIGINT"))
            node.set("expression", exp.cast(node.expression, "INTEGER"))
        else:
            if _lacks_alias(node):
                node.set("alias", exp.TableAlias(this=exp.to_identifier(next(aliases))))
            if isinstance(node, exp.Select):
                _filter_instead_of_joining(node)
            if (adapted := dialect.adapted(node)) is not node:
                node.replace(adapted)
    return _HOLE.sub(r"{\1}", dialect.sql(tree.this).replace("{", "{{").replace("}", "}}"))


def _lacks_alias(node: Tree) -> bool:
    is_source = isinstance(node.parent, exp.From | exp.Join) and node.arg_key == "this"
    if not (is_source and isinstance(node, exp.Subquery)) or node.alias:
        return False
    return not node.this.args.get("joins") or isinstance(node.this, exp.Select)


def _expand_by_all(select: Tree) -> None:
    """Spell out GROUP BY ALL and ORDER BY ALL."""
    columns = {exp.Literal.number(i): c for i, c in enumerate(select.expressions, 1)}
    if (group := select.args.get("group")) and group.args.get("all"):
        keys = [place for place, column in columns.items() if not _aggregates(column)]
        select.set("group", exp.Group(expressions=keys))
    if (order := select.args.get("order")) and order.expressions[0].this == exp.var("ALL"):
        order.set("expressions", [exp.Ordered(this=place.copy()) for place in columns])


def _aggregates(column: Tree) -> bool:
    names = (node.name for node in column.find_all(exp.Anonymous))
    return bool(column.find(exp.AggFunc)) or any("count" in name for name in names)


def _filter_instead_of_joining(select: Tree) -> None:
    """Rewrite SEMI and ANTI joins as EXISTS. Spark has both, but puts their key columns first."""
    for join in [j for j in select.args.get("joins") or () if j.kind in ("SEMI", "ANTI")]:
        source, condition = join.pop().this, join.args.get("on")
        if keys := [key.name for key in join.args.get("using") or ()]:
            renamed = (exp.alias_(exp.column(key), f"sought_{key}") for key in keys)
            source = exp.select(*renamed).from_(source, copy=False).subquery("sought", copy=False)
            condition = exp.and_(*(exp.column(f"sought_{k}").eq(exp.column(k)) for k in keys))
        select.where(exists(source, condition, negated=join.kind == "ANTI"), copy=False)


def exists(source: Tree, condition: Tree, *, negated: bool) -> Tree:
    found = exp.Exists(this=exp.select("1").from_(source, copy=False).where(condition, copy=False))
    return exp.Not(this=found) if negated else found
