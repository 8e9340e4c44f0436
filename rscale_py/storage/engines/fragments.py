"""Cutting a statement into plan fragments: its subqueries, each of which can run on either engine.

This is no general SQL parser. It relies on three conventions of the project's own SQL: tables
follow FROM, JOIN or USING; an alias follows AS; and only EXISTS subqueries are correlated.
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
class Fragment:
    """One query of a statement. An EXISTS subquery stays inside the query around it."""

    parts: list["str | Fragment"] = field(default_factory=list)
    """Its own text, alternating with its subqueries."""
    tables: set[str] = field(default_factory=set)
    name: str = field(default_factory=lambda: f"fragment_{next(_NUMBERS)}")
    heading: str = ""
    """For a common table expression, the text between its name and its query. Otherwise empty."""
    has_table: bool = False
    """Whether a table of its name now holds its rows."""

    @cached_property
    def skeleton(self) -> str:
        """Its own text, without its subqueries and with its string literals emptied."""
        return re.sub(TEXT, "''", "".join(p if isinstance(p, str) else " ? " for p in self.parts))

    @cached_property
    def inner(self) -> list["Fragment"]:
        return list(
            dict.fromkeys(p for p in self.parts if isinstance(p, Fragment) and p is not self)
        )

    @property
    def is_recursive(self) -> bool:
        return self in self.parts

    @property
    def is_materialised(self) -> bool:
        return "AS MATERIALIZED" in self.heading

    def pending(self) -> list["Fragment"]:
        """The fragments that must still run for this one, in dependency order, itself last."""
        found: dict[Fragment, None] = {}
        waiting = [(self, iter(self.inner))]
        while waiting:
            inner = next((p for p in waiting[-1][1] if not p.has_table and p not in found), None)
            if inner:
                waiting.append((inner, iter(inner.inner)))
            else:
                found[waiting.pop()[0]] = None
        return list(found)

    def reads(self) -> set[str]:
        """The tables that `sql` names."""
        fragments = self.pending()
        kept = {inner.name for fragment in fragments for inner in fragment.inner if inner.has_table}
        return kept.union(*(fragment.tables for fragment in fragments))

    def sql(self) -> str:
        defined = [fragment for fragment in self.pending() if fragment.heading]
        steps = ", ".join(
            f"{fragment.name}{fragment.heading}({fragment._text()})" for fragment in defined
        )
        recursive = "RECURSIVE " if any(fragment.is_recursive for fragment in defined) else ""
        select = f"SELECT * FROM {self.name}" if self.heading else self._text()
        return f"WITH {recursive}{steps}\n{select}" if steps else select

    def _text(self) -> str:
        words: list[str] = []
        for part in self.parts:
            if isinstance(part, str):
                words.append(part)
            elif not (part.heading or part.has_table):
                words.append(f"({part._text()})")
            elif words and words[-1].rstrip().endswith(("FROM", "JOIN", "USING")):
                words.append(part.name)
            else:
                words.append(f"(SELECT * FROM {part.name})")
        return "".join(words)


def parse(statement: str) -> Fragment:
    root = Fragment()
    _read(statement, 0, root, {})
    return root


def _read(text: str, start: int, fragment: Fragment, defined: dict[str, Fragment]) -> int:
    """Fill the fragment, up to the bracket that closes it. Return the place after that."""
    depth, place = 0, start
    while token := _TOKEN.search(text, place):
        kind, place = token.lastgroup, token.end()
        depth += (kind in ("open", "exists")) - (kind == "close")
        if kind == "table" and token[kind] not in defined:
            fragment.tables.add(token[kind])
        elif kind in ("table", "comment", "with", "query") or depth < 0:
            fragment.parts.append(text[start : token.start(kind or 0)])
            if depth < 0:
                return place
            if kind == "table":
                has_alias = re.match(r"\s+AS\b", text[place : place + 20])
                fragment.parts += [defined[token[kind]], "" if has_alias else f" AS {token[kind]}"]
            elif kind == "query":
                fragment.parts.append(inner := Fragment())
                place = _read(text, place, inner, defined)
            elif kind == "with":
                defined = dict(defined)
                place = _read_definitions(text, place, defined, "RECURSIVE" in token[0])
            start = place
    fragment.parts.append(text[start:])
    return len(text)


def _read_definitions(text: str, place: int, defined: dict[str, Fragment], recursive: bool) -> int:
    while start := _DEFINITION.match(text, place):
        name, columns, materialisation = start.groups("")
        fragment = Fragment(heading=f"{columns} AS {materialisation}")
        place = _read(
            text, start.end(), fragment, {**defined, name: fragment} if recursive else defined
        )
        defined[name] = fragment
    return place


def statements(script: str) -> Iterator[str]:
    found = re.finditer(rf"(?:[^';]+|{TEXT})+", script)
    return (statement for match in found if (statement := match[0].strip()))
