"""A user's own SQL on SQLite: one statement, which an authorizer lets read and do nothing else."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from decimal import Decimal

from rscale_py.model.errors import InputError
from rscale_py.storage.engines.sqlite.values import time_text

_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE}
_DESCRIBING = {"table_info", "table_xinfo", "table_list", "index_list", "index_info"}
# Functions and tables that reach beyond the store. `sqlite_stmt` has the text of others' queries.
_FORBIDDEN = {"load_extension", "fts3_tokenizer", "sqlite_stmt"}
_USER_FAULTS = {
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_MISMATCH,
    sqlite3.SQLITE_RANGE,
    sqlite3.SQLITE_TOOBIG,
}
_ONLY_READS = "SQL must be one statement that only reads the store. To change it, use update."


@contextmanager
def run(
    cursor: sqlite3.Cursor, text: str, parameters: Sequence[object]
) -> Iterator[sqlite3.Cursor]:
    """Read the rows inside the block."""
    is_query = was_denied = False

    def authorize(action: int, first: str | None, second: str | None, *_: object) -> int:
        nonlocal is_query, was_denied
        is_allowed = (
            (action in _READING and str(first).lower() not in _FORBIDDEN)
            or (action == sqlite3.SQLITE_FUNCTION and second not in _FORBIDDEN)
            or (action == sqlite3.SQLITE_PRAGMA and str(first).lower() in _DESCRIBING)
            # SQLite asks this within a SELECT, at the first use of a table-valued function.
            or (action == sqlite3.SQLITE_UPDATE and first == "sqlite_master" and is_query)
        )
        is_query |= action == sqlite3.SQLITE_SELECT
        was_denied |= not is_allowed
        return sqlite3.SQLITE_OK if is_allowed else sqlite3.SQLITE_DENY

    cursor.connection.set_authorizer(authorize)
    try:
        if cursor.execute(text, list(map(_bindable, parameters))).description is None:
            raise InputError(_ONLY_READS)
        yield cursor
    except (sqlite3.Error, OverflowError, ValueError) as error:
        if was_denied or "one statement at a time" in str(error):
            raise InputError(_ONLY_READS) from None
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) not in _USER_FAULTS:
            raise
        raise InputError(f"The SQL failed: {error}. This store takes SQLite's dialect.") from None
    finally:
        cursor.connection.set_authorizer(None)


def _bindable(parameter: object) -> object:
    if isinstance(parameter, datetime):
        in_utc = parameter.astimezone(UTC) if parameter.tzinfo else parameter
        return time_text(in_utc.replace(tzinfo=None))
    if isinstance(parameter, date):
        return parameter.isoformat()
    return float(parameter) if isinstance(parameter, Decimal) else parameter
