"""A DuckDB database, in a file or in memory: its transactions, and its errors explained."""

import os
import re
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from weakref import WeakValueDictionary

import duckdb

from rscale_py.model.addresses import without_passwords
from rscale_py.model.errors import InputError, RscaleError, StoreError
from rscale_py.storage.open_file import OpenFile, is_duckdb_file, is_foreign_log
from rscale_py.storage.query_limits import within_limits
from rscale_py.storage.scripts import listed, quoted, script
from rscale_py.storage.session import Session

STORAGE_VERSION = "v2.0.0"
"""The DuckDB file format of new stores. Every DuckDB that this package supports can read it."""

_OPEN_FILES: WeakValueDictionary[Path, OpenFile] = WeakValueDictionary()
_OPENING = threading.Lock()
_ONLY_FOLDERS: list[Path] = []


@contextmanager
def confined_to(*folders: Path) -> Iterator[None]:
    """A database that any thread opens meanwhile can touch only its own files and these folders."""
    _ONLY_FOLDERS.extend(folder.resolve() for folder in folders)
    try:
        yield
    finally:
        _ONLY_FOLDERS.clear()


class Database:
    """The connection to a store, from which each transaction gets a `Session`.

    Other engines derive from this class, and use its DuckDB, in memory, as their local DuckDB.
    """

    small_change = Session.small_change
    is_shared = False
    """Whether other processes may write while this is open."""
    parses_quads = False
    """Whether the engine parses N-Quads files itself, so that Python need not."""

    def __init__(
        self,
        path: str | None,
        *,
        read_only: bool = False,
        memory_limit: str | None = None,
        threads: int | None = None,
    ) -> None:
        self.name = path or "the store in memory"
        self.read_only = read_only
        self._settings = script("duckdb/settings:on_connecting") + _limits(memory_limit, threads)
        if folders := listed(quoted(str(folder)) for folder in _ONLY_FOLDERS):
            self._settings += f"; {script('duckdb/settings:confined', folders=folders)}"
        self._path = Path(path).resolve() if path else None
        self._connection: duckdb.DuckDBPyConnection | None = None
        self._file = OpenFile()
        if self._path:
            with _OPENING:
                self._file = _OPEN_FILES.setdefault(self._path, OpenFile(self._path))
        with self._file.lock:
            self._file.close_if_replaced()
            self._replacements_before = self._file.replacements
            self._connect()

    @property
    def may_write(self) -> bool:
        """Also False if the database role lacks the right. Optional writes are then skipped."""
        return not self.read_only

    @property
    def replacements(self) -> int:
        """How often the file has been replaced from outside since this was opened."""
        return self._file.replacements - self._replacements_before

    @property
    def path(self) -> Path | None:
        return self._path

    @property
    def is_open(self) -> bool:
        return self._connection is not None

    def _check_file(self, path: Path, *, create: bool) -> None:
        if path.is_dir():
            raise InputError(f"{self.name} is a folder, not a store. Name a file.")
        if not path.exists() or not path.stat().st_size:
            if self.read_only or not create:
                raise missing_store(self.name)
            if not path.parent.is_dir():
                raise InputError(f"{self.name} cannot be created: make its folder first.")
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

    @contextmanager
    def transaction(self, *, writes: bool = False) -> Iterator[Session]:
        """Commit at the end, or roll back on any failure. Threads take turns."""
        if self._file.process != os.getpid():
            raise StoreError(f"{self.name} was opened by another process. Open it after forking.")
        with (file := self._file).lock:
            if self._connection is None:
                raise StoreError(f"{self.name} is closed. Open it again.")
            if file.is_in_transaction:
                raise StoreError(f"{self.name} is in the middle of a call. Wait for it to return.")
            file.close_if_replaced()
            if self._connection not in file.connections:
                self._connect(create=False)
            try:
                file.is_in_transaction = True
                self._connection.begin()
                with (
                    self._session(self._connection, writes=writes) as session,
                    within_limits(session),
                ):
                    yield session
                if session.keep:
                    if not file.is_in_place():
                        raise StoreError(
                            f"{self.name} was moved, deleted or replaced in the middle of this "
                            "call. Nothing was changed. Try again."
                        )
                    session.drop_scratch()
                    self._connection.commit()
                else:
                    self._connection.rollback()
            except BaseException as error:
                self._recover(self._connection)
                if _is_ctrl_c(error):
                    raise KeyboardInterrupt from None
                if isinstance(error, duckdb.Error):
                    raise self._explained(error) from error
                raise
            finally:
                file.is_in_transaction = False
                file.note_own_writes()

    def _session(
        self, connection: duckdb.DuckDBPyConnection, /, *, writes: bool
    ) -> AbstractContextManager[Session]:
        return nullcontext(Session(connection, read_only=self.read_only))

    @contextmanager
    def backup(self, session: Session, label: str) -> Iterator[str]:
        """Copy the store as it was last committed, and yield where the copy is.

        A failure in the block removes the copy. Close the database before the block ends: the
        block holds a handle on the file, and closing that handle drops the process's lock.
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

    def listen(self, wake: Callable[[], None]) -> None:
        """Until this is closed, call `wake` from a thread after any process has committed."""

    def require_fast_statements(self, work: str) -> None:
        """On an engine where each statement is slow, refuse work that needs very many of them."""

    def _recover(self, connection: duckdb.DuckDBPyConnection) -> None:
        try:
            with suppress(duckdb.TransactionException):
                connection.rollback()
            connection.execute(script("duckdb/settings:for_queries"))
        except duckdb.Error:
            # After a failed write DuckDB serves nothing until the file is opened again.
            self._disconnect()
            if self._path:
                with suppress(RscaleError):
                    self._connect(create=False)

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

    def close(self) -> None:
        with self._file.lock:
            self._file.close_if_replaced()
            self._disconnect()

    def _disconnect(self) -> None:
        if self._connection is not None:
            connection, self._connection = self._connection, None
            self._file.connections.discard(connection)
            connection.close()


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


def _limits(memory_limit: str | None, threads: int | None) -> str:
    settings = ""
    if memory_limit is not None:
        if not re.fullmatch(r"(?i)\d+(\.\d+)? ?[KMGT]i?B", str(memory_limit)):
            raise InputError(f"{memory_limit} is not a memory limit. Write it as 500MB or 2GB.")
        settings += f"; SET memory_limit = {quoted(memory_limit)}"
    if threads is not None:
        if not isinstance(threads, int) or not 1 <= threads <= 1024:
            raise InputError(f"{threads} is not a number of threads. Give one from 1 to 1024.")
        settings += f"; SET threads = {threads}"
    return settings


def missing_store(name: str) -> InputError:
    name = without_passwords(name)
    return InputError(f"There is no store at {name}. Create one with: rscale load {name} FILE")


def not_a_store(name: str) -> InputError:
    return InputError(f"{name} is not an rscale store. Name the store first, then the files.")


def newer_store(name: str) -> InputError:
    return InputError(f"{name} was written by a newer version. Upgrade rscale-py to open it.")
