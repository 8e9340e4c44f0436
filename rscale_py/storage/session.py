"""One transaction on DuckDB: statements, results and scratch tables. Other engines adapt it."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from duckdb import DuckDBPyConnection

from rscale_py.storage import schema
from rscale_py.storage.prepared import inlined, literal
from rscale_py.storage.read_only_sql import run_read_only
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, script

if TYPE_CHECKING:
    from sqlalchemy import Engine

Row = tuple[Any, ...]
_BATCH = 50_000
_MOST_VALUES = 20
"""DuckDB reads more rows than this faster as JSON than as VALUES."""


class Result(Protocol):
    @property
    def description(self) -> Any: ...
    def fetchall(self) -> Sequence[Any]: ...
    def fetchmany(self, size: int, /) -> Sequence[Any]: ...


class Limit(Protocol):
    most_rows: int

    def check(self, rows: int) -> None:
        """Raise if a result of so many rows is too large, or the time is up."""


class SmallChange(NamedTuple):
    """Up to what size a change is quicker on an engine's prepared statements than in bulk."""

    triples: int
    """In the request."""
    facts: int
    """That come or go, derived ones included."""
    step: int
    """So many facts cost as much as a further round, or step of overdeletion."""
    unites_joins: bool
    """Whether a statement costs so much that a round's joins should run as one."""


