"""A stream's transactions, read and checked as they arrive."""

import io
import os
import queue
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from rscale_py.model.errors import InputError
from rscale_py.syntax.patch import CHUNK
from rscale_py.syntax.patch_operations import Operation
from rscale_py.syntax.patch_transactions import Skipped, transactions
from rscale_py.syntax.unpacking import display_name, unpack

Patches = str | os.PathLike[str] | IO[bytes]


class Arrival:
    """One well-formed transaction of the input."""

    def __init__(self, name: str, operations: list[Operation]) -> None:
        self._name, self.operations = name, operations
        self.time: int | None = None
        self.edits: list[tuple[str, str, str]] = []
        """For each change: "A" (add) or "D" (delete), the triple, and its graph or ""."""
        self.prefixes: dict[str, str] = {}
        self.prefix_deletions = 0
        for operation in operations:
            if (code := operation.code) in ("A", "D"):
                self.edits.append((code, *operation.statement))
            elif operation.time is not None:
                self.time = operation.time
            elif code == "PA":
                self.prefixes.update([operation.prefix])
            elif code == "PD":
                self.prefix_deletions += 1

    @property
    def place(self) -> str:
        """Where in the input it ends."""
        return f"{self._name}, line {self.operations[-1].line}"


Item = Arrival | Skipped


def open_feed(patches: Patches, batch: int) -> "Feed":
    if isinstance(patches, str | os.PathLike):
        path = os.fsdecode(patches)
        file = _open(path)
        if path != "-" and Path(path).is_file():
            file.close()
            return Feed(_read_unpacked(path), batch)
        items = _read(display_name(path), file, closes=True)
    elif isinstance(patches, io.TextIOBase) or not hasattr(patches, "readline"):
        raise InputError("Give `stream` a path, or a file that is open for reading bytes.")
    else:
        file, items = patches, _read("the stream", patches, closes=False)
    return Feed(items, batch) if file.seekable() else LiveFeed(items, batch)


def _open(path: str) -> IO[bytes]:
    try:
        if path == "-":  # a handle of our own: Python cannot exit while a thread reads sys.stdin
            return os.fdopen(sys.stdin.fileno(), "rb", closefd=False)
        return Path(path).open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def _read_unpacked(path: str) -> Iterator[Item]:
    """A file may be compressed, as it may be for an update."""
    with tempfile.TemporaryDirectory(prefix="rscale-") as folder:
        unpack(path, unpacked := Path(folder, "patch"))
        yield from _read(path, unpacked.open("rb"), closes=True)


def _read(name: str, file: IO[bytes], *, closes: bool) -> Iterator[Item]:
    try:
        with file if closes else nullcontext():
            chunks = iter(_reader_of(file), b"")
            for found in transactions(name, chunks, is_live=not file.seekable()):
                if isinstance(found, Skipped):
                    yield found
                else:
                    yield Arrival(name, found)
    except OSError as error:
        raise InputError(f"{name} cannot be read further: {error.strerror or error}.") from None


def _reader_of(file: IO[bytes]) -> Callable[[], bytes]:
    """A call that returns what has arrived, without waiting for a full buffer or a line end."""
    if isinstance(file, io.RawIOBase):
        return partial(file.read, CHUNK)
    if getattr(type(file), "read1", io.BufferedIOBase.read1) is not io.BufferedIOBase.read1:
        return partial(file.read1, CHUNK)  # type: ignore[attr-defined]
    return file.readline


class Feed:
    """The transactions of a file, which are all available at once."""

    def __init__(self, items: Iterator[Item], batch: int) -> None:
        self._items, self._batch = items, batch
        self.has_ended = False

    @property
    def is_quiet(self) -> bool:
        return False

    def wait(self, seconds: float | None) -> None:
        """Block until input arrives, or for at most so many seconds."""

    def take(self) -> list[Item]:
        """Up to a batch of the transactions that have arrived."""
        taken = list(islice(self._items, self._batch))
        self.has_ended = not taken
        return taken

    def close(self) -> None:
        self._items = iter(())


class LiveFeed(Feed):
    """The transactions of a pipe or socket.

    A thread reads up to one batch ahead and then blocks, which puts back-pressure on the writer.
    """

    def __init__(self, items: Iterator[Item], batch: int) -> None:
        super().__init__(items, batch)
        self._waiting: queue.Queue[Item] = queue.Queue(batch)
        self._has_news = threading.Event()
        self._is_closed = self._is_read = False
        self._failure: Exception | None = None
        threading.Thread(target=self._read_ahead, name="rscale stream", daemon=True).start()

    def _read_ahead(self) -> None:
        try:
            for item in self._items:
                self._waiting.put(item)
                self._has_news.set()
                if self._is_closed:
                    return
        except Exception as error:
            self._failure = error
        self._is_read = True
        self._has_news.set()

    @property
    def is_quiet(self) -> bool:
        return self._waiting.empty() and not self._is_read

    def wait(self, seconds: float | None) -> None:
        self._has_news.clear()
        if self.is_quiet:
            self._has_news.wait(seconds)

    def take(self) -> list[Item]:
        self.has_ended = self._is_read and self._waiting.empty()
        if self.has_ended and self._failure:
            raise self._failure
        return [self._waiting.get() for _ in range(self._waiting.qsize())]

    def close(self) -> None:
        self._is_closed = True
        with suppress(queue.Empty):
            self._waiting.get_nowait()  # the thread may be waiting for room
