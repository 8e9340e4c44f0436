"""A statement as a tree of its queries, so that each can run where it is best run.

This reads the project's own SQL, not any SQL. It relies on three habits: tables follow FROM, JOIN
or USING; an alias follows AS; and only EXISTS looks at the columns of the query around it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

TEXT = r"'[^']*(?:''[^']*)*'"
_TOKEN = re.compile(
    rf"""(?P<text>{TEXT}) | (?P<comment>/\*.*?\*/) | (?P<with>\bWITH\s+(?:RECURSIVE\s+)?)
    | (?P<exists>\bEXISTS\s*\() | (?P<query>\((?=\s*(?:SELECT|WITH|FROM|VALUES)\b))
    | (?P<open>\() | (?P<close>\))
    | \b(?:FROM|JOIN|USING)\s+(?P<table>[a-z_]\w*)\b(?![.(])""",
    re.VERBOSE,
)
_DEFINITION = re.compile(r",?\s*(\w+)( \([\w, ]+\))? AS ((?:NOT )?MATERIALIZED )?\(")
_NUMBERS = count()


@dataclass(eq=False)
class Piece:
    parts: list["str | Piece"] = field(default_factory=list)
    """Its own text, and the queries that stand in that."""
    tables: set[str] = field(default_factory=set)
    name: str = field(default_factory=lambda: f"piece_{next(_NUMBERS)}")
    heading: str = ""
    """If WITH defines it: what stands between its name and its text."""
    is_kept: bool = False
    """Whether a table of its name now holds its rows."""

    @cached_property
    def wording(self) -> str:
        """Its own text, with the strings emptied."""
        return re.sub(TEXT, "''", "".join(p if isinstance(p, str) else " ? " for p in self.parts))

    @cached_property
    def inner(self) -> list["Piece"]:
        return list(dict.fromkeys(p for p in self.parts if isinstance(p, Piece) and p is not self))

    @property
    def is_recursive(self) -> bool:
        return self in self.parts

    @property
    def is_materialised(self) -> bool:
        return "AS MATERIALIZED" in self.heading

    def pending(self) -> list["Piece"]:
        """Itself, after all that it needs and that is not yet kept."""
        found: dict[Piece, None] = {}
        waiting = [(self, iter(self.inner))]
        while waiting:
            inner = next((p for p in waiting[-1][1] if not p.is_kept and p not in found), None)
            if inner:
                waiting.append((inner, iter(inner.inner)))
            else:
                found[waiting.pop()[0]] = None
        return list(found)

    def reads(self) -> set[str]:
        """The tables that `sql` names."""
        pieces = self.pending()
        kept = {inner.name for piece in pieces for inner in piece.inner if inner.is_kept}
        return kept.union(*(piece.tables for piece in pieces))

    def sql(self) -> str:
        defined = [piece for piece in self.pending() if piece.heading]
        steps = ", ".join(f"{piece.name}{piece.heading}({piece._text()})" for piece in defined)
        recursive = "RECURSIVE " * any(piece.is_recursive for piece in defined)
        select = f"SELECT * FROM {self.name}" if self.heading else self._text()
        return f"WITH {recursive}{steps}\n{select}" if steps else select

    def _text(self) -> str:
        words: list[str] = []
        for part in self.parts:
            if isinstance(part, str):
                words.append(part)
            elif not (part.heading or part.is_kept):
                words.append(f"({part._text()})")
            elif words and words[-1].rstrip().endswith(("FROM", "JOIN", "USING")):
                words.append(part.name)
            else:
                words.append(f"(SELECT * FROM {part.name})")
        return "".join(words)


def parse(statement: str) -> Piece:
    root = Piece()
    _read(statement, 0, root, {})
    return root


def _read(text: str, start: int, piece: Piece, defined: dict[str, Piece]) -> int:
    """Fill the piece, up to the bracket that closes it. Return the place after that."""
    depth, place = 0, start
    while token := _TOKEN.search(text, place):
        kind, place = token.lastgroup, token.end()
        depth += (kind in ("open", "exists")) - (kind == "close")
        if kind == "table" and token[kind] not in defined:
            piece.tables.add(token[kind])
        elif kind in ("table", "comment", "with", "query") or depth < 0:
            piece.parts.append(text[start : token.start(kind or 0)])
            if depth < 0:
                return place
            if kind == "table":
                has_alias = re.match(r"\s+AS\b", text[place : place + 20])
                piece.parts += [defined[token[kind]], "" if has_alias else f" AS {token[kind]}"]
            elif kind == "query":
                piece.parts.append(inner := Piece())
                place = _read(text, place, inner, defined)
            elif kind == "with":
                defined = dict(defined)
                place = _read_definitions(text, place, defined, "RECURSIVE" in token[0])
            start = place
    piece.parts.append(text[start:])
    return len(text)


def _read_definitions(text: str, place: int, defined: dict[str, Piece], recursive: bool) -> int:
    while start := _DEFINITION.match(text, place):
        name, columns, manner = start.groups("")
        piece = Piece(heading=f"{columns} AS {manner}")
        place = _read(text, start.end(), piece, {**defined, name: piece} if recursive else defined)
        defined[name] = piece
    return place


def statements(script: str) -> Iterator[str]:
    found = re.finditer(rf"(?:[^';]+|{TEXT})+", script)
    return (statement for match in found if (statement := match[0].strip()))
