"""Writes RDF/XML. Not every graph can be written in it, and the error says which term cannot.

pyoxigraph has a writer, but for such a graph it silently writes malformed XML.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from xml.parsers import expat

from pyoxigraph import BlankNode, Literal, NamedNode, Quad

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import PREFIXES, iri
from rscale_py.syntax.xml import NOT_IN_XML

_RDF = PREFIXES["rdf"]
_SYNTAX_NAMES = """RDF Description ID about parseType resource nodeID datatype li
    aboutEach aboutEachPrefix bagID"""
_RESERVED_PROPERTIES = {_RDF + name for name in _SYNTAX_NAMES.split()}
_RESERVED_NAMESPACES = ("", "http://www.w3.org/2000/xmlns/", "http://www.w3.org/XML/1998/namespace")
_NAME_END = re.compile(r"[\w.\-\u00b7\u0300-\u036f]*")
# A parser would turn a raw carriage return into a line feed.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"})


def write_rdf_xml(quads: Iterable[Quad], prefixes: Mapping[str, str]) -> Iterator[bytes]:
    """Consecutive triples with the same subject share an element."""
    usable = {
        namespace: prefix
        for prefix, namespace in prefixes.items()
        if (not prefix or _is_name(prefix))
        and not prefix.lower().startswith("xml")
        and prefix != "rdf"
        and namespace not in _RESERVED_NAMESPACES
    } | {_RDF: "rdf"}
    declarations = "".join(
        f'\n    {f"xmlns:{prefix}" if prefix else "xmlns"}="{namespace.translate(_ESCAPES)}"'
        for namespace, prefix in usable.items()
    )
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF{declarations}>\n'.encode()
    for subject, own in groupby(quads, attrgetter("subject")):
        properties = "".join(_property(quad, usable) for quad in own)
        node = _reference("about", subject)
        yield f"  <rdf:Description {node}>\n{properties}  </rdf:Description>\n".encode()
    yield b"</rdf:RDF>\n"


def _property(quad: Quad, prefixes: Mapping[str, str]) -> str:
    namespace, name = _split(quad.predicate.value)
    if namespace in prefixes:
        start = name = f"{prefixes[namespace]}:{name}".removeprefix(":")
    else:
        start = f'{name} xmlns="{namespace.translate(_ESCAPES)}"'
    value = quad.object
    if not isinstance(value, Literal):
        return f"    <{start} {_reference('resource', value)}/>\n"
    if character := NOT_IN_XML.search(value.value):
        raise _cannot_hold(
            f"the character U+{ord(character[0]):04X}, in the {quad.predicate} of {quad.subject}"
        )
    if value.direction:
        raise _cannot_hold(f"the text direction in the {quad.predicate} of {quad.subject}")
    if value.language:
        start += f' xml:lang="{value.language}"'
    elif value.datatype.value != iri("xsd:string"):
        start += f' rdf:datatype="{value.datatype.value.translate(_ESCAPES)}"'
    return f"    <{start}>{value.value.translate(_ESCAPES)}</{name}>\n"


def _reference(attribute: str, node: object) -> str:
    if isinstance(node, NamedNode):
        return f'rdf:{attribute}="{node.value.translate(_ESCAPES)}"'
    assert isinstance(node, BlankNode)
    label = node.value
    is_usable = _is_name(label) and not label.startswith("_x")
    return f'rdf:nodeID="{label if is_usable else "_x" + label.encode().hex()}"'


@lru_cache(maxsize=4096)
def _split(property_: str) -> tuple[str, str]:
    """A namespace, and the longest XML name that the IRI ends in."""
    if property_ in _RESERVED_PROPERTIES:
        raise _cannot_hold(f"the property <{property_}>, which is part of its own syntax")
    end = _NAME_END.match(property_[::-1])
    for start in range(len(property_) - (end.end() if end else 0), len(property_)):
        namespace, name = property_[:start], property_[start:]
        if namespace not in _RESERVED_NAMESPACES and _is_name(name):
            return namespace, name
    raise _cannot_hold(f"the property <{property_}>, which ends in no XML name")


def _is_name(text: str) -> bool:
    """Whether it is an XML name. Parsers differ beyond ASCII, and expat is the strictest."""
    if text.isascii():
        return re.fullmatch(r"[A-Za-z_][\w.-]*", text) is not None
    try:
        expat.ParserCreate().Parse(f"<{text}/>", True)
    except expat.ExpatError:
        return False
    return True


def _cannot_hold(what: str) -> InputError:
    return InputError(f"RDF/XML cannot hold {what}. Use Turtle or N-Triples.")
