"""Single axioms and expressions of OWL/XML, as they come in a message, with no ontology around."""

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
from rscale_py.syntax.owl import spellings
from rscale_py.syntax.owl.mapping import Mapping
from rscale_py.syntax.owl.xml import ENTITIES, Transcriber
from rscale_py.syntax.structure import digest
from rscale_py.syntax.terms import from_rdflib

Entity = tuple[str, str]
"""Its sort, such as `ObjectProperty`, and its spelling."""

_HOLDER = "<urn:rscale:holder>"
# For each sort of term, an axiom whose last triple ends in it.
_HOLDING = {
    "Class": f"SubClassOf({_HOLDER} {{}})",
    "ObjectProperty": f"SubObjectPropertyOf({_HOLDER} {{}})",
    "DataProperty": f"SubDataPropertyOf({_HOLDER} {{}})",
    "NamedIndividual": f"ObjectPropertyAssertion({_HOLDER} {_HOLDER} {{}})",
    "Literal": f"DataPropertyAssertion({_HOLDER} {_HOLDER} {{}})",
}
_ALIKE = """ObjectIntersectionOf ObjectUnionOf DataIntersectionOf DataUnionOf EquivalentClasses
    EquivalentObjectProperties EquivalentDataProperties SameIndividual""".split()
_APART = """DisjointClasses DisjointObjectProperties DisjointDataProperties
    DifferentIndividuals""".split()
# Where operands are a set: the place of the first of them.
_SET_FROM = {
    **dict.fromkeys([*_ALIKE, *_APART, "ObjectOneOf", "DataOneOf", "InverseObjectProperties"], 0),
    **dict.fromkeys(["Body", "Head"], 0),
    **dict.fromkeys(["DisjointUnion", "HasKey", "DatatypeRestriction"], 1),
}
_NO_AXIOMS = ("Annotation", "Import", "Prefix", "Ontology", "IRI", "AbbreviatedIRI", *ENTITIES)


@dataclass(frozen=True, slots=True)
class Fragment:
    name: str
    """A term's spelling. For an axiom, what it shares with just those structurally equal to it."""
    triples: tuple[Triple, ...] = ()
    """Blank nodes are named by content, and anonymous individuals by their `nodeID`."""
    entities: tuple[Entity, ...] = ()


@dataclass(frozen=True)
class Reader:
    name: str
    base: str
    prefixes: dict[str, str]

    def axiom(self, element: Element) -> Fragment:
        """Its annotations count for its name, but have no triples."""
        walk = _Walk(self, element)
        if element.tag in _NO_AXIOMS:
            raise self._invalid(element, "axiom")
        if element.tag in _APART and len(_operands(element)) == 1:
            return Fragment(digest(walk.structure))
        return replace(self._mapped(walk, walk.text, "axiom"), name=digest(walk.structure))

    def term(self, element: Element, sort: str) -> Fragment:
        """An entity of the sort, or an expression that can stand for one; or a `Literal`."""
        walk = _Walk(self, element)
        whole = self._mapped(walk, _HOLDING[sort].format(walk.text), f"stand-in for <{sort}>")
        *definition, (_, _, spelling) = whole.triples
        return Fragment(spelling, tuple(definition), whole.entities)

    def _mapped(self, walk: "_Walk", text: str, role: str) -> Fragment:
        where = f"{self.name}, line {walk.root.line}"
        text = spellings.functional(where, f"Ontology({text})")
        try:
            parts = pyhornedowl.open_ontology_from_string(text, "ofn").get_components()
            [axiom] = (part for part in parts if not isinstance(part.component, OntologyID))
        except BaseException as error:  # a panic's class cannot be imported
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
            raise InputError(f"{where}: the {sort} {spelling} stands where none can. Correct it.")
        return Fragment("", tuple(mapping.triples), tuple(sorted(walk.entities)))

    def _invalid(self, element: Element, role: str) -> InputError:
        return InputError(
            f"{self.name}, line {element.line}: this <{element.tag}> is no valid {role} in "
            "OWL/XML. Check its name and its children."
        )


def _operands(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag != "Annotation"]


class _Walk(Transcriber):
    """One element as functional syntax, without annotations."""

    def __init__(self, reader: Reader, root: Element, depth: int = 0) -> None:
        super().__init__(reader.name, reader.base, dict(reader.prefixes))
        self._reader = reader
        self.root = self._current = root
        self.entities: set[Entity] = set()
        self.structure = self._visit(root, depth)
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
        """Say the element, and return its structure."""
        self._current, tag, first = element, element.tag, len(self._parts)
        if element.namespace != PREFIXES["owl"]:
            raise self._wrong(f"<{tag}> is not in the namespace {PREFIXES['owl']}")
        if depth >= DEEPEST - 2:
            raise too_deep(f"{self._name}, line {element.line},")
        self._start(tag, element.attributes)
        self._characters(element.text)
        opening, operands = "".join(self._parts[first:]), _operands(element)
        if tag in _ALIKE and len(operands) == 1:  # the OWL API drops an operand that repeats
            operands *= 2
        inner = [self._visit(operand, depth + 1) for operand in operands]
        self._current = element
        self._end(tag)
        if not element.children:
            said = "".join(self._parts[first:]).strip("() ")
            return said.removesuffix(f"^^<{PREFIXES['xsd']}string>")
        if tag in _SET_FROM:
            inner[_SET_FROM[tag] :] = sorted(set(inner[_SET_FROM[tag] :]))
        notes = (child for child in element.children if child.tag == "Annotation")
        inner += sorted({_Walk(self._reader, note, depth + 1).structure for note in notes})
        return f"{tag}({opening} {' '.join(inner)})"


class _Triples(Mapping):
    def __init__(self) -> None:
        self.triples: list[Triple] = []
        self.entities: set[Entity] = set()
        super().__init__(self._keep)

    def _keep(self, line: str) -> None:
        subject, predicate, value = line.removesuffix(" .\n").split(" ", 2)
        self.triples.append((subject, predicate, value))

    def _node(self, parts: dict[str, str]) -> str:
        node = f"_:n{digest(*parts.items())}"
        for verb, value in parts.items():
            self.state((node, verb, value))
        return node

    def term(self, part: Any) -> str:
        sort = type(part).__name__
        if sort == "AnonymousIndividual":
            return bytes.fromhex(part.first.partition("x")[2]).decode()
        spelling = super().term(part)
        if sort in ENTITIES:
            self.entities.add((sort, spelling))
        return spelling
