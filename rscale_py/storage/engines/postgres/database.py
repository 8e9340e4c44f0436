"""The connection to a PostgreSQL server, its transactions, and its errors explained.

Nothing on the server outlives a transaction, so that a pooler may share the connection.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import Any

import psycopg
import psycopg.sql
from psycopg.adapt import Buffer, Loader

from rscale_py.model.errors import RscaleError, StoreError
from rscale_py.storage.engines.postgres import listening, rights
from rscale_py.storage.engines.postgres.address import Address
from rscale_py.storage.engines.postgres.inlining import InliningSession
from rscale_py.storage.engines.postgres.session import PostgresSession
from rscale_py.storage.engines.remote_database import BeginLocal, RemoteDatabase
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session

_IDLE = psycopg.pq.TransactionStatus.IDLE


class _WholeNumbers(Loader):
    """A sum of integers is `numeric` here, and an integer in DuckDB."""

    def load(self, data: Buffer) -> object:
        text = bytes(data).decode()
        return int(text) if text.lstrip("-").isdigit() else Decimal(text)


class PostgresDatabase(RemoteDatabase):
    session_type = PostgresSession

    def __init__(self, url: str, **options: Any) -> None:
        self._address = Address(url)
        self._schema = self._address.schema
        self._server: psycopg.Connection[Any] | None = None
        self._closed = threading.Event()
        super().__init__(self._address.name, **options)

    @property
    def may_write(self) -> bool:
        if self.read_only:
            return False
        with self.transaction() as session:
            return isinstance(session, PostgresSession) and session.may_write

    def _begin(self, local: BeginLocal, *, writes: bool) -> PostgresSession:
        """A connection that was lost between transactions is replaced."""
        if self._server is not None:
            try:
                return self._begin_on(self._server, local, writes=writes)
            except psycopg.Error:
                if not self._server.closed:
                    raise
            self._close_server()
        self._server = self._address.connect()
        self._server.adapters.register_loader("numeric", _WholeNumbers)
        return self._begin_on(self._server, local, writes=writes)

    def _begin_on(
        self, server: psycopg.Connection[Any], local: BeginLocal, *, writes: bool
    ) -> PostgresSession:
        if writes:
            self._give_replica_identities(server)
        parts = {"schema": self._schema, "pid": server.info.backend_pid}
        steps = ("begin_writing" if writes else "begin_reading", "settings")
        cursor = server.execute("; ".join(script(f"postgres/store:{s}", **parts) for s in steps))
        while cursor.nextset():
            pass
        [(is_schema_closed, has_temporary_tables)] = cursor
        if is_schema_closed:
            denial = f"permission denied for schema {self._schema}"
            raise psycopg.errors.InsufficientPrivilege(denial)
        if writes or has_temporary_tables:
            return PostgresSession(local, server, self._schema, writes=writes)
        return InliningSession(local, server, self._schema)

    def _give_replica_identities(self, server: psycopg.Connection[Any]) -> None:
        """Set REPLICA IDENTITY FULL on published tables that were created without it.

        Each ALTER locks out readers, so it runs as a transaction of its own, which cannot deadlock.
        """
        for table, is_ours in rights.unidentified_tables(server, self._schema).items():
            if is_ours:
                name = psycopg.sql.Identifier(self._schema, table).as_string()
                server.execute(f"ALTER TABLE {name} REPLICA IDENTITY FULL")

    @contextmanager
    def _session(self, local: BeginLocal, *, writes: bool) -> Iterator[Session]:
        try:
            yield (session := self._begin(local, writes=writes))
            if session.keep:
                session.commit()
        except psycopg.Error as error:
            failure = self._failure(error, writes=writes)
            raise failure from (error if _is_our_fault(error) else None)
        finally:
            self._roll_back()

    def _roll_back(self) -> None:
        if self._server is not None and self._server.info.transaction_status != _IDLE:
            try:
                self._server.execute("ROLLBACK")
            except psycopg.Error:
                self._close_server()

    def _failure(self, error: psycopg.Error, *, writes: bool) -> RscaleError:
        cause = (error.diag.message_primary or str(error)).partition("\n")[0].rstrip(".")
        if self._server is None:
            cause = cause.rpartition("failed: ")[2].removeprefix("FATAL:").strip()
            remedy = "Check the server and URL."
            if cause.startswith("permission denied for database"):
                remedy = "Have an administrator GRANT CONNECT on it to the role."
            return StoreError(f"{self.name} cannot be reached: {cause}. {remedy}")
        if "statement pooling" in str(error):
            return StoreError(
                f"{self.name} is behind a pooler in statement mode, which cannot carry a "
                "transaction. Use its transaction or session mode."
            )
        if self._server.closed:
            reason = f" ({cause})" if error.diag.message_primary else ""
            return StoreError(
                f"{self.name}: the connection was lost{reason}. A change that was under way is "
                "either whole or absent. Try again once the server is back."
            )
        if isinstance(error, psycopg.errors.DiskFull):
            return StoreError(f"{self.name}: the disk is full. Free some space and try again.")
        message = f"{self.name}: {cause}. Nothing was changed."
        self._roll_back()
        if self._server is not None and isinstance(error, rights.DENIALS):
            with suppress(psycopg.Error):
                work = {"writes": writes, "would_create": not self.read_only}
                if why := rights.explained(self._server, self._schema, error, **work):
                    return StoreError(f"{message} {why}")
        return StoreError(message)

    @contextmanager
    def backup(self, session: Session, label: str) -> Iterator[str]:
        """Copy the tables to a new schema, in the same transaction, so a failure removes it."""
        assert self._server is not None
        copy = f"{self._schema[:45]}_{label}"
        self._server.execute(f'CREATE SCHEMA "{copy}"')
        for table in session.table_names():
            name = psycopg.sql.Identifier(table).as_string()
            self._server.execute(f'CREATE TABLE "{copy}".{name} AS TABLE {name}')
        yield f"the schema {copy}"

    def listen(self, wake: Callable[[], None]) -> None:
        threading.Thread(
            target=listening.listen,
            args=[self._address, wake, self._closed],
            name="rscale-listen",
            daemon=True,
        ).start()

    def _close_server(self) -> None:
        if self._server is not None:
            server, self._server = self._server, None
            server.close()

    def _disconnect(self) -> None:
        self._closed.set()
        super()._disconnect()
        self._close_server()


def _is_our_fault(error: psycopg.Error) -> bool:
    """Whether it points to a bug here. Other errors are not chained: they may quote the URL."""
    return isinstance(error, psycopg.ProgrammingError | psycopg.DataError)
