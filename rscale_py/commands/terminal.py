"""Text for a person: messages, progress and tables."""

import codecs
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from rscale_py.model.addresses import without_passwords
from rscale_py.model.escaping import escape_controls, escape_controls_in_layout
from rscale_py.model.words import counted

_WIDEST_PADDING = 80


def use_utf8() -> None:
    """Write UTF-8 whatever the locale or PYTHONIOENCODING says. Input is read as bytes."""
    if sys.stderr is None:  # it is closed, and `print` would send messages to standard output
        sys.stderr = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Line ends are left alone, or Windows would double the CR of each CSV row.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")


def binary_output() -> IO[bytes]:
    """Standard output for RDF. Control characters are escaped only if it is a terminal."""
    return io.BufferedWriter(_Screen()) if sys.stdout.isatty() else sys.stdout.buffer


class _Screen(io.RawIOBase):
    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        sys.stdout.write(escape_controls_in_layout(self._decoder.decode(bytes(data))))
        return len(data)


def say(message: str) -> None:
    """Print a message to standard error. Results go to standard output, through `show`."""
    try:
        print(escape_controls(without_passwords(message)), file=sys.stderr)
    except OSError:  # standard error was closed, which is no reason to stop the work
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def warn(*messages: str) -> None:
    for message in messages:
        say(f"Warning: {message}")


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Print the library's warnings despite PYTHONWARNINGS, since they flag incomplete results."""
    with warnings.catch_warnings():
        warnings.filterwarnings("default", module="rscale_py", category=UserWarning)
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def show(text: str) -> None:
    print(escape_controls(text))


def violations_counted(count: int | None) -> str:
    return "focused, so consistency unchecked" if count is None else counted(count, "violation")


@contextmanager
def progress() -> Iterator[Callable[[str], None] | None]:
    """A spinner with the current step and the time so far, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("Opening")
        yield lambda step: display.update(task, description=escape_controls(step))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    rows = list(rows)
    is_number = [
        bool(rows) and all(isinstance(row[i], int | float | None) for row in rows)
        for i in range(len(header))
    ]
    lines = [list(map(_cell, row)) for row in (header, *rows)]
    widths = [min(_WIDEST_PADDING, max(map(len, column))) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = zip(line, widths, is_number, strict=True)
        print("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())


def _cell(value: object) -> str:
    return "" if value is None else escape_controls(str(value)).replace("\n", "\\n")
