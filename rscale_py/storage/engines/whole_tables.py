"""Noticing when all rows of a stored table are about to be copied to the local DuckDB.

That gives the right answer, but in a time that grows with the store. It happens when a function
that the engine lacks stands in the same SELECT as the table. The tests refuse it.
"""

from collections.abc import Callable
from typing import ClassVar

from rscale_py.storage.engines.fragments import Fragment


class WholeTableError(AssertionError):
    pass


class WholeTables:
    """Follows which of one transaction's scratch tables hold an unrestricted scan."""

    are_refused: ClassVar[bool] = False

    def __init__(self, is_stored: Callable[[str], bool]) -> None:
        self._is_stored = is_stored
        self._scanned: dict[str, str | None] = {}
        self.are_wanted = False

    def _stored_table_in(self, table: str) -> str | None:
        return table if self._is_stored(table) else self._scanned.get(table)

    def note(self, table: str, fragment: Fragment | None) -> None:
        """Take note that a table now holds the rows of a remote fragment, or some other rows."""
        if not self.are_refused:
            return
        found: dict[Fragment, str | None] = {}
        for own in fragment.pending() if fragment else ():
            joins = (
                [self._stored_table_in(i) if isinstance(i, str) else found.get(i) for i in inputs]
                for inputs in own.scans
            )
            found[own] = next((tables[0] for tables in joins if all(tables)), None)
        self._scanned[table] = found[fragment] if fragment else None

    def check_fetch(self, table: str) -> None:
        if self.are_refused and not self.are_wanted and (stored := self._stored_table_in(table)):
            raise WholeTableError(
                f"All of {stored} would be copied to the local DuckDB. Restrict it in a subquery "
                "that the engine can run, or use `Session.fetching_whole_tables`."
            )
