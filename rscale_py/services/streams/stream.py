"""Follows a stream: applies what arrives, and expires old facts even while nothing arrives."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

from rscale_py.model.errors import InputError
from rscale_py.services.streams.batch import Batch, batches
from rscale_py.services.streams.clocks import Clocks
from rscale_py.services.streams.feed import Arrival, Feed, Patches, open_feed
from rscale_py.storage import windows
from rscale_py.storage.sources import Sources
from rscale_py.store.applying import apply
from rscale_py.store.changes import Changes
from rscale_py.store.request import Requests
from rscale_py.store.store import Store
from rscale_py.syntax.patch_transactions import Skipped
from rscale_py.syntax.times import SECOND, duration

# Wake up this often, in case the system clock was changed or the machine was suspended.
_LONGEST_WAIT = 60 * SECOND


def follow(
    store: Store,
    requests: Requests,
    patches: Patches,
    window: str | timedelta | None,
    batch: int,
    source: str | None,
) -> Iterator[Changes | InputError]:
    """Check the options at once. The rest happens as the result is iterated."""
    if type(batch) is not int or batch < 1:
        raise InputError(f"{batch!r} is not the size of a batch. Give 1 or more.")
    length = None if window is None else duration(window)
    return Stream(store, requests, length, source or "stream").run(open_feed(patches, batch))


class Stream:
    def __init__(self, store: Store, requests: Requests, window: int | None, source: str) -> None:
        self._store, self._requests, self._window, self._source = store, requests, window, source
        with store.writing() as session:
            latest = windows.latest_event(session, source)
            expiries = windows.next_expiries(session, source)
            self._saved = windows.read_progress(session, source)
        self._clocks = Clocks(*self._saved) if self._saved else Clocks(None)
        if latest is not None and (not self._saved or latest > self._saved.latest):
            self._clocks = Clocks(latest)  # an earlier version kept only the statements' times
        self._expires = window is not None or bool(expiries)

    def run(self, feed: Feed) -> Iterator[Changes | InputError]:
        with closing(feed):
            while not feed.has_ended:
                for batch in batches(feed.take()):
                    yield from self._apply([item for item in batch if isinstance(item, Arrival)])
                    yield from (item for item in batch if isinstance(item, InputError))
                if feed.is_quiet or feed.has_ended:
                    yield from self._pass_time(feed)
        self._save_progress()

    def _apply(self, arrivals: list[Arrival]) -> Iterator[Changes | InputError]:
        """Commit a batch. If it is refused, bisect it to skip just the faulty transaction."""
        if not arrivals:
            return
        try:
            changes = self._commit(arrivals)
        except InputError as error:
            if half := len(arrivals) // 2:
                yield from self._apply(arrivals[:half])
                yield from self._apply(arrivals[half:])
            else:
                yield Skipped(str(error), arrivals[0].operations)
        else:
            yield changes

    def _commit(self, arrivals: list[Arrival]) -> Changes:
        """Each commit also withdraws what has expired by then."""
        batch = Batch(arrivals, self._clocks, self._window)
        with self._requests(self._source) as request:
            batch.fill(request, expires=self._expires)
            changes = apply(self._store, request, itemise=True)
        self._clocks = batch.clocks
        if changes.transaction is not None:
            self._saved = self._clocks.progress
        self._save_progress()
        return replace(changes, warnings=(*batch.warnings, *changes.warnings))

    def _save_progress(self) -> None:
        """Save the stream's time if it has moved without a commit, which would have saved it."""
        progress = self._clocks.progress
        if progress is not None and progress != self._saved:
            with self._store.writing() as session:
                Sources(session).save_stream(session, self._source, progress)
            self._saved = progress

    def _pass_time(self, feed: Feed) -> Iterator[Changes]:
        left = self._until_expiry()
        if left == 0:
            yield self._commit([])
        elif not feed.has_ended:
            started = time.monotonic_ns()
            feed.wait(min(left or _LONGEST_WAIT, _LONGEST_WAIT) / SECOND)
            self._clocks = self._clocks.after_waiting((time.monotonic_ns() - started) // 1000)

    def _until_expiry(self) -> int | None:
        if not self._expires:
            return None
        with self._store.reading() as session:
            return self._clocks.until(windows.next_expiries(session, self._source))
