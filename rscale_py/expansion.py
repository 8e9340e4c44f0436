"""`expand`: materialises an rdflib graph in place, as the owlrl package does."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from io import BytesIO
from typing import Any

from rdflib import RDF, BNode, Graph, URIRef

from rscale_py.knowledge_base import KnowledgeBase, store_of
from rscale_py.model.errors import InputError
from rscale_py.model.words import counted
from rscale_py.services.admin.exporting import export
from rscale_py.store.violations import Violation
from rscale_py.syntax.structure import name_structures
from rscale_py.syntax.terms import from_rdflib, to_rdflib

_LINKS = (RDF.first, RDF.rest)


def expand(graph: Graph, *, rules: str = "owl2rl") -> list[Violation]:
    """Add to the graph what follows from it, and return its violations."""
    if not isinstance(graph, Graph):
        raise InputError(f"expand takes an rdflib Graph, not {type(graph).__name__}.")
    with KnowledgeBase(rules=rules) as kb:
        notes = list(kb.load(graph).warnings)
        with store_of(kb).reading() as session:
            derived = BytesIO()
            export(session, derived, "ntriples", "derived", everything=False, as_stored=True)
        violations = kb.violations()
    own = _own_terms(graph)
    lines = derived.getvalue().decode().split("\n")[:-1]
    for triple in [new for line in lines for new in _in_own_terms(graph, own, line)]:
        graph.add(triple)
    if violations:
        count = counted(len(violations), "violation")
        notes.append(f"The graph is inconsistent, with {count}. The first is {violations[0]}")
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return violations


def _own_terms(graph: Graph) -> dict[str, list[Any]]:
    """The graph's blank nodes and literals, by their spelling in the store.

    The store labels a list by its members, so one spelling may stand for several equal lists.
    """
    terms = {term for row in graph for term in row[:3] if not isinstance(term, URIRef)}
    cells = (row[:3] for row in graph if isinstance(row[0], BNode) and row[1] in _LINKS)
    spelled = ((from_rdflib(s), from_rdflib(p), from_rdflib(o)) for s, p, o in cells)
    names = name_structures(spelled, lambda _: True).names
    own = defaultdict(list)
    for term in terms:
        own[names.get(spelling := from_rdflib(term), spelling)].append(term)
    return own


def _in_own_terms(graph: Graph, own: Mapping[str, list[Any]], line: str) -> Iterator[Any]:
    """A derived triple in the graph's terms. One about a node that the graph lacks is dropped.

    Such a node is an expression, which the store has relabelled.
    """
    subjects, [predicate], objects = (
        own.get(term, [] if term.startswith("_:") else [to_rdflib(term)])
        for term in line.removesuffix(" .").split(" ", 2)
    )
    if not objects:
        return
    for subject in subjects:
        # Among equal lists, prefer the one that the subject already refers to.
        linked = (o for o in graph.objects(subject) if o in objects) if objects[1:] else iter(())
        yield subject, predicate, next(linked, objects[0])
