"""A session on another engine, with an embedded DuckDB as its workbench.

The engine joins, filters and stores. What it would not compute exactly as DuckDB does, which is the
work on the text of literals, the workbench does on the rows that the engine has selected. So each
piece of a statement is given a side, and tables cross over when the other side reads them.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar

from duckdb import DuckDBPyConnection

from rscale_py.storage.engines import fragments
from rscale_py.storage.engines.fragments import TEXT, Piece
from rscale_py.storage.engines.translation import Dialect
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import quoted
from rscale_py.storage.session import Result, Row, Session

_WRITE = re.compile(r"(INSERT INTO|DELETE FROM|UPDATE) (\w+)(?: \(([\w, ]+)\))?")
_VERY_MANY = 1e15
"""The rows that a stored table is taken to have, so that it is the last to be moved."""


@dataclass
class Fetched:
    """A result that is all there."""

    rows: Sequence[Row]
    description: Any = ()

    def fetchall(self) -> Sequence[Row]:
        return self.fetchmany(len(self.rows))

    def fetchmany(self, size: int) -> Sequence[Row]:
        taken, self.rows = self.rows[:size], self.rows[size:]
        return taken


class RemoteSession(Session, ABC):
    dialect: ClassVar[Dialect]
    follows_join_order = has_keyed_recursion = False

    def __init__(self, workbench: DuckDBPyConnection, *, read_only: bool) -> None:
        super().__init__(workbench, read_only=read_only)
        self._bench = Session(workbench, read_only=False)
        self._here: dict[str, float] = {}
        """The size of each table that is made on the workbench."""
        self._there: dict[str, float] = {}
        """Likewise of the engine's scratch tables. Any other name is the store's."""
        self._copied: set[str] = set()
        """Those of both that the other side has too."""

    @abstractmethod
    def _read(self, select: str, *, streams: bool) -> Result:
        """Run a SELECT in the engine."""

    @abstractmethod
    def _keep(self, name: str, select: str) -> int:
        """Run a SELECT in the engine, into a scratch table there."""

    @abstractmethod
    def _insert(self, table: str, columns: str | None, select: str, *, from_bench: bool) -> int:
        """Add the rows of a SELECT, of either side, to a table in the engine."""

    @abstractmethod
    def _change(self, table: str, statement: str) -> int:
        """Run a DELETE or an UPDATE in the engine."""

    @abstractmethod
    def _send(self, name: str) -> None:
        """Copy a table from the workbench to the engine."""

    @abstractmethod
    def _fetch(self, name: str) -> None:
        """Copy a table or view from the engine to the workbench."""

    def _run(self, statement: str, parameters: Sequence[object], *, streams: bool) -> Result:
        result: Result = Fetched([])
        for one in fragments.statements(_inlined(statement, parameters)):
            if write := _WRITE.match(one):
                result = Fetched([(self._write(write),)])
                continue
            root = fragments.parse(one)
            if self._arrange(root, self._side_for_reading(root)):
                result = self._read(root.sql(), streams=streams)
            else:
                result = self.connection.execute(root.sql())
        return result

    def _side_for_reading(self, root: Piece) -> bool | None:
        """False to have the workbench run all of a statement."""
        return None

    def _write(self, write: re.Match[str]) -> int:
        (verb, table, columns), statement = write.groups(), write.string
        is_there = table not in self._here
        if verb == "INSERT INTO":
            root = fragments.parse(statement[write.end() :].strip())
            runs_there = self._arrange(root, None if is_there else False, idle=is_there)
            if is_there:
                count = self._insert(table, columns, root.sql(), from_bench=not runs_there)
            else:
                count = self._bench.execute(f"{write[0]} {root.sql()}")
        else:
            root = fragments.parse(statement)
            self._arrange(root, is_there)
            count = self._change(table, root.sql()) if is_there else self._bench.execute(root.sql())
        self._copied.discard(table)
        return count

    def temp_table(self, name: str, select: str, *parameters: object) -> int:
        root = fragments.parse(_inlined(select, parameters))
        return self._scratch(name, root, self._arrange(root))

    def _scratch(self, name: str, piece: Piece, is_there: bool) -> int:
        size = (
            self._keep(name, piece.sql()) if is_there else self._bench.temp_table(name, piece.sql())
        )
        return self._made(name, size, is_there=is_there)

    def _made(self, name: str, size: int, *, is_there: bool) -> int:
        self._copied.discard(name)
        (self._here if is_there else self._there).pop(name, None)
        (self._there if is_there else self._here)[name] = size
        return size

    def temp_view(self, name: str, select: str) -> None:
        if fragments.parse(select).reads():
            self.temp_table(name, select)
        else:
            self._bench.temp_view(name, select)
            self._made(name, int(_VERY_MANY / 2), is_there=False)

    def upload(self, name: str, columns: str, rows: Iterable[Iterable[object]]) -> int:
        return self._made(name, self._bench.upload(name, columns, rows), is_there=False)

    def row_by_row(self, select_from: Callable[[str], str], rows: str, scratch: Scratch) -> str:
        scratch.fill("input_rows", rows)
        inputs, outputs = scratch["input_rows"], scratch.reserve("output_rows")
        self._provide([inputs], is_there=False)
        self._made(outputs, self._bench.temp_table(outputs, select_from(inputs)), is_there=False)
        return f"SELECT * FROM {outputs}"

    def write_parquet(self, table: str, file: str) -> None:
        self._provide([table], is_there=False)
        self._bench.write_parquet(table, file)
        if table not in self._here:
            self._bench.forget(table)

    def _copy_for_writing(self, tables: Iterable[str], where: str) -> None:
        """Nobody sees what a transaction writes and then rolls back, so it needs no copies."""

    def drop_scratch(self) -> None:
        self._bench.drop_scratch()

    def _arrange(self, root: Piece, side: bool | None = None, *, idle: bool = False) -> bool:
        """Get all ready for the root to run, and return whether it is to run in the engine.

        `side` forces that. `idle` is the side for a statement that reads no table.
        """
        order = root.pending()
        sides = dict(self._sides(order)) if side is not False else dict.fromkeys(order, False)
        sides[root] = side if side is not None else sides.get(root, idle)
        for piece in reversed(order):
            for inner in piece.inner:
                sides.setdefault(inner, sides[piece])
        is_mixed = len(set(sides.values())) > 1
        wanted = {inner for p in order for inner in p.inner if self._is_cut(p, inner, sides)}
        for piece in order[:-1]:
            if piece in wanted or (is_mixed and piece.is_materialised):
                self._provide(piece.reads(), is_there=sides[piece])
                self._scratch(piece.name, piece, sides[piece])
                piece.is_kept = True
        self._provide(root.reads(), is_there=sides[root])
        return sides[root]

    def _is_cut(self, outer: Piece, inner: Piece, sides: dict[Piece, bool]) -> bool:
        """Whether the inner piece must become a table first."""
        return sides[outer] != sides[inner]

    def _sides(self, order: Iterable[Piece]) -> Iterator[tuple[Piece, bool]]:
        """A piece runs where most of its rows are, if it can. One that reads none has no side."""
        placed: dict[Piece, tuple[bool, float]] = {}
        for piece in order:
            inputs = [placed[inner] for inner in piece.inner if inner in placed]
            inputs += (self._whereabouts(table) for table in piece.tables)
            if not self.dialect.can_run(piece):
                is_there = False
            elif "hash(" in piece.wording:  # each engine has its own digests
                is_there = True
            elif inputs:
                is_there = self._prefers_engine(inputs)
            else:
                continue
            placed[piece] = is_there, max((size for _, size in inputs), default=0)
            yield piece, is_there

    def _prefers_engine(self, inputs: Sequence[tuple[bool, float]]) -> bool:
        return max(inputs, key=lambda known: known[::-1])[0]

    def _whereabouts(self, table: str) -> tuple[bool, float]:
        if table in self._here:
            return False, self._here[table]
        return True, self._there.get(table, _VERY_MANY)

    def _provide(self, tables: Iterable[str], *, is_there: bool) -> None:
        for table in set(tables) - self._copied:
            if is_there != self._whereabouts(table)[0]:
                (self._send if is_there else self._fetch)(table)
                if table in self._here or table in self._there:
                    self._copied.add(table)

    def _layout(self, select: str) -> list[tuple[str, str]]:
        """The names and types of the columns of a SELECT on the workbench."""
        described = self._bench.rows(f"DESCRIBE {select}")
        return list(
            zip(plain_names(r[0] for r in described), (r[1] for r in described), strict=True)
        )


def plain_names(names: Iterable[str]) -> list[str]:
    """Columns that nothing can refer to, being unnamed or named alike, are named by place."""
    plain: list[str] = []
    for place, name in enumerate(map(str.lower, names)):
        plain.append(name if name.isidentifier() and name not in plain else f"column_{place}")
    return plain


def _inlined(statement: str, parameters: Sequence[object]) -> str:
    if not parameters:
        return statement
    values = map(_literal, parameters)
    return re.sub(rf"{TEXT}|\?", lambda m: next(values) if m[0] == "?" else m[0], statement)


def _literal(value: object) -> str:
    if isinstance(value, datetime):
        return f"CAST('{value.isoformat(' ')}' AS TIMESTAMP)"
    if isinstance(value, int):
        return str(value)
    return "NULL" if value is None else quoted(str(value))
