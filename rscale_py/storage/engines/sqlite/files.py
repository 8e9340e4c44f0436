"""A SQLite store's files: the database, its write-ahead log, and the log's index.

A process loses its locks on a file as soon as it closes any handle on it. SQLite works around that
for its own handles, so the database is only ever read through SQLite.
"""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from rscale_py.storage.scripts import script

SUFFIXES = ("-wal", "-shm", "-journal")


def log_of(path: Path) -> Path:
    return Path(f"{path}-wal")


def uri(path: Path, options: str) -> str:
    return f"{path.absolute().as_uri()}?{options}"


def is_sqlite_file(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(uri(path, "immutable=1"), uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:  # the header is damaged, or a checkpoint is writing it
        return error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT
    return True


def table_names(path: Path) -> set[str]:
    return set(_peek(path, script("sqlite/store:table_names")))


def has_transactions(path: Path) -> bool:
    return bool(_peek(path, "SELECT id FROM transaction_log LIMIT 1"))


def _peek(path: Path, select: str) -> list[Any]:
    """Read a column without making or changing a file. It is empty if that fails."""
    options = "mode=ro" if log_of(path).exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(uri(path, options), uri=True)) as connection:
            return [cell for (cell,) in connection.execute(select)]
    except sqlite3.Error:
        return []


def is_writable(path: Path) -> bool:
    """A log that is not there yet must be made in the folder."""
    return os.access(path, os.W_OK) and (os.access(path.parent, os.W_OK) or log_of(path).exists())


def inode(path: Path | str) -> int | None:
    try:
        return os.stat(path).st_ino  # noqa: PTH116
    except OSError:
        return None


def remove_log(path: Path) -> None:
    for suffix in SUFFIXES:
        Path(f"{path}{suffix}").unlink(missing_ok=True)
