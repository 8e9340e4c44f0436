"""Nodes read as typed expressions, the malformed ones too."""

from rscale_py.model.kinds import KINDS, Kind
from rscale_py.model.vocabulary import ID, RESERVED
from rscale_py.ontology import expressions as owl
from rscale_py.ontology.graph import OntologyGraph

P, C = RESERVED, RESERVED + KINDS
NODE = RESERVED + 2 * KINDS + Kind.BLANK


def graph_with(**parts):
    graph = OntologyGraph([])
    graph.define(NODE, {f"owl:{name}": term for name, term in parts.items()})
    return graph


def test_the_triples_of_a_restriction_are_one_expression():
    graph = graph_with(onClass=C, onProperty=P, maxQualifiedCardinality=ID["1"])
    whole = graph.expression(NODE)
    assert (type(whole), whole.role, whole.filler, whole.count) == (owl.Max, P, C, ID["1"])
    assert graph.expression(C) is None


def test_a_malformed_node_keeps_all_that_it_says():
    graph = graph_with(someValuesFrom=NODE, unionOf=C)
    some, union = graph.constructs(NODE)
    assert (some.role, some.filler, union.members) == (owl.ABSENT, NODE, None)
    assert graph.expression(NODE) is union
    assert graph.find(NODE, owl.Some) is some


def test_a_node_that_is_defined_again_is_read_again():
    graph = graph_with(complementOf=C)
    assert isinstance(graph.expression(NODE), owl.Not)
    graph.define(NODE, {"owl:inverseOf": P})
    assert isinstance(graph.expression(NODE), owl.Inverse)
