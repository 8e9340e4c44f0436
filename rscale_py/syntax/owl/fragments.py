"""Maps a single OWL/XML axiom or expression to triples, as an OWLlink request needs."""

from dataclasses import dataclass, replace
from typing import Any

import pyhornedowl
from pyhornedowl.model import OntologyID
from rdflib import BNode

from rscale_py.model.errors import InputError
from rscale_py.model.triples import Triple
from rscale_py.model.vocabulary import PREFIXES
from rscale_py.syntax.elements import Element
from rscale_py.syntax.limits import DEEPEST, too_deep
from rscale_py.syntax.owl import preprocessing
from rscale_py.syntax.owl.mapping import DISJOINTNESS, ENTITIES, EQUIVALENCES, Mapping
from rscale_py.syntax.owl.xml import Transcriber
from rscale_py.syntax.structure import digest
from rscale_py.syntax.terms import from_rdflib

Entity = tuple[str, str]
"""Its sort, such as `ObjectProperty`, and its spelling."""

_DUMMY = "<urn:rscale:holder>"
# The library parses only axioms. So a term is wrapped in one whose last triple has it as object.
_WRAPPERS = {
    "Class": f"SubClassOf({_DUMMY} {{}})",
    "ObjectProperty": f"SubObjectPropertyOf({_DUMMY} {{}})",
    "DataProperty": f"SubDataPropertyOf({_DUMMY} {{}})",
    "NamedIndividual": f"ObjectPropertyAssertion({_DUMMY} {_DUMMY} {{}})",
    "Literal": f"DataPropertyAssertion({_DUMMY} {_DUMMY} {{}})",
}
_CONNECTIVES = ("ObjectIntersectionOf", "ObjectUnionOf", "DataIntersectionOf", "DataUnionOf")
_IDEMPOTENT = (*_CONNECTIVES, *EQUIVALENCES)
# The elements whose operands are a set, each with the index at which the set starts.
_SET_FROM = {
    **dict.fromkeys([*_IDEMPOTENT, *DISJOINTNESS, "InverseObjectProperties"], 0),
    **dict.fromkeys(["ObjectOneOf", "DataOneOf", "Body", "Head"], 0),
    **dict.fromkeys(["DisjointUnion", "HasKey", "DatatypeRestriction"], 1),
}
_NOT_AXIOMS = ("Annotation", "Import", "Prefix", "Ontology", "IRI", "AbbreviatedIRI", *ENTITIES)


@dataclass(frozen=True, slots=True)
class Fragment:
    name: str
    """A term's spelling, or for an axiom a digest that only structurally equal axioms share."""
    triples: tuple[Triple, ...] = ()
    """Blank nodes are named by content, and anonymous individuals by their `nodeID`."""
    entities: tuple[Entity, ...] = ()


@dataclass(frozen=True)
class Reader:
    name: str
    base: str
    prefixes: dict[str, str]

    def axiom(self, element: Element) -> Fragment:
        """Annotations are part of the axiom's identity, but are not mapped to triples."""
        walk = _Walk(self, element)
        if element.tag in _NOT_AXIOMS:
            raise self._invalid(element, "axiom")
        if element.tag in DISJOINTNESS and len(_operands(element)) == 1:
            return Fragment(digest(walk.key))
        return replace(self._mapped(walk, walk.text, "axiom"), name=digest(walk.key))

    def term(self, element: Element, sort: str) -> Fragment:
        """Read an entity or expression of the given sort, such as `Class`, or a `Literal`."""
        walk = _Walk(self, element)
        whole = self._mapped(walk, _WRAPPERS[sort].format(walk.text), f"<{sort}> expression")
        *definition, (_, _, spelling) = whole.triples
        return Fragment(spelling, tuple(definition), whole.entities)

    def _mapped(self, walk: "_Walk", text: str, role: str) -> Fragment:
        where = f"{self.name}, line {walk.root.line}"
        text = preprocessing.functional(where, f"Ontology({text})")
        try:
            parts = pyhornedowl.open_ontology_from_string(text, "ofn").get_components()
            [axiom] = (part for part in parts if not isinstance(part.component, OntologyID))
        except BaseException as error:  # the class of a Rust panic cannot be imported
            if isinstance(error, ValueError) or type(error).__name__ == "PanicException":
                raise self._invalid(walk.root, role) from None
            raise
        mapping = _Triples()
        try:
            mapping.add_all([axiom])
        except ValueError as error:
            raise InputError(f"{where}: {error}. Correct it and try again.") from None
        misplaced = walk.entities - mapping.entities
        if misplaced and walk.root.tag != "DLSafeRule":
            sort, spelling = min(misplaced)
            raise InputError(f"{where}: the {sort} {spelling} is not allowed here. Correct it.")
        return Fragment("", tuple(mapping.triples), tuple(sorted(walk.entities)))

    def _invalid(self, element: Element, role: str) -> InputError:
        return InputError(
            f"{self.name}, line {element.line}: this <{element.tag}> is not a valid {role} in "
            "OWL/XML. Check its name and its children."
        )


