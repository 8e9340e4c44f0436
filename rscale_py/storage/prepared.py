"""Statements whose text is fixed, and which every engine runs without translation.

They are written in the SQL that DuckDB, SQLite and PostgreSQL share. Parameters have three forms:

    :name                           one value
    IN :name                        a list of values
    FROM :name(id, text VARCHAR)    a list of rows; a column without a type is a BIGINT

A statement has at most one list of rows, and treats each row by itself: an engine may run it on a
few at a time. No row starts with NULL.

An engine that gains from preparing statements turns these into its own placeholders. The others
use `inlined`.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from rscale_py.storage.scripts import listed, script, text_sql

_PARAMETER = re.compile(r"'[^']*'|(?P<in>\bIN )?:(?P<name>\w+)(?:\((?P<columns>[\w, ]+)\))?")


class Parameter(NamedTuple):
    name: str
    is_list: bool
    columns: tuple[tuple[str, str], ...]
    """For a list of rows, each column's name and type."""


@lru_cache(maxsize=4096)
def split(statement: str) -> tuple[str | Parameter, ...]:
    """The statement as text and parameters. The `IN` of a list belongs to its parameter."""
    parts: list[str | Parameter] = []
    end = 0
    for found in _PARAMETER.finditer(statement):
        if found["name"]:
            written = found["columns"].split(",") if found["columns"] else ()
            columns = tuple((name, [*sort, "BIGINT"][0]) for name, *sort in map(str.split, written))
            parameter = Parameter(found["name"], bool(found["in"]), columns)
            parts += [statement[end : found.start()], parameter]
            end = found.end()
    return (*parts, statement[end:])


def inlined(statement: str, arguments: Mapping[str, Any]) -> str:
    """The statement in DuckDB's dialect, with the arguments written into it."""

    def written(parameter: Parameter) -> str:
        argument = arguments[parameter.name]
        if parameter.columns:
            return rows_select(parameter.columns, argument)
        if parameter.is_list:
            return f"IN ({listed(map(literal, argument)) or 'NULL'})"
        return literal(argument)

    return "".join(part if isinstance(part, str) else written(part) for part in split(statement))


def rows_select(columns: Sequence[tuple[str, str]], rows: Iterable[Iterable[object]]) -> str:
    """A subquery in DuckDB's dialect that gives the rows, of which there is at least one."""
    casts = (f"CAST(col{i} AS {sort}) AS {name}" for i, (name, sort) in enumerate(columns))
    values = listed(f"({listed(map(literal, row))})" for row in rows)
    return f"(SELECT {listed(casts)} FROM (VALUES {values}))"


def json_select(columns: Iterable[Sequence[str]]) -> str:
    """A SELECT in DuckDB's dialect of the rows in a JSON parameter, given names and types."""
    casts = (f"CAST(cells[{i}] AS {sort}) AS {name}" for i, (name, sort) in enumerate(columns, 1))
    return script("duckdb/input:upload", columns=listed(casts))


def literal(value: object) -> str:
    if isinstance(value, int):
        return str(value)
    if isinstance(value, datetime):
        return f"CAST('{value.isoformat(' ')}' AS TIMESTAMP)"
    return "NULL" if value is None else text_sql(str(value))
