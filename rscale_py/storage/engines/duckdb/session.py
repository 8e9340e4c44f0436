"""One transaction on DuckDB."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from rscale_py.storage import schema
from rscale_py.storage.engines.duckdb.planner import Planner
from rscale_py.storage.engines.duckdb.read_only_sql import run_read_only
from rscale_py.storage.prepared import json_select, literal
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Result, Row, Session, SmallChange

if TYPE_CHECKING:
    from sqlalchemy import Engine

_MOST_VALUES = 20
"""DuckDB reads more rows than this faster as JSON than as VALUES."""


class DuckDBSession(Session):
    follows_join_order = has_keyed_recursion = True
    small_change = SmallChange(triples=200, facts=3000, step=100, unites_joins=True)

    def __init__(
        self, connection: DuckDBPyConnection, planner: Planner, *, writes: bool, may_append: bool
    ) -> None:
        super().__init__(read_only=not writes)
        self.connection, self._planner, self._may_append = connection, planner, may_append
        self.may_touch_file = writes
        """Rows that a reader appends can reach the file too, although they are rolled back."""
        self._joins_as_written = False
        self._temp_tables: set[str] = set()
        self._views: set[str] = set()

    def _run(self, statement: str, parameters: Sequence[object], *, streams: bool) -> Result:
        with self._planner.planning(self.connection, as_written=self._joins_as_written):
            return self.connection.execute(statement, parameters or None)

    def interrupt(self) -> None:
        self.connection.interrupt()

    def users_query(self, text: str, parameters: Sequence[object]) -> Sequence[Row]:
        return run_read_only(self, text, parameters)

    def temp_table(self, name: str, select: str, *parameters: object) -> int:
        if name in self._views:  # the SELECT may read it
            self.temp_table("replacement", select, *parameters)
            self.forget(name)
            return self.temp_table(name, "FROM replacement")
        self._temp_tables.add(name)
        return self.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {select}", *parameters)

    def temp_view(self, name: str, select: str) -> None:
        if name in self._temp_tables:
            self.forget(name)
        self._views.add(name)
        self.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {select}")

    def forget(self, name: str) -> None:
        self.execute(f"DROP {'VIEW' if name in self._views else 'TABLE'} temp.{name}")
        self._views.discard(name)
        self._temp_tables.discard(name)

    def write_parquet(self, table: str, file: str) -> None:
        self.execute(f"COPY {table} TO ? (FORMAT parquet)", file)

    def upload(self, name: str, columns: str, rows: Iterable[Iterable[object]]) -> int:
        select = json_select(map(str.split, columns.split(",")))
        return self.temp_table(name, select, json.dumps(list(map(tuple, rows)), default=str))

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        if len(rows) > _MOST_VALUES:
            select = json_select(schema.COLUMNS[table].items())
            self.execute(f"INSERT INTO {table} {select}", json.dumps(rows, default=str))
        elif rows:
            values = listed(f"({listed(map(literal, row))})" for row in rows)
            self.execute(f"INSERT INTO {table} VALUES {values}")

    def _begin_appending(self) -> bool:
        self.may_touch_file |= self._may_append
        return self._may_append

    def _copy_for_writing(self, tables: Iterable[str], where: str) -> None:
        if tables:
            store = self.value("SELECT current_database()").replace('"', '""')
            for table in tables:
                self.temp_table(table, f'SELECT * FROM "{store}".main.{table} WHERE {where}')

    def drop_scratch(self) -> None:
        drops = [f"DROP TABLE temp.{name}" for name in self._temp_tables]
        if drops := drops + [f"DROP VIEW temp.{name}" for name in self._views]:
            self.execute("; ".join(drops))

    def table_names(self) -> set[str]:
        return set(self.column(script("duckdb/settings:table_names")))

    def create_tables(self) -> None:
        self.execute(script("duckdb/schema:create"))

    def create_views(self, views: Mapping[str, str]) -> None:
        create = (script("duckdb/settings:view", name=n, select=s) for n, s in views.items())
        self.execute("; ".join(create))

    def drop_view(self, name: str) -> None:
        self.execute(f"DROP VIEW IF EXISTS {name}")

    def sqlalchemy_engine(self) -> "Engine":
        from rscale_py.storage.engines.duckdb.sqlalchemy_dialect import engine_over

        return engine_over(self.connection)

    @contextmanager
    def joining_as_written(self) -> Iterator[None]:
        if self._joins_as_written:
            yield
            return
        self._joins_as_written = True
        self.connection.execute(script("duckdb/settings:rows_in_any_order"))
        yield
        self.restore_settings()

    def restore_settings(self) -> None:
        """Undo `joining_as_written`. After a failure, that is only possible once rolled back."""
        if self._joins_as_written:
            self._planner.reset(self.connection)
            self.connection.execute(script("duckdb/settings:rows_in_order"))
            self._joins_as_written = False