def _operands(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag != "Annotation"]


class _Walk(Transcriber):
    """One element in functional syntax.

    `text` has no annotations. `key` has them, and is equal for structurally equal elements.
    """

    def __init__(self, reader: Reader, root: Element, depth: int = 0) -> None:
        super().__init__(reader.name, reader.base, dict(reader.prefixes))
        self._reader = reader
        self.root = self._current = root
        self.entities: set[Entity] = set()
        self.key = self._visit(root, depth)
        self.text = "".join(self._parts)

    def _line(self) -> int:
        return self._current.line

    def _anonymous(self, label: str) -> str:
        return "_:x" + from_rdflib(BNode(label.removeprefix("_:"))).encode().hex()

    def _entity(self) -> str:
        spelling = super()._entity()
        if self._current.tag in ENTITIES:
            self.entities.add((self._current.tag, spelling))
        return spelling

    def _visit(self, element: Element, depth: int) -> str:
        """Append the element to the text, and return its key."""
        self._current, tag, first = element, element.tag, len(self._parts)
        if element.namespace != PREFIXES["owl"]:
            raise self._error(f"<{tag}> is not in the namespace {PREFIXES['owl']}")
        if depth >= DEEPEST - 2:
            raise too_deep(f"{self._name}, line {element.line},")
        self._start(tag, element.attributes)
        self._characters(element.text)
        opening, operands = "".join(self._parts[first:]), _operands(element)
        if tag in _IDEMPOTENT and len(operands) == 1:  # the OWL API drops an operand that repeats
            operands *= 2
        inner = [self._visit(operand, depth + 1) for operand in operands]
        self._current = element
        self._end(tag)
        if not element.children:
            leaf = "".join(self._parts[first:]).strip("() ")
            return leaf.removesuffix(f"^^<{PREFIXES['xsd']}string>")
        if tag in _SET_FROM:
            inner[_SET_FROM[tag] :] = sorted(set(inner[_SET_FROM[tag] :]))
        annotations = (child for child in element.children if child.tag == "Annotation")
        inner += sorted({_Walk(self._reader, child, depth + 1).key for child in annotations})
        return f"{tag}({opening} {' '.join(inner)})"


class _Triples(Mapping):
    def __init__(self) -> None:
        self.triples: list[Triple] = []
        self.entities: set[Entity] = set()
        super().__init__(self._keep)

    def _keep(self, line: str) -> None:
        subject, predicate, value = line.removesuffix(" .\n").split(" ", 2)
        self.triples.append((subject, predicate, value))

    def _label(self, parts: dict[str, str]) -> str:
        return f"_:n{digest(*parts.items())}"

    def term(self, part: Any) -> str:
        sort = type(part).__name__
        if sort == "AnonymousIndividual":
            return bytes.fromhex(part.first.partition("x")[2]).decode()
        spelling = super().term(part)
        if sort in ENTITIES:
            self.entities.add((sort, spelling))
        return spelling
