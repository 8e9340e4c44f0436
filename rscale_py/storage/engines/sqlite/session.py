"""One transaction on SQLite. Rows are exchanged with the local DuckDB through Python."""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rscale_py.model.tables import TABLE_NAMED
from rscale_py.storage.engines.remote_database import BeginLocal
from rscale_py.storage.engines.sqlite import binding, read_only_sql
from rscale_py.storage.engines.sqlite.dialect import SQLiteDialect
from rscale_py.storage.engines.sqlite.layouts import Layout, Layouts, of_facts
from rscale_py.storage.engines.sqlite.limits import CuttingSession, UnfitError
from rscale_py.storage.engines.sqlite.tables import Tables
from rscale_py.storage.engines.sqlite.values import EXACT_TYPES, READERS, time_text
from rscale_py.storage.engines.sqlite.views import rewritten
from rscale_py.storage.native import Joins, Native, NativeDialect
from rscale_py.storage.prepared import json_select, literal
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Result, Row, SmallChange

if TYPE_CHECKING:
    from sqlalchemy import Engine

_FEW, _BATCH = 30, 20_000
# Rows that come in the order of their key are appended, which is quick and fills each page.
_IN_KEY_ORDER = dict.fromkeys([*TABLE_NAMED, "statement"], " ORDER BY 1") | {
    "history": " ORDER BY 2, 3"
}


class _Typed:
    """A result, with its booleans and times as Python's."""

    def __init__(self, cursor: sqlite3.Cursor, layout: Layout) -> None:
        self._cursor = cursor
        self.description = layout
        self._readers = [READERS.get(sort) for _, sort in layout]

    def fetchall(self) -> Sequence[Row]:
        return self._read(self._cursor.fetchall())

    def fetchmany(self, size: int) -> Sequence[Row]:
        return self._read(self._cursor.fetchmany(min(size, 2**31 - 1)))

    def _read(self, rows: Sequence[Row]) -> Sequence[Row]:
        if not any(self._readers):
            return rows
        pairs = (zip(self._readers, row, strict=True) for row in rows)
        return [tuple(read(c) if read and c is not None else c for read, c in p) for p in pairs]


