"""Limits on input. Beyond them, the parsers or the database would drop data silently or crash."""

import re
from itertools import accumulate
from pathlib import Path

from rscale_py.model.errors import InputError
from rscale_py.syntax.scanning import mapped

LONGEST_LINE = 16_000_000
DEEPEST = 200
DEEPEST_XML = 5_000
LONGEST_LIST = 100_000
LARGEST_RATIO = 500
ALWAYS_UNPACKED = 100_000_000
"""A compressed file may grow to this many bytes, or by `LARGEST_RATIO` if that is more."""

_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"', re.DOTALL)
_STEP = {**dict.fromkeys(b"[{", 1), **dict.fromkeys(b"]}", -1)}
_NO_BRACKET = bytes(set(range(256)) - set(_STEP))
_TURTLE_STEP = {b"[": 1, b"(": 1, b"]": -1, b")": -1}
_NO_TURTLE_BRACKET = bytes(set(range(256)) - set(b"[(])"))
_TURTLE_TOKEN = re.compile(
    rb"""("{3}|'{3}|["'])(?:\\.|(?!\1)[^\\])*+\1|<[^<>\s]*+>|#[^\r\n]*+|\\.|[\[\]()]""", re.DOTALL
)


def too_long(name: str) -> InputError:
    return InputError(f"{name} has a triple of over {LONGEST_LINE:,} bytes. Shorten its value.")


def too_deep(name: str, deepest: int = DEEPEST) -> InputError:
    return InputError(f"{name} is nested over {deepest:,} deep. Flatten it, or use Turtle.")


def too_long_a_list(name: str) -> InputError:
    return InputError(
        f"{name} has a list or nested expression of over {LONGEST_LIST:,} parts. Split it."
    )


def has_long_line(path: Path) -> bool:
    """Jumps to the last line end within the limit each time, so most bytes are never read."""
    if path.stat().st_size <= LONGEST_LINE:
        return False
    with mapped(path) as content:
        start = 0
        while len(content) - start > LONGEST_LINE:
            if not (start := content.rfind(b"\n", start, start + LONGEST_LINE) + 1):
                return True
    return False


def check_json_depth(name: str, path: Path) -> None:
    brackets = _STRING.sub(b"", path.read_bytes()).translate(None, _NO_BRACKET)
    if max(accumulate(map(_STEP.__getitem__, brackets)), default=0) > DEEPEST:
        raise too_deep(name)


def check_turtle_depth(name: str, path: Path) -> None:
    """First count brackets quickly, also those in strings. Tokenise only if that count is high."""
    balance = 0
    with path.open("rb") as file:
        while balance <= LONGEST_LIST:
            if not (brackets := file.read(1 << 14)):
                return
            brackets = brackets.translate(None, _NO_TURTLE_BRACKET)
            balance = max(0, balance + 2 * sum(map(brackets.count, b"[(")) - len(brackets))
        with mapped(path) as content:
            steps = (_TURTLE_STEP.get(token[0], 0) for token in _TURTLE_TOKEN.finditer(content))
            is_deep = any(depth > LONGEST_LIST for depth in accumulate(steps))
            del steps  # the memory map cannot be closed while this refers to it
    if is_deep:
        raise too_long_a_list(name)
