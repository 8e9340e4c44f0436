"""The log of transactions. Its last row also says which fact ids and term ids are free."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any, Self

from rscale_py.storage import schema
from rscale_py.storage.dictionary import FIRST_SERIAL
from rscale_py.storage.session import Session

KEPT = 10_000
"""How many of the latest entries survive trimming."""
TRIMMED_EVERY = 1000

Mark = tuple[int, datetime | None]
"""A transaction's number and time, which identify the state that it left. The number alone does
not: a store that is rebuilt, or restored from a backup, uses the same numbers again."""


@dataclass(frozen=True)
class Entry:
    id: int = 0
    committed_at: datetime | None = None
    source: str = ""
    stated_added: int = 0
    stated_removed: int = 0
    derived_added: int = 0
    derived_removed: int = 0
    violations: int | None = 0
    """None if the store does not derive violations."""
    next_fact: int = 0
    next_term: int = FIRST_SERIAL
    loose_terms: int = 0
    """How many terms may have fallen out of use since the dictionary was last swept."""
    carried: Mapping[str, Any] = field(default_factory=dict)
    """The columns that features add. Each entry inherits their values from the one before."""

    @property
    def mark(self) -> Mark:
        return self.id, self.committed_at

    def successor(self) -> Self:
        """The entry of a transaction that starts now, and has changed nothing yet."""
        now = datetime.now(UTC).replace(tzinfo=None)
        return replace(self, id=self.id + 1, committed_at=now, source="").counting(0, 0, 0, 0)

    def counting(self, stated_in: int, stated_out: int, derived_in: int, derived_out: int) -> Self:
        stated = replace(self, stated_added=stated_in, stated_removed=stated_out)
        return replace(stated, derived_added=derived_in, derived_removed=derived_out)

    def carrying(self, columns: Mapping[str, object]) -> Self:
        return replace(self, carried={**self.carried, **columns})


_COLUMNS = [column.name for column in fields(Entry) if column.name != "carried"]
_CARRIED = list(schema.COLUMNS["transaction_log"])[len(_COLUMNS) :]


def last(session: Session) -> Entry:
    """The entry of the last transaction. In a new store, that is one with the number 0."""
    rows = session.prepared(
        "SELECT * FROM transaction_log WHERE id = (SELECT max(id) FROM transaction_log)"
    )
    if not rows:
        return Entry()
    cells: list[Any] = list(rows[0][: len(_COLUMNS)])
    cells.append(dict(zip(_CARRIED, rows[0][len(_COLUMNS) :], strict=True)))
    return Entry(*cells)


def has_passed(session: Session, mark: Mark) -> bool:
    """Whether the store has been in that state. True also if that part of the log is trimmed."""
    number, time = mark
    if rows := session.prepared(
        "SELECT committed_at FROM transaction_log WHERE id = :id", id=number
    ):
        return bool(rows[0][0] == time)
    return not number or number <= last(session).id - KEPT


def append(session: Session, entry: Entry) -> None:
    own = (getattr(entry, column) for column in _COLUMNS)
    session.insert("transaction_log", [(*own, *map(entry.carried.get, _CARRIED))])


def trim(session: Session, newest: int) -> int | None:
    """Now and then, drop the oldest entries. Return the number up to which they were dropped."""
    if newest % TRIMMED_EVERY:
        return None
    session.prepared("DELETE FROM transaction_log WHERE id <= :last", last=newest - KEPT)
    return newest - KEPT
