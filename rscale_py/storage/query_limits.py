"""Limits on the time and the rows of each transaction, for callers who share a store."""

import ctypes
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Self

from rscale_py.model.errors import InputError, StoreError
from rscale_py.storage.session import Session

_TICK = 0.05
# These libraries can run for long without a SQL statement to interrupt. They hold no lock or other
# resource, so an exception may safely be raised in their thread from outside.
_ABANDONABLE = ("rdflib.", "pyparsing.")
_APPLIED: ContextVar["QueryLimits | None"] = ContextVar("query_limits", default=None)


class OutOfTimeError(StoreError):
    """A transaction was stopped and rolled back."""


class _Abandoned(BaseException):
    """Ends a transaction that is out of time. As a BaseException it passes `except Exception`."""


@dataclass(eq=False)
class _Run:
    session: Session
    thread: int
    deadline: float
    most_rows: int
    is_stopped: bool = False
    lock: threading.Lock = field(default_factory=threading.Lock)
    """Keeps an interrupt from reaching the next transaction on the same connection."""

    def check(self, rows: int) -> None:
        if self.is_stopped:
            raise _Abandoned
        if rows > self.most_rows:
            raise InputError(
                f"This reads more than the limit of {self.most_rows:,} rows. "
                "Ask for less at a time, or raise --max-rows."
            )

    def stop(self) -> None:
        """An interrupt stops only the current statement, so this is repeated until the run ends."""
        self.is_stopped = True
        self.session.interrupt()
        module = sys._current_frames()[self.thread].f_globals.get("__name__", "")
        if module.startswith(_ABANDONABLE):
            thread, exception = ctypes.c_ulong(self.thread), ctypes.py_object(_Abandoned)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, exception)


class QueryLimits:
    """A context manager, within which a watchdog thread stops the transactions that overrun."""

    def __init__(self, seconds: float, rows: int) -> None:
        self._seconds, self._rows = seconds, rows
        self._runs: set[_Run] = set()
        self._is_shutting_down = False
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._watchdog, name="rscale-query-limits", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Limit each transaction in this context. Time spent waiting to begin does not count."""
        token = _APPLIED.set(self)
        try:
            yield
        finally:
            _APPLIED.reset(token)

    def withdraw(self) -> None:
        """Stop the transactions that are under way, and those that follow."""
        self._is_shutting_down = True

    def _watchdog(self) -> None:
        while not self._closed.wait(_TICK):
            for run in self._runs.copy():
                if self._is_shutting_down or time.monotonic() > run.deadline:
                    with run.lock:
                        if run in self._runs:
                            run.stop()

    @contextmanager
    def limiting(self, session: Session) -> Iterator[None]:
        if self._is_shutting_down:
            raise self._out_of_time()
        run = _Run(session, threading.get_ident(), time.monotonic() + self._seconds, self._rows)
        self._runs.add(run)
        try:
            session.limit = run
            yield
        finally:
            session.limit = None
            with run.lock:
                self._runs.remove(run)
            # Also if it seems to have ended well: something may have swallowed the interrupt.
            if run.is_stopped:
                raise self._out_of_time() from None

    def _out_of_time(self) -> OutOfTimeError:
        if self._is_shutting_down:
            return OutOfTimeError("The server is shutting down. Nothing was changed. Try later.")
        return OutOfTimeError(
            f"Stopped at the time limit of {self._seconds:g} s. Nothing was changed. "
            "Ask for less at a time, or raise --timeout."
        )


def within_limits(session: Session) -> AbstractContextManager[None]:
    """Keep a session within the limits that the caller has applied, if there are any."""
    limits = _APPLIED.get()
    return limits.limiting(session) if limits else nullcontext()
