"""Running statements that pass SQLite's limits on nesting, joins, expressions and types.

Very long queries do. Such a statement is refused before it runs, so it can be tried another way.
"""

import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import partial
from typing import TypeVar

from rscale_py.storage.engines.fragments import Fragment
from rscale_py.storage.engines.remote import RemoteSession
from rscale_py.storage.session import Result

_T = TypeVar("_T")
_TOO_COMPLEX = re.compile(
    "parser stack overflow|Recursion limit|at most 64 tables|too many (references|FROM|columns)"
    "|Expression tree is too large"
)


class UnfitError(sqlite3.OperationalError):
    """A table that was to be sent has values for which SQLite has no type."""


class _Attempt(Enum):
    WHOLE = auto()
    IN_PIECES = auto()
    """Each subquery that is more than one plain SELECT fills a table."""
    LOCALLY = auto()
    """SQLite only scans. The local DuckDB does the rest."""


class CuttingSession(RemoteSession):
    _attempt = _Attempt.WHOLE

    def _run(self, statement: str, parameters: Sequence[object], *, streams: bool) -> Result:
        return self._somehow(partial(super()._run, statement, parameters, streams=streams))

    def temp_table(self, name: str, select: str, *parameters: object) -> int:
        return self._somehow(partial(super().temp_table, name, select, *parameters))

    def _somehow(self, run: Callable[[], _T]) -> _T:
        try:
            for attempt in (_Attempt.WHOLE, _Attempt.IN_PIECES):
                self._attempt = attempt
                try:
                    return run()
                except sqlite3.OperationalError as error:
                    if not (isinstance(error, UnfitError) or _TOO_COMPLEX.search(str(error))):
                        raise
            self._attempt = _Attempt.LOCALLY
            with self.fetching_whole_tables():
                return run()
        finally:
            self._attempt = _Attempt.WHOLE

    def _is_all_remote(self, root: Fragment, tables: Iterable[str]) -> bool:
        return self._attempt is _Attempt.WHOLE and super()._is_all_remote(root, tables)

    def _is_cut(self, outer: Fragment, inner: Fragment, sites: dict[Fragment, bool]) -> bool:
        is_piece = self._attempt is _Attempt.IN_PIECES and bool(inner.heading or inner.inner)
        return is_piece or super()._is_cut(outer, inner, sites)

    def _sites(self, order: Iterable[Fragment]) -> Iterator[tuple[Fragment, bool]]:
        is_local = self._attempt is _Attempt.LOCALLY
        for fragment, is_remote in super()._sites(order):
            yield fragment, is_remote and (not is_local or "hash" in fragment.functions)
