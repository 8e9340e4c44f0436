"""Splitting a statement's shape into query blocks, by its brackets alone.

SQLGlot parses one block at a time, with a stub for each subquery. So deep nesting costs no
recursion, and a block that many statements share is parsed once. Expressions that can only run on
the local DuckDB get a stub too: they are most of the text of a large SPARQL query.
"""

import re
from bisect import bisect_right
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlglot.dialects.duckdb import DuckDB

SUBQUERY = "_subquery_"
"""The stub for a subquery selects a column of this name, followed by the number of its gap."""
OPAQUE = "opaque"
"""The stub for an expression calls this function, which no engine has."""

_TOKEN = re.compile(
    r"""(?<![\w.]) (?: (?P<case>CASE\b) | (?P<end>END\b) | (?P<join>JOIN\b)
                     | (?P<logic>(?:AND|OR|NOT)\s*\() | (?P<function>\w+)\( | (?P<clause>\w+\s+\() )
    | (?P<open>\() | (?P<close>\)) | "[^"]*" """,
    re.VERBOSE | re.IGNORECASE,
)
_QUERY = re.compile(r"\s*(?:SELECT|WITH|FROM|VALUES)\b", re.IGNORECASE)
_AFTER_QUERY = re.compile(r"\s*(?:\)|(?:UNION|EXCEPT|INTERSECT|ORDER|LIMIT)\b)", re.IGNORECASE)
_KEYWORDS = frozenset(map(str.lower, [*DuckDB.Tokenizer.KEYWORDS, "CAST"]))
_MOST_LEVELS = 12
"""An expression that is nested deeper runs locally. The parser takes 30 stack frames a level."""


class Gap(NamedTuple):
    """A subquery with its brackets, or else an opaque expression."""

    start: int
    end: int
    block: "Block | None"


class Block:
    """One query, which lies in the shape from `start` to `end`."""

    def __init__(self, shape: str, start: int, end: int, gaps: list[Gap]) -> None:
        self.start, self.end, self.gaps = start, end, gaps
        self._places = [(0, start)]
        """Where each stretch between the gaps starts: in the own text, and in the shape."""
        pieces, length = [], 0
        for number, gap in enumerate(gaps):
            stub = f"(SELECT {SUBQUERY}{number})" if gap.block else f"{OPAQUE}()"
            pieces.append(shape[start : gap.start] + stub)
            start, length = gap.end, length + len(pieces[-1])
            self._places.append((length, start))
        self.text = "".join(pieces) + shape[start:end]
        """Its own text, with a stub in each gap."""

    def in_shape(self, place: int) -> int:
        own, start = self._places[bisect_right(self._places, place, key=lambda p: p[0]) - 1]
        return start + place - own


@dataclass
class _Group:
    """What has been read since a bracket, or a CASE."""

    opening: re.Match[str] | None
    gaps: list[Gap] = field(default_factory=list)
    levels: int = 0
    is_local: bool = False
    reads_tables: bool = False

    @property
    def is_case(self) -> bool:
        return bool(self.opening and self.opening["case"])


def blocks_of(shape: str, exact_functions: Container[str]) -> Block:
    """The outermost block. A call of any function but the given ones may be left opaque."""
    groups = [_Group(None)]
    for token in _TOKEN.finditer(shape):
        kind = token.lastgroup
        if kind == "join":
            groups[-1].reads_tables = True
        elif kind == "close" or (kind == "end" and groups[-1].is_case):
            _close(shape, groups.pop(), token.end(), groups[-1], exact_functions)
        elif kind and kind != "end":
            groups.append(_Group(token))
    [whole] = groups
    return Block(shape, 0, len(shape), whole.gaps)


def _close(shape: str, group: _Group, end: int, outer: _Group, exact: Container[str]) -> None:
    assert group.opening
    inside, function = group.opening.end(), (group.opening["function"] or "").lower()
    is_call = bool(function) and function not in _KEYWORDS
    if not group.is_case and _is_query(shape, inside, [] if is_call else group.gaps):
        outer.gaps.append(Gap(inside - 1, end, Block(shape, inside, end - 1, group.gaps)))
        outer.reads_tables = True
        return
    is_local = group.is_local or (is_call and function not in exact)
    outer.is_local |= is_local
    outer.reads_tables |= group.reads_tables
    # Without a bracket inside, what looks like a call may be a name and its list of columns.
    if not group.reads_tables and (group.levels or group.gaps):
        is_deep = group.levels >= _MOST_LEVELS
        if (is_call or group.is_case) and (is_local or is_deep):
            outer.gaps.append(Gap(group.opening.start(), end, None))
            return
        if is_deep and group.opening.lastgroup in ("open", "logic"):
            outer.gaps.append(Gap(inside, end - 1, None))
            return
    outer.gaps += group.gaps
    outer.levels = max(outer.levels, group.levels + 1)


def _is_query(shape: str, start: int, gaps: list[Gap]) -> bool:
    if gaps and gaps[0].block and not shape[start : gaps[0].start].strip():
        return bool(_AFTER_QUERY.match(shape, gaps[0].end))
    return bool(_QUERY.match(shape, start))
