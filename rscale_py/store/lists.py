"""Keeps `list_member` equal to the well-formed lists that axioms use.

Rules could walk a list, but would take a round for each cell and never leave a cyclic one.
"""

from rscale_py.engine.extensional import set_rows
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.model.tables import LIST_FIRST, LIST_MEMBER, LIST_REST, TABLE_NAMED
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.storage.scripts import union

_USERS = """has_key property_chain axiom_members distinct_members intersection_of union_of one_of"""
LIST_USERS = [TABLE_NAMED[name] for name in _USERS.split()]
LIST_TABLES = frozenset([*LIST_USERS, LIST_FIRST, LIST_REST])


def synchronise(reasoner: Reasoner, graph: OntologyGraph) -> None:
    select = union(f"SELECT {table.columns[1]} FROM {table}" for table in LIST_USERS)
    heads = set(reasoner.facts.session.column(select))
    set_rows(reasoner, LIST_MEMBER, {row for head in heads for row in graph.member_rows(head)})
