"""What the parse tree of one query block says: its sources, its names and the syntax it uses."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import sqlglot
from sqlglot import exp

from rscale_py.storage.engines.blocks import SUBQUERY

Tree = Any
Source = str | int
"""The name of a table, or the number of the gap in which a subquery lies."""

# Constructs that have no type of node to themselves.
ROW_ID = "rowid"
NUMBERING = "row_number() OVER ()"
RECURSION = "recursion"

_TYPE_LIKE = re.compile(r"\b[a-z]+(?= <|\[)")


class Mention(NamedTuple):
    """The name of a table, where it stands in the block's text."""

    name: str
    start: int
    end: int
    has_alias: bool


class Definition(NamedTuple):
    """A common table expression."""

    name: str
    name_end: int
    gap: int
    columns: frozenset[str]
    is_materialised: bool


def parsed(statement: str) -> Tree:
    """Parse DuckDB's SQL. SQLGlot would take a column in `object < 5` for the start of a type."""
    dialect = sqlglot.Dialect.get_or_raise("duckdb")
    tokens = dialect.tokenize(statement)
    parser = dialect.parser()
    for token in tokens:
        if token.token_type in parser.TYPE_TOKENS and _TYPE_LIKE.match(statement, token.start):
            token.token_type = sqlglot.TokenType.VAR
    [tree] = parser.parse(tokens, statement)
    return tree


class Outline:
    def __init__(self, text: str) -> None:
        self._text = text
        self.mentions: list[Mention] = []
        self.definitions: list[Definition] = []
        self.may_recur = False
        """Whether its WITH is RECURSIVE."""
        self.sources: list[Source | None] = []
        """What it has in FROM. None is a function, or a source whose columns are renamed."""
        self.source_gaps: set[int] = set()
        self.exists_gaps: set[int] = set()
        self.aliases: set[str] = set()
        """The names of its sources."""
        self.outer_qualifiers: set[str] = set()
        """What qualifies a column and names no source of the same SELECT."""
        self.bare_columns: set[str] = set()
        """The columns that have no qualifier, and are not results of the block itself."""
        self.functions: set[str] = set()
        self.constructs: set[str] = set()
        """The keys of its types of node, the types to which it casts, and the constants above."""
        tree = parsed(text)
        branches = list(_branches(tree))
        self.is_union = isinstance(tree, exp.Union)
        self.results = _results(branches[0])
        """The names of its columns, if they can be told."""
        self.scans = [scan for branch in branches if (scan := _unrestricted(branch))]
        """For each SELECT that keeps all rows of a join, the sources of that join."""
        if tree.args.get("limit"):
            self.scans = []
        self._read(tree)

    def _read(self, tree: Tree) -> None:
        aliases, qualifiers, results = defaultdict(set), defaultdict(set), set()
        waiting = [(tree, tree)]
        while waiting:
            node, scope = waiting.pop()
            scope = node if isinstance(node, exp.Select) else scope
            if _is_source(node):
                aliases[id(scope)].add(node.alias_or_name.lower())
                self._note_source(node)
            if (gap := _gap(node)) is not None:
                self._note_subquery(node, gap)
                waiting += ((join, scope) for join in node.args.get("joins") or ())
                continue
            if isinstance(node, exp.Column) and node.table:
                qualifiers[id(scope)].add(node.parts[0].name.lower())
            elif isinstance(node, exp.Column):
                self.bare_columns.add(node.name.lower())
            elif isinstance(node, exp.Alias):
                results.add(node.alias.lower())
            self._note_syntax(node)
            waiting += ((child, scope) for child in node.iter_expressions(reverse=True))
        self.aliases.update(*aliases.values())
        self.outer_qualifiers.update(*(own - aliases[scope] for scope, own in qualifiers.items()))
        self.bare_columns -= {*results, ROW_ID}

    def _note_source(self, node: Tree) -> None:
        source = _source(node)
        self.sources.append(None if node.alias_column_names else source)
        if isinstance(source, str):
            place = node.this.meta
            self.mentions.append(
                Mention(source, place["start"], place["end"] + 1, bool(node.alias))
            )
        elif source is not None:
            self.source_gaps.add(source)

    def _note_subquery(self, node: Tree, gap: int) -> None:
        outer = node.parent
        if isinstance(outer, exp.Exists):
            self.exists_gaps.add(gap)
        elif isinstance(outer, exp.CTE):
            self.may_recur = bool(outer.parent and outer.parent.args.get("recursive"))
            name_end = outer.args["alias"].this.meta["end"] + 1
            columns = frozenset(map(str.lower, outer.alias_column_names))
            is_materialised = bool(outer.args.get("materialized"))
            self.definitions.append(
                Definition(outer.alias.lower(), name_end, gap, columns, is_materialised)
            )

    def _note_syntax(self, node: Tree) -> None:
        if function := self._function(node):
            self.functions.add(function)
        elif isinstance(node, exp.DataType):
            self.constructs.add(node.this.name)
        else:
            self.constructs.add(_special(node) or node.key)

    def _function(self, node: Tree) -> str | None:
        """The name of a called function as it was written. SQLGlot has names of its own."""
        if isinstance(node, exp.Chr | exp.Max | exp.Min):  # which it gives no position
            return node.key
        if isinstance(node, exp.Identifier | exp.Literal | exp.Star) or "start" not in node.meta:
            return None
        start, end = node.meta["start"], node.meta["end"] + 1
        return self._text[start:end].lower() if self._text.startswith("(", end) else None


