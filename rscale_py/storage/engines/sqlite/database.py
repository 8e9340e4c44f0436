"""A SQLite file in WAL mode: its transactions, and its errors explained."""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from rscale_py.model.errors import RscaleError, StoreError
from rscale_py.storage import versions
from rscale_py.storage.database import (
    Database,
    disturbed,
    is_a_folder,
    missing_folder,
    missing_store,
    not_a_store,
)
from rscale_py.storage.engines.pool import Pool
from rscale_py.storage.engines.remote_database import BeginLocal, RemoteDatabase
from rscale_py.storage.engines.sqlite import files
from rscale_py.storage.engines.sqlite.connection import Connection
from rscale_py.storage.engines.sqlite.session import SQLiteSession
from rscale_py.storage.session import Session

LEAST_VERSION = (3, 40)
_POLL = 0.02  # seconds


class SQLiteDatabase(RemoteDatabase):
    session_type = SQLiteSession
    offloads = True

    def __init__(self, path: str, **options: Any) -> None:
        if sqlite3.sqlite_version_info < LEAST_VERSION:
            raise StoreError(
                f"{path} needs SQLite {'.'.join(map(str, LEAST_VERSION))} or later, and this "
                f"Python has {sqlite3.sqlite_version}. Use a newer Python, or a DuckDB store."
            )
        super().__init__(path, **options)
        self._path = Path(path).resolve()
        # The writer has a connection of its own, which keeps its statements and its cache.
        self._writers, self._readers = Pool(self._connect), Pool(self._connect)
        self._pollers, self._polling = Pool(self._connect), threading.Lock()
        self._closed = threading.Event()
        if not self.read_only:
            self._create_if_absent()
        self._readers.give_back(self._connect())

    @property
    def path(self) -> Path:
        return self._path

    @property
    def may_write(self) -> bool:
        return not self.read_only and files.is_writable(self._path)

    def _create_if_absent(self) -> None:
        if not self._path.parent.is_dir():
            raise missing_folder(self.name)
        try:
            # That is the log of a store that was deleted, and some program may still be using it.
            if files.log_of(self._path).exists() and not self._path.exists():
                files.remove_log(self._path)
            if not self._path.exists():
                sqlite3.connect(self._path).close()
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", "its folder is not writable")
            raise StoreError(f"{self.name} cannot be created: {cause}.") from None

    def _connect(self) -> Connection:
        path = self._path
        if path.is_dir():
            raise is_a_folder(self.name)
        if not path.exists() or (self.read_only and not path.stat().st_size):
            raise missing_store(self.name)
        if not os.access(path, os.R_OK):
            raise StoreError(f"{self.name} cannot be read: Permission denied.")
        versions.require_ours(files.table_names(path), self.name)
        try:
            return Connection(path)
        except sqlite3.Error as error:
            raise self._explained(error) from None

    def _take(self, pool: Pool[Connection]) -> Connection:
        while not (connection := pool.take()).is_in_place() or connection.has_thawed():
            connection.close()
            self._close_idle()
        return connection

    @contextmanager
    def _session(self, local: BeginLocal, *, writes: bool) -> Iterator[Session]:
        connection = self._take(pool := self._writers if writes else self._readers)
        has_committed = False
        try:
            session = SQLiteSession(local, connection.cursor, writes=writes)
            connection.begin(writes=writes)
            session.stamp = connection.schema_stamp()
            yield session
            if writes and session.keep:
                if not connection.is_in_place():
                    raise disturbed(self.name)
                session.drop_scratch()
                connection.commit()
                has_committed = True
            elif connection.has_thawed():
                raise disturbed(self.name, "changed")
        except sqlite3.Error as error:
            if _code(error) == sqlite3.SQLITE_INTERRUPT:
                raise KeyboardInterrupt from None  # a time limit has raised its own error by now
            if connection.has_thawed():
                raise disturbed(self.name, "changed") from None
            raise self._explained(error) from error
        finally:
            try:
                if not has_committed:
                    connection.roll_back()
                pool.give_back(connection)
            except sqlite3.Error:
                connection.close()

    def _explained(self, error: sqlite3.Error) -> RscaleError:
        match _code(error):
            case sqlite3.SQLITE_NOTADB:
                return not_a_store(self.name)
            case sqlite3.SQLITE_FULL:
                advice = "the disk is full. Free some space, also in TMPDIR, and try again"
            case sqlite3.SQLITE_IOERR:
                advice = (
                    "a read or write failed. If the disk is full, free some space and try again"
                )
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN:
                advice = (
                    "the file, its folder, or its -wal or -shm file is read-only. "
                    "Get the right to write them, or work on a copy"
                )
            case sqlite3.SQLITE_CORRUPT:
                advice = "the file is damaged. Restore it from a backup"
            case _:
                advice = f"{error}. Nothing was changed"
        return StoreError(f"{self.name}: {advice}.")

    @contextmanager
    def backup(self, session: Session, label: str) -> Iterator[str]:
        copy = Path(f"{self._path}.{label}.bak")
        copy.touch(exist_ok=False)
        try:
            with closing(self._connect()) as connection:
                connection.back_up(copy)
            yield str(copy)
        except BaseException:
            copy.unlink(missing_ok=True)
            raise

    def scratch_duckdb(self, path: Path) -> Database:
        from rscale_py.storage.engines.duckdb.database import DuckDBDatabase

        scratch = DuckDBDatabase(str(path), settings=self._local_settings)
        scratch.name = self.name
        return scratch

    def listen(self, wake: Callable[[], None]) -> None:
        threading.Thread(target=self._poll, args=[wake], name="rscale-listen", daemon=True).start()

    def _poll(self, wake: Callable[[], None]) -> None:
        """SQLite has no notifications. But asking whether anyone has committed costs little."""
        seen = None
        while not self._closed.wait(_POLL):
            stamp = None
            with self._polling, suppress(RscaleError, sqlite3.Error, OSError):
                if self._closed.is_set():
                    return
                stamp = (connection := self._take(self._pollers)).data_stamp()
                self._pollers.give_back(connection)
            if stamp != seen:
                seen = stamp
                wake()

    def _close_idle(self) -> None:
        for pool in (self._readers, self._pollers, self._writers):
            pool.clear()

    def _disconnect(self) -> None:
        with self._polling:
            self._closed.set()
        super()._disconnect()
        self._close_idle()


def _code(error: sqlite3.Error) -> int:
    """Errors that Python's module raises itself have none."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
