"""Reading the stated triples of structures, and the triples that mention them.

A structure is a blank node that is part of OWL's syntax and not an individual: an anonymous class
expression, a list, or the node of an axiom. Equal ones are stored as one shared node, and each
place where that node occurs is one of its uses.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.model.triples import EncodedTriple, Triple
from rscale_py.model.vocabulary import ID, ids
from rscale_py.storage.dictionary import among, look_up
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session
from rscale_py.storage.sources import Source
from rscale_py.storage.triples import IS_SHOWN, as_triples, kind
from rscale_py.storage.windows import Clock
from rscale_py.syntax.structure import DEFINING, DEFINING_TYPES, LIST_PREDICATES, STRUCTURAL


def _has_kind(column: str, kinds: Iterable[Kind]) -> str:
    return f"{kind(column)} IN ({listed(map(int, kinds))})"


_SHAREABLE = (Kind.EXPRESSION, Kind.LIST)
_STRUCTURES = (*_SHAREABLE, Kind.AXIOM)
_ANNOTATED = ids("owl:annotatedSource owl:annotatedProperty owl:annotatedTarget")
_IS_DEFINING = (
    f"predicate IN ({listed(ID[name] for name in DEFINING)}) "
    f"OR predicate = {ID['rdf:type']} AND value IN ({listed(ID[name] for name in DEFINING_TYPES)})"
)
IS_DEFINITION = (
    f"{_has_kind('subject', _SHAREABLE)} AND ({_IS_DEFINING})"
    f" OR predicate = {ID['rdf:type']} AND value = {ID['swrl:Variable']}"
)
"""SQL for whether a triple only spells out an expression, a list or a rule's variable."""
# Derived triples that would make other tools reject a list: owl:sameAs gives a cell a second
# rdf:first, or a second axiom uses the same list, as the union derived from a disjoint union does.
_BREAKS_A_LIST = (
    f"{_has_kind('subject', (Kind.LIST, Kind.AXIOM))} "
    f"AND predicate IN ({listed(ID[name] for name in STRUCTURAL)}) "
    f"OR {kind('value')} = {Kind.LIST:d} "
    f"AND predicate IN ({listed(ID[name] for name in LIST_PREDICATES)})"
)
IS_EXPORTED = f"({IS_SHOWN} AND (rule IS NULL OR NOT ({_BREAKS_A_LIST})))"
"""SQL for what leaves the store as RDF: in an export, the rdflib graph, or a net change."""
_STATED = as_triples(AXIOM_TABLES, where="rule IS NULL")
# `connected` takes one query for each step. Past this many, as along a long list, it is quicker to
# read all structures at once.
_MOST_STEPS = 6


class Origin(NamedTuple):
    """Who states a triple, and where."""

    source: Source
    graph: str | None
    clock: Clock | None
    """Only a streamed statement has a clock, and the two times. Those are in microseconds."""
    stated_at: int | None
    expires_at: int | None


def spelled_where(session: Session, triples: str, condition: str) -> dict[Triple, EncodedTriple]:
    """The rows of a SELECT of triples that meet a condition, keyed by their N-Triples terms."""
    rows = session.rows(script("structures:spelled", triples=triples, condition=condition))
    return {(s, p, o): EncodedTriple(*numbers) for s, p, o, *numbers in rows}


def _stated_where(session: Session, condition: str) -> dict[Triple, EncodedTriple]:
    return spelled_where(session, _STATED, condition)


def about(session: Session, nodes: Collection[int]) -> dict[Triple, EncodedTriple]:
    return _stated_where(session, among("subject", nodes)) if nodes else {}


def mentioning(session: Session, spelling: str, limit: int) -> set[Triple]:
    """Up to `limit` stated triples that have a term in any place."""
    term = look_up(session, [spelling]).get(spelling, 0)
    return set(_stated_where(session, f"{term} IN (subject, predicate, value) LIMIT {limit}"))


def origins(session: Session, rows: Mapping[Triple, EncodedTriple]) -> dict[Triple, set[Origin]]:
    triples = {row.fact: triple for triple, row in rows.items()}
    found: dict[Triple, set[Origin]] = {triple: set() for triple in rows}
    for fact, id_, name, location, *more in session.rows(
        script("structures:origins", facts=among("fact", triples))
    ):
        found[triples[fact]].add(Origin(Source(id_, name, location), *more))
    return found


def connected(session: Session, nodes: Iterable[int]) -> dict[Triple, EncodedTriple]:
    """The stated triples that mention the nodes, or a structure reachable through structures."""
    found: dict[Triple, EncodedTriple] = {}
    frontier = set(nodes)
    seen = set(frontier)
    for _ in range(_MOST_STEPS):
        if not frontier:
            return found
        rows = _stated_where(session, f"{among('subject', frontier)} OR {among('value', frontier)}")
        found |= rows
        frontier = {node for row in rows.values() for node in _structures_in(row)} - seen
        seen |= frontier
    ends = (_has_kind(place, _STRUCTURES) for place in ("subject", "value"))
    everything = " OR ".join([*ends, among("predicate", _ANNOTATED)])
    return found | _stated_where(session, everything) if frontier else found


def _structures_in(row: EncodedTriple) -> list[int]:
    """The node of an annotated axiom always counts. If the axiom is about an anonymous individual,
    that node is stored as a plain blank node, so its kind does not show it.
    """
    nodes = [term for term in (row.subject, row.value) if kind_of(term) in _STRUCTURES]
    return [*nodes, row.subject] if row.predicate in _ANNOTATED else nodes


def mentioned_twice(session: Session) -> list[int]:
    """The expressions and lists mentioned more than once. Any shared node is in or under one."""
    select = script(
        "structures:mentioned_twice",
        triples=_STATED,
        as_subject=f"{_has_kind('subject', _SHAREABLE)} AND NOT ({_IS_DEFINING})",
        as_object=_has_kind("value", _SHAREABLE),
    )
    return session.column(select)