outline = lru_cache(maxsize=2000)(Outline)


def _special(node: Tree) -> str | None:
    """A name for a use of syntax that engines treat otherwise than its other uses."""
    has = node.args.get
    match node:
        case exp.Column() if node.name.lower() == ROW_ID:
            return ROW_ID
        case exp.Window(this=exp.RowNumber()) if not (has("partition_by") or has("order")):
            return NUMBERING
        case exp.Literal() if not (node.is_string or node.name.isdigit()):
            return "fraction"
        case exp.Array() if not isinstance(node.parent, exp.Explode):
            return "list as a value"
        case exp.Star() if any(node.args.values()):
            return "star with modifiers"
        case exp.CTE() if has("key_expressions"):
            return "USING KEY"
        case exp.Select() if has("order") and has("distinct") and has("distinct").args.get("on"):
            return "DISTINCT ON with ORDER BY"
        case exp.Select() if sum(isinstance(c.unalias(), exp.Explode) for c in node.selects) > 1:
            return "several lists in step"
    return None


def _gap(node: Tree) -> int | None:
    """The number of the gap, if the node is the stub for a subquery."""
    select = node.this if isinstance(node, exp.Subquery) else node
    if isinstance(select, exp.Select) and len(select.args["expressions"]) == 1:
        column = select.expressions[0]
        if isinstance(column, exp.Column) and not select.args.get("from_"):
            name = column.name
            return int(name.removeprefix(SUBQUERY)) if name.startswith(SUBQUERY) else None
    return None


def _is_source(node: Tree) -> bool:
    if isinstance(node, exp.Table):
        return True
    outer = node.parent
    if isinstance(outer, exp.From | exp.Join | exp.Subquery | exp.Table) and node.arg_key == "this":
        return not isinstance(outer, exp.Subquery | exp.Table) or (
            isinstance(node, exp.Subquery) and _is_source(outer)
        )
    return isinstance(outer, exp.Delete) and node.arg_key == "using"


def _source(node: Tree) -> Source | None:
    if isinstance(node, exp.Table) and isinstance(node.this, exp.Identifier):
        return None if node.db else str(node.name.lower())
    return _gap(node)


def _branches(query: Tree) -> Iterator[Tree]:
    """The operands of a UNION, from the left. Of EXCEPT and INTERSECT, only the left one."""
    waiting = [query]
    while waiting:
        if isinstance(node := waiting.pop(), exp.SetOperation):
            waiting += [node.expression, node.this] if isinstance(node, exp.Union) else [node.this]
        else:
            yield node


def _results(select: Tree) -> frozenset[str] | None:
    if not isinstance(select, exp.Select) or not all(
        isinstance(column, exp.Alias | exp.Column) and not column.is_star
        for column in select.expressions
    ):
        return None
    return frozenset(map(str.lower, select.named_selects))


def _unrestricted(select: Tree) -> list[Source]:
    """The sources that a SELECT joins, unless it filters, groups or limits their rows."""
    if (gap := _gap(select)) is not None:
        return [gap]
    arguments = select.args
    if not (isinstance(select, exp.Select) and arguments.get("from_")):
        return []
    is_filtered = arguments.get("where") and arguments["where"].this != exp.true()
    if is_filtered or any(map(arguments.get, ("group", "distinct", "limit", "qualify"))):
        return []
    aggregates = (call for column in select.expressions for call in column.find_all(exp.AggFunc))
    if any(not isinstance(call.parent, exp.Window) for call in aggregates):
        return []
    joins = arguments.get("joins") or ()
    if any(join.kind == "SEMI" for join in joins):
        return []
    narrowing = (join.this for join in joins if join.side != "LEFT" and join.kind != "ANTI")
    sources = [_source(node) for node in (arguments["from_"].this, *narrowing)]
    return [] if None in sources else [source for source in sources if source is not None]
