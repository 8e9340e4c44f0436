"""Warnings for the data that JSON-LD parsers must discard silently, by the standard.

Ill-formed statements are found by parsing again without validation. Data that never becomes a
statement is found by walking the JSON itself.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import pyoxigraph

from rscale_py.syntax.omissions import Omissions
from rscale_py.syntax.scanning import lines_with, occurrences
from rscale_py.syntax.terms import IRI_SCHEME

_JSON_LD, _QUADS = pyoxigraph.RdfFormat.JSON_LD, pyoxigraph.RdfFormat.N_QUADS
_KEYWORD_LIKE = re.compile(r"@[A-Za-z]+")
_WITH_NODES = frozenset(["@graph", "@included", "@list", "@set", "@reverse", "@nest"])
_TYPE_KEYWORDS = ("@json", "@none")
_MAPS = frozenset(["@language", "@index", "@id", "@type"])


def discarded(name: str, source: Path, base: str, loaded: Path) -> list[str]:
    """Warnings about a document, given the N-Quads that were made of it."""
    walk = _Walk()
    walk.document(source)
    return [
        *_ill_formed(name, source, base, loaded),
        *walk.omissions.warnings(name),
        *_relative(name, source, base, loaded),
    ]


def _ill_formed(name: str, source: Path, base: str, loaded: Path) -> Iterator[str]:
    def unchecked() -> Iterator[pyoxigraph.Quad]:
        return pyoxigraph.parse(path=source, format=_JSON_LD, base_iri=base, lenient=True)

    with loaded.open("rb") as lines:
        kept = sum(1 for _ in lines)
    omissions, written = Omissions(), 0
    try:
        if (written := sum(1 for _ in unchecked())) <= kept:
            return
        for quad in unchecked():
            if fault := _fault(quad):
                omissions.add(*fault)
    except SyntaxError as error:
        yield (
            f"{name}: left out, the content of a key that is not mapped to a valid IRI. It could "
            f"not be counted ({error.msg[:200]}), and more may be missing. Correct the @context."
        )
        return
    reasons, nested = omissions.lines(), written - kept - omissions.total()
    if nested > 0:
        reasons.append(f"nested under such a key: {nested:,}")
    yield (
        f"{name}: left out, statements that JSON-LD discards: {written - kept:,} of {written:,}. "
        f"With {'; '.join(reasons)}. Correct them, or the @context."
    )


def _fault(quad: pyoxigraph.Quad) -> tuple[str, str] | None:
    if not IRI_SCHEME.match(key := quad.predicate.value):
        return "a key that the context does not map to an IRI", json.dumps(key, ensure_ascii=False)
    for term in (quad.subject, quad.predicate, quad.object, quad.graph_name):
        if isinstance(term, pyoxigraph.Literal):
            if term.language is not None and not _is_valid(f'""@{term.language}'):
                return "an invalid language tag", f"@{term.language}"
        elif not isinstance(term, pyoxigraph.DefaultGraph) and not _is_valid(str(term)):
            if isinstance(term, pyoxigraph.BlankNode):
                return "an invalid blank node label", str(term)
            is_relative = not IRI_SCHEME.match(str(term)[1:])
            return "a relative IRI and no base" if is_relative else "an invalid IRI", str(term)
    return None


@lru_cache(maxsize=4096)
def _is_valid(term: str) -> bool:
    try:
        return len(list(pyoxigraph.parse(f"<a:s> <a:p> {term} .", _QUADS))) == 1
    except SyntaxError:
        return False


def _relative(name: str, source: Path, base: str, loaded: Path) -> Iterator[str]:
    """Warn of file: IRIs, which arise when the context fails to expand a type or an id."""
    if base.startswith("file:") and not occurrences(source, b'"file:'):
        omissions, resolved = Omissions(), re.compile(rb"(?:^| )(<file:[^>\s]*>)")
        for line in lines_with(loaded, re.compile(rb"<file:")):
            for iri in resolved.findall(re.sub(rb'".*"', b"", line)):
                reason = "relative IRIs, which were resolved against the file's own address"
                omissions.add(reason, iri.decode(errors="replace"))
        yield from omissions.warnings(name)


class _Repeating(dict[str, Any]):
    """A JSON object that has a key more than once."""

    pairs: list[tuple[str, Any]]

    def repeated(self) -> list[str]:
        return [key for key, count in Counter(k for k, _ in self.pairs).items() if count > 1]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(plain := dict(pairs)) == len(pairs):
        return plain
    repeating = _Repeating(plain)
    repeating.pairs = pairs
    return repeating


@dataclass(frozen=True)
class _Context:
    """The part of a context that says what each key holds. Scoped contexts apply everywhere."""

    keywords: dict[str, str | None] = field(default_factory=dict)
    """The terms that are aliases of a keyword, and with None those that are mapped to null."""
    maps: frozenset[str] = frozenset()
    """The terms whose objects are keyed by language, index, id or type."""
    json_literals: frozenset[str] = frozenset()
    """The terms whose values are JSON literals."""


class _Walk:
    def __init__(self) -> None:
        self.omissions = Omissions()

    def document(self, source: Path) -> None:
        # Numbers stay text: Python refuses an integer of thousands of digits.
        content = json.loads(source.read_bytes(), object_pairs_hook=_object, parse_int=str)
        self._value(content, _Context(), is_free=True)

    def _note(self, reason: str, example: object) -> None:
        self.omissions.add(f"left out, {reason}", json.dumps(example, ensure_ascii=False))

    def _value(self, value: Any, context: _Context, *, is_free: bool = False) -> None:
        """`is_free` marks a free-floating value: at the top of a graph, under no property."""
        if isinstance(value, list):
            for item in value:
                self._value(item, context, is_free=is_free)
        elif isinstance(value, dict):
            self._node(value, context, is_free)
        elif is_free and value is not None:
            self._note("values and lists that belong to no property", value)

    def _node(self, node: dict[str, Any], context: _Context, is_free: bool) -> None:
        if "@context" in node:
            context = self._extended(context, node["@context"])
        keywords = context.keywords
        for key, value in node.pairs if isinstance(node, _Repeating) else node.items():
            if (meaning := keywords.get(key, key)) is None:
                self._note("keys that the context maps to null", key)
            elif not meaning.startswith("@"):
                if key in context.maps and isinstance(value, dict):
                    self._value(list(value.values()), context)
                elif isinstance(value, list | dict) and key not in context.json_literals:
                    self._value(value, context)
            elif is_free and meaning in ("@value", "@list"):
                self._note("values and lists that belong to no property", value)
            elif meaning in _WITH_NODES:
                stays_free = meaning == "@graph" or (is_free and meaning == "@set")
                self._value(value, context, is_free=stays_free)
            elif meaning != "@language" or "@value" not in (keywords.get(k, k) for k in node):
                self._keyword(meaning, value)

    def _keyword(self, keyword: str, value: Any) -> None:
        if keyword in ("@id", "@type"):
            for name in value if isinstance(value, list) else [value]:
                if _KEYWORD_LIKE.fullmatch(str(name)) and name not in _TYPE_KEYWORDS:
                    self._note("ids and types that look like keywords", name)
        elif keyword in ("@index", "@direction"):
            self._note("keys that RDF has no place for", keyword)
        elif keyword not in ("@context", "@value") and _KEYWORD_LIKE.fullmatch(keyword):
            self._note("keywords that are unknown or out of place", keyword)

    def _extended(self, context: _Context, local: Any) -> _Context:
        if isinstance(local, list):
            for part in local:
                context = self._extended(context, part)
            return context
        if not isinstance(local, dict):
            return _Context() if local is None else context
        for key in local.repeated() if isinstance(local, _Repeating) else ():
            self._note("all but the last definition of terms that a context repeats", key)
        keywords = {term: word for term, word in context.keywords.items() if term not in local}
        maps = set(context.maps - set(local))
        json_literals, scoped = set(context.json_literals - set(local)), []
        for term, given in local.items():
            if term.startswith("@"):
                continue
            parts = given if isinstance(given, dict) else {"@id": given}
            if (target := parts.get("@id", term)) is None or str(target).startswith("@"):
                keywords[term] = target
            container = parts.get("@container")
            if not _MAPS.isdisjoint(
                map(str, container if type(container) is list else [container])
            ):
                maps.add(term)
            if parts.get("@type") == "@json":
                json_literals.add(term)
            if isinstance(parts.get("@context"), dict):
                scoped.append(parts["@context"])
        return self._extended(_Context(keywords, frozenset(maps), frozenset(json_literals)), scoped)
