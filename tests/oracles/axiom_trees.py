"""RDF graphs compared as OWL sees them: each axiom a tree, whatever its blank nodes are called."""

import io
from collections import Counter

import rdflib
from rdflib import OWL, RDFS, BNode

from tests.support import HEADER

AXIOM_PREDICATES = {
    *(RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range),
    *(OWL.equivalentClass, OWL.disjointWith, OWL.hasKey, OWL.propertyChainAxiom),
}
ANNOTATED = {OWL.annotatedSource, OWL.annotatedTarget}


def model_of(turtle):
    return rdflib.Graph().parse(data=HEADER + turtle, format="turtle")


def exported(kb, only="stated"):
    """The export, with its labels."""

    class OwnLabels(dict):
        def get(self, label, default=None):
            return BNode(label)

    kb.export(output := io.BytesIO(), only=only)
    return rdflib.Graph().parse(data=output.getvalue(), format="nt", bnode_context=OwnLabels())


def is_part(triple):
    return isinstance(triple[0], BNode) and triple[1] not in AXIOM_PREDICATES


def tree(graph, term):
    if not isinstance(term, BNode):
        return term.n3()
    parts = (t for t in graph.triples((term, None, None)) if is_part(t))
    return f"[ {' ; '.join(sorted(f'{p.n3()} {tree(graph, o)}' for _, p, o in parts))} ]"


def uses(graph):
    """How often each blank node is used. An axiom's annotation points at it, and is no use."""
    ends = (
        end
        for triple in graph
        if triple[1] not in ANNOTATED
        for end in (triple[2:] if is_part(triple) else triple[::2])
    )
    return Counter(end for end in ends if isinstance(end, BNode))


def trees(graph):
    """Each axiom as text, and each blank node that nothing mentions, such as a rule."""
    mentioned = {*uses(graph), *graph.objects()}
    axioms = {" ".join(tree(graph, term) for term in t) for t in graph if not is_part(t)}
    return axioms | {
        tree(graph, node)
        for node in graph.subjects()
        if isinstance(node, BNode) and node not in mentioned
    }


def assert_states(kb, model):
    """The store exports the model's axioms, each with nodes of its own."""
    graph = exported(kb)
    assert trees(graph) == trees(model)
    assert set(uses(graph).values()) <= {1}


def patch_of(folder, deleted=(), added=()):
    lines = [
        f"{code} {' '.join(term.n3() for term in statement)} ."
        for code, statements in (("D", deleted), ("A", added))
        for statement in statements
    ]
    (path := folder / "edit.rdfp").write_text("\n".join(["TX .", *lines, "TC .", ""]))
    return path
