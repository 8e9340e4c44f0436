"""Converts terms between their stored N-Triples spelling, rdflib's objects and what users type."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from rscale_py.model.errors import InputError
from rscale_py.model.spellings import split_literal
from rscale_py.model.vocabulary import iri

if TYPE_CHECKING:
    from rdflib.term import Identifier

IRI_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_PATH = r"[-./0-9A-Z_a-z~]*+"
PLAIN_IRI = re.compile(rf"<https?://[-.0-9A-Z_a-z]++(?:/{_PATH})?+(?:#{_PATH})?+>")
"""Certainly valid, and so spared the parser's check."""
_PLAIN_STRING = re.compile(r'"[ !#-\[\]-~]*+"')
_PLAIN_LABEL = re.compile(r"(?!hex-)[A-Za-z0-9_]([A-Za-z0-9_.-]*[A-Za-z0-9_-])?")
_ESCAPED_LABEL = "hex-"
_BARE = {iri(name) for name in ("xsd:integer", "xsd:decimal", "xsd:boolean")}
_IS_QUIET = ContextVar("quiet_literals", default=False)


@contextmanager
def quiet_literals() -> Iterator[None]:
    """Keep rdflib from logging a traceback for each literal that Python has no value for.

    Many of those are valid, such as 24:00:00 and negative years. Other threads are not affected.
    """
    _filter_rdflib_log()
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)


@cache
def _filter_rdflib_log() -> None:
    import logging

    logging.getLogger("rdflib.term").addFilter(lambda _: not _IS_QUIET.get())


@lru_cache(maxsize=1 << 16)
def to_rdflib(spelling: str) -> "Identifier":
    import rdflib

    if spelling.startswith("<"):
        return rdflib.URIRef(spelling[1:-1])
    if spelling.startswith("_:"):
        label = spelling[2:]
        if escaped := re.fullmatch(f"{_ESCAPED_LABEL}((?:[0-9a-f]{{2}})*)", label):
            label = bytes.fromhex(escaped[1]).decode(errors="replace")
        return rdflib.BNode(label)
    text, datatype, language = split_literal(spelling)
    if not datatype:
        return rdflib.Literal(text, language or None)
    with quiet_literals():
        return rdflib.Literal(text, datatype=datatype, normalize=False)


def column_to_rdflib(spellings: Iterable[str | None]) -> "list[Identifier | None]":
    """Convert many terms. Stored IRIs are valid, so rdflib's slow check of them is bypassed."""
    from rdflib import URIRef

    new = str.__new__
    return [
        new(URIRef, s[1:-1]) if s and s[0] == "<" else to_rdflib(s) if s else None
        for s in spellings
    ]


def from_rdflib(term: object) -> str:
    import rdflib

    if type(term) is rdflib.URIRef and PLAIN_IRI.fullmatch(text := "".join(("<", term, ">"))):
        return text
    is_plain = type(term) is rdflib.Literal and not (term.datatype or term.language)
    if is_plain and _PLAIN_STRING.fullmatch(text := "".join(('"', str(term), '"'))):
        return text
    import pyoxigraph

    try:
        if isinstance(term, rdflib.URIRef):
            return str(pyoxigraph.NamedNode(term))
        if isinstance(term, rdflib.BNode):
            return f"_:{term if _PLAIN_LABEL.fullmatch(term) else _escaped(term)}"
        if isinstance(term, rdflib.Literal):
            datatype = pyoxigraph.NamedNode(term.datatype) if term.datatype else None
            return str(pyoxigraph.Literal(str(term), datatype=datatype, language=term.language))
    except (ValueError, TypeError) as error:
        raise InputError(f"{str(term)!r} is not a valid RDF term: {error}.") from None
    raise InputError(f"{term!r} is not an RDF term. Use rdflib's URIRef, BNode or Literal.")


def _escaped(label: str) -> str:
    return _ESCAPED_LABEL + label.encode().hex()


def spell_terms(terms: Iterable[object], prefixes: Mapping[str, str]) -> list[str]:
    """Each term is rdflib's, or a plain string as a user types it."""
    return [parse_term(t, prefixes) if type(t) is str else from_rdflib(t) for t in terms]


def parse_term(text: str, prefixes: Mapping[str, str]) -> str:
    """Read what a user types: `<iri>`, a bare IRI, `a`, a prefixed name or a Turtle literal."""
    import pyoxigraph

    prefix, colon, local = text.partition(":")
    if text == "a":
        text = f"<{iri('rdf:type')}>"
    elif colon and prefix in prefixes and not local.startswith("//"):
        text = f"<{prefixes[prefix]}{local}>"
    elif re.match(r"[A-Za-z][\w+.-]*://|(urn|mailto|tag|file|doi|did|tel|geo):", text):
        text = f"<{text}>"
    elif colon and re.fullmatch(r"([A-Za-z][\w.-]*)?", prefix):
        known = " ".join(f"{name}:" for name in sorted(prefixes))
        raise InputError(
            f"{text}: the prefix {prefix}: is unknown. "
            f"Load a Turtle file that declares it, or use <an IRI> or one of {known}"
        )
    header = "".join(f"@prefix {name}: <{prefixes[name]}> ." for name in prefixes if name in text)
    try:
        [triple] = pyoxigraph.parse(f"{header} <a:s> <a:p> {text} .", pyoxigraph.RdfFormat.TURTLE)
    except (SyntaxError, ValueError):
        raise InputError(
            f'{text} is not a term. Write <an IRI>, a prefixed name, a number or "text" in quotes.'
        ) from None
    return str(triple.object)


def shorten(name: str, prefixes: Mapping[str, str]) -> str:
    """An IRI as a prefixed name if a prefix fits, else in angle brackets."""
    names = [
        f"{prefix}:{name[len(namespace) :]}"
        for prefix, namespace in prefixes.items()
        if name.startswith(namespace) and re.fullmatch(r"[\w.-]*", name[len(namespace) :])
    ]
    return min(names, key=len, default=f"<{name}>")


def readable(spelling: str, prefixes: Mapping[str, str]) -> str:
    """A term as Turtle would abbreviate it."""
    if spelling.startswith("<"):
        return shorten(spelling[1:-1], prefixes)
    if not spelling.endswith(">"):
        return spelling
    text, _, datatype = spelling[:-1].rpartition("^^<")
    return text[1:-1] if datatype in _BARE else f"{text}^^{shorten(datatype, prefixes)}"
