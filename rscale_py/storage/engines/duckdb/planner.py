"""Switching DuckDB's planner between its own order of joins and the written one.

That setting holds for all connections to a database. A query that is planned with it may become a
cross product, whereas a rule that is planned without it is only somewhat slower. So the written
order is in force only while no statement runs that wants DuckDB's own, and nobody has to wait.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from duckdb import DuckDBPyConnection

from rscale_py.storage.scripts import script


class Planner:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._is_as_written: bool | None = False
        """None if a switch was interrupted."""
        self._planning_freely: set[DuckDBPyConnection] = set()

    @contextmanager
    def planning(self, connection: DuckDBPyConnection, *, as_written: bool) -> Iterator[None]:
        """Hold this around each statement."""
        try:
            with self._lock:
                if not as_written:
                    self._planning_freely.add(connection)
                self._switch(connection, as_written=not self._planning_freely)
            yield
        finally:
            self._planning_freely.discard(connection)

    def reset(self, connection: DuckDBPyConnection) -> None:
        """Leave the setting as the program's own connections to the file expect it."""
        with self._lock:
            self._switch(connection, as_written=False)

    def _switch(self, connection: DuckDBPyConnection, *, as_written: bool) -> None:
        if self._is_as_written != as_written:
            self._is_as_written = None
            connection.execute(
                script(f"duckdb/settings:plan_{'as_written' if as_written else 'freely'}")
            )
            self._is_as_written = as_written
