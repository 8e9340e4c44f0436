"""Content-based labels for anonymous expressions, lists and axioms.

A *structure* is a blank node that the OWL 2 mapping to RDF, or SWRL's, uses for one of these. Its
label is `_:e`, `_:l` or `_:a` (its *sort*) and a digest of its predicates and objects (its
*parts*).

Equal structures get the same label in every file and store. So an axiom can be deleted by writing
it out again, and loading a file twice changes nothing. The labels are part of the store format.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from rscale_py.model.triples import Triple
from rscale_py.model.vocabulary import iri, ntriples
from rscale_py.syntax.limits import DEEPEST, LONGEST_LIST

_FILLERS = """owl:someValuesFrom owl:allValuesFrom owl:hasValue owl:hasSelf
    owl:cardinality owl:minCardinality owl:maxCardinality"""
_QUALIFIED = "owl:qualifiedCardinality owl:minQualifiedCardinality owl:maxQualifiedCardinality"
_FACETS = """xsd:minInclusive xsd:minExclusive xsd:maxInclusive xsd:maxExclusive xsd:length
    xsd:minLength xsd:maxLength xsd:pattern xsd:totalDigits xsd:fractionDigits rdf:langRange"""
_PROPERTY = "owl:onProperty owl:onProperties"

# The shapes of each sort. A shape is a list of groups of alternative predicates, and a node is
# complete if it has exactly one predicate of each group and no other structural predicate.
_SHAPES = {
    "l": [["rdf:first", "rdf:rest"]],
    "e": [
        ["owl:intersectionOf owl:unionOf owl:complementOf owl:oneOf owl:datatypeComplementOf"],
        ["owl:inverseOf"],
        [_PROPERTY, _FILLERS],
        [_PROPERTY, _QUALIFIED, "owl:onClass owl:onDataRange"],
        ["owl:onDatatype", "owl:withRestrictions"],
        [_FACETS],
        ["swrl:classPredicate swrl:dataRange", "swrl:argument1"],
        ["swrl:propertyPredicate rdf:type", "swrl:argument1", "swrl:argument2"],
        ["swrl:builtin", "swrl:arguments"],
    ],
    "a": [
        ["rdf:type", "owl:members owl:distinctMembers"],
        ["owl:sourceIndividual", "owl:assertionProperty", "owl:targetIndividual owl:targetValue"],
        ["owl:annotatedSource", "owl:annotatedProperty", "owl:annotatedTarget"],
        ["rdf:type", "swrl:body", "swrl:head"],
    ],
}


def _predicates(sorts: str) -> list[str]:
    groups = (group for sort in sorts for shape in _SHAPES[sort] for group in shape)
    return sorted({name for group in groups for name in group.split()} - {"rdf:type"})


STRUCTURAL = _predicates("lea")
DEFINING = _predicates("le")
"""The predicates that, with `DEFINING_TYPES`, define an expression or a list."""
DEFINING_TYPES = """owl:Class owl:Restriction rdfs:Class rdfs:Datatype rdf:List
    swrl:AtomList swrl:ClassAtom swrl:DataRangeAtom swrl:BuiltinAtom swrl:IndividualPropertyAtom
    swrl:DatavaluedPropertyAtom swrl:SameIndividualAtom swrl:DifferentIndividualsAtom""".split()
STRUCTURAL_TYPES = """owl:AllDifferent owl:AllDisjointClasses owl:AllDisjointProperties
    swrl:Imp swrl:SameIndividualAtom swrl:DifferentIndividualsAtom""".split()
"""The types that count as parts, since without them two different structures would be equal."""

LIST_PREDICATES = """rdf:rest owl:intersectionOf owl:unionOf owl:oneOf owl:members
    owl:distinctMembers owl:hasKey owl:propertyChainAxiom owl:disjointUnionOf owl:withRestrictions
    swrl:body swrl:head swrl:arguments""".split()

STORE_LABEL = "_:[bela][0-9a-f]{24}"
STRUCTURE_LABEL = "_:[ela][0-9a-f]{24}"
USE_SUFFIX = "u[0-9a-z]{6}"
"""Appended to the label of a shared expression or list, to name one use of it.

