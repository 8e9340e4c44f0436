"""Rewrites OWL/XML as functional syntax, element for element and with the same line numbers.

py-horned-owl's own reader ignores `xml:base`, does not expand entities, and hangs on `<Literal/>`.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import pyoxigraph

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import PREFIXES, iri
from rscale_py.syntax.owl.mapping import ENTITIES
from rscale_py.syntax.owl.preprocessing import quoted
from rscale_py.syntax.terms import IRI_SCHEME

XML = "http://www.w3.org/XML/1998/namespace"
_WITH_TEXT = ("Literal", "IRI", "AbbreviatedIRI", "Import")
_NOT_IN_IRI = re.compile(r'[\s<>"]')


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    base: str
    text: list[str] = field(default_factory=list)
    key_group: int = 0
    """In a HasKey: 0 before the class, 1 among the object properties, 2 among the data ones."""


class Transcriber(ABC):
    """Turns the events of an XML parser into functional syntax."""

    def __init__(self, name: str, base: str, prefixes: dict[str, str]) -> None:
        self.prefixes = prefixes
        self.imports: list[str] = []
        self._name, self._open = name, [_Element("", {}, base)]
        self._parts: list[str] = []
        self._labels: dict[str, int] = {}
        self._appends_to_base = False

    @abstractmethod
    def _line(self) -> int:
        """The line number of the current event."""

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._name}, line {self._line()}: {cause}. Correct it and try again.")

    def _emit(self, text: str) -> None:
        self._parts.append(text + " ")

    def _characters(self, text: str) -> None:
        if self._open[-1].tag in _WITH_TEXT:
            self._open[-1].text.append(text)
        elif text.strip():
            raise self._error(f"<{self._open[-1].tag}> holds no text in OWL/XML")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        parent = self._open[-1]
        if namespace not in ("", PREFIXES["owl"]) or parent.tag in (*_WITH_TEXT, *ENTITIES):
            raise self._error(f"OWL/XML has no <{tag}> here")
        base = parent.base
        if f"{XML} base" in attributes:
            base = self._resolve(attributes[f"{XML} base"], base, appends=False)
        self._open.append(element := _Element(tag, attributes, base))
        if parent.tag == "HasKey" and tag == "DataProperty" and parent.key_group == 1:
            parent.key_group = 2
            self._emit(") (")
        if tag not in _WITH_TEXT:
            self._emit(self._opening(element, parent.tag))

    def _opening(self, element: _Element, parent: str) -> str:
        tag, attributes = element.tag, element.attributes
        if tag == "Prefix":
            self.prefixes[attributes.get("name", "")] = self._iri(self._required("IRI"))[1:-1]
            return ""
        if tag in ENTITIES:
            is_wrapped = parent == "Declaration"
            return f"{tag}({self._entity()})" if is_wrapped else self._entity()
        if tag == "AnonymousIndividual":
            return self._anonymous(self._required("nodeID"))
        if tag == "FacetRestriction":
            return self._iri(self._required("facet"))
        if tag in ("Variable", "BuiltInAtom"):
            return f"{tag}({self._entity()}"
        if tag.endswith("Cardinality"):
            if not re.fullmatch(r"\s*\+?[0-9]+\s*", number := self._required("cardinality")):
                raise self._error(f"the cardinality {number} is not a whole number")
            return f"{tag}({number.strip().lstrip('+')}"
        names = (attributes[name] for name in ("ontologyIRI", "versionIRI") if name in attributes)
        return f"{tag}({' '.join(map(self._iri, names))}"

    def _end(self, _: str) -> None:
        element = self._open[-1]
        tag, text = element.tag, "".join(element.text)
        if tag == "Literal":
            self._emit(self._literal(text, element.attributes))
        elif tag == "AbbreviatedIRI":
            self._emit(self._expanded(text.strip()))
        elif tag == "IRI":
            self._emit(self._iri(text))
        elif tag == "Import":
            self.imports.append(self._iri(text)[1:-1])
        elif tag == "HasKey":
            self._emit(") ())" if element.key_group == 1 else "))")
        elif tag not in (*ENTITIES, "Prefix", "AnonymousIndividual", "FacetRestriction"):
            self._emit(")")
        self._open.pop()
        parent = self._open[-1]
        if parent.tag == "HasKey" and tag != "Annotation" and not parent.key_group:
            parent.key_group = 1
            self._emit("(")

    def _required(self, attribute: str) -> str:
        element = self._open[-1]
        if attribute not in element.attributes:
            raise self._error(f"<{element.tag}> lacks its attribute {attribute}")
        return element.attributes[attribute]

    def _anonymous(self, label: str) -> str:
        return f"_:n{self._labels.setdefault(label, len(self._labels))}"

    def _entity(self) -> str:
        short = self._open[-1].attributes.get("abbreviatedIRI")
        return self._iri(self._required("IRI")) if short is None else self._expanded(short)

    def _expanded(self, short: str) -> str:
        prefix, _, rest = short.partition(":") if ":" in short else ("", "", short)
        if (namespace := self.prefixes.get(prefix) or PREFIXES.get(prefix)) is None:
            raise self._error(f"the prefix of {short} is not declared")
        return self._iri(namespace + rest)

    def _iri(self, text: str) -> str:
        return f"<{self._resolve(text.strip(), self._open[-1].base, self._appends_to_base)}>"

    def _resolve(self, text: str, base: str, appends: bool) -> str:
        if _NOT_IN_IRI.search(text):
            raise self._error(f"<{text}> is not an IRI")
        if IRI_SCHEME.match(text):
            return text
        if appends or text.startswith("#"):
            return (base.partition("#")[0] if text.startswith("#") else base) + text
        try:
            triple = f"<{text}> <a:p> <a:o> ."
            [quad] = pyoxigraph.parse(triple, pyoxigraph.RdfFormat.TURTLE, base_iri=base)
        except (SyntaxError, ValueError):
            raise self._error(f"<{text}> cannot be resolved against the base <{base}>") from None
        return str(quad.subject)[1:-1]

    def _literal(self, text: str, attributes: dict[str, str]) -> str:
        string = quoted(text)
        if language := attributes.get(f"{XML} lang"):
            if not re.fullmatch(r"[A-Za-z0-9-]+", language):
                raise self._error(f"{language} is not a language tag")
            return f"{string}@{language}"
        datatype = attributes.get("datatypeIRI", iri("rdf:PlainLiteral"))
        return string if datatype == iri("rdf:PlainLiteral") else f"{string}^^{self._iri(datatype)}"


class Transcript(Transcriber):
    def __init__(self, name: str, path: Path, base: str) -> None:
        """Transcribe a whole file, which must have passed `check_xml`."""
        super().__init__(name, base, {})
        self._lines_emitted = 1
        content = path.read_bytes()
        # Protégé shortens an IRI by cutting off the base as a string, even in mid-segment.
        self._appends_to_base = b"Generated by the OWL API" in content[-500:]
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._doctype
        parser.Parse(content, True)
        self.text = "".join(self._parts)

    def _line(self) -> int:
        return self._parser.CurrentLineNumber

    def _emit(self, text: str) -> None:
        behind = max(0, self._parser.CurrentLineNumber - self._lines_emitted)
        self._parts.append("\n" * behind + text + " ")
        self._lines_emitted += behind + text.count("\n")

    def _doctype(self, _: str, system: str | None, *rest: object) -> None:
        if system:
            raise self._error("the DTD lies in another file, which is never read")

    def _iri(self, text: str) -> str:
        prefix, colon, rest = text.partition(":")
        is_short = colon and prefix in self.prefixes and prefix != "urn" and rest[:2] != "//"
        if is_short and not self._appends_to_base:  # horned-owl writes prefixed names as IRIs
            text = self.prefixes[prefix] + rest
        return super()._iri(text)
