"""The supported syntaxes, and detecting which of them a file is in."""

import re
from collections.abc import Iterable
from pathlib import PurePath
from typing import IO

from rscale_py.model.errors import InputError

MEDIA_TYPES = {
    "ntriples": "application/n-triples",
    "nquads": "application/n-quads",
    "turtle": "text/turtle",
    "trig": "application/trig",
    "rdfxml": "application/rdf+xml",
    "jsonld": "application/ld+json",
}
WITH_GRAPHS = frozenset({"nquads", "trig", "jsonld"})
SUFFIXES = {
    ".nt": "ntriples",
    ".nq": "nquads",
    ".ttl": "turtle",
    ".n3": "turtle",
    ".trig": "trig",
    ".rdf": "rdfxml",
    ".rdfs": "rdfxml",
    ".owl": "rdfxml",
    ".jsonld": "jsonld",
}

OWL_SYNTAXES = {
    "owlxml": "OWL/XML",
    "functional": "functional syntax",
    "manchester": "Manchester syntax",
    "obo": "OBO",
}
"""Each with its name in messages."""
READ_SUFFIXES = (*SUFFIXES, ".owx", ".ofn", ".omn", ".obo", ".swrl")
SNIFFED_BYTES = 1 << 16

_COMPRESSION_SUFFIX = re.compile(r"(\.(gz|bz2|xz|zst|zip))+$")
_COMMENTS = re.compile(rb"(?:\s++|[#!][^\n\r]*+)*+")
_XML = re.compile(rb"<\?xml|<!(--|(?i:doctype)\s)|<[\w.\x80-\xff-]+(:[\w.\x80-\xff-]+)?\s")
_XML_PROLOGUE = re.compile(
    rb"""(?:\s++|<!--.*?-->|<\?.*?\?>|<!(?!--)(?:[^"'\[>]++|"[^"]*+"|'[^']*+')*+[\[>]"""
    rb"|\]\s*+>|%[^;\s]*+;)*+",
    re.DOTALL,
)
_ROOT = re.compile(rb"""<(?:[\w.-]+:)?([\w.-]+)((?:[^"'>]++|"[^"]*+"|'[^']*+')*+)""")
_HTML = re.compile(
    rb"(?i)<!doctype\s+html|<(?:html|head|body)[\s>](?!\s*<[^>\s]*>\s*<[^>\s]*>\s*\.)"
)
_JSON = re.compile(rb'\{\s*(?:"|\}\s*$)|\[\s*(\{|\]\s*$)')
_NODE = rb"(?:<[^>\s]*+>|_:[^\s<]*[^\s<.])"
_QUAD = re.compile(
    rb'%b\s*%b\s*(?:%b(?![^\s<])|<[^>\s]*+>|"(?:[^"\\]|\\.)*+"(?:@[\w-]++|\^\^<[^>\s]*+>)?)\s*%b\s*\.'
    % ((_NODE,) * 4)
)
_DIRECTIVE = re.compile(rb"@(prefix|base)\s|(?i:prefix\s+[^\s:]*:\s*<|base\s*<)")
_BY_FIRST_WORDS = {
    "functional": re.compile(rb"(Prefix|Ontology)\s*\("),
    "manchester": re.compile(
        rb"(Prefix|Ontology|Class|Individual|Datatype|(Object|Data|Annotation)Property):(\s|<|$)"
    ),
    "obo": re.compile(
        rb"(format-version|data-version|ontology|default-namespace|date|saved-by|remark):"
        rb"|\[(Term|Typedef|Instance)\]"
    ),
}
_SWRL_RULE = re.compile(
    rb"(?:(?:@prefix|PREFIX)[^\n]*+|\s++|#[^\n]*+)*+(?:\[[^\]\n]*+\]\s*+)?[^\s(\"]++\(\s*+\?\w"
)
_NOT_ONTOLOGIES = {
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
    b"%PDF-": "a PDF document. Give the ontology's own file",
}


def by_suffix(name: str) -> str | None:
    """The RDF syntax that a file name's suffix stands for."""
    return SUFFIXES.get(PurePath(name.lower().removesuffix(".gz")).suffix)


def has_read_suffix(name: str) -> bool:
    return _COMPRESSION_SUFFIX.sub("", name.lower()).endswith(READ_SUFFIXES)


def is_hidden(parts: Iterable[str]) -> bool:
    return any(part.startswith(".") and part not in (".", "..") for part in parts)


def nothing_to_read(name: str) -> InputError:
    return InputError(f"{name} holds no file that ends in {', '.join(READ_SUFFIXES)}.")


def recognise_file(name: str, file: IO[bytes]) -> str:
    """Detect a file's syntax, reading on past long leading comments or a long DTD."""
    start = _after(_COMMENTS, file.read(SNIFFED_BYTES) + file.readline(SNIFFED_BYTES))
    while not start and (more := file.read(SNIFFED_BYTES) + file.readline(SNIFFED_BYTES)):
        start = _after(_COMMENTS, more)
    return recognise(name, start + file.read(16 * SNIFFED_BYTES if _XML.match(start) else 1024))


def _after(pattern: re.Pattern[bytes], content: bytes) -> bytes:
    match = pattern.match(content)
    return content[match.end() :] if match else content


def recognise(name: str, start: bytes) -> str:
    """Detect the syntax from the first bytes. The name decides only if they are ambiguous."""
    start = _after(_COMMENTS, start)
    for mark, what in _NOT_ONTOLOGIES.items():
        if start.startswith(mark):
            raise InputError(f"{name} is {what}.")
    if _XML.match(start) or _HTML.match(start):
        return _xml_syntax(name, start)
    if _SWRL_RULE.match(start) or _COMPRESSION_SUFFIX.sub("", name.lower()).endswith(".swrl"):
        return "swrl"
    if _JSON.match(start):
        return "jsonld"
    for syntax, pattern in _BY_FIRST_WORDS.items():
        if pattern.match(start):
            return syntax
    named = by_suffix(_COMPRESSION_SUFFIX.sub("", name.lower()))
    if _DIRECTIVE.match(start):
        return "turtle" if named in ("ntriples", "turtle") else "trig"
    if _QUAD.match(start):
        return "nquads"
    if named in ("ntriples", "nquads", "turtle", "trig"):
        return named
    return "nquads" if any(map(_QUAD.match, start.splitlines())) else "trig"


def _xml_syntax(name: str, start: bytes) -> str:
    body = _after(_XML_PROLOGUE, start)
    if _HTML.match(start) or _HTML.match(body):
        raise InputError(
            f"{name} is an HTML page, not an ontology. Download the file itself, not its web page."
        )
    root = _ROOT.match(body)
    if root and root[1] == b"Ontology" and not re.search(rb":(about|ID)\s*=", root[2]):
        return "owlxml"
    return "rdfxml"
