"""Writes OWLlink responses as XML."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from xml.sax.saxutils import escape, quoteattr

from rscale_py.model.errors import RscaleError
from rscale_py.model.spellings import split_literal
from rscale_py.model.vocabulary import PREFIXES, iri
from rscale_py.services.dl_queries.taxonomy import Taxonomy
from rscale_py.syntax.terms import shorten
from rscale_py.syntax.xml import NOT_IN_XML

OWLLINK = "http://www.owllink.org/owllink#"
RETRACTION = "http://www.owllink.org/ext/retraction"

_PLURALS = {
    "Class": "Classes",
    "ObjectProperty": "ObjectProperties",
    "DataProperty": "DataProperties",
}


class OwlLinkError(RscaleError):
    """A failure that is reported as the protocol's error element `tag`."""

    def __init__(self, tag: str, message: str) -> None:
        super().__init__(message)
        self.tag = tag


@dataclass
class Response:
    tag: str
    children: Iterable[str] = ()
    attributes: dict[str, str] = field(default_factory=dict)

    def with_warnings(self, warnings: Iterable[str]) -> "Response":
        """OWLlink's XML schema allows no `warning` attribute on the property hierarchies."""
        if (text := " ".join(warnings)) and not self.tag.endswith("PropertyHierarchy"):
            self.attributes["warning"] = text
        return self

    def __str__(self) -> str:
        return element(self.tag, self.children, **self.attributes)


def element(tag: str, children: Iterable[str] = (), /, **attributes: str) -> str:
    pairs = (f" {n}={quoteattr(NOT_IN_XML.sub('?', value))}" for n, value in attributes.items())
    start, content = tag + "".join(pairs), "".join(children)
    return f"<{start}>{content}</{tag}>" if content else f"<{start}/>"


def message(responses: Iterable[str]) -> bytes:
    namespaces = {"xmlns": OWLLINK, "xmlns:owl": PREFIXES["owl"]}
    root = element("ResponseMessage", ["\n", *(f"{r}\n" for r in responses)], **namespaces)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n'.encode()


def boolean(value: bool) -> Response:
    return Response("BooleanResponse", attributes={"result": str(value).lower()})


@dataclass(frozen=True)
class Writer:
    """Writes entities of one sort, such as `Class`. The elements' names derive from the sort."""

    sort: str
    prefixes: Mapping[str, str]
    """The prefixes with which IRIs are abbreviated."""

    def terms(self, spellings: Iterable[str]) -> list[str]:
        return list(map(self._term, sorted(spellings)))

    def synsets(self, groups: Iterable[Collection[str]]) -> list[str]:
        tag = f"{self.sort.removeprefix('Named')}Synset"
        return [element(tag, self.terms(group)) for group in sorted(groups, key=min)]

    def hierarchy(self, taxonomy: Taxonomy, root: str) -> list[str]:
        parts = self.synsets([taxonomy.group(taxonomy.bottom)])
        for parent, children in taxonomy.branches(root):
            below = element(f"Sub{self.sort}Synsets", self.synsets(children))
            pair = f"{self.sort}Sub{_PLURALS[self.sort]}Pair"
            parts.append(element(pair, [*self.synsets([parent]), below]))
        return parts

    def _term(self, spelling: str) -> str:
        if spelling.startswith('"'):
            return _literal(spelling)
        if spelling.startswith("_:"):
            return element("owl:AnonymousIndividual", nodeID=spelling)
        if (short := shorten(spelling[1:-1], self.prefixes)) != spelling:
            return element(f"owl:{self.sort}", abbreviatedIRI=short)
        return element(f"owl:{self.sort}", IRI=spelling[1:-1])


def _literal(spelling: str) -> str:
    text, datatype, language = split_literal(spelling)
    if NOT_IN_XML.search(text):
        raise OwlLinkError(
            "Error", f"The value {spelling[:200]} has a character that XML lacks. Ask in SPARQL."
        )
    pairs = {"xml:lang": language} if language else {"datatypeIRI": datatype or iri("xsd:string")}
    return element("owl:Literal", [escape(text, {"\r": "&#13;"})], **pairs)
