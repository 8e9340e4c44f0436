"""Passing events to callbacks: after the commit, once, and in the order of the transactions."""

import threading
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from rscale_py.model.errors import RscaleError
from rscale_py.services.watches.events import Event
from rscale_py.storage import log, versions
from rscale_py.storage.database import Database
from rscale_py.storage.scripts import script

if TYPE_CHECKING:
    from logging import Logger

Callback = Callable[[Event], object]
_REPLACED = "the store was dropped, rebuilt or restored"


class Listener(ABC):
    """A callback that is also told when no more events can come, so that it need not wait."""

    @abstractmethod
    def __call__(self, event: Event) -> None: ...

    @abstractmethod
    def end(self, reason: str) -> None: ...


@dataclass(eq=False)
class _Subscription:
    database: Database
    """The subscription ends when this is closed."""
    name: str
    callback: Callback
    seen: log.Mark
    """The last transaction whose events it has been given."""
    replacements: int
    """How often the database had been replaced when the subscription began."""
    is_cancelled: bool = False

    @property
    def is_active(self) -> bool:
        return self.database.is_open and not self.is_cancelled

    def end(self, reason: str) -> None:
        self.is_cancelled = True
        _logger().warning("The subscription to the watch %s has ended: %s.", self.name, reason)
        if isinstance(self.callback, Listener):
            self.callback.end(reason)


@dataclass
class Turn:
    """What the holder of a turn has committed."""

    events: list[Event] = field(default_factory=list)
    marks: tuple[log.Mark, log.Mark] | None = None
    """If those are all the events of one transaction: the mark before it, and its own."""


class Subscribers:
    """The subscriptions to one store, and the queue of events to deliver.

    Events are queued under a lock (a turn), which keeps them in the order of their transactions.
    They are delivered after it is released, so that a callback may use the store.
    """

    def __init__(self) -> None:
        self._subscriptions: list[_Subscription] = []
        self._queue: deque[tuple[_Subscription, Event]] = deque()
        self._queued = self._due = self._delivered = 0
        self._turn = threading.RLock()
        self._delivery = threading.RLock()
        self._is_delivering = False
        self._depth = 0

    @contextmanager
    def turn(self) -> Iterator[Turn]:
        """Hold this around a transaction, `add` or `cancel`.

        Turns may be nested. The outermost one delivers.
        """
        turn = Turn()
        with self._turn:
            before, depth = self._queued, self._depth
            try:
                self._depth += 1
                yield turn
            finally:
                self._depth = depth
            self._enqueue(self._deliveries(turn))
            queued = self._queued
        if queued > before and not depth:
            self._deliver(queued)

    def _deliveries(self, turn: Turn) -> list[tuple[_Subscription, Event]]:
        for subscription in self._subscriptions:
            is_replaced = subscription.replacements != subscription.database.replacements
            if is_replaced and subscription.is_active:
                subscription.end(_REPLACED)
        return self._addressed(turn.events)

    def add(
        self,
        database: Database,
        name: str,
        callback: Callback,
        backlog: list[Event],
        seen: log.Mark,
    ) -> None:
        """Subscribe a callback, starting with the `backlog`, unless it is subscribed already."""
        if any(s.callback == callback for s in self._to(name)):
            self._enqueue(self._deliveries(Turn()))  # ends it if its store has been replaced
        if not any(s.callback == callback for s in self._to(name)):
            subscription = _Subscription(database, name, callback, seen, database.replacements)
            self._subscriptions = [s for s in (*self._subscriptions, subscription) if s.is_active]
            self._enqueue([(subscription, event) for event in backlog])

    def cancel(self, name: str, callback: Callback | None) -> None:
        for subscription in self._to(name):
            subscription.is_cancelled = callback is None or subscription.callback == callback
        self._subscriptions = [s for s in self._subscriptions if s.is_active]

    def _addressed(self, events: list[Event]) -> list[tuple[_Subscription, Event]]:
        by_name = defaultdict(list)
        for subscription in self._subscriptions if events else ():
            if subscription.is_active:
                by_name[subscription.name].append(subscription)
        return [(s, event) for event in events for s in by_name[event.query]]

    def _to(self, name: str) -> list[_Subscription]:
        return [s for s in self._subscriptions if s.name == name and s.is_active]

    def _enqueue(self, deliveries: list[tuple[_Subscription, Event]]) -> None:
        self._queue += deliveries
        self._queued += len(deliveries)

    def _deliver(self, count: int) -> None:
        """Return once `count` events have been delivered in total, by this thread or another."""
        with self._delivery:
            if self._is_delivering:  # a callback made this change: its events wait until it returns
                self._due = max(self._due, count)
                return
            self._is_delivering, self._due = True, count
            try:
                while self._delivered < self._due:
                    self._delivered += 1
                    _call(*self._queue.popleft())
            finally:
                self._is_delivering = False


class _LogSubscribers(Subscribers):
    """For a store that other processes write too: only its log has all events, in their order."""

    def __init__(self, database: Database) -> None:
        super().__init__()
        self._database, self._is_listening = database, False

    def _deliveries(self, turn: Turn) -> list[tuple[_Subscription, Event]]:
        if not (active := [s for s in self._subscriptions if s.is_active]):
            return []
        if not self._is_listening:
            self._is_listening = True
            self._database.listen(self._catch_up)
        if turn.marks and all(s.seen == turn.marks[0] for s in active):  # nobody wrote in between
            for subscription in active:
                subscription.seen = turn.marks[1]
            return self._addressed(turn.events)
        try:
            with self._database.transaction() as session:
                session.give_way()
                last, rows, passed = log.Entry().mark, [], set()
                if versions.has_schema(session, self._database.name):
                    last, marks = log.last(session).mark, {s.seen for s in active}
                    passed = {m for m in marks if m == last or log.has_passed(session, m)}
                    since = min(number for number, _ in marks)
                    rows = list(session.prepared(script("watches:all_events"), since=since))
        except RscaleError:  # the listener catches up once the server is back, or the lock is gone
            return []
        for subscription in active:
            if subscription.seen not in passed:
                subscription.end(_REPLACED)
        deliveries = []
        for transaction, name, added, removed in rows:
            for subscription in (s for s in self._to(name) if s.seen[0] < transaction):
                if added is None:
                    subscription.end("the watch is gone, or its log has run out")
                else:
                    deliveries.append((subscription, Event(transaction, name, added, removed)))
        for subscription in active:
            subscription.seen = last
        return deliveries

    def _catch_up(self) -> None:
        with self.turn():
            pass


def _logger() -> "Logger":
    import logging

    return logging.getLogger("rscale_py")


def _call(subscription: _Subscription, event: Event) -> None:
    """Log a callback's exception. Raised, it would make a committed transaction look failed."""
    try:
        if subscription.is_active:
            subscription.callback(event)
    except Exception:
        _logger().exception(
            "A callback of the watch %s failed on transaction %d.", event.query, event.transaction
        )


_BY_FILE: WeakValueDictionary[Path, Subscribers] = WeakValueDictionary()
_FINDING = threading.Lock()


def subscribers_of(database: Database) -> Subscribers:
    """All connections to one file share their subscribers, so each sees the others' events."""
    if database.is_shared:
        return _LogSubscribers(database)
    with _FINDING:
        return _BY_FILE.setdefault(database.path, Subscribers()) if database.path else Subscribers()
