"""The statements of `storage/prepared.py` with SQLite's placeholders, and their arguments.

A list of values is passed as one JSON text, so that its length does not change the statement. For a
list of rows, the statement is run on a fixed number at a time, with the last ones padded. A list of
one is the common case, and is quicker as plain placeholders.
"""

import json
from collections.abc import Mapping
from datetime import datetime
from functools import cache, lru_cache
from itertools import chain
from typing import Any

from rscale_py.storage import schema
from rscale_py.storage.engines.sqlite.values import time_text
from rscale_py.storage.prepared import Parameter, split
from rscale_py.storage.scripts import listed

KEPT_STATEMENTS = 4096
_ROWS_AT_A_TIME = 32

_as_json = json.JSONEncoder(ensure_ascii=False, check_circular=False, default=time_text).encode


class _Statement:
    def __init__(self, statement: str) -> None:
        self._parts = split(statement)
        self._parameters = [part for part in self._parts if isinstance(part, Parameter)]
        self._rows = next((own for own in self._parameters if own.columns), None)
        self._texts: dict[tuple[str, ...], str] = {}
        """By the names of the lists that have several members."""

    def runs(self, arguments: Mapping[str, Any]) -> list[tuple[str, list[Any]]]:
        """The text and the values for each time that it must be run."""
        if self._rows is None or len(rows := arguments[self._rows.name]) == 1:
            return [self._bound(arguments)]
        name, size = self._rows.name, _ROWS_AT_A_TIME
        rows = [*rows, *[(None,) * len(self._rows.columns)] * (-len(rows) % size)]
        starts = range(0, len(rows), size)
        return [self._bound({**arguments, name: rows[start : start + size]}) for start in starts]

    def _bound(self, arguments: Mapping[str, Any]) -> tuple[str, list[Any]]:
        values: list[Any] = []
        several: tuple[str, ...] = ()
        for name, is_list, columns in self._parameters:
            argument = arguments[name]
            if not (is_list or columns):
                values.append(time_text(argument) if type(argument) is datetime else argument)
            elif len(argument) == 1:
                values += argument if is_list else argument[0]
            else:
                several += (name,)
                values += [_as_json(argument)] if is_list else chain.from_iterable(argument)
        if several not in self._texts:
            self._texts[several] = "".join(
                part if isinstance(part, str) else _placeholder(part, part.name in several)
                for part in self._parts
            )
        return self._texts[several], values


def _placeholder(parameter: Parameter, has_several: bool) -> str:
    if parameter.is_list:
        return "IN (SELECT value FROM json_each(?))" if has_several else "IN (?)"
    if not parameter.columns:
        return "?"
    names = [name for name, _ in parameter.columns]
    if not has_several:
        return f"(SELECT {listed(f'? AS {name}' for name in names)})"
    cells = listed(f"column{place} AS {name}" for place, name in enumerate(names, 1))
    rows = listed([f"({listed('?' * len(names))})"] * _ROWS_AT_A_TIME)
    # The OFFSET keeps SQLite from copying the enclosing query for each row.
    return f"(SELECT {cells} FROM (VALUES {rows}) WHERE column1 IS NOT NULL LIMIT -1 OFFSET 0)"


statement = lru_cache(maxsize=KEPT_STATEMENTS)(_Statement)


@cache
def insertion(table: str) -> tuple[str, list[int]]:
    """The INSERT of one whole row, and the places of its times."""
    sorts = schema.COLUMNS[table].values()
    times = [place for place, sort in enumerate(sorts) if sort == "TIMESTAMP"]
    return f"INSERT INTO {table} VALUES ({listed('?' * len(sorts))})", times
