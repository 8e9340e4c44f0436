"""Parses an XML message, such as OWLlink's, into a tree whose elements have line numbers."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from rscale_py.model.errors import InputError
from rscale_py.syntax.limits import DEEPEST_XML, too_deep
from rscale_py.syntax.xml import check_xml


@dataclass(slots=True)
class Element:
    namespace: str
    tag: str
    attributes: dict[str, str]
    line: int
    children: "list[Element]" = field(default_factory=list)
    text: str = ""


def read_tree(name: str, content: bytes) -> Element:
    parser = expat.ParserCreate(namespace_separator=" ")
    unclosed: list[tuple[Element, list[str]]] = [(Element("", "", {}, 0), [])]

    def start(qualified: str, attributes: dict[str, str]) -> None:
        if len(unclosed) > DEEPEST_XML:
            raise too_deep(f"{name}, line {parser.CurrentLineNumber},", DEEPEST_XML)
        namespace, _, tag = qualified.rpartition(" ")
        element = Element(namespace, tag, attributes, parser.CurrentLineNumber)
        unclosed[-1][0].children.append(element)
        unclosed.append((element, []))

    def end(_: str) -> None:
        element, texts = unclosed.pop()
        element.text = "".join(texts)

    def doctype(_: str, system: str | None, *rest: object) -> None:
        if system:
            raise InputError(f"{name} has an external DTD, which is never read. Inline it.")
        _check(name, content)

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: unclosed[-1][1].append(text)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, LookupError, ValueError):
        _check(name, content)
        raise
    return unclosed[0][0].children[0]


def _check(name: str, content: bytes) -> None:
    """Apply `check_xml`. It needs a file, so only a message with a DTD or an error gets it."""
    with tempfile.TemporaryDirectory(prefix="rscale-") as folder:
        path = Path(folder, "message.xml")
        path.write_bytes(content)
        check_xml(name, path)