Together they stay within 32 characters: above that, the OWL API's Turtle parser needs a library
that Java no longer has.
"""
_STRUCTURE_OR_USE = re.compile(f"({STRUCTURE_LABEL})(?:{USE_SUFFIX})?")
_INDIVIDUAL_LABEL = re.compile("_:b[0-9a-f]{24}")
_DEFINING_TYPES = frozenset(map(ntriples, DEFINING_TYPES))
_STRUCTURAL_TYPES = frozenset(map(ntriples, STRUCTURAL_TYPES))
_SHORT = {ntriples(name): name for name in [*STRUCTURAL, "rdf:type"]}
_COUNT = re.compile(rf'"\+?0*(\d+)"\^\^<{iri("xsd:")}(\w*[iI]nt\w*|decimal)>')

Parts = list[tuple[str, str]]


def digest(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:24]


def is_structure(term: str) -> bool:
    """Whether a term is the label that a store gives an expression, a list or an axiom."""
    return _STRUCTURE_OR_USE.fullmatch(term) is not None


def is_blank_individual(term: str) -> bool:
    """Whether a store labelled the node as an individual. It stays one even as a list cell."""
    return _INDIVIDUAL_LABEL.fullmatch(term) is not None


def stored_label(term: str) -> str:
    """The term as a store holds it: the label of one use stands for the shared node."""
    label = _STRUCTURE_OR_USE.fullmatch(term)
    return label[1] if label else term


def stored_triple(triple: Triple) -> Triple:
    return stored_label(triple[0]), triple[1], stored_label(triple[2])


def is_structural(triple: Triple) -> bool:
    """Whether the triple is one of the parts from which its subject's label is computed."""
    subject, predicate, object_ = triple
    name = _SHORT.get(predicate) if subject.startswith("_:") else None
    return object_ in _STRUCTURAL_TYPES if name == "rdf:type" else name is not None


def is_definition(triple: Triple) -> bool:
    """Whether the triple only defines its subject: it is structural, or a `DEFINING_TYPES` type."""
    subject, predicate, object_ = triple
    is_typing = _SHORT.get(predicate) == "rdf:type" and object_ in _DEFINING_TYPES
    return is_structural(triple) or (is_typing and subject.startswith("_:"))


def parts_by_node(triples: Iterable[Triple]) -> dict[str, Parts]:
    """Group structural triples by their subject."""
    parts: dict[str, Parts] = defaultdict(list)
    for subject, predicate, object_ in triples:
        parts[subject].append((_SHORT[predicate], object_))
    return dict(parts)


@dataclass
class Naming:
    names: dict[str, str] = field(default_factory=dict)
    incomplete_restrictions: list[str] = field(default_factory=list)
    too_long: str | None = None
    """A node whose list length or nesting depth is over the limit."""


def name_structures(triples: Iterable[Triple], is_constant: Callable[[str], bool]) -> Naming:
    """Label each complete structure, unless it reaches a cycle or a term that is not constant.

    A blank individual that is private to its file is such a term.
    """
    parts = parts_by_node(triples)
    naming = Naming()
    sorts = {node: sort_of(own) for node, own in parts.items()}
    heights: dict[str, int] = {}
    for node in bottom_up(parts):
        heights[node] = 1 + max(heights.get(term, 0) for _, term in parts[node])
        if heights[node] > LONGEST_LIST + DEEPEST:  # room for the axiom above a list
            return Naming(too_long=node)
        own = [(name, naming.names.get(term, term)) for name, term in parts[node]]
        if sorts[node] and all(
            term in naming.names if term in parts else is_constant(term) for _, term in parts[node]
        ):
            naming.names[node] = name_of(own)
    naming.incomplete_restrictions = [
        node for node, own in parts.items() if not sorts[node] and _lacks_property_or_filler(own)
    ]
    return naming


def name_of(parts: Parts) -> str:
    """The label of a complete node, whose parts already have their final labels."""
    return f"_:{sort_of(parts)}{digest(*sorted(map(identity_of, parts)))}"


def distinct(parts: Parts) -> Parts:
    """Drop repeated parts: a shared node has its cardinality once for each datatype stated."""
    return list({identity_of(part): part for part in parts}.values())


def is_forked(parts: Parts) -> bool:
    """Whether a node has two values for one predicate."""
    return len({name for name, _ in parts}) < len(distinct(parts))


def sort_of(parts: Parts) -> str | None:
    return _sort_of_names(tuple(name for name, _ in parts))


@lru_cache
def _sort_of_names(listed: tuple[str, ...]) -> str | None:
    names = set(listed)
    for sort, shapes in _SHAPES.items():
        for shape in shapes:
            if len(shape) == len(listed) and all(names.intersection(g.split()) for g in shape):
                return sort
    return None


def _lacks_property_or_filler(parts: Parts) -> bool:
    names = {name for name, _ in parts}
    has_filler = not names.isdisjoint(f"{_FILLERS} {_QUALIFIED}".split())
    return has_filler == names.isdisjoint(_PROPERTY.split())


def identity_of(part: tuple[str, str]) -> str:
    """A part as the digest sees it. A cardinality's datatype is ignored, since editors differ."""
    name, term = part
    if name.lower().endswith("cardinality") and (count := _COUNT.fullmatch(term)):
        term = count[1]
    return f"{name} {term}"


def bottom_up(parts: Mapping[str, Parts]) -> list[str]:
    """The nodes, each after those that it is built from; nodes that reach a cycle are left out."""
    users: dict[str, list[str]] = defaultdict(list)
    waiting = dict.fromkeys(parts, 0)
    for node, own in parts.items():
        for _, term in own:
            if term in parts:
                users[term].append(node)
                waiting[node] += 1
    order = [node for node, count in waiting.items() if not count]
    for node in order:
        for user in users[node]:
            waiting[user] -= 1
            if not waiting[user]:
                order.append(user)
    return order
