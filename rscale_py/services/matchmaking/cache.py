"""Caches in the store whether each individual meets a want.

Updates never invalidate the cache. Instead each entry has a fingerprint of the facts that it may
rest on. Fact ids only grow, so a set of facts is unchanged if its size and its greatest id are.
"""

from collections.abc import Mapping, Set
from typing import Literal, NamedTuple

from rscale_py.model.tables import (
    CLASS_ASSERTION,
    DATA_PROPERTY_ASSERTION,
    OBJECT_PROPERTY_ASSERTION,
    TABLE_NAMED,
    TABLES,
    VIOLATION,
)
from rscale_py.services.entailment.tableau.relevant_signature import (
    SCHEMA_PREDICATES,
    SCHEMA_TABLES,
)
from rscale_py.storage import log
from rscale_py.storage.dictionary import among
from rscale_py.storage.scripts import script, union
from rscale_py.storage.session import Session

MOST_WANTS = 100

Outcome = Literal["met", "contradictory", "unmet", "undecided"]
"""A contradictory individual meets every want. Undecided means the tableau's budget ran out."""


class Key(NamedTuple):
    want: str
    """The expression's IRI, or the label made from its content."""
    state: str
    """The fingerprint, from `state_of`."""


def state_of(session: Session, signature: Set[int]) -> str:
    """A fingerprint of the facts that can affect a want, given its relevant signature."""
    equality = (TABLE_NAMED[name] for name in ("same_individual", "different_individuals"))
    links = (OBJECT_PROPERTY_ASSERTION, DATA_PROPERTY_ASSERTION)
    conditions = {
        **dict.fromkeys((*SCHEMA_TABLES, *equality, VIOLATION), "true"),
        **dict.fromkeys(links, among("property", signature | SCHEMA_PREDICATES)),
        CLASS_ASSERTION: among("class", signature),
    }
    facts = union(f"SELECT fact FROM {table} WHERE {where}" for table, where in conditions.items())
    [(count, last)] = session.rows(f"SELECT count(*), max(fact) FROM ({facts}) AS relevant")
    state, entry = f"{count} facts up to {last}", log.last(session)
    if last is not None and last // TABLES >= entry.next_fact:
        # Setting annotations aside rederived a fact under a temporary id, which a later update will
        # reuse. So this fingerprint is valid only until the next transaction.
        return f"{state} in transaction {entry.id}"
    return state


def read(session: Session, key: Key) -> dict[int, Outcome]:
    return {row[0]: row[1] for row in session.rows(script("matchmaking:cached"), *key)}


def write(session: Session, key: Key, outcomes: Mapping[int, Outcome]) -> None:
    session.execute(script("matchmaking:drop_stale"), *key)
    with session.scratch("cache") as scratch:
        scratch.upload("outcome", "individual BIGINT, outcome VARCHAR", outcomes.items())
        session.execute(scratch.script("matchmaking:keep"), *key)
    session.execute(script("matchmaking:evict", most=MOST_WANTS))
