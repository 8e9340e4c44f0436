"""Which assumptions a conclusion rests on, as the history has it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rscale_py.model.tables import TABLES, VIOLATION, table_for, table_of
from rscale_py.rules.unification import Fact
from rscale_py.storage.session import Session
from rscale_py.storage.triples import as_triples

Assumed = frozenset[Fact]


class Grounds(NamedTuple):
    clashes: set[Assumed]
    """Those of each new violation."""
    reached: dict[Fact, Assumed]
    """Those of each goal that holds."""


def read_grounds(
    session: Session, assumed: Sequence[Fact], mark: int, goals: Iterable[Fact]
) -> Grounds:
    """While some facts, each given once, are assumed from the mark on."""
    sought = {terms for _, terms in goals}
    triples = as_triples({table_for(predicate, value) for _, predicate, value in sought})
    with session.scratch("proofs") as scratch:
        scratch.upload("goal", "subject BIGINT, predicate BIGINT, value BIGINT", sought)
        scratch.fill("reached", scratch.script("entailment:reached", triples=triples))
        reached = session.rows(f"SELECT * FROM {scratch['reached']}")
        first_derived = mark + len(assumed) * TABLES
        leaves = session.rows(
            scratch.script("entailment:grounds", mark=mark, first_derived=first_derived)
        )
    grounds = defaultdict(list)
    for conclusion, fact in leaves:
        grounds[conclusion].append(assumed[(fact - mark) // TABLES])
    return Grounds(
        {frozenset(own) for fact, own in grounds.items() if table_of(fact) is VIOLATION},
        {(None, tuple(terms)): frozenset(grounds[fact]) for fact, *terms in reached},
    )
