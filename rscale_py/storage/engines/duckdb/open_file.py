"""A DuckDB file that this process has open, and noticing when it is replaced from outside.

DuckDB keeps using the file that it opened, but finds its write-ahead log by name. So once the file
is deleted, moved or overwritten, a commit would be lost, and closing would damage the new store.
"""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from weakref import WeakSet

import duckdb

from rscale_py.storage.database import Turns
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
        self.is_in_transaction = False
        self.connections: WeakSet[duckdb.DuckDBPyConnection] = WeakSet()
        self.replacements = 0
        """How often the file was found replaced, and all connections closed for that reason."""
        self._path, self._log_path = path, Path(f"{path}.wal") if path else None
        self._file: _Stat | None = None
        self._log: _Stat | None = None

    def add(self, connection: duckdb.DuckDBPyConnection) -> None:
        if not self.connections:
            self._file, self._log = _stat(self._path), _stat(self._log_path)
        self.connections.add(connection)

    def note_own_writes(self) -> None:
        """Call this after each transaction. Any later change to the file is somebody else's."""
        if self.is_in_place():
            self._file, self._log = _stat(self._path), _stat(self._log_path)

    def is_in_place(self) -> bool:
        """Whether the path still leads to the file that was opened."""
        now = _stat(self._path)
        return (now and now.inode) == (self._file and self._file.inode)

    def close_if_replaced(self) -> None:
        if self.turns.process != os.getpid():
            return
        with self.turns.lock:
            if self.is_in_transaction or not self.connections or _stat(self._path) == self._file:
                return
            was_overwritten, log = self.is_in_place(), _stat(self._log_path)
            is_our_log = log is not None and log == self._log
            for connection in list(self.connections):
                # A checkpoint writes to the file and deletes the log, so both must be ours.
                if was_overwritten or not is_our_log:
                    with suppress(duckdb.Error):
                        connection.execute(script("duckdb/settings:no_last_checkpoint"))
                connection.close()
            self.connections.clear()
            self.replacements += 1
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
