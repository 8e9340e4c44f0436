"""Making and filling tables in SQLite, and telling its planner how large they are.

The planner is never shown the data. It goes by the fixed statistics of a typical large store, so a
plan that is good on the first day stays so.
"""

import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from rscale_py.model.tables import ALL_TABLES
from rscale_py.storage.engines.sqlite.layouts import Layout
from rscale_py.storage.engines.sqlite.values import DECLARED
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Row

_ROWS_PER_INSERT = 100
_REINDEXED_FROM = 20_000

_LARGE, _SMALL = 1_000_000, 1000
_LARGE_TABLES = {
    *("class_assertion", "object_property_assertion", "data_property_assertion"),
    *("term", "history", "statement"),
}
_MIDDLING_TABLES = {table.name for table in ALL_TABLES if table.bulk} - _LARGE_TABLES
# In a large table, how many rows share a value of each of these columns.
_SHARING = {"class": 20_000, "property": 50_000, "source": 200_000, "digest": 1, "text": 1}


class Tables:
    def __init__(self, execute: Callable[..., sqlite3.Cursor]) -> None:
        self._execute = execute
        self._temporary: dict[str, str] = {}
        """The definition of each temporary table. That of a view is empty."""

    def create_stored(self) -> None:
        for statement in script("sqlite/schema:create").split(";"):
            self._execute(statement)
        self._execute("ANALYZE main.sqlite_schema")  # makes the table of statistics
        for table, index, *columns in self._execute(script("sqlite/store:indexes")).fetchall():
            row = table, index, _typical(table, columns[0].split())
            self._execute("INSERT INTO main.sqlite_stat1 VALUES (?, ?, ?)", row)
        self._execute(script("sqlite/store:unindexed", size=_SMALL))
        self._execute("ANALYZE main.sqlite_schema")  # reads it again

    def make_empty(self, name: str, layout: Layout) -> None:
        """A column needs a declared type, or else no join can use an index on it."""
        columns = listed(f"`{column}` {DECLARED.get(sort, 'INTEGER')}" for column, sort in layout)
        if self._temporary.get(name) == columns:
            self._execute(f"DELETE FROM temp.`{name}`")
        else:
            self._create("TABLE", name, f"({columns})")
            self._temporary[name] = columns

    def make_view(self, name: str, select: str) -> None:
        self._create("VIEW", name, f"AS {select}")

    def _create(self, sort: str, name: str, definition: str) -> None:
        self._drop(name)
        self._execute(f"CREATE TEMP {sort} `{name}` {definition}")
        self._temporary[name] = definition if sort == "TABLE" else ""

    def note_size(self, name: str, size: float) -> None:
        """Of a scratch table. Unless told, the planner takes it for large."""
        self._set_statistics(name, "VALUES (?, NULL, ?)", (name, str(max(1, int(size)))))

    def _set_statistics(self, name: str, rows: str, parameters: Row) -> None:
        if "sqlite_stat1" not in self._temporary:
            self._execute("ANALYZE temp.sqlite_schema")
            self._temporary["sqlite_stat1"] = "()"
        self._execute("DELETE FROM temp.sqlite_stat1 WHERE tbl = ?", (name,))
        self._execute(f"INSERT INTO temp.sqlite_stat1 {rows}", parameters)
        self._execute("ANALYZE temp.sqlite_schema")

    def hide_behind_copy(self, table: str, where: str) -> None:
        """With the same indexes on both sides, SQLite copies them without sorting."""
        definition, *indexes = self._definitions(table).values()
        self._create("TABLE", table, definition[definition.index("(") :])
        for index in indexes:
            self._execute(index.replace("INDEX ", "INDEX temp.", 1))
        if where != "false":
            condition = "" if where == "true" else f"WHERE {where}"
            self._execute(f"INSERT INTO temp.{table} SELECT * FROM main.{table} {condition}")
        if self._execute(script("sqlite/store:has_statistics")).fetchall():
            self._set_statistics(table, "SELECT * FROM main.sqlite_stat1 WHERE tbl = ?", (table,))

    def hide_views(self) -> None:
        """A stored view reads the stored tables, even if temporary ones have their names."""
        for name, definition in self._execute(script("sqlite/store:views")).fetchall():
            if name not in self._temporary:
                self.make_view(name, re.split(r"\sAS\s", definition, maxsplit=1)[1])

    def _definitions(self, table: str) -> dict[str, str]:
        """The DDL of a stored table, and then of its indexes."""
        return dict(self._execute(script("sqlite/store:definitions"), (table,)).fetchall())

    @contextmanager
    def growing(self, table: str, count: float) -> Iterator[None]:
        """If a stored table is about to double, build its indexes anew afterwards."""
        indexes, statistics = {}, []
        if count >= _REINDEXED_FROM and table not in self._temporary:
            [(is_larger,)] = self._execute(script("sqlite/store:has_more", table=table), (count,))
            if not is_larger and self._execute(script("sqlite/store:has_statistics")).fetchall():
                _, *names = (definitions := self._definitions(table))
                indexes = {name: definitions[name] for name in names}
                statistics = self._execute(script("sqlite/store:statistics"), (table,)).fetchall()
        for name in indexes:
            self._execute(f"DROP INDEX main.`{name}`")
        yield
        for definition in indexes.values():
            self._execute(definition)
        if indexes:
            self._execute("DELETE FROM main.sqlite_stat1 WHERE tbl = ?", (table,))
            for row in statistics:
                self._execute("INSERT INTO main.sqlite_stat1 VALUES (?, ?, ?)", row)
            self._execute("ANALYZE main.sqlite_schema")

    def add(self, target: str, batches: Iterable[Sequence[Row]], cells: Sequence[str] = ()) -> int:
        """Insert rows, many to a statement, which takes half the time of one each.

        `cells` is the SQL for each column, if that is not a placeholder for all.
        """
        count = 0
        for rows in batches:
            count += len(rows)
            row, start = f"({listed(cells or '?' * len(rows[0]))})", 0
            for size in (_ROWS_PER_INSERT, 10, 1):
                # Any failure ends the transaction. OR FAIL spares the journal of one statement.
                insert = f"INSERT OR FAIL INTO {target} VALUES {listed([row] * size)}"
                while start + size <= len(rows):
                    self._execute(insert, [*chain.from_iterable(rows[start : start + size])])
                    start += size
        return count

    def _drop(self, name: str) -> None:
        if name in self._temporary:
            self._execute(f"DROP {'TABLE' if self._temporary.pop(name) else 'VIEW'} temp.`{name}`")

    def drop_temporary(self) -> None:
        self._temporary.pop("sqlite_stat1", None)  # it cannot be dropped, and is empty at the end
        for name in list(self._temporary):
            self._drop(name)


def _typical(table: str, columns: Sequence[str]) -> str:
    """A table's size, then how many rows share the first column of an index, the first two..."""
    if table in _LARGE_TABLES:
        size, first = _LARGE, _SHARING.get(columns[0], 8)
    else:
        size, first = _SMALL * (10 if table in _MIDDLING_TABLES else 1), 3
    further = [3 if first > 8 else 2 if len(columns) > 2 else 1, *[1] * len(columns)]
    return " ".join(map(str, [size, first, *further[: len(columns) - 1]]))