class Session:
    """All SQL runs through a session, and is written in DuckDB's dialect whatever the engine."""

    follows_join_order = True
    """Whether the engine can be made to join tables in the order in which they are written."""
    has_recursion = True
    has_keyed_recursion = True
    """Whether a recursive query can keep one row per key: one support per pair of a closure."""

    has_indexes = False
    """If so, prepared statements are nested loops. If not, they are hash joins."""
    small_change = SmallChange(triples=200, facts=3000, step=100, unites_joins=True)
    digest = "CAST(hash({}) >> 33 AS INTEGER)"
    """SQL for the number by which the dictionary finds a text."""

    def __init__(self, connection: DuckDBPyConnection, *, read_only: bool) -> None:
        self.connection = connection
        self._read_only = read_only
        self._joins_as_written = False
        self._temp_tables: set[str] = set()
        self._views: set[str] = set()
        self._prefixes_in_use: set[str] = set()
        self._copied_rows: dict[str, str] = {}
        """For each table that `make_writable` has copied, the condition on the copied rows."""
        self.is_focused = False
        """Whether the store derives only what its goals need. Other questions must be refused."""
        self.keep = True
        """Set to False to have the transaction rolled back at its end."""
        self.limit: Limit | None = None
        self._description: Any = ()

    def _run(self, statement: str, parameters: Sequence[object], *, streams: bool) -> Result:
        return self.connection.execute(statement, parameters or None)

    def rows(self, statement: str, *parameters: object) -> Sequence[Row]:
        self._check(0)
        return self._fetch_within_limit(self._run(statement, parameters, streams=bool(self.limit)))

    def _fetch_within_limit(self, result: Result) -> Sequence[Row]:
        rows = result.fetchmany(self.limit.most_rows + 1) if self.limit else result.fetchall()
        self._check(len(rows))
        self._description = result.description
        return rows

    def _check(self, rows: int) -> None:
        if self.limit:
            self.limit.check(rows)

    def give_way(self) -> None:
        """For a read that will be tried again: fail instead of waiting for a table's lock."""

    def interrupt(self) -> None:
        """From another thread, stop the statement under way."""
        self.connection.interrupt()

    def users_query(self, text: str, parameters: Sequence[object]) -> Sequence[Row]:
        """Run SQL that a user wrote, after validating that it only reads the store."""
        return run_read_only(self, text, parameters)

    def last_columns(self) -> list[str]:
        """The names of the columns of the last result."""
        return [column[0] for column in self._description]

    def column(self, statement: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(statement, *parameters)]

    def mapping(self, statement: str) -> dict[Any, Any]:
        return {row[0]: row[1] for row in self.rows(statement)}

    def value(self, statement: str, *parameters: object) -> Any:
        return next(iter(self.column(statement, *parameters)), None)

    def execute(self, statement: str, *parameters: object) -> int:
        """Run a statement, and return how many rows it wrote."""
        return int(self.value(statement, *parameters) or 0)

    def prepared(self, statement: str, /, **arguments: object) -> Sequence[Row]:
        """Run a statement of the kind that `storage/prepared.py` describes."""
        return self.rows(inlined(statement, arguments))

    def batches(self, statement: str) -> Iterator[Sequence[Row]]:
        """Stream a result. No other statement may run before it ends."""
        result, fetched = self._run(statement, (), streams=True), 0
        while rows := result.fetchmany(_BATCH):
            self._check(fetched := fetched + len(rows))
            yield rows

    def scratch(self, owner: str) -> Scratch:
        """A handle on temporary tables. `owner` is a word that will start their names."""
        prefixes = (f"{owner}{number}_" for number in count(1))
        prefix = next(prefix for prefix in prefixes if prefix not in self._prefixes_in_use)
        self._prefixes_in_use.add(prefix)
        return Scratch(self, prefix, partial(self._prefixes_in_use.discard, prefix))

    def temp_table(self, name: str, select: str, *parameters: object) -> int:
        """Keep a result as a table until the transaction ends, and return its size.

        Use `scratch` instead, unless the table must have this very name.
        """
        if name in self._views:  # the SELECT may read it
            self.temp_table("replacement", select, *parameters)
            self.forget(name)
            return self.temp_table(name, "FROM replacement")
        self._temp_tables.add(name)
        return self.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {select}", *parameters)

    def temp_view(self, name: str, select: str) -> None:
        """Name a SELECT until the transaction ends."""
        if name in self._temp_tables:
            self.forget(name)
        self._views.add(name)
        self.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {select}")

    def forget(self, name: str) -> None:
        self.execute(f"DROP {'VIEW' if name in self._views else 'TABLE'} temp.{name}")
        self._views.discard(name)
        self._temp_tables.discard(name)

    def row_by_row(self, select_from: Callable[[str], str], rows: str, scratch: Scratch) -> str:
        """A SELECT that applies `select_from` to the SELECT `rows`.

        It must treat each row independently, since an engine may spread the rows over machines.
        """
        return select_from(f"({rows})")

    def write_parquet(self, table: str, file: str) -> None:
        self.execute(f"COPY {table} TO ? (FORMAT parquet)", file)

    def upload(self, name: str, columns: str, rows: Iterable[Iterable[object]]) -> int:
        """Make a scratch table, such as `"id BIGINT, text VARCHAR"`, of rows from Python."""
        select = _from_json(map(str.split, columns.split(",")))
        return self.temp_table(name, select, json.dumps(list(map(tuple, rows)), default=str))

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        """Add whole rows from Python to a table of the store."""
        if len(rows) > _MOST_VALUES:
            select = _from_json(schema.COLUMNS[table].items())
            self.execute(f"INSERT INTO {table} {select}", json.dumps(rows, default=str))
        elif rows:
            values = listed(f"({listed(map(literal, row))})" for row in rows)
            self.execute(f"INSERT INTO {table} VALUES {values}")

    def make_writable(self, tables: Iterable[str], where: str = "true") -> None:
        """Let a transaction that will be rolled back write to tables of a read-only store.

        They are hidden behind temporary copies of the rows that meet the condition. A table that
        has been copied keeps its copy, unless all of its rows are now wanted and were not before.
        """
        missing = [table for table in tables if self._copied_rows.get(table) not in ("true", where)]
        self._copy_for_writing(missing, where)
        self._copied_rows |= dict.fromkeys(missing, where)

    def _copy_for_writing(self, tables: Iterable[str], where: str) -> None:
        if self._read_only and tables:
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
        """An engine for Alembic, whose statements run inside this transaction."""
        from rscale_py.storage.sqlalchemy_dialect import engine_over

        return engine_over(self.connection)

    @contextmanager
    def joining_as_written(self) -> Iterator[None]:
        """Have joins run in the order given, each hashing its right side.

        The compiler knows how many facts each class and property has. The database's own planner
        does not, and takes long over a union of many rules.
        """
        if self._joins_as_written or not self.follows_join_order:
            yield
            return
        self.execute(script("duckdb/settings:for_reasoning"))
        self._joins_as_written = True
        yield
        self._joins_as_written = False
        self.execute(script("duckdb/settings:for_queries"))


def _from_json(columns: Iterable[Sequence[str]]) -> str:
    """A SELECT of the rows in a parameter, given each column's name and type."""
    casts = (f"CAST(cells[{i}] AS {sort}) AS {name}" for i, (name, sort) in enumerate(columns, 1))
    return script("duckdb/input:upload", columns=listed(casts))
