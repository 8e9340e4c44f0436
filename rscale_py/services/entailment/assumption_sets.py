"""The assumption set of a conclusion: the assumed facts that its recorded proof rests on."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rscale_py.model.tables import TABLES, VIOLATION, table_for, table_of
from rscale_py.rules.unification import Fact
from rscale_py.storage.session import Session
from rscale_py.storage.triples import as_triples

Assumed = frozenset[Fact]


class AssumptionSets(NamedTuple):
    clashes: set[Assumed]
    """The assumption set of each new violation."""
    reached: dict[Fact, Assumed]
    """The assumption set of each goal that holds."""


def read_assumption_sets(
    session: Session, assumed: Sequence[Fact], mark: int, goals: Iterable[Fact]
) -> AssumptionSets:
    """Call this inside `assuming(assumed)`, with the mark that it yields.

    `assumed` must have no duplicates, since a fact's id is mapped back to its position there.
    """
    sought = {terms for _, terms in goals}
    triples = as_triples({table_for(predicate, value) for _, predicate, value in sought})
    with session.scratch("proofs") as scratch:
        scratch.upload("goal", "subject BIGINT, predicate BIGINT, value BIGINT", sought)
        scratch.fill("reached", scratch.script("entailment:reached", triples=triples))
        reached = session.rows(f"SELECT * FROM {scratch['reached']}")
        first_derived = mark + len(assumed) * TABLES
        leaves = session.rows(
            scratch.script("entailment:assumption_sets", mark=mark, first_derived=first_derived)
        )
    supports = defaultdict(list)
    for conclusion, fact in leaves:
        supports[conclusion].append(assumed[(fact - mark) // TABLES])
    return AssumptionSets(
        {frozenset(own) for fact, own in supports.items() if table_of(fact) is VIOLATION},
        {(None, tuple(terms)): frozenset(supports[fact]) for fact, *terms in reached},
    )
