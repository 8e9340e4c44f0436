"""Reads a document's ontology header: its ontology and version IRIs, and its imports."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import PREFIXES, ntriples
from rscale_py.syntax import formats
from rscale_py.syntax.documents import Document
from rscale_py.syntax.limits import check_json_depth
from rscale_py.syntax.rdf import parser_of
from rscale_py.syntax.scanning import lines_with
from rscale_py.syntax.unpacking import unpack
from rscale_py.syntax.xml import check_xml

PREVIEW_BYTES = 1_000_000
"""How many bytes are searched: at the start of a file that may satisfy an import, and at each end
of N-Triples that have not been parsed.
"""

_OTHER_VERSIONS = ("priorVersion", "backwardCompatibleWith", "incompatibleWith")
_WORDS = ("Ontology", "versionIRI", "imports", *_OTHER_VERSIONS)
_MARK = re.compile(f"{re.escape(PREFIXES['owl'])}(?:{'|'.join(_WORDS)})>".encode())
_TRIPLE = re.compile(rb"\s*(?:<([^>]*)>|_:\S+)\s*(<[^>]*>)\s*<([^>]*)>")
_PREDICATES = {ntriples(f"owl:{word}"): word for word in _WORDS[1:]}
_ONTOLOGY = ntriples("owl:Ontology")


@dataclass
class Header:
    names: set[str] = field(default_factory=set)
    """The ontology IRIs and version IRIs under which the document can be imported."""
    imports: list[str] = field(default_factory=list)
    stubs: set[str] = field(default_factory=set)
    """Other ontologies that it merely declares, as OWL 1 files do for those that they import."""


def header_of(document: Document, *, is_thorough: bool = False) -> Header:
    if document.held is not None:
        about = (s for s in document.held if s[1] in _PREDICATES or s[2] == _ONTOLOGY)
        return _header(" ".join(statement).encode() for statement in about)
    ends = None if document.is_checked or is_thorough else PREVIEW_BYTES
    return _header(lines_with(document.lines, _MARK, ends))


def _header(lines: Iterable[bytes]) -> Header:
    declared, subjects, referenced, header = set[str](), set[str](), set[str](), Header()
    for triple in filter(None, map(_TRIPLE.match, lines)):
        subject, predicate, value = (
            (part or b"").decode(errors="replace") for part in triple.groups()
        )
        if predicate == ntriples("rdf:type") and f"<{value}>" == ntriples("owl:Ontology"):
            declared.add(subject)
        elif word := _PREDICATES.get(predicate):
            subjects.add(subject)
            (header.names if word == "versionIRI" else referenced).add(value)
            if word == "imports":
                header.imports.append(value)
    header.stubs = (declared & referenced) - subjects
    header.names |= declared - header.stubs
    return header


class Preview:
    """The start of a file: enough to rule out most candidates for an import unparsed."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self._names: set[str] = set()
        self._text = b""
        with suppress(InputError, OSError):
            unpack(str(path), scratch, PREVIEW_BYTES)
            with scratch.open("rb") as file:
                start = file.read(PREVIEW_BYTES)
            scratch.unlink()
            if b"ntology" not in start and b"versionIRI" not in start:
                return
            syntax = formats.recognise(path.name, start[: formats.SNIFFED_BYTES])
            if syntax in formats.OWL_SYNTAXES:
                self._text = start[: formats.SNIFFED_BYTES]
                return
            scratch.write_bytes(start)
            self._names = _header(_first_lines(path, scratch, syntax)).names

    def may_be(self, name: str) -> bool:
        """Whether the file may be this ontology.

        OBO and XML entities build an IRI from parts, so their text is searched for its last word.
        """
        word = re.split(r"[/:#]", name.rstrip("/#"))[-1].removesuffix(".owl")
        return name in self._names or bool(self._text and word.encode() in self._text)


def _first_lines(path: Path, start: Path, syntax: str) -> Iterator[bytes]:
    import pyoxigraph

    if syntax == "rdfxml":
        check_xml(path.name, start, is_whole=False)
    if syntax == "jsonld":
        check_json_depth(path.name, start)
    parser = parser_of("trig" if syntax in ("ntriples", "turtle") else syntax)
    with suppress(SyntaxError):
        for quad in pyoxigraph.parse(path=start, format=parser, base_iri=path.as_uri()):
            if _MARK.search(line := str(quad).encode()):
                yield line
