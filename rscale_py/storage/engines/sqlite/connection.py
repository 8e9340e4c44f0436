"""One connection to a SQLite file: beginning in turn, committing, and keeping the log short."""

import os
import sqlite3
import sys
import time
from collections.abc import Hashable
from contextlib import suppress
from itertools import count
from pathlib import Path

from rscale_py.storage.engines.sqlite import files
from rscale_py.storage.engines.sqlite.binding import KEPT_STATEMENTS
from rscale_py.storage.engines.sqlite.values import add_functions
from rscale_py.storage.scripts import script

if sys.platform != "win32":
    import fcntl

LONGEST_LOG = 32 << 20
"""In bytes. Past this, a writer waits a moment for the readers that keep it from being reused."""

_PATIENCE = 0.2
"""For how many seconds SQLite waits for a lock in one go. It cannot be interrupted meanwhile."""
_STEPS_BETWEEN_SIGNALS = 500_000
_NUMBERS = count()


class Connection:
    def __init__(self, path: Path) -> None:
        self._path, self._name = path, str(path)
        self._number = next(_NUMBERS)
        self._inode = files.inode(path)
        self._log: int | None = None
        """A handle on the log. SQLite has no lock on that file, so closing it loses none."""
        self._tolerated = LONGEST_LOG
        # Without the right to write, SQLite can only join a log that is there. If there is none,
        # it must be told that the file will not change, and we must check that it has not.
        self._frozen = None if files.is_writable(path) else self._state()
        options = "immutable=1" if self._frozen else "mode=rw"
        self._sqlite = sqlite3.connect(
            files.uri(path, options),
            uri=True,
            timeout=_PATIENCE,
            isolation_level=None,
            detect_types=sqlite3.PARSE_DECLTYPES,
            check_same_thread=False,
            cached_statements=KEPT_STATEMENTS,
        )
        self.cursor = self._sqlite.cursor()
        self._is_in_wal_mode = False
        try:
            add_functions(self._sqlite)
            # Python handles a signal only while Python code runs.
            self._sqlite.set_progress_handler(lambda: 0, _STEPS_BETWEEN_SIGNALS)
            for setting in script("sqlite/store:settings", longest_log=LONGEST_LOG).split(";"):
                self._patiently(setting)
            self._open_log()
        except BaseException:
            self._sqlite.close()
            raise

    def _state(self) -> tuple[int, int] | None:
        """Of a file that has no log."""
        if files.log_of(self._path).exists():
            return None
        found = self._path.stat()
        return found.st_size, found.st_mtime_ns

    def _open_log(self) -> None:
        if self._log is None and not self._frozen:
            with suppress(OSError):
                self._log = os.open(files.log_of(self._path), os.O_RDONLY)

    def _patiently(self, statement: str) -> list[tuple[object, ...]]:
        while True:
            try:
                return self.cursor.execute(statement).fetchall()
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
                time.sleep(0.001)

    def is_in_place(self) -> bool:
        """Whether the path still leads to the file that was opened."""
        return files.inode(self._name) == self._inode

    def has_thawed(self) -> bool:
        """Whether somebody has begun to write to a file that is being read without locks."""
        return bool(self._frozen) and self._state() != self._frozen

    def begin(self, *, writes: bool) -> None:
        if writes:
            self._take_turn()
        else:
            self.cursor.execute("BEGIN")

    def schema_stamp(self) -> Hashable:
        """It changes with any DDL, and with a restore. It also fixes a reader's view."""
        return self._number, self._patiently("PRAGMA schema_version")[0]

    def data_stamp(self) -> Hashable:
        """It changes when another connection commits."""
        return self._number, self._patiently("PRAGMA data_version")[0]

    def _take_turn(self) -> None:
        """SQLite polls for its write lock, so a writer that never pauses would starve the others.

        So each first passes a turnstile, and holds that while it waits. The last writer cannot
        begin again before the one that is waiting has begun.
        """
        if not self._is_in_wal_mode:
            self._patiently("PRAGMA journal_mode = WAL")
            self._patiently("PRAGMA data_version")  # the first read makes the log
            self._open_log()
            self._is_in_wal_mode = True
        if self._log is None or sys.platform == "win32":
            self._patiently("BEGIN IMMEDIATE")
            return
        try:
            fcntl.flock(self._log, fcntl.LOCK_EX)
            self._patiently("BEGIN IMMEDIATE")
        finally:
            fcntl.flock(self._log, fcntl.LOCK_UN)

    def commit(self) -> None:
        self.cursor.execute("COMMIT")
        if self._log is not None and (size := os.fstat(self._log).st_size) > self._tolerated:
            self._shorten_log(size)

    def _shorten_log(self, size: int) -> None:
        """If a reader holds on for too long, try again once the log has grown by half."""
        with suppress(sqlite3.Error):  # the commit stands
            [(is_held, *_)] = self.cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self._tolerated = size * 3 // 2 if is_held else LONGEST_LOG

    def roll_back(self) -> None:
        """After some errors SQLite has done so itself."""
        self.cursor.execute("ROLLBACK" if self._sqlite.in_transaction else "")

    def back_up(self, copy: Path) -> None:
        self.cursor.execute("VACUUM INTO ?", (str(copy),))

    def close(self) -> None:
        """SQLite finds the log by name, so that of a replaced file would damage its successor."""
        log, self._log = self._log, None
        if log is not None and not self.is_in_place() and self._is_at_path(log):
            with suppress(sqlite3.Error, OSError):
                self.cursor.execute("PRAGMA wal_checkpoint(FULL)")  # the file may only have moved
            with suppress(OSError):
                files.remove_log(self._path)
        self._sqlite.close()
        if log is not None:
            os.close(log)

    def _is_at_path(self, log: int) -> bool:
        return os.fstat(log).st_ino == files.inode(files.log_of(self._path))

    def __del__(self) -> None:
        if self._log is not None:
            os.close(self._log)
