"""One transaction on PostgreSQL. Rows are exchanged with the local DuckDB by COPY."""

import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import psycopg
import psycopg.sql

from rscale_py.model.errors import InputError, StoreError
from rscale_py.storage import hierarchy, schema
from rscale_py.storage.engines.fragments import PREFIX
from rscale_py.storage.engines.postgres import rights, tuning
from rscale_py.storage.engines.postgres.dialect import PostgresDialect
from rscale_py.storage.engines.postgres.prepared import Prepared
from rscale_py.storage.engines.postgres.temporary import TEXT, TemporaryTables
from rscale_py.storage.engines.read_only_sql import validated
from rscale_py.storage.engines.remote import Fetched, RemoteSession, plain_names
from rscale_py.storage.engines.remote_database import BeginLocal
from rscale_py.storage.native import Native, NativeDialect
from rscale_py.storage.scripts import listed, quoted, script
from rscale_py.storage.session import Result, Row, SmallChange

if TYPE_CHECKING:
    from sqlalchemy import Engine

_TYPES = {"VARCHAR": TEXT, "DOUBLE": "FLOAT8", "FLOAT": "REAL", "HUGEINT": "NUMERIC"}
_DUCKDB_TYPES = {"numeric": "HUGEINT", "text": "VARCHAR", "bpchar": "VARCHAR"}
_FORBIDDEN = re.compile(r"pg_.*|.*_to_xml.*|current_setting")


class _Portal:
    """A result that stays on the server until it is read."""

    def __init__(self, server: psycopg.Connection[Any]) -> None:
        self._server = server
        self.description: Any = ()

    def fetchmany(self, size: int | str) -> Sequence[Row]:
        cursor = self._server.execute(f"FETCH {size} FROM rscale_result")
        self.description = cursor.description
        return cursor.fetchall()

    def fetchall(self) -> Sequence[Row]:
        return self.fetchmany("ALL")


