"""Translating the project's SQL from DuckDB's dialect, and telling what is safe to translate."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Any, ClassVar

import sqlglot
from sqlglot import exp

from rscale_py.storage.engines.fragments import TEXT, Fragment
from rscale_py.storage.scripts import has_script, quoted, script

# A fragment may run remotely only if it calls no functions but these, which give DuckDB's result on
# every engine. The views also use a few whose translation is only approximate.
EXACT_FUNCTIONS = frozenset(
    """approx_count_distinct bit_and bool_and bool_or cast chr coalesce concat concat_ws count
    count_if ends_with epoch_us greatest hash least left length make_timestamp max min nullif
    replace row_number rtrim split_part starts_with substr sum to_microseconds unnest""".split()
)
_KEYWORDS = frozenset(
    """all and between by distinct else except exists filter from having in join not on or over
    select sets then union using values when where""".split()
)
_CALL = re.compile(r"(?<!AS )\b(\w+)\s*\(")
_DUCKDB_ONLY = re.compile(
    r"(?<!unnest\()\[ | [/{] | \b(?:lambda|DATE|DECIMAL|DOUBLE|FLOAT|HUGEINT|INTERVAL)\b"
    r"| \)\ AS\ \w+,\ unnest\( | DISTINCT\ ON.*ORDER\ BY",
    re.VERBOSE | re.DOTALL,
)
# Constants are replaced by placeholders (holes) during translation. So statements that differ only
# in their constants are translated once, and no user's text reaches the translator.
_CONSTANT = re.compile(rf"{TEXT}|(?<=IN \()\d+(?:, \d+)*(?=\))|\b\d{{3,}}\b")
_HOLE = re.compile(r"""["`]hole_(\d+)["`]""")
_TYPE_LIKE = re.compile(r"\b(list|object)(?= <)")
_OWN = "own_"

Tree = Any


class Dialect:
    """An engine's differences. Its spellings of functions are in `sql/<name>/functions.sql`."""

    name: ClassVar[str]
    has_row_ids: ClassVar[bool]
    has_recursion: ClassVar[bool]

    def can_run(self, fragment: Fragment) -> bool:
        """Whether the engine would give exactly DuckDB's result for the fragment's own text."""
        skeleton = fragment.skeleton
        return (
            {name.lower() for name in _CALL.findall(skeleton)} <= EXACT_FUNCTIONS | _KEYWORDS
            and not _DUCKDB_ONLY.search(skeleton)
            and (self.has_row_ids or "rowid" not in skeleton)
            and (self.has_recursion or not fragment.is_recursive)
        )

    def translated(self, statement: str) -> str:
        constants: list[str] = []

        def hole(constant: re.Match[str]) -> str:
            text = constant[0]
            constants.append(self.quoted(text[1:-1].replace("''", "'")) if "'" in text else text)
            return f" hole_{len(constants) - 1}"

        template = _template(self, _CONSTANT.sub(hole, statement))
        return _HOLE.sub(lambda match: constants[int(match[1])], template)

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
def _template(dialect: Dialect, statement: str) -> str:
    def marked(call: re.Match[str]) -> str:
        is_own = has_script(f"{dialect.name}/functions:{call[1].lower()}")
        return _OWN + call[0].lower() if is_own else call[0]

    statement = _TYPE_LIKE.sub(r'"\1"', _CALL.sub(marked, statement))
    tree: Tree = exp.paren(sqlglot.parse_one(statement, "duckdb"), copy=False)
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
    return dialect.sql(tree.this)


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
