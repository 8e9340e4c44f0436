"""Values that SQLite has no type for, and the functions that it lacks.

A boolean is 0 or 1. A time is ISO text of a fixed width, so that it compares as text.
"""

import sqlite3
import zlib
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import Any

from rscale_py.model.moments import microseconds, moment_at

DECLARED = {"BOOLEAN": "BOOLEAN_INTEGER", "TIMESTAMP": "TIMESTAMP_TEXT", "VARCHAR": "TEXT"}
"""The declared types of columns, by DuckDB's types. Any other column is an INTEGER."""
EXACT_TYPES = {*DECLARED, "TINYINT", "SMALLINT", "INTEGER", "BIGINT", '"NULL"'}
"""DuckDB's types whose every value SQLite can hold."""

# Converters are shared by the whole process, which is why the types have names of their own.
sqlite3.register_converter(DECLARED["BOOLEAN"], b"0".__ne__)
sqlite3.register_converter(
    DECLARED["TIMESTAMP"], lru_cache(256)(lambda text: datetime.fromisoformat(text.decode()))
)


@lru_cache(maxsize=256)  # the rows of one transaction share a few times
def time_text(time: datetime) -> str:
    return time.isoformat(" ", "microseconds")


def _as_time(cell: datetime | str) -> datetime:
    return datetime.fromisoformat(cell) if isinstance(cell, str) else cell


READERS: dict[str, Callable[[Any], object]] = {"BOOLEAN": bool, "TIMESTAMP": _as_time}
"""For computed columns, which have no declared type."""


class _BitAnd:
    def __init__(self) -> None:
        self._bits: int | None = None

    def step(self, bits: int | None) -> None:
        if bits is not None:
            self._bits = bits if self._bits is None else self._bits & bits

    def finalize(self) -> Any:
        return self._bits


def _split_part(text: str, separator: str, place: int) -> str:
    parts = text.split(separator)
    return parts[place - (place > 0)] if 0 < abs(place) <= len(parts) else ""


def _strict(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: None if None in arguments else function(*arguments)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "crc32": zlib.crc32,
    "epoch_us": _strict(lambda text: microseconds(_as_time(text))),
    "make_timestamp": _strict(lambda number: time_text(moment_at(number))),
    "split_part": _strict(_split_part),
}


def add_functions(connection: sqlite3.Connection) -> None:
    """No view may use these: other clients do not have them."""
    for name, function in _FUNCTIONS.items():
        connection.create_function(f"rscale_{name}", -1, function, deterministic=True)
    connection.create_aggregate("rscale_bit_and", 1, _BitAnd)