class PostgresSession(RemoteSession):
    dialect = PostgresDialect()
    native = NativeDialect("postgres")
    has_indexes = True
    small_change = SmallChange(triples=2000, facts=40_000, step=20, unites_joins=True)
    digest = "CAST(hashtextextended({}, 0) >> 33 AS INTEGER)"

    def __init__(
        self,
        local: BeginLocal,
        server: psycopg.Connection[Any],
        schema: str,
        *,
        writes: bool,
    ) -> None:
        super().__init__(local, read_only=not writes)
        self._server, self._schema = server, schema
        self._has_portal = False
        self._prepared = Prepared(server, self.dialect.quoted)
        self._temporary = TemporaryTables(self._execute)
        self._planner_statistics = tuning.PlannerStatistics(server) if writes else None

    def _execute(self, statement: str) -> psycopg.Cursor[Any]:
        self._flush()
        return self._server.execute(statement)

    def _flush(self) -> None:
        """Call this before using the connection for anything but a prepared statement."""
        self._close_portal()
        self._prepared.flush(self._planner_statistics.settings if self._planner_statistics else "")

    def _close_portal(self) -> None:
        if self._has_portal:
            self._has_portal = False
            self._server.execute("CLOSE rscale_result")

    def prepared(self, statement: str, /, **arguments: object) -> Sequence[Row]:
        """A kept plan would go on reading a stored table that a temporary copy now hides."""
        self._close_portal()
        self._check(0)
        keeps = self._temporary.names().isdisjoint(schema.COLUMNS)
        rows = self._prepared.run(statement, arguments, keeps=keeps)
        self._check(len(rows))
        return rows

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        if rows:
            columns = schema.typed_columns(table)
            self.prepared(f"INSERT INTO {table} SELECT * FROM :rows({columns}) AS new", rows=rows)

    def _translated(self, select: str) -> str:
        return self.dialect.translated(select)

    def _read(self, select: str, *, streams: bool) -> Result:
        if not streams:
            cursor = self._execute(self._translated(select))
            return Fetched(cursor.fetchall(), cursor.description)
        self._execute(f"DECLARE rscale_result NO SCROLL CURSOR FOR {self._translated(select)}")
        self._has_portal = True
        return _Portal(self._server)

    def _keep(self, name: str, select: str) -> int:
        """A fragment's columns are renamed, since they may be unnamed or have the same name."""
        if is_fragment := name.startswith(PREFIX):
            self._temporary.release([name])  # an earlier statement's
        return self._temporary.fill(name, self._translated(select), renames_columns=is_fragment)

    def _insert(self, table: str, columns: str | None, select: str, *, from_local: bool) -> int:
        target = f'"{table}" ({columns})' if columns else f'"{table}"'
        if from_local:
            return self._wrote(table, self._copy_in(target, select))
        statement = f"INSERT INTO {target} {select}"
        if not isinstance(select, Native):
            statement = self.dialect.translated(statement)
        return self._wrote(table, self._execute(statement).rowcount)

    def _change(self, table: str, statement: str) -> int:
        return self._wrote(table, self._execute(self.dialect.translated(statement)).rowcount)

    def _wrote(self, table: str, count: int) -> int:
        if table in self._remote_sizes and count:
            self._temporary.analyse(table)
        elif self._planner_statistics and count:
            self._planner_statistics.follow(table, count)
        return count

    def _send(self, name: str) -> None:
        columns, select = self._outgoing(name)
        self._temporary.make_empty(name, columns)
        self._copy_in(f'"{name}"', select)
        self._temporary.analyse(name)

    def _outgoing(self, name: str) -> tuple[list[tuple[str, str]], str]:
        """A local table's columns with their PostgreSQL types, and a SELECT of the rows to send."""
        layout = self._layout(f"FROM {name}")
        cells = (
            script("duckdb/exchange:sort_key", key=column)
            if column.startswith("key_") and sort == "VARCHAR"
            else f"#{place}"
            for place, (column, sort) in enumerate(layout, 1)
        )
        columns = [(column, _TYPES.get(sort, sort)) for column, sort in layout]
        return columns, f"SELECT {listed(cells)} FROM {name}"

    def _copy_in(self, target: str, select: str) -> int:
        self._flush()
        with tempfile.TemporaryDirectory(prefix="rscale-") as folder:
            path = Path(folder, "rows.csv")
            count = self._local.execute(
                script("duckdb/exchange:write_csv", select=select), str(path)
            )
            statement = f"COPY {target} FROM STDIN (FORMAT csv)"
            with self._server.cursor().copy(statement) as copy, path.open("rb") as file:
                while chunk := file.read(1 << 20):
                    copy.write(chunk)
        return count

    def _fetch(self, name: str) -> None:
        self._download(name, f'SELECT * FROM "{name}"')

    def _download(self, name: str, select: str) -> int:
        """Run a SELECT in PostgreSQL's dialect, into a local table."""
        columns = {}
        described = self._execute(f"SELECT * FROM ({select}) AS q LIMIT 0").description or ()
        for plain, column in zip(plain_names(c.name for c in described), described, strict=True):
            sort = self._server.adapters.types[column.type_code].name
            columns[plain] = _DUCKDB_TYPES.get(sort, sort)
            if column.scale is not None:
                columns[plain] = f"DECIMAL({column.precision}, {column.scale})"
        layout = listed(f"{quoted(column)}: {quoted(sort)}" for column, sort in columns.items())
        with tempfile.TemporaryDirectory(prefix="rscale-") as folder:
            path, longest = Path(folder, "rows.csv"), 0
            # A first column keeps a row of one NULL from being an empty line, which is skipped.
            statement = f"COPY (SELECT 0, * FROM ({select}) AS q) TO STDOUT (FORMAT csv)"
            with self._server.cursor().copy(statement) as copy, path.open("wb") as file:
                for row in copy:
                    longest = max(longest, file.write(row))
            rows = script("duckdb/exchange:read_csv", columns=layout, longest=longest + 100)
            return self._local.temp_table(name, rows, str(path))

    def commit(self, schedule: tuning.IndexSchedule) -> None:
        """A transaction that was begun for reading is never committed."""
        if self._planner_statistics:
            if self._planner_statistics.is_check_due(schedule):
                self._flush()
                self._planner_statistics.finish(schedule)
            self._close_portal()
            self._prepared.commit(script("postgres/store:commit", schema=quoted(self._schema)))

    def give_way(self) -> None:
        self._execute(script("postgres/store:give_way"))

    def interrupt(self) -> None:
        super().interrupt()
        self._server.cancel_safe()

    def table_names(self) -> set[str]:
        is_visible = dict(self._execute(script("postgres/store:table_names")))
        ours = self._temporary.names()
        if hidden := [name for name in is_visible if not (is_visible[name] or name in ours)]:
            raise StoreError(
                f"Another client has left the temporary table {hidden[0]} on the pooler's server "
                "connection, where it hides the store's. Have that client use ON COMMIT DROP."
            )
        return set(is_visible)

    @cached_property
    def may_write(self) -> bool:
        return rights.may_write(self._server, self._schema)

    def _begin_appending(self) -> bool:
        return self.may_write

    def _copy_for_writing(self, tables: Iterable[str], where: str) -> None:
        for table in tables:
            self._temporary.fill(table, f'SELECT * FROM "{self._schema}".{table} WHERE {where}')

    def create_tables(self) -> None:
        self._execute(script("postgres/store:create_schema"))
        self._execute(script("postgres/schema:create"))

    def create_views(self, views: Mapping[str, str]) -> None:
        self._flush()
        tuning.sort_text_by_code_point(self._server)
        left_behind = self._foreign_views().keys() & hierarchy.VIEWS  # see `drop_view`
        for name, select in views.items():
            if name not in left_behind:
                self._execute(f"CREATE OR REPLACE VIEW {name} AS {self.dialect.translated(select)}")

    def drop_view(self, name: str) -> None:
        if owner := self._foreign_views().get(name):
            warnings.warn(
                f"The view {name} stays, since only the role {owner} can drop it. Other SQL "
                "clients must not rely on it any more.",
                stacklevel=1,
            )
        else:
            self._execute(f"DROP VIEW IF EXISTS {name}")

    def _foreign_views(self) -> dict[str, str]:
        select = script("postgres/rights:foreign_views", schema=quoted(self._schema))
        return dict(self._execute(select))

    def copy_tables(self, new_schema: str) -> None:
        self._execute(f'CREATE SCHEMA "{new_schema}"')
        for table in self.table_names():
            name = psycopg.sql.Identifier(table).as_string()
            self._execute(f'CREATE TABLE "{new_schema}".{name} AS TABLE {name}')

    def sqlalchemy_engine(self) -> "Engine":
        from rscale_py.storage.engines.borrowing import engine_over

        self._execute(script("postgres/store:create_schema"))
        return engine_over("postgresql+psycopg://", self._server)

    def users_query(self, text: str, parameters: Sequence[object]) -> Sequence[Row]:
        unsafe = {name for (name,) in self._execute(script("postgres/store:unsafe_functions"))}

        def is_forbidden(word: str) -> bool:
            return word in unsafe or bool(_FORBIDDEN.fullmatch(word))

        select = validated(text, "postgres", is_forbidden, "${}")
        self._execute("SET TRANSACTION READ ONLY")
        try:
            with psycopg.RawServerCursor(self._server, "rscale_answer") as cursor:
                return self._fetch_within_limit(cursor.execute(select, list(parameters) or None))
        except psycopg.errors.InsufficientPrivilege:
            raise  # no fault of the query
        except (psycopg.DataError, psycopg.ProgrammingError, psycopg.NotSupportedError) as error:
            raise InputError(f"The SQL failed. {error.diag.message_primary or error}") from None
