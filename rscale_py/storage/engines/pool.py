"""A pool of connections, so that each transaction has one to itself."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

MOST_IDLE = 16


class _Closable(Protocol):
    def close(self) -> None: ...


_C = TypeVar("_C", bound=_Closable)


class Pool(Generic[_C]):
    """Nobody waits for a connection: there are as many as there are transactions at once.

    The one that came back last is taken first, so a single thread always gets the same.
    """

    def __init__(self, connect: Callable[[], _C]) -> None:
        self._connect = connect
        self._idle: list[_C] = []  # needs no lock, since `pop` and `append` are atomic

    def take(self) -> _C:
        """The caller must give the connection back, or else close it."""
        try:
            return self._idle.pop()
        except IndexError:
            pass
        return self._connect()

    def give_back(self, connection: _C) -> None:
        """The connection must be in working order, and outside a transaction."""
        if len(self._idle) < MOST_IDLE:
            self._idle.append(connection)
        else:
            connection.close()

    def clear(self) -> None:
        """Close the idle connections."""
        while True:
            try:
                connection = self._idle.pop()
            except IndexError:
                return
            connection.close()
