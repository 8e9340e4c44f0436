"""The connections to a PostgreSQL server, its transactions, and its errors explained.

Nothing on the server outlives a transaction, so that a pooler may share the connection.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import Any

import psycopg
from psycopg.adapt import Buffer, Loader

from rscale_py.model.errors import RscaleError, StoreError
from rscale_py.storage.engines.pool import Pool
from rscale_py.storage.engines.postgres import listening, rights, tuning
from rscale_py.storage.engines.postgres.address import Address
from rscale_py.storage.engines.postgres.beginning import begin
from rscale_py.storage.engines.postgres.inlining import InliningSession
from rscale_py.storage.engines.postgres.session import PostgresSession
from rscale_py.storage.engines.remote_database import BeginLocal, RemoteDatabase
from rscale_py.storage.session import Session

_Server = psycopg.Connection[Any]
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
        self._servers = Pool(self._connect)
        self._index_schedule = tuning.IndexSchedule()
        self._had_store = False
        self._closed = threading.Event()
        super().__init__(self._address.name, **options)

    @property
    def may_write(self) -> bool:
        if self.read_only:
            return False
        with self.transaction() as session:
            return isinstance(session, PostgresSession) and session.may_write

    def _connect(self) -> _Server:
        server = self._address.connect()
        server.adapters.register_loader("numeric", _WholeNumbers)
        return server

    @contextmanager
    def _session(self, local: BeginLocal, *, writes: bool) -> Iterator[Session]:
        server = None
        try:
            server = self._servers.take()
            try:
                session = self._begin(server, local, writes=writes)
            except psycopg.Error:
                if not server.closed:
                    raise
                # It was lost between transactions, and most likely the idle ones were too.
                self._servers.clear()
                server = None
                server = self._connect()
                session = self._begin(server, local, writes=writes)
            yield session
            if session.keep:
                session.commit(self._index_schedule)
        except psycopg.Error as error:
            failure = self._failure(server, error, writes=writes)
            raise failure from (error if _is_our_fault(error) else None)
        finally:
            if server is not None and _roll_back(server):
                self._servers.give_back(server)

    def _begin(self, server: _Server, local: BeginLocal, *, writes: bool) -> PostgresSession:
        begun = begin(server, self._schema, writes=writes, expects_store=self._had_store)
        self._had_store = begun.has_store
        if writes or begun.has_temporary_tables:
            session = PostgresSession(local, server, self._schema, writes=writes)
        else:
            session = InliningSession(local, server, self._schema)
        session.stamp = begun.stamp
        return session

    def _failure(
        self, server: _Server | None, error: psycopg.Error, *, writes: bool
    ) -> RscaleError:
        cause = (error.diag.message_primary or str(error)).partition("\n")[0].rstrip(".")
        if server is None:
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
        if server.closed:
            reason = f" ({cause})" if error.diag.message_primary else ""
            return StoreError(
                f"{self.name}: the connection was lost{reason}. A change that was under way is "
                "either whole or absent. Try again once the server is back."
            )
        if isinstance(error, psycopg.errors.DiskFull):
            return StoreError(f"{self.name}: the disk is full. Free some space and try again.")
        message = f"{self.name}: {cause}. Nothing was changed."
        if "max_locks_per_transaction" in (error.diag.message_hint or ""):
            message += " The server's lock table is full. Raise its max_locks_per_transaction."
        if _roll_back(server) and isinstance(error, rights.DENIALS):
            with suppress(psycopg.Error):
                work = {"writes": writes, "would_create": not self.read_only}
                if why := rights.explained(server, self._schema, error, **work):
                    return StoreError(f"{message} {why}")
        return StoreError(message)

    @contextmanager
    def backup(self, session: Session, label: str) -> Iterator[str]:
        """Copy the tables to a new schema, in the same transaction, so a failure removes it."""
        assert isinstance(session, PostgresSession)
        copy = f"{self._schema[:45]}_{label}"
        session.copy_tables(copy)
        yield f"the schema {copy}"

    def listen(self, wake: Callable[[], None]) -> None:
        threading.Thread(
            target=listening.listen,
            args=[self._address, wake, self._closed],
            name="rscale-listen",
            daemon=True,
        ).start()

    def _disconnect(self) -> None:
        self._closed.set()
        super()._disconnect()
        self._servers.clear()


def _roll_back(server: _Server) -> bool:
    """Return whether the connection can be used again. If not, it is closed."""
    if server.info.transaction_status != _IDLE:
        try:
            server.execute("ROLLBACK")
        except psycopg.Error:
            server.close()
    return not server.closed


def _is_our_fault(error: psycopg.Error) -> bool:
    """Whether it points to a bug here. Other errors are not chained: they may quote the URL."""
    return isinstance(error, psycopg.ProgrammingError | psycopg.DataError)
