"""SQL that is written for one engine, and goes to it without being cut or translated.

The compiler writes the rules' SQL so. What it needs to know of an engine is a `NativeDialect`.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

from rscale_py.storage.scripts import has_script, script, union


class Native(str):
    """One statement in the dialect of the session's engine. It has no parameters, and no text."""

    __slots__ = ()

    def words(self) -> set[str]:
        """Among them are the names of all tables that it reads."""
        return set(re.findall(r"[a-z_]\w*", self))


class Joins(Enum):
    """How an engine runs the joins of a rule."""

    HASHED_AS_WRITTEN = auto()
    """In the order given, each hashing its right side."""
    PLANNED = auto()
    """In the order that its own planner chooses."""
    NESTED_LOOPS = auto()
    """From left to right, each through an index of its right side."""


@dataclass(frozen=True)
class NativeDialect:
    """An engine's differences from standard SQL. Its own statements are in `sql/<name>/`."""

    name: str
    joins: Joins = Joins.PLANNED
    has_qualify: bool = False
    has_builtins: bool = False
    """Whether SWRL's built-ins can run in the same statement as a rule's joins."""
    most_united: int | None = None
    """How many SELECTs one UNION ALL can have."""
    numbers_stored_rows: bool = False
    """Whether rows must be in a table before they can be numbered."""

    def script(self, name: str, /, **parts: object) -> Native:
        """As `scripts.script`. A statement in the engine's folder replaces the shared one."""
        own = f"{self.name}/{name}"
        return Native(script(own if has_script(own) else name, **parts))

    def union(self, selects: Iterable[str]) -> Native:
        parts, most = list(selects), self.most_united
        while most and len(parts) > most:
            groups = (union(parts[i : i + most]) for i in range(0, len(parts), most))
            parts = [f"SELECT * FROM ({group}) AS part" for group in groups]
        return Native(union(parts))


DUCKDB = NativeDialect("duckdb", Joins.HASHED_AS_WRITTEN, has_qualify=True, has_builtins=True)
