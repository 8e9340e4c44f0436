"""The statements of `storage/prepared.py` on PostgreSQL.

A statement is planned once for each connection. Behind a pooler that is not possible, since the
next transaction may get another one, so there it is sent with its arguments written in.

A write gives no rows, so it waits and travels with the next statement that does.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import psycopg

from rscale_py.storage.prepared import Parameter, split
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Row

_MOST_KEPT = 2000


class _Kept:
    """What one connection keeps between its transactions."""

    def __init__(self, server: psycopg.Connection[Any]) -> None:
        select = script("postgres/store:connection_kind", pid=server.info.backend_pid)
        [(self.is_direct, _)] = server.execute(select)
        self.names: dict[str, str] = {}
        self.numbers = count()
        """A name is never used again, since a failure may have left it taken or free."""


_KEPT: WeakKeyDictionary[psycopg.Connection[Any], _Kept] = WeakKeyDictionary()


class Prepared:
    """Runs the prepared statements of one transaction."""

    def __init__(self, server: psycopg.Connection[Any], quoted: Callable[[str], str]) -> None:
        self._server, self._quoted = server, quoted
        if server not in _KEPT:
            _KEPT[server] = _Kept(server)
        self._kept = _KEPT[server]
        self._waiting: list[str] = []
        self._new_names: dict[str, str] = {}
        self._has_settings = False

    def run(self, statement: str, arguments: Mapping[str, Any], *, keeps: bool) -> Sequence[Row]:
        template, parameters, gives_rows = _template(statement)
        values = [text for p in parameters for text in self._written(p, arguments[p.name])]
        if not self._has_settings:
            self._has_settings = True
            self._waiting.append(script("postgres/store:for_prepared"))
        if keeps and self._kept.is_direct:
            call = f"({listed(values)})" if values else ""
            self._waiting.append(f"EXECUTE {self._name(template, len(values))}{call}")
        else:
            self._waiting.append(template.format(*values))
        return self._send().fetchall() if gives_rows else ()

    def flush(self, then: str = "") -> None:
        """Before any other statement: send the waiting writes, and undo the settings."""
        if self._has_settings:
            self._has_settings = False
            self._waiting += [script("postgres/store:after_prepared"), then]
            self._send()

    def commit(self, statement: str) -> None:
        self._waiting.append(statement)
        self._send()

    def _name(self, template: str, parameters: int) -> str:
        if name := self._kept.names.get(template) or self._new_names.get(template):
            return name
        if len(self._kept.names) > _MOST_KEPT:
            self._waiting.append("DEALLOCATE ALL")
            self._kept.names, self._new_names = {}, {}
        name = self._new_names[template] = f"rscale_{next(self._kept.numbers)}"
        text = template.format(*(f"${number + 1}" for number in range(parameters)))
        self._waiting.append(f"PREPARE {name} AS {text}")
        return name

    def _send(self) -> psycopg.Cursor[Any]:
        statements, names = self._waiting, self._new_names
        self._waiting, self._new_names = [], {}
        cursor = self._server.execute(";\n".join(statements))
        self._kept.names |= names
        while cursor.nextset():
            pass
        return cursor

    def _written(self, parameter: Parameter, argument: Any) -> Iterable[str]:
        if parameter.columns:
            return map(self._array, zip(*argument, strict=True))
        if parameter.is_list:
            return [self._array(argument)]
        if argument is None or isinstance(argument, int):
            return ["NULL" if argument is None else str(argument)]
        return [self._quoted(str(argument))]

    def _array(self, values: Iterable[object]) -> str:
        return self._quoted(f"{{{','.join(map(_element, values))}}}")


def _element(value: object) -> str:
    if isinstance(value, str | datetime):
        return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'
    return "NULL" if value is None else str(value)


@lru_cache(maxsize=4096)
def _template(statement: str) -> tuple[str, list[Parameter], bool]:
    """The text with a `{}` for each value or array, its parameters, and whether it gives rows."""

    def text(part: str | Parameter) -> str:
        if isinstance(part, str):
            return part.replace("{", "{{").replace("}", "}}")
        if part.columns:
            arrays = listed(f"CAST({{}} AS {sort}[])" for _, sort in part.columns)
            names = listed(f'"{name}"' for name, _ in part.columns)
            return f"(SELECT * FROM unnest({arrays}) AS given ({names}))"
        return "= ANY ({})" if part.is_list else "{}"

    parts = split(statement)
    is_write = statement.startswith(("INSERT", "UPDATE", "DELETE")) and "RETURNING" not in statement
    return "".join(map(text, parts)), [p for p in parts if not isinstance(p, str)], not is_write
