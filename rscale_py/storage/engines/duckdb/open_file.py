"""A DuckDB file that this process has open, and noticing when it is replaced from outside.

DuckDB keeps using the file that it opened, but finds its write-ahead log by name. So once the file
is deleted, moved or overwritten, a commit would be lost, and closing would damage the new store.
"""

import os
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from weakref import WeakSet

import duckdb

from rscale_py.storage.database import Turns
from rscale_py.storage.engines.duckdb.planner import Planner
from rscale_py.storage.engines.duckdb.session import DuckDBSession
from rscale_py.storage.scripts import script


class _Stat(NamedTuple):
    inode: int
    size: int
    modified: int


def _stat(path: Path | None) -> _Stat | None:
    try:
        found = path.stat() if path else None
    except OSError:
        return None
    return _Stat(found.st_ino, found.st_size, found.st_mtime_ns) if found else None


class OpenFile:
    """Shared by all connections to one path in this process. A store in memory has no path."""

    def __init__(self, path: Path | None = None) -> None:
        self.turns = Turns()
        self.planner = Planner()
        self.lock = threading.Condition()
        """Held to connect, to disconnect, and as a transaction begins or ends."""
        self.is_broken = False
        """After a failed write, DuckDB serves nothing until the file is opened again."""
        self.connections: WeakSet[duckdb.DuckDBPyConnection] = WeakSet()
        self.replacements = 0
        """How often the file was found replaced, and all connections closed for that reason."""
        self._path, self._log_path = path, Path(f"{path}.wal") if path else None
        self._file: _Stat | None = None
        self._log: _Stat | None = None
        self._sessions: dict[int, DuckDBSession] = {}
        self._is_replaced = False

    def add(self, connection: duckdb.DuckDBPyConnection) -> None:
        if not self.connections:
            self._file, self._log = _stat(self._path), _stat(self._log_path)
        self.connections.add(connection)

    def enter(self, session: DuckDBSession) -> None:
        self._sessions[threading.get_ident()] = session

    def leave(self, session: DuckDBSession) -> None:
        with self.lock:
            self._sessions = {t: other for t, other in self._sessions.items() if other != session}
            if session.may_touch_file and self.is_in_place():
                # Any later change to the file is somebody else's.
                self._file, self._log = _stat(self._path), _stat(self._log_path)
            self.lock.notify_all()

    def is_in_place(self) -> bool:
        """Whether the path still leads to the file that was opened."""
        now = _stat(self._path)
        return (now and now.inode) == (self._file and self._file.inode)

    def close_if_stale(self, *, waits: bool = True) -> None:
        """If the file is replaced or broken, close all connections once no transaction uses them.

        The caller holds the lock.
        """
        if self.turns.process != os.getpid() or threading.get_ident() in self._sessions:
            return
        while self.connections:
            self._is_replaced = self._is_replaced or self._has_changed()
            if not (self._is_replaced or self.is_broken):
                return
            if not self._sessions:
                self._close_all()
            elif waits:
                self.lock.wait()
            else:
                return
        self._is_replaced = self.is_broken = False

    def _has_changed(self) -> bool:
        if any(session.may_touch_file for session in self._sessions.values()):
            return not self.is_in_place()
        return _stat(self._path) != self._file

    def _close_all(self) -> None:
        was_overwritten, log = self._is_replaced and self.is_in_place(), _stat(self._log_path)
        is_our_log = log is not None and log == self._log
        for connection in list(self.connections):
            # A checkpoint writes to the file and deletes the log, so both must be ours.
            if was_overwritten or not is_our_log:
                with suppress(duckdb.Error):
                    connection.execute(script("duckdb/settings:no_last_checkpoint"))
            connection.close()
        self.connections.clear()
        self.replacements += self._is_replaced
        self.planner = Planner()
        if was_overwritten and is_our_log:
            self._remove_log_if_foreign()

    def _remove_log_if_foreign(self) -> None:
        """If only the file's timestamp changed, the log is still valid and has its last commits."""
        try:
            duckdb.connect(str(self._path), read_only=True).close()
        except duckdb.Error as error:
            if is_foreign_log(error):
                Path(str(self._log_path)).unlink(missing_ok=True)


def is_duckdb_file(path: Path) -> bool:
    """Never call this on a file that this process has open: closing a handle drops the lock."""
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def is_foreign_log(error: duckdb.Error) -> bool:
    """Whether the write-ahead log beside the file belongs to another database."""
    return bool(re.search(r"WAL (does not match|was created for)", str(error)))
