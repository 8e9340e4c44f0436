"""Checks XML with expat before the real parser reads it.

pyoxigraph's RDF/XML parser accepts a truncated file, expands entities without limit, and does not
report the prefixes.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO
from xml.parsers import expat

from rscale_py.model.errors import InputError
from rscale_py.syntax.encodings import not_utf8
from rscale_py.syntax.limits import DEEPEST_XML, too_deep

LONGEST_ENTITY = 100_000
ALL_ENTITIES = 10_000_000
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""The characters that XML cannot hold, however they are escaped."""
_START_TAG = re.compile(rb"<(?![/!?])")


class _MayBeDeep(Exception):
    """The quick estimate cannot rule out that the elements are nested too deep."""


def is_prefix(name: str) -> bool:
    """Whether SPARQL and Turtle can use the name."""
    return bool(re.fullmatch(r"([A-Za-z]([\w.-]*[\w-])?)?", name))


def check_xml(
    name: str,
    path: Path,
    *,
    is_whole: bool = True,
    on_progress: Callable[[int], None] = lambda _: None,
) -> dict[str, str]:
    """Refuse what is not well-formed or nested too deep, and return the prefixes.

    `on_progress` gets the number of bytes checked so far. That restarts from 0 if a second pass is
    needed.
    """
    check = partial(_check, name, path, on_progress, is_whole=is_whole)
    try:
        return check(is_quick=True)
    except _MayBeDeep:
        return check(is_quick=False)


def _check(
    name: str, path: Path, on_progress: Callable[[int], None], *, is_whole: bool, is_quick: bool
) -> dict[str, str]:
    namespaces: dict[str | None, str | None] = {}
    lengths: dict[str, int] = {}
    declared = 0
    parser = expat.ParserCreate(namespace_separator=" ")

    def declare_entity(entity: str, _: int, text: str | None, *rest: object) -> None:
        nonlocal declared
        where = f"{name}, line {parser.CurrentLineNumber}: the entity {entity}"
        if text is None:
            raise InputError(f"{where} lies in another file, which is never read. Inline it.")
        inner = re.findall(r"&([^;]*);", text)
        lengths[entity] = len(text) + sum(lengths.get(other, 0) for other in inner)
        if lengths[entity] > LONGEST_ENTITY:
            raise InputError(f"{where} has over {LONGEST_ENTITY:,} characters. Spell it out.")
        if (declared := declared + lengths[entity]) > ALL_ENTITIES:
            raise InputError(
                f"{where} brings all entities to over {ALL_ENTITIES:,} characters. Use fewer."
            )
        if is_quick and "<" in text:
            raise _MayBeDeep

    def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
        while chunk := file.read(1 << 14):
            yield chunk
            on_progress(parser.CurrentByteIndex)  # expat may not have looked at all it was given

    parser.StartNamespaceDeclHandler = namespaces.setdefault
    parser.EntityDeclHandler = declare_entity
    try:
        with path.open("rb") as file:
            if is_quick:
                _feed_quickly(parser, chunks_of(file))
            else:
                _feed(name, parser, chunks_of(file))
        parser.Parse(b"", is_whole)
    except expat.ExpatError as error:
        with path.open("rb") as file:
            file.seek(max(0, parser.ErrorByteIndex))
            if file.read(4).decode(errors="replace").startswith("\ufffd"):
                raise not_utf8(name, error.lineno) from None
        cause = expat.ErrorString(error.code).replace("no element found", "the file is cut short")
        raise InputError(
            f"{name}, line {error.lineno}, column {error.offset + 1}: {cause}. "
            "Correct it and try again."
        ) from None
    except (LookupError, ValueError) as error:
        raise InputError(f"{name}: {error}. Save the file as UTF-8.") from None
    return {p or "": iri for p, iri in namespaces.items() if iri and is_prefix(p or "")}


def _feed_quickly(parser: expat.XMLParserType, chunks: Iterable[bytes]) -> None:
    """Bound the depth by counting whatever looks like a start tag.

    This is twice as quick as `_feed`, since no tag calls Python.
    """
    ended: list[str] = []
    parser.EndElementHandler = ended.append
    depth_at_most = 0
    for chunk in chunks:
        if (depth_at_most := depth_at_most + len(_START_TAG.findall(chunk))) > DEEPEST_XML:
            raise _MayBeDeep
        parser.Parse(chunk)
        depth_at_most -= len(ended)
        ended.clear()


def _feed(name: str, parser: expat.XMLParserType, chunks: Iterable[bytes]) -> None:
    depth = 0

    def enter(*_: object) -> None:
        nonlocal depth
        if (depth := depth + 1) > DEEPEST_XML:
            raise too_deep(f"{name}, line {parser.CurrentLineNumber},", DEEPEST_XML)

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.ordered_attributes = True
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    for chunk in chunks:
        parser.Parse(chunk)
