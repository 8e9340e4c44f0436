"""An open database on any engine, from which each transaction gets a `Session`."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import ClassVar

from rscale_py.model.addresses import without_passwords
from rscale_py.model.errors import InputError, StoreError
from rscale_py.storage.query_limits import within_limits
from rscale_py.storage.session import Session, SmallChange


class Turns:
    """Says which threads may have a transaction."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.is_in_transaction = False
        self.process = os.getpid()


class Database(ABC):
    session_type: ClassVar[type[Session]]
    is_shared = False
    """Whether other processes may write while this is open."""
    parses_quads = False
    """Whether the engine parses N-Quads files itself, so that Python need not."""

    def __init__(self, name: str, *, read_only: bool, turns: Turns | None = None) -> None:
        self.name = name
        self.read_only = read_only
        self.is_open = True
        self._turns = turns or Turns()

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
        """Commit at the end, or roll back on any failure. Threads take turns."""
        if (turns := self._turns).process != os.getpid():
            raise StoreError(f"{self.name} was opened by another process. Open it after forking.")
        with turns.lock:
            if not self.is_open:
                raise StoreError(f"{self.name} is closed. Open it again.")
            if turns.is_in_transaction:
                raise StoreError(f"{self.name} is in the middle of a call. Wait for it to return.")
            turns.is_in_transaction = True
            try:
                with self.session(writes=writes) as session, within_limits(session):
                    yield session
            finally:
                turns.is_in_transaction = False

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

    def listen(self, wake: Callable[[], None]) -> None:  # noqa: B027
        """Until this is closed, call `wake` from a thread after any process has committed."""

    def require_fast_statements(self, work: str) -> None:  # noqa: B027
        """On an engine where each statement is slow, refuse work that needs very many of them."""

    def close(self) -> None:
        """Wait for the transactions that are under way, and refuse any further one."""
        with self._turns.lock:
            self.is_open = False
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
