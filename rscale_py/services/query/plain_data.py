"""A shortcut for INSERT DATA and DELETE DATA, on which rdflib's parser takes milliseconds.

Where an update has only plain terms, its triples are also Turtle, and pyoxigraph reads them. All
else, mistakes included, is left to rdflib.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pyoxigraph

from rscale_py.syntax.terms import to_rdflib

_Triples = list[tuple[Any, ...]]

_BLANK = r"[ \t\r\n]"
_IRI = r'<[A-Za-z][A-Za-z0-9+.-]*+:[^<>"{}|^`\\\s]*+>'
_PREFIX = r"(?:[A-Za-z][A-Za-z0-9]*+)?"
_NAME = rf"{_IRI}|{_PREFIX}:[A-Za-z0-9_][A-Za-z0-9_-]*+"
_TEXT = rf'"[^"\\\x00-\x1f]*+"(?:@[A-Za-z]++(?:-[A-Za-z0-9]++)*+|\^\^(?:{_NAME}))?'
_NUMBER = r"-?[0-9]++(?:\.[0-9]++)?(?:[Ee][+-]?[0-9]++)?"
_STOP = rf"\.(?={_BLANK}|\}})"
_TERM = rf"(?:{_NAME}|{_TEXT}|{_NUMBER}|a|true|false)(?={_BLANK}|[;,}}]|{_STOP})"

_DECLARATION = re.compile(rf"{_BLANK}*+(?ai:PREFIX){_BLANK}++({_PREFIX}):{_BLANK}*+({_IRI})")
_OPERATION = re.compile(
    rf"{_BLANK}*+(?ai:(?P<verb>INSERT|DELETE){_BLANK}++DATA){_BLANK}*+"
    rf"\{{(?P<triples>(?:{_BLANK}*+(?:{_TERM}|[;,]|{_STOP}))++){_BLANK}*+\}}"
    rf"{_BLANK}*+(?:;{_BLANK}*+|\Z)"
)


def plain_changes(text: str, prefixes: Mapping[str, str]) -> list[tuple[_Triples, _Triples]] | None:
    """What each operation deletes and inserts. None if the update is not of the plain sort."""
    prefixes, place, changes = dict(prefixes), 0, []
    while declaration := _DECLARATION.match(text, place):
        prefixes[declaration[1]], place = declaration[2][1:-1], declaration.end()
    while operation := _OPERATION.match(text, place):
        try:
            triples = _parsed(operation["triples"], prefixes.items())
        except (SyntaxError, ValueError):
            return None
        changes.append(([], triples) if operation["verb"].upper() == "INSERT" else (triples, []))
        place = operation.end()
    return changes if changes and place == len(text) else None


def _parsed(triples: str, prefixes: Iterable[tuple[str, str]]) -> _Triples:
    used = ((name, pyoxigraph.NamedNode(iri)) for name, iri in prefixes if f"{name}:" in triples)
    header = "".join(f"@prefix {name}: {iri} . " for name, iri in used)
    turtle = f"{header}{triples.removesuffix('.')} ."
    quads = pyoxigraph.parse(turtle, pyoxigraph.RdfFormat.TURTLE)
    return [tuple(to_rdflib(str(term)) for term in quad.triple) for quad in quads]
