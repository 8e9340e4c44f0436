"""Keeps the watches' answers current, and hands their events to subscribers after the commit."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, ClassVar

from rscale_py.engine.small.facts import SmallFacts
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.services.watches import answers
from rscale_py.services.watches.subscribers import Turn, subscribers_of
from rscale_py.storage.database import Database
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.watches import Watch, Watchlist
from rscale_py.store.participants import OpenTransaction, Participant

if TYPE_CHECKING:
    from rscale_py.services.watches.prepared import PreparedWatch

WATCHLIST = "watchlist"
"""A column of the transaction log: the transaction that last added or removed a watch.

It is 0 while there is no watch, so that such a store spends no statement on watches.
"""


class Watches(Participant):
    log_columns: ClassVar[Mapping[str, object]] = {WATCHLIST: 0}

    def __init__(self, database: Database) -> None:
        self.subscribers = subscribers_of(database)
        self._turn = Turn()
        """That of the transaction under way."""
        self._cached: dict[int, Watchlist] = {}
        """The watches, under the value of `WATCHLIST` at which they were read."""
        self._prepared: dict[Watch, PreparedWatch] = {}

    @contextmanager
    def around_transaction(self) -> Iterator[None]:
        with self.subscribers.turn() as self._turn:
            yield

    def invalidate(self) -> None:
        self._cached = {}

    def before_commit(self, transaction: OpenTransaction) -> None:
        self._turn.marks = transaction.previous.mark, transaction.entry.mark
        facts, version = transaction.facts, transaction.entry.carried.get(WATCHLIST)
        if version and not (facts.grown | facts.shrunk).isdisjoint(AXIOM_TABLES):
            if version not in self._cached:
                self._cached, self._prepared = {version: Watchlist(facts.session)}, {}
            watchlist, number = self._cached[version], transaction.entry.id
            if isinstance(facts, SmallFacts):
                self._turn.events += answers.follow_small(facts, watchlist, self._prepared, number)
            else:
                self._turn.events += answers.follow(facts, watchlist, number)

    def terms_in_use(self) -> Iterable[str]:
        return [script("terms:in_patterns", table="watch_pattern")]

    def trim_log(self, session: Session, horizon: int) -> None:
        for name in ("watches:blank_old_events", "watches:drop_old_gaps"):
            session.prepared(script(name), horizon=horizon)
