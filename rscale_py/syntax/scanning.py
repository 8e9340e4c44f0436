"""Searching a large file without reading it into Python's memory."""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def mapped(path: Path) -> Iterator[mmap.mmap | bytes]:
    if path.stat().st_size < 1 << 16:
        yield path.read_bytes()
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield content


def contains(path: Path, pattern: re.Pattern[bytes]) -> bool:
    with mapped(path) as content:
        return pattern.search(content) is not None


def occurrences(path: Path, text: bytes) -> int:
    """Count the occurrences of a text, which must have two or more bytes."""
    count, rest = 0, b""
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            count += (chunk := rest + chunk).count(text)
            rest = chunk[1 - len(text) :]
    return count


def lines_with(path: Path, pattern: re.Pattern[bytes], ends: int | None = None) -> list[bytes]:
    """The distinct lines that match. With `ends`, search only so many bytes at either end."""
    found: dict[bytes, None] = {}
    with mapped(path) as content:
        size = len(content)
        spans = [(0, ends), (size - ends, size)] if ends and size > 2 * ends else [(0, size)]
        for first, last in spans:
            for place in [match.start() for match in pattern.finditer(content, first, last)]:
                around = content[max(0, place - 8192) : place], content[place : place + 8192]
                before, after = (part.replace(b"\r", b"\n") for part in around)
                found[before.rpartition(b"\n")[2] + after.partition(b"\n")[0]] = None
    return list(found)
