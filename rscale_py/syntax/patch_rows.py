"""The text of an RDF Patch, cut into rows of tokens.

As in Jena's reader, a row ends at its full stop, wherever the line ends. The scanner never reads
further than it needs to see that, so a row from a pipe is passed on as soon as it has arrived.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from rscale_py.model.errors import InputError
from rscale_py.syntax import encodings

WITH_TERMS = frozenset({"A", "D", "PA", "PD", "H"})
CODES = WITH_TERMS | {"TX", "TB", "TC", "TA", "Z"}

_IRI = r"<[^<>\r\n]*+>"
_LITERAL = rf'"(?:[^"\\\r\n]++|\\[^\r\n])*+"(?:@[A-Za-z0-9-]++|\^\^{_IRI})?'
_SIMPLE_ROW = re.compile(
    rf"(?:([AD]) ({_IRI}) ({_IRI}) ({_IRI}|{_LITERAL})|(T[XC])|(H) (time) ({_LITERAL})) \.(?=\s)"
)
"""The fast path, for the rows that make up nearly all of a patch."""

# Each of these matches a run of characters, so matching can resume in the next chunk of input.
_SPACES = re.compile(r"(?:[^\S\r\n]|\ufeff)*+")
_REST_OF_LINE = re.compile(r"[^\r\n]*+")
_IRI_BODY = re.compile(r"[^<>\r\n]*+")
_WORD = re.compile(r"""(?:[^\s<"'#.\\]++|\\[^\r\n])*+""")
_DOTS = re.compile(r"\.*+")
_STRING_BODY = {quote: re.compile(rf"(?:[^{quote}\\\r\n]++|\\[^\r\n])*+") for quote in "\"'"}
_LONG_STRING_BODY = {quote: re.compile(rf"(?s)(?:[^{quote}\\]++|\\.)*+") for quote in "\"'"}

_LINE_END = re.compile(r"\r\n?|\n")
_INTEGER = re.compile(r"[+-]?[0-9]*")
_UNDECODED = re.compile(r"[\ud800-\udfff]")
_MOST_DOTS_IN_A_NAME = 16


@dataclass(slots=True)
class Row:
    line: int
    last_line: int
    tokens: list[str]
    """The code, then the terms as they were written. The full stop is left out."""
    has_full_stop: bool = False
    is_simple: bool = False
    """A TX, a TC, or an A, D or `H time` whose terms all look like N-Triples."""
    fault: str = ""
    """Why the text could not be cut into tokens, if it could not."""


def rows(name: str, chunks: Iterable[bytes]) -> Iterator[Row | None]:
    """Yield each row, and None whenever the input so far is used up between two rows."""
    for row in _Scanner(_decoded(name, iter(chunks))).rows():
        if row and not (text := "".join(row.tokens)).isascii() and _UNDECODED.search(text):
            row.fault = "not UTF-8. Save it as UTF-8."
        yield row


def _decoded(name: str, chunks: Iterator[bytes]) -> Iterator[str]:
    """Bytes that are not UTF-8 become lone surrogates, so that they spoil only their own row."""
    start = b""
    while len(start) < len(codecs.BOM_UTF32) and (chunk := next(chunks, b"")):
        start += chunk
    encoding = encodings.encoding_of(start) or ""
    if not encoding.startswith(("utf-16", "utf-32")):
        encoding = "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
    try:
        yield from filter(None, map(decoder.decode, chain([start], chunks)))
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(f"{name} cannot be read further as {encoding}. Send UTF-8.") from None


class _Scanner:
    def __init__(self, chunks: Iterator[str]) -> None:
        self._chunks = chunks
        self._text, self._position = "", 0
        self._line = 1
        self._follows_carriage_return = False

    def rows(self) -> Iterator[Row | None]:
        """Yield the rows, also those without a full stop, as people and rdflib write them.

        Such a row ends with its line if it takes no terms, or else when a later line starts with a
        code.
        """
        row: Row | None = None
        may_get_full_stop = False  # the last row ended with its line, and had none
        while True:
            while row is None and (simple := _SIMPLE_ROW.match(self._text, self._position)):
                line, end = self._line, simple.end()
                ends_line = self._text[end] == "\n"
                self._position, self._line = end + ends_line, line + ends_line
                may_get_full_stop = self._follows_carriage_return = False
                tokens = [*filter(None, simple.groups())]
                yield Row(line, line, tokens, has_full_stop=True, is_simple=True)
            if row is None and self._position == len(self._text):
                yield None
            if not (character := self._peek()):
                break
            if character in "\r\n":
                self._end_line(character)
                if row and (row.fault or row.tokens[0] not in WITH_TERMS):
                    yield row
                    row, may_get_full_stop = None, True
                continue
            self._follows_carriage_return = False
            if character == "#":
                self._take(_REST_OF_LINE)
            elif character.isspace() or character == "\ufeff":
                self._position = _end_of(_SPACES, self._text, self._position)
            elif character == "." and not self._starts_decimal(row):
                self._position += 1
                if row:
                    row.last_line, row.has_full_stop = self._line, True
                if row or not may_get_full_stop:
                    yield row or Row(self._line, self._line, ["."])
                row, may_get_full_stop = None, False
            else:
                line = self._line
                token, fault = self._token(is_code=row is None)
                if row and line > row.last_line and token in CODES:
                    yield row
                    row = None
                row = row or Row(line, line, [])
                row.last_line, row.fault = self._line, row.fault or fault
                _append(row.tokens, token)
        if row:
            yield row

    def _end_line(self, character: str) -> None:
        self._position += 1
        if not (character == "\n" and self._follows_carriage_return):
            self._line += 1
        self._follows_carriage_return = character == "\r"

    def _starts_decimal(self, row: Row | None) -> bool:
        """Whether the dot is that of `.5`. It looks ahead only where a literal is due."""
        if row is None or (row.tokens[0], len(row.tokens)) not in (("A", 3), ("D", 3), ("H", 2)):
            return False
        return self._peek(1).isdigit()

    def _token(self, *, is_code: bool) -> tuple[str, str]:
        """The next token, and its fault if it has one."""
        first = self._peek()
        if first in "\"'":
            return self._string(first)
        if first != "<":
            return self._word(is_code=is_code), ""
        if self._peek(1) == "<":
            return self._skip(2), ""
        token = self._skip(1) + self._take(_IRI_BODY)
        if self._peek() == ">":
            return token + self._skip(1), ""
        fault = "an IRI lacks its closing >, so the rest of the line cannot be read."
        return token + self._take(_REST_OF_LINE), fault

    def _string(self, quote: str) -> tuple[str, str]:
        if not self._has_three(quote):
            token = self._skip(1) + self._take(_STRING_BODY[quote])
            if self._peek() == quote:
                return token + self._skip(1), ""
            fault = f"a string lacks its closing {quote}, so the rest of the line cannot be read."
            return token + self._take(_REST_OF_LINE), fault
        parts = [self._skip(3), self._take(_LONG_STRING_BODY[quote])]
        while self._peek() and not self._has_three(quote):
            parts += self._skip(1), self._take(_LONG_STRING_BODY[quote])
        fault = "" if self._peek() else f"a string lacks its closing {quote * 3}."
        token = "".join(parts) + self._skip(3)
        self._line += len(_LINE_END.findall(token.rstrip()))
        return token, fault

    def _has_three(self, quote: str) -> bool:
        return all(self._peek(offset) == quote for offset in range(3))

    def _word(self, *, is_code: bool) -> str:
        """A code, number, boolean, label, prefixed name or language tag; or any stray text."""
        parts = [self._take(_WORD)]
        if not (parts[0] in CODES and is_code) and not parts[0].startswith("@"):
            while self._peek() == "." and self._dot_is_inside(parts):
                parts += self._take(_DOTS), self._take(_WORD)
        return "".join(parts) or self._skip(1)

    def _dot_is_inside(self, parts: list[str]) -> bool:
        """Whether the word goes on after the dot, as `8.5` and `_:a.b` do, but `8.` does not."""
        if _INTEGER.fullmatch(parts[0]):
            return len(parts) == 1 and (self._peek(1).isdigit() or self._peek(1) in ("e", "E"))
        if parts[0] in ("true", "false"):
            return False
        ahead = map(self._peek, range(1, _MOST_DOTS_IN_A_NAME))
        following = next((character for character in ahead if character != "."), "")
        return bool(_end_of(_WORD, following, 0))

    def _peek(self, offset: int = 0) -> str:
        """A character ahead, waiting for it if need be. Empty at the end of the input."""
        while self._position + offset >= len(self._text):
            if not (chunk := next(self._chunks, "")):
                return ""
            self._text, self._position = self._text[self._position :] + chunk, 0
        return self._text[self._position + offset]

    def _skip(self, count: int) -> str:
        skipped = self._text[self._position : self._position + count]
        self._position += len(skipped)
        return skipped

    def _take(self, run: re.Pattern[str]) -> str:
        """The longest run from here, over as many chunks as it spans."""
        parts = []
        while True:
            parts.append(self._skip(_end_of(run, self._text, self._position) - self._position))
            left = self._text[self._position : self._position + 2]
            if left not in ("", "\\") or not self._peek(len(left)):  # a chunk may split an escape
                return "".join(parts)


def _end_of(run: re.Pattern[str], text: str, start: int) -> int:
    match = run.match(text, start)
    return match.end() if match else start


def _append(tokens: list[str], token: str) -> None:
    """A language tag or datatype joins the string before it."""
    last = tokens[-1] if tokens else ""
    if last.endswith("^^") or (last.endswith(('"', "'")) and token.startswith(("@", "^^"))):
        tokens[-1] += token
    else:
        tokens.append(token)
