"""DuckDB as a SQLAlchemy dialect: enough for DDL and Alembic, inside a transaction that is open."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import duckdb
from sqlalchemy import Connection, Engine, NullPool, create_engine
from sqlalchemy.dialects import registry
from sqlalchemy.engine.default import DefaultDialect

URL = "duckdb+rscale://"


class _BorrowedConnection:
    """A DB-API connection and cursor in one.

    DuckDB's own `cursor()` opens a second connection, with another transaction. Ending the
    transaction and closing the connection are left to their owner.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    def cursor(self) -> "_BorrowedConnection":
        return self

    def execute(self, statement: str, parameters: Sequence[object] = ()) -> None:
        self._connection.execute(statement, parameters or None)

    def close(self) -> None:
        pass

    commit = rollback = close

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)


class DuckDBDialect(DefaultDialect):
    name = "duckdb"
    default_paramstyle = "qmark"
    supports_statement_cache = True
    supports_native_boolean = True
    supports_multivalues_insert = True
    supports_sane_rowcount = False

    @classmethod
    def import_dbapi(cls) -> ModuleType:
        return duckdb

    def has_table(
        self, connection: Connection, table_name: str, schema: str | None = None, **kw: Any
    ) -> bool:
        found = "SELECT 1 FROM information_schema.tables WHERE table_name = ?"
        return connection.exec_driver_sql(found, (table_name,)).first() is not None


registry.register("duckdb.rscale", __name__, DuckDBDialect.__name__)


def engine_over(connection: duckdb.DuckDBPyConnection) -> Engine:
    return create_engine(
        URL,
        creator=lambda: _BorrowedConnection(connection),
        poolclass=NullPool,
        pool_reset_on_return=None,
    )
