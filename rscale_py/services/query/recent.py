"""A cache of what was used last, bounded by weight. Threads may share it."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

_T = TypeVar("_T")
_MOST_OF_ONE = 1 / 16
"""The share of the room that one entry may take, so that it does not push out all the others."""


class Recent(Generic[_T]):
    def __init__(self, room: int) -> None:
        self._room, self._used = room, 0
        self._entries: OrderedDict[Hashable, tuple[_T, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> _T | None:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: _T, weight: int) -> None:
        with self._lock:
            self._used -= self._entries.pop(key, (None, 0))[1]
            if weight <= self._room * _MOST_OF_ONE:
                self._entries[key] = value, weight
                self._used += weight
            while self._used > self._room:
                self._used -= self._entries.popitem(last=False)[1][1]
