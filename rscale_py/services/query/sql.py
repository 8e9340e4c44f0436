"""A user's own SQL, in the dialect of the store's engine."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from rscale_py.storage import hierarchy
from rscale_py.storage.session import Session
from rscale_py.store import completeness

_CLASSIFIED = re.compile(rf"\b({'|'.join(hierarchy.VIEWS)})\b", re.IGNORECASE)


class Rows(list[tuple[Any, ...]]):
    """A list of tuples that also knows its `columns`."""

    def __init__(self, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
        super().__init__(rows)
        self.columns = list(columns)
        self.warnings: list[str] = []


def select(session: Session, text: str, parameters: Sequence[object]) -> Rows:
    if _CLASSIFIED.search(text):
        from rscale_py.services.classification import keeping

        keeping.provide(session)
    rows = session.users_query(text, parameters)
    result = Rows(session.last_columns(), map(tuple, rows))
    result.warnings = completeness.warn(session)
    return result
