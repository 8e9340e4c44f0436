"""Streams the changes to a watch's answers as server-sent events."""

import asyncio
import json
import threading
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from rscale_py.knowledge_base import KnowledgeBase, store_of
from rscale_py.model.errors import InputError
from rscale_py.services.watches.events import Event
from rscale_py.services.watches.snapshot import snapshot
from rscale_py.services.watches.subscribers import Listener

_HEARTBEAT = 15  # seconds; proxies close a connection that stays silent
_MOST_UNSENT = 16_000_000  # characters


def _frame(kind: str, data: dict[str, Any]) -> str:
    """JSON escapes every line break, so no data can start a field of its own."""
    return f"event: {kind}\nid: {data['transaction']}\ndata: {json.dumps(data)}\n\n"


class Subscriber(Listener):
    """One client's queue of events, filled by the committing threads and sent by the event loop.

    No writer waits for a subscriber. One that falls behind is disconnected, and can resume with
    Last-Event-ID.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._frames: deque[str] = deque()
        self._unsent = 0
        self._has_ended = False
        self._lock = threading.Lock()
        self._has_news = asyncio.Event()
        self._loop: asyncio.AbstractEventLoop | None = None

    def __call__(self, event: Event) -> None:
        frame = _frame("message", event.as_dict())
        if self._unsent > _MOST_UNSENT:
            self.end("too far behind; resume with Last-Event-ID")
        self._put(frame)

    def end(self, reason: str) -> None:
        self._put(f": ended: {reason}\n\n", is_last=True)

    def _put(self, frame: str, *, is_last: bool = False) -> None:
        with self._lock:
            if not self._has_ended:
                self._frames.append(frame)
                self._unsent += len(frame)
                self._has_ended = is_last
                if self._loop:
                    self._loop.call_soon_threadsafe(self._has_news.set)

    async def stream(self, opening: str) -> AsyncIterator[str]:
        self._loop = asyncio.get_running_loop()
        yield opening
        while True:
            with self._lock:
                text, has_ended = "".join(self._frames), self._has_ended
                self._frames.clear()
                self._unsent = 0
                self._has_news.clear()
            yield text
            if has_ended:
                return
            try:
                await asyncio.wait_for(self._has_news.wait(), _HEARTBEAT)
            except TimeoutError:
                yield ":\n\n"


class Subscriptions:
    def __init__(self, kb: KnowledgeBase, most: int) -> None:
        self._kb, self._most = kb, most
        self._subscribers: set[Subscriber] = set()
        self._is_closing = False
        self._lock = threading.Lock()

    def open(self, name: str, since: int | None) -> StreamingResponse:
        """Stream the events after transaction `since`. If None, start with the current answers."""
        subscriber = self._admit(name)
        try:
            opening = ": resumed\n\n"
            if since is None:
                now = snapshot(store_of(self._kb), name)
                since, opening = now["transaction"], _frame("answers", now)
            try:
                self._kb.watch(name, callback=subscriber, since=since)
            except InputError as error:
                raise HTTPException(410, f"{error} To start afresh, send no id.") from None
        except BaseException:
            self.close(subscriber)
            raise
        return _EventStream(self, subscriber, opening)

    def _admit(self, name: str) -> Subscriber:
        with self._lock:
            if self._is_closing:
                raise HTTPException(503, "The server is shutting down. Try later.")
            if len(self._subscribers) >= self._most:
                raise HTTPException(
                    503,
                    f"The limit of {self._most:,} subscribers is reached. "
                    "Try later, or raise --max-subscribers.",
                )
            self._subscribers.add(subscriber := Subscriber(name))
        return subscriber

    def close(self, subscriber: Subscriber) -> None:
        with self._lock:
            self._subscribers.discard(subscriber)
        with suppress(InputError):  # the watch may be gone
            self._kb.unwatch(subscriber.name, subscriber)

    def remove_watch(self, name: str) -> None:
        self._kb.unwatch(name)
        with self._lock:
            for subscriber in self._subscribers:
                if subscriber.name == name:
                    subscriber.end("the watch was removed")

    def end_all(self) -> None:
        with self._lock:
            self._is_closing = True
            for subscriber in self._subscribers:
                subscriber.end("the server is shutting down")


class _EventStream(StreamingResponse):
    def __init__(self, subscriptions: Subscriptions, subscriber: Subscriber, opening: str) -> None:
        unbuffered = {"X-Accel-Buffering": "no"}  # for a proxy
        super().__init__(subscriber.stream(opening), 200, unbuffered, "text/event-stream")
        self._subscriptions, self._subscriber = subscriptions, subscriber

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if scope["method"] == "HEAD":
                self._subscriber.end("only the headers were asked for")
            await super().__call__(scope, receive, send)
        finally:
            await run_in_threadpool(self._subscriptions.close, self._subscriber)
