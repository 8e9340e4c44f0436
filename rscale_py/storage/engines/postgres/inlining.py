"""Reading where no temporary table can be made: on a standby, or without the right to.

Scratch tables then all stay in the local DuckDB. A statement that joins one to the store's tables
has its rows inlined, as arrays.
"""

import re
from typing import Any

from psycopg.sql import Literal

from rscale_py.storage.engines.postgres.session import PostgresSession
from rscale_py.storage.scripts import listed


class InliningSession(PostgresSession):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments, writes=False)
        self._inlined: dict[str, str] = {}
        """For each table that was sent, its definition in a WITH."""

    def _begin_appending(self) -> bool:
        """The server then refuses the copies, and its error is explained with the missing right."""
        return False

    def _translated(self, select: str) -> str:
        select = super()._translated(select)
        words = set(re.findall(r"\w+", select)) & self._copied
        steps = listed(step for name, step in self._inlined.items() if name in words)
        return f"WITH {steps} SELECT * FROM ({select}) AS q" if steps else select

    def _save(self, name: str, select: str, *, is_remote: bool) -> int:
        if not is_remote:
            return super()._save(name, select, is_remote=False)
        size = self._download(name, self._translated(select))
        return self._record_table(name, size, is_remote=False)

    def _send(self, name: str) -> None:
        columns, select = self._outgoing(name)
        rows = self._local.rows(f"SELECT CAST(COLUMNS(*) AS VARCHAR) FROM ({select})")
        arrays = []
        for place, (_, sort) in enumerate(columns):
            cells = Literal([row[place] for row in rows]).as_string(self._server)
            element, _, collation = sort.partition(" COLLATE ")
            array = f"CAST({cells} AS {element}[])"
            arrays.append(f"{array} COLLATE {collation}" if collation else array)
        names = listed(f'"{column}"' for column, _ in columns)
        self._inlined[name] = f'"{name}" ({names}) AS (SELECT * FROM unnest({listed(arrays)}))'
