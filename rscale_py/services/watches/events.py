"""How one transaction changed one watch's answers, and the log of such events."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rscale_py.model.errors import InputError
from rscale_py.storage import log
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.watches import Watch
from rscale_py.syntax.terms import to_rdflib

if TYPE_CHECKING:
    from rdflib.term import Identifier


@dataclass(frozen=True, repr=False)
class Event:
    """A row maps each bound variable's name to its term."""

    transaction: int
    query: str
    """The name of the watch."""
    _added: str
    _removed: str

    @cached_property
    def added(self) -> "list[dict[str, Identifier]]":
        return _as_rdflib(json.loads(self._added))

    @cached_property
    def removed(self) -> "list[dict[str, Identifier]]":
        return _as_rdflib(json.loads(self._removed))

    def as_dict(self) -> dict[str, Any]:
        """What `rscale stream` prints: terms are spelled as in N-Triples."""
        rows = {"added": json.loads(self._added), "removed": json.loads(self._removed)}
        return {"transaction": self.transaction, "query": self.query, **rows}

    def __repr__(self) -> str:
        return f"Event({self.as_dict()})"


def event_of(transaction: int, name: str, added: Iterable[str], removed: Iterable[str]) -> Event:
    """Make an event from answer rows that are JSON texts, as the store keeps them."""
    return Event(transaction, name, *(f"[{','.join(sorted(rows))}]" for rows in (added, removed)))


def _as_rdflib(rows: Iterable[Mapping[str, str]]) -> "list[dict[str, Identifier]]":
    return [{name: to_rdflib(term) for name, term in row.items()} for row in rows]


def record(session: Session, events: Sequence[Event]) -> None:
    """Log the events of one transaction."""
    if events:
        rows = [(event.transaction, event.query, event._added, event._removed) for event in events]
        session.insert("watch_event", rows)


def forget(session: Session, watch: Watch, transaction: int) -> None:
    """Replace a removed watch's events by a gap: a row with NULL for `added`.

    Nobody can resume across a gap, and so into a later watch of the same name.
    """
    session.execute("DELETE FROM watch_event WHERE name = ?", watch.name)
    session.execute("INSERT INTO watch_event VALUES (?, ?, NULL, NULL)", transaction, watch.name)


def after(session: Session, watch: Watch, since: int) -> list[Event]:
    """All events after transaction `since`, or an error if the log lacks some.

    With `since` 0, the first event holds the watch's initial answers.
    """
    if since > (last := log.last(session).id):
        raise InputError(
            f"The store has no transaction {since}: its last is {last}. Was the number from "
            "another store?"
        )
    rows = session.prepared(script("watches:events"), name=watch.name, since=since or watch.id - 1)
    if gaps := [transaction for transaction, added, _ in rows if added is None]:
        raise InputError(
            f"The log of the watch {watch.name} starts after transaction {gaps[-1]}, so it cannot "
            f"resume from {since}. Subscribe from now on, then run its query for the answers."
        )
    return [Event(transaction, watch.name, added, removed) for transaction, added, removed in rows]
