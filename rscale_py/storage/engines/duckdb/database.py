"""A DuckDB database, in a file or in memory: its transactions, and its errors explained."""

import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from weakref import WeakValueDictionary

import duckdb

from rscale_py.model.errors import RscaleError, StoreError
from rscale_py.storage.database import (
    Database,
    disturbed,
    is_a_folder,
    missing_folder,
    missing_store,
    newer_store,
    not_a_store,
)
from rscale_py.storage.engines.duckdb.open_file import OpenFile, is_duckdb_file, is_foreign_log
from rscale_py.storage.engines.duckdb.session import DuckDBSession
from rscale_py.storage.engines.duckdb.settings import on_opening
from rscale_py.storage.engines.pool import Pool
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session

STORAGE_VERSION = "v2.0.0"
"""The DuckDB file format of new stores. Every DuckDB that this package supports can read it."""

_OPEN_FILES: WeakValueDictionary[Path, OpenFile] = WeakValueDictionary()
_OPENING = threading.Lock()


class DuckDBDatabase(Database):
    session_type = DuckDBSession

    def __init__(
        self,
        path: str | None,
        *,
        read_only: bool = False,
        memory_limit: str | None = None,
        threads: int | None = None,
        settings: str | None = None,
    ) -> None:
        """`settings` stands in for the limits, if they were worked out earlier."""
        self._settings = settings or on_opening(memory_limit, threads)
        self._path = Path(path).resolve() if path else None
        self._connection: duckdb.DuckDBPyConnection | None = None
        self._cursors = Pool(self._new_cursor)
        """A cursor is a connection of its own, which closes with `_connection`."""
        self._file = OpenFile()
        if self._path:
            with _OPENING:
                self._file = _OPEN_FILES.setdefault(self._path, OpenFile(self._path))
        super().__init__(path or "the store in memory", read_only=read_only, turns=self._file.turns)
        with self._file.lock:
            self._file.close_if_stale()
            self._replacements_before = self._file.replacements
            self._connect()

    @property
    def replacements(self) -> int:
        return self._file.replacements - self._replacements_before

    @property
    def path(self) -> Path | None:
        return self._path

    def _check_file(self, path: Path, *, create: bool) -> None:
        if path.is_dir():
            raise is_a_folder(self.name)
        if not path.exists() or not path.stat().st_size:
            if self.read_only or not create:
                raise missing_store(self.name)
            if not path.parent.is_dir():
                raise missing_folder(self.name)
            path.unlink(missing_ok=True)
            return
        try:
            is_store = is_duckdb_file(path)
        except OSError as error:
            raise StoreError(f"{self.name} cannot be read: {error.strerror}.") from None
        if not is_store:
            raise not_a_store(self.name)

    def _connect(self, *, create: bool = True) -> None:
        # Closing any handle on a file drops the process's lock on it, so the file is inspected
        # only while this process has no connection to it.
        if self._path and not self._file.connections:
            self._check_file(self._path, create=create)
        try:
            read_only = self.read_only and bool(self._path)
            if self._path and not read_only and not self._path.exists():
                _pin_storage_version(self._path)
            self._connection = duckdb.connect(self._path or ":memory:", read_only=read_only)
            self._file.add(self._connection)
            self._connection.execute(self._settings)
        except duckdb.Error as error:
            raise self._explained(error) from None

    def _new_cursor(self) -> duckdb.DuckDBPyConnection:
        assert self._connection is not None
        return self._connection.cursor().execute(script("duckdb/settings:on_connecting"))

    @contextmanager
    def session(self, *, writes: bool) -> Iterator[DuckDBSession]:
        session = None
        try:
            with (file := self._file).lock:
                file.close_if_stale()
                if self._connection not in file.connections:
                    self._cursors.clear()
                    self._connect(create=False)
                session = DuckDBSession(
                    self._cursors.take(), file.planner, writes=writes, may_append=not self.read_only
                )
                session.stamp = file.replacements
                file.enter(session)
            session.connection.begin()
            yield session
            self._end(session)
        except BaseException as error:
            if session:
                self._recover(session)
            if _is_ctrl_c(error):
                raise KeyboardInterrupt from None
            if isinstance(error, duckdb.Error):
                raise self._explained(error) from error
            raise
        finally:
            if session:
                self._cursors.give_back(session.connection)
                file.leave(session)

    def _end(self, session: DuckDBSession) -> None:
        if not session.keep:
            session.connection.rollback()
        elif self._file.is_in_place():
            session.drop_scratch()
            session.connection.commit()
        else:
            raise disturbed(self.name)
        session.restore_settings()

    @contextmanager
    def backup(self, session: Session, label: str) -> Iterator[str]:
        """Close the database before the block ends.

        The block holds a handle on the file, and closing that handle drops the process's lock.
        """
        copy, log = f"{self._path}.{label}.bak", Path(f"{self._path}.wal")
        with Path(str(self._path)).open("rb") as original, Path(copy).open("xb") as file:
            try:
                shutil.copyfileobj(original, file)
                file.flush()
                os.fsync(file.fileno())
                if log.exists():
                    shutil.copyfile(log, f"{copy}.wal")
                yield copy
            except BaseException:
                for name in (copy, f"{copy}.wal"):
                    Path(name).unlink(missing_ok=True)
                raise

    def _recover(self, session: DuckDBSession) -> None:
        try:
            with suppress(duckdb.TransactionException):
                session.connection.rollback()
            session.restore_settings()
            session.connection.execute("SELECT 1")
        except duckdb.Error:
            self._file.is_broken = True
            if not self._path:
                self.is_open = False

    def _explained(self, error: duckdb.Error) -> RscaleError:
        message = str(error).partition("\n")[0]
        if "Could not set lock" in message or "being used by another process" in message:
            holder = re.search(r"\(PID (\d+)\)", message)
            return StoreError(
                f"{self.name} is in use by another process{f' (PID {holder[1]})' if holder else ''}"
                ". One process may write, or several may read: close it or wait for it."
            )
        if "different configuration" in message:
            return StoreError(
                f"{self.name} is open in this process with another read_only. Close that first."
            )
        if isinstance(error, duckdb.OutOfMemoryException):
            return StoreError(
                f"{self.name}: out of memory. Raise --memory-limit or lower --threads."
            )
        if "No space left" in message or "File too large" in message:
            return StoreError(f"{self.name}: the disk is full. Free some space and try again.")
        if is_foreign_log(error):
            return StoreError(
                f"{self.name}.wal is the log of another store that was at this path. Close any "
                "program that still has that store open. If the log stays, move it away."
            )
        if "newer version of DuckDB" in str(error):
            return newer_store(self.name)
        return StoreError(f"{self.name}: {message}")

    def _disconnect(self) -> None:
        with self._file.lock:
            if self._connection is not None:
                self._file.close_if_stale(waits=False)
                connection, self._connection = self._connection, None
                self._file.connections.discard(connection)
                self._cursors.clear()
                connection.close()


def is_open(path: Path) -> bool:
    """Whether this process has a connection to the file that is now at the path."""
    file = _OPEN_FILES.get(path.resolve())
    return bool(file and file.connections and file.is_in_place())


def _pin_storage_version(new: Path) -> None:
    """A file keeps the version that it is created with, which by default is DuckDB's own."""
    if not f"v{duckdb.__version__}".startswith(STORAGE_VERSION.removesuffix("0")):
        duckdb.connect(new, config={"storage_compatibility_version": STORAGE_VERSION}).close()


def _is_ctrl_c(error: BaseException) -> bool:
    """DuckDB reports Ctrl-C as an error of its own, sometimes recognisable only by its text.

    Our own errors are ruled out first, since they may quote a user's text with the same words.
    """
    if isinstance(error, RscaleError) or threading.current_thread() is not threading.main_thread():
        return False
    return isinstance(error, duckdb.InterruptException) or "Query interrupted" in str(error)