class SQLiteSession(CuttingSession):
    dialect = SQLiteDialect()
    native = NativeDialect("sqlite", Joins.NESTED_LOOPS, most_united=400)
    has_indexes = True
    small_change = SmallChange(triples=10_000, facts=200_000, step=1, unites_joins=False)
    digest = "(rscale_crc32(CAST({} AS BLOB)) >> 2)"

    def __init__(self, local: BeginLocal, cursor: sqlite3.Cursor, *, writes: bool) -> None:
        """All statements use the one cursor, so that none is left half read."""
        super().__init__(local, read_only=not writes)
        self._cursor, self._execute = cursor, cursor.execute

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self._execute)

    @cached_property
    def _layouts(self) -> Layouts:
        return Layouts(self._layout)

    def prepared(self, statement: str, /, **arguments: object) -> Sequence[Row]:
        rows: list[Row] = []
        for text, values in binding.statement(statement).runs(arguments):
            cursor = self._execute(text, values)
            rows += self._fetch_within_limit(cursor) if self.limit else cursor.fetchall()
        return rows

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        statement, times = binding.insertion(table)
        if times and rows:
            columns = list(zip(*rows, strict=True))
            for place in times:
                columns[place] = tuple([time and time_text(time) for time in columns[place]])
            rows = list(zip(*columns, strict=True))
        if len(rows) < _FEW:
            self._cursor.executemany(statement, rows)
        else:
            self._tables.add(table, [rows])

    def _read(self, select: str, *, streams: bool) -> Result:
        if isinstance(select, Native):  # which gives only numbers
            return self._execute(select)
        layout = self._layouts.of_select(select)
        return _Typed(self._execute(self.dialect.translated(select)), layout)

    def _keep(self, name: str, select: str) -> int:
        if isinstance(select, Native):
            columns = self._execute(f"SELECT * FROM ({select}) LIMIT 0").description
            layout = of_facts(column for column, *_ in columns)
        else:
            layout, select = self._layouts.of_select(select), self.dialect.translated(select)
        if name in self._layouts.temporary and name in select:  # it may read what it replaces
            self._fill("replacement", layout, select)
            select = "SELECT * FROM replacement"
        return self._fill(name, layout, select)

    def _fill(self, name: str, layout: Layout, select: str) -> int:
        self._make_empty(name, layout)
        size = self._execute(f"INSERT INTO temp.`{name}` {select}").rowcount
        self._tables.note_size(name, size)
        return size

    def _make_empty(self, name: str, layout: Layout) -> None:
        self._layouts.temporary[name] = layout
        self._tables.make_empty(name, layout)

    def _insert(self, table: str, columns: str | None, select: str, *, from_local: bool) -> int:
        target = f"`{table}` ({columns})" if columns else f"`{table}`"
        if from_local:
            select = f"({select})"
            size = self._local.value(f"SELECT count(*) FROM {select}")
            layout, select = self._outgoing(select)
            select += "" if columns else _IN_KEY_ORDER.get(table, "")
            cells = self._cells(select, len(layout)) if size > _BATCH else ["?"] * len(layout)
            varying = listed(f"#{place}" for place, cell in enumerate(cells, 1) if cell == "?")
            with self._tables.growing(table, size):
                rows = self._local.batches(f"SELECT {varying} FROM ({select})")
                count = self._tables.add(target, rows, cells)
        else:
            words = set(re.findall(r"\w+", select))
            sizes = (size for name, size in self._remote_sizes.items() if name in words)
            with self._tables.growing(table, 0 if table in words else max(sizes, default=0)):
                statement = f"INSERT INTO {target} {self.dialect.translated(select)}"
                count = self._execute(statement).rowcount
        return self._wrote(table, count)

    def _cells(self, local: str, width: int) -> list[str]:
        """For each column a placeholder, or its number or time if all rows have the same.

        So it is with most of `statement` in a load. Those cells then need not pass through Python.
        """
        columns = [f"#{place}" for place in range(2, width + 1)]
        ranges = (f"[min({c}), max({c})], count({c}) % count(*)" for c in columns)
        [row] = self._local.rows(f"SELECT {listed([1, *ranges])} FROM ({local})")
        cells = ["?"]
        for (least, greatest), some_null in zip(row[1::2], row[2::2], strict=True):
            is_plain = not isinstance(least, str) or re.fullmatch(r"[-0-9 :.]+", least)
            cells.append(
                literal(least) if least == greatest and is_plain and not some_null else "?"
            )
        return cells

    def _change(self, table: str, statement: str) -> int:
        self._execute(self.dialect.translated(statement))
        return self._wrote(table, self._execute("SELECT changes()").fetchall()[0][0])

    def _wrote(self, table: str, count: int) -> int:
        if table in self._remote_sizes and count:
            [(size,)] = self._execute(f"SELECT count(*) FROM temp.`{table}`")
            self._tables.note_size(table, size)
        return count

    def _send(self, name: str) -> None:
        layout, select = self._outgoing(name)
        self._make_empty(name, layout)
        self._tables.note_size(
            name, self._tables.add(f"temp.`{name}`", self._local.batches(select))
        )

    def _outgoing(self, local: str) -> tuple[Layout, str]:
        """The columns that a local table will have in SQLite, and a SELECT of the rows to send."""
        layout, cells = [], []
        for place, (column, sort) in enumerate(self._layout(f"FROM {local}"), 1):
            cell = f"#{place}"
            if sort == "TIMESTAMP":
                cell = script("duckdb/exchange:time_text", time=cell)
            elif column.startswith("key_") and sort not in EXACT_TYPES:
                sort, cell = "VARCHAR", script("duckdb/exchange:ordered_text", key=cell)
            elif sort not in EXACT_TYPES and not self._is_small_sum(local, cell, sort):
                raise UnfitError(f"SQLite cannot hold the {sort} column {column} exactly")
            layout.append((column, sort))
            cells.append(cell)
        return layout, f"SELECT {listed(cells)} FROM {local}"

    def _is_small_sum(self, local: str, cell: str, sort: str) -> bool:
        """In DuckDB, any sum of integers has 128 bits."""
        return sort == "HUGEINT" and not self._local.value(
            f"SELECT bool_or({cell} NOT BETWEEN -{2**53} AND {2**53}) FROM {local}"
        )

    def _fetch(self, name: str) -> None:
        """SQLite writes each row as JSON, so that Python need not look at its cells."""
        layout = self._layouts.of_table(name)
        rows = json_select((f'"{column}"', sort) for column, sort in layout)
        cells = listed(f"`{column}`" for column, _ in layout)
        batches = _as_json(self._execute(f"SELECT json_array({cells}) FROM `{name}`"))
        self._local.temp_table(name, rows, next(batches, "[]"))
        for batch in batches:
            self._check(0)
            self._local.execute(f"INSERT INTO {name} {rows}", batch)

    def _copy_for_writing(self, tables: Iterable[str], where: str) -> None:
        """A reader must not write to the file, even to roll back: it would take the write lock."""
        if self._read_only and tables:
            for table in tables:
                self._tables.hide_behind_copy(table, where)
            self._tables.hide_views()

    def drop_scratch(self) -> None:
        if "_tables" in vars(self):
            self._tables.drop_temporary()

    def interrupt(self) -> None:
        super().interrupt()
        self._cursor.connection.interrupt()

    def table_names(self) -> set[str]:
        return {name for (name,) in self._execute(script("sqlite/store:table_names"))}

    def create_tables(self) -> None:
        self._tables.create_stored()

    def create_views(self, views: Mapping[str, str]) -> None:
        for name, select in rewritten(views, self.dialect.translated):
            self.drop_view(name)
            self._execute(f"CREATE VIEW {name} AS {select}")

    def drop_view(self, name: str) -> None:
        self._execute(f"DROP VIEW IF EXISTS main.{name}")

    def sqlalchemy_engine(self) -> "Engine":
        from rscale_py.storage.engines.borrowing import engine_over

        return engine_over("sqlite://", self._cursor.connection)

    def users_query(self, text: str, parameters: Sequence[object]) -> Sequence[Row]:
        with read_only_sql.run(self._cursor, text, parameters) as cursor:
            return self._fetch_within_limit(cursor)


def _as_json(cursor: sqlite3.Cursor) -> Iterator[str]:
    while rows := cursor.fetchmany(_BATCH):
        yield f"[{','.join([text for (text,) in rows])}]"
