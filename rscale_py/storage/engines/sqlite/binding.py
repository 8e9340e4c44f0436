"""The statements of `storage/prepared.py` with SQLite's placeholders, and their arguments.

A list is passed as one JSON text, so that its length does not change the statement. A list of one
is the common case, and is quicker as plain placeholders.
"""

import json
from collections.abc import Mapping
from datetime import datetime
from functools import cache, lru_cache
from typing import Any

from rscale_py.storage import schema
from rscale_py.storage.engines.sqlite.values import time_text
from rscale_py.storage.prepared import Parameter, split
from rscale_py.storage.scripts import listed

KEPT_STATEMENTS = 4096

_as_json = json.JSONEncoder(ensure_ascii=False, check_circular=False, default=time_text).encode
_VALUE, _LIST, _ROWS = range(3)


class _Statement:
    def __init__(self, statement: str) -> None:
        self._parts = split(statement)
        self._parameters = [
            (part.name, _ROWS if part.columns else _LIST if part.is_list else _VALUE)
            for part in self._parts
            if isinstance(part, Parameter)
        ]
        self._texts: dict[tuple[str, ...], str] = {}
        """By the names of the lists that are passed as JSON."""

    def bound(self, arguments: Mapping[str, Any]) -> tuple[str, list[Any]]:
        values: list[Any] = []
        as_json: tuple[str, ...] = ()
        for name, form in self._parameters:
            argument = arguments[name]
            if form == _VALUE:
                values.append(time_text(argument) if type(argument) is datetime else argument)
            elif len(argument) != 1:
                as_json += (name,)
                values.append(_as_json(argument))
            else:
                values += argument if form == _LIST else argument[0]
        if as_json not in self._texts:
            self._texts[as_json] = "".join(
                part if isinstance(part, str) else _placeholder(part, part.name in as_json)
                for part in self._parts
            )
        return self._texts[as_json], values


def _placeholder(parameter: Parameter, is_json: bool) -> str:
    if parameter.is_list:
        return "IN (SELECT value FROM json_each(?))" if is_json else "IN (?)"
    if not parameter.columns:
        return "?"
    names = [name for name, _ in parameter.columns]
    if not is_json:
        return f"(SELECT {listed(f'? AS {name}' for name in names)})"
    cells = (f"json_extract(value, '$[{i}]') AS {name}" for i, name in enumerate(names))
    # The OFFSET keeps SQLite from extracting a cell anew wherever it is used.
    return f"(SELECT {listed(cells)} FROM json_each(?) LIMIT -1 OFFSET 0)"


statement = lru_cache(maxsize=KEPT_STATEMENTS)(_Statement)


@cache
def insertion(table: str) -> tuple[str, bool]:
    """The INSERT of one whole row, and whether the row has a time."""
    sorts = schema.COLUMNS[table].values()
    return f"INSERT INTO {table} VALUES ({listed('?' * len(sorts))})", "TIMESTAMP" in sorts
