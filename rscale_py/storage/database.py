"""An open database on any engine, from which each transaction gets a `Session`."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import ClassVar

from rscale_py.model.addresses import without_passwords
from rscale_py.model.errors import InputError, StoreError
from rscale_py.storage.query_limits import within_limits
from rscale_py.storage.session import Session, SmallChange


class Turns:
    """What all databases on one store in this process share, so that their writers take turns."""

    def __init__(self) -> None:
        self.writer = threading.Lock()
        self.threads: set[int] = set()
        """Those that are in a transaction, or wait for one."""
        self.process = os.getpid()


class Database(ABC):
    session_type: ClassVar[type[Session]]
    is_shared = False
    """Whether other processes may write while this is open."""
    readers_take_turns = False
    """Whether a reader must wait for other threads, as a writer waits for other writers."""
    parses_quads = False
    """Whether the engine parses N-Quads files itself, so that Python need not."""
    offloads = False
    """Whether a large change is quicker in a `scratch_duckdb`, copying there and back included."""

    def __init__(self, name: str, *, read_only: bool, turns: Turns | None = None) -> None:
        self.name = name
        self.read_only = read_only
        self.is_open = True
        self._turns = turns or Turns()
        self._users: set[int] = set()
        """The threads that are in a transaction of this database."""
        self._closing = threading.Condition()

    @property
    def small_change(self) -> SmallChange:
        return self.session_type.small_change

    @property
    def may_write(self) -> bool:
        """Also False if the database role lacks the right. Optional writes are then skipped."""
        return not self.read_only

    @property
    def replacements(self) -> int:
        """How often the file has been replaced from outside since this was opened."""
        return 0

    @property
    def path(self) -> Path | None:
        """The store's file, if it is one."""
        return None

    @contextmanager
    def transaction(self, *, writes: bool = False) -> Iterator[Session]:
        """Commit at the end, or roll back on any failure.

        Writers take turns. A reader waits for nobody, and sees one committed state throughout.
        """
        turns, thread = self._turns, threading.get_ident()
        if turns.process != os.getpid():
            raise StoreError(f"{self.name} was opened by another process. Open it after forking.")
        if thread in turns.threads:
            raise StoreError(f"{self.name} is in the middle of a call. Wait for it to return.")
        try:
            turns.threads.add(thread)
            with turns.writer if writes or self.readers_take_turns else nullcontext():
                # `close` takes these two steps in the other order, so one always sees the other.
                self._users.add(thread)
                if not self.is_open:
                    raise StoreError(f"{self.name} is closed. Open it again.")
                with self.session(writes=writes) as session, within_limits(session):
                    yield session
        finally:
            turns.threads.discard(thread)
            self._users.discard(thread)
            if not self.is_open:
                self._disconnect_if_unused()

    @abstractmethod
    def session(self, *, writes: bool) -> AbstractContextManager[Session]:
        """The engine's part of `transaction`: begin, commit if `keep`, and explain its errors.

        Several threads may be in it at once, but only one of them writes.
        """

    @abstractmethod
    def backup(self, session: Session, label: str) -> AbstractContextManager[str]:
        """Copy the store as it was last committed, and yield where the copy is.

        A failure in the block removes the copy.
        """

    def scratch_duckdb(self, path: Path) -> "Database":
        """A new database with the same limits. Only an engine that `offloads` is asked."""
        raise NotImplementedError

    def listen(self, wake: Callable[[], None]) -> None:  # noqa: B027
        """Until this is closed, call `wake` from a thread after any process has committed."""

    def require_fast_statements(self, work: str) -> None:  # noqa: B027
        """On an engine where each statement is slow, refuse work that needs very many of them."""

    def close(self) -> None:
        """Refuse any further transaction, and wait for those that are under way.

        A thread that is in a transaction itself does not wait. The last one to end disconnects.
        """
        self.is_open = False
        if self._turns.process != os.getpid():
            self._users.clear()  # a fork has none of those threads
        if threading.get_ident() not in self._turns.threads:
            with self._closing:
                self._closing.wait_for(lambda: not self._users)
        self._disconnect_if_unused()

    def _disconnect_if_unused(self) -> None:
        with self._closing:
            if not self._users:
                self._closing.notify_all()
                self._disconnect()

    @abstractmethod
    def _disconnect(self) -> None:
        """Close all connections. This may be called more than once."""


def missing_store(name: str) -> InputError:
    name = without_passwords(name)
    return InputError(f"There is no store at {name}. Create one with: rscale load {name} FILE")


def not_a_store(name: str) -> InputError:
    return InputError(f"{name} is not an rscale store. Name the store first, then the files.")


def newer_store(name: str) -> InputError:
    return InputError(f"{name} was written by a newer version. Upgrade rscale-py to open it.")


def is_a_folder(name: str) -> InputError:
    return InputError(f"{name} is a folder, not a store. Name a file.")


def missing_folder(name: str) -> InputError:
    return InputError(f"{name} cannot be created: make its folder first.")


def disturbed(name: str, how: str = "moved, deleted or replaced") -> StoreError:
    return StoreError(
        f"{name} was {how} in the middle of this call. Nothing was changed. Try again."
    )
