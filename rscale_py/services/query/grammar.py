"""Parsing with rdflib's SPARQL grammar, whose bugs are patched for the duration of each parse."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import rdflib
from pyparsing import ParseBaseException
from rdflib.plugins.sparql import parser
from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.model.errors import InputError
from rscale_py.syntax.terms import quiet_literals

# rdflib's parser has global state, and so cannot serve two threads at once.
_PARSER = threading.RLock()
# The parser recurses a dozen stack frames deep for each triple of a pattern.
_MOST_FRAMES = 30_000

_CODE_POINT = r"\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}"
_TOKEN = re.compile(
    rf"""(?s)\#[^\n\r]*|<[^<>"{{}}|^`\s]*>|{_CODE_POINT}|\\."""
    r"""|(?P<quote>'''|\"\"\"|'|")(?:\\.|[^\\])*?(?P=quote)"""
)
_ESCAPE = re.compile(rf"""{_CODE_POINT}|\\["'\\]|\t""")
_START = re.compile(
    r"(?i)(?:\s|#.*|(?:BASE|PREFIX)[^<]*<[^>]*>)*+"
    r"(?:SELECT|ASK|CONSTRUCT|DESCRIBE|(?P<update>INSERT|DELETE|WITH|CLEAR|DROP|LOAD))\b"
)
_SHORT_ESCAPES = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def parse(text: str, *, is_update: bool = False) -> Any:
    if (start := _START.match(text)) and (start["update"] is not None) != is_update:
        given, verb = ("a query", "query") if is_update else ("an update", "update")
        raise InputError(f"This SPARQL is {given}. Run it with `{verb}`.")
    with _patched():
        grammar = parser.UpdateUnit if is_update else parser.QueryUnit
        return grammar.parse_string(_TOKEN.sub(_respelled, text), parse_all=True)


def _respelled(token: re.Match[str]) -> str:
    """Rewrite a token: rdflib turns tabs into spaces even in strings, and misreads escapes."""
    quote = (token["quote"] or "")[:1]

    def plain(escape: re.Match[str]) -> str:
        character = chr(int(escape[0][2:], 16)) if len(escape[0]) > 2 else escape[0][-1]
        return f"\\{quote}" if character == quote else _SHORT_ESCAPES.get(character, character)

    if token[0].startswith("#"):
        return token[0]
    return _ESCAPE.sub(plain, token[0]) if quote else re.sub(_CODE_POINT, plain, token[0])


def signed(sign: str, number: rdflib.Literal) -> rdflib.Literal:
    return rdflib.Literal(f"{sign}{number}", datatype=number.datatype, normalize=False)


def _plus(text: str, place: int, tokens: Any) -> rdflib.Literal:
    return signed("+", tokens[0])


def _inverse(text: str, place: int, tokens: Any) -> CompValue:
    return CompValue("PathEltOrInverse", part=tokens[-1])


_PATCHES: list[tuple[object, str, object]] = [
    # Literals stay as they are written.
    (rdflib, "NORMALIZE_LITERALS", False),
    (parser, "neg", lambda number: signed("-", number)),
    (parser.DECIMAL_POSITIVE, "parseAction", [_plus]),
    (parser.DOUBLE_POSITIVE, "parseAction", [_plus]),
    # The property of !^p would be dropped.
    (parser.PathOneInPropertySet.exprs[-1], "postParse", _inverse),  # type: ignore[attr-defined]
    # With two SERVICE clauses rdflib's parser would never finish, so we could not refuse them.
    (parser.ServiceGraphPattern, "postParse", lambda *_: CompValue("ServiceGraphPattern")),
]


@contextmanager
def _patched() -> Iterator[None]:
    with _PARSER, ExitStack() as undoing:
        for owner, name, value in _PATCHES:
            undoing.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        undoing.callback(sys.setrecursionlimit, sys.getrecursionlimit())
        sys.setrecursionlimit(max(_MOST_FRAMES, sys.getrecursionlimit()))
        try:
            with within_depth():
                yield
        except ParseBaseException as error:
            raise InputError(
                f"This is not valid SPARQL at line {error.lineno}, column {error.column}: "
                f"{error.line.strip()[:200]!r}. Check the braces, full stops and names from there."
            ) from None
        except (ValueError, OverflowError) as error:
            raise InputError(f"This is not valid SPARQL: {error}") from None


@contextmanager
def within_depth() -> Iterator[None]:
    """Wrap parsing or compiling: report too deep a recursion, and mute rdflib's logging."""
    try:
        with quiet_literals():
            yield
    except RecursionError:
        raise InputError("The SPARQL is nested too deeply, or too long. Split it up.") from None
