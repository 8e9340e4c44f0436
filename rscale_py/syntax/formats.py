"""Which RDF syntax a file is in."""

import re
from pathlib import PurePath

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

_XML = re.compile(rb"<\?xml|<!|<[\w.-]+(:[\w.-]+)?\s")
_JSON = re.compile(rb'\{\s*["}]|\[\s*(\{|\]\s*$)')
_NODE = rb"(?:<[^>\s]*>|_:\S+)"
_LINE = re.compile(
    rb'%b\s+%b\s+(?:%b|"(?:[^"\\]|\\.)*"\S*)(\s+%b)?\s*\.\s*$' % (_NODE, _NODE, _NODE, _NODE)
)
_OTHER_SYNTAXES = {
    "an HTML page": re.compile(rb"(?is)(<\?xml[^>]*>\s*)?(<!doctype html|<html)"),
    "OWL/XML": re.compile(rb"(?s)(<[?!][^>]*>\s*|\]>\s*)*<(\w+:)?Ontology\s"),
    "OWL functional syntax": re.compile(rb"(Prefix|Ontology)\s*\("),
    "Manchester syntax": re.compile(rb"(Prefix|Ontology):\s"),
    "OBO": re.compile(rb"format-version:"),
}


def by_suffix(name: str) -> str | None:
    return SUFFIXES.get(PurePath(name.lower().removesuffix(".gz")).suffix)


def recognise(name: str, start: bytes) -> str:
    """Tell the syntax from the first bytes; the name only settles what they leave open."""
    start = re.sub(rb"\A(\xef\xbb\xbf)?(\s|#[^\n\r]*)*", b"", start)
    for syntax, pattern in _OTHER_SYNTAXES.items():
        if pattern.match(start):
            raise InputError(
                f"{name} is {syntax}, which cannot be loaded. "
                "Save the ontology as Turtle or RDF/XML."
            )
    if _XML.match(start):
        return "rdfxml"
    if _JSON.match(start):
        return "jsonld"
    named = by_suffix(name)
    if named in ("ntriples", "nquads", "turtle", "trig"):
        return named
    lines = [_LINE.match(line) for line in start.splitlines()[:100]]
    return "nquads" if any(line and line[1] for line in lines) else "trig"
