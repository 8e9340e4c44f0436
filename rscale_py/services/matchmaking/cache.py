"""Outcomes kept in the store. Updates never look here: a match checks what it finds.

Fact ids only grow. So a set of facts is unchanged if its size and its greatest id are.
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
"""What is contradictory meets every want. Here, undecided is what ran out of its budget."""


class Key(NamedTuple):
    want: str
    """The name that the expression has by its structure."""
    state: str


def state_of(session: Session, bearing: Set[int]) -> str:
    """Changes whenever a fact does that an outcome may rest on."""
    equality = (TABLE_NAMED[name] for name in ("same_individual", "different_individuals"))
    links = (OBJECT_PROPERTY_ASSERTION, DATA_PROPERTY_ASSERTION)
    conditions = {
        **dict.fromkeys((*SCHEMA_TABLES, *equality, VIOLATION), "true"),
        **dict.fromkeys(links, among("property", bearing | SCHEMA_PREDICATES)),
        CLASS_ASSERTION: among("class", bearing),
    }
    facts = union(f"SELECT fact FROM {table} WHERE {where}" for table, where in conditions.items())
    [(count, last)] = session.rows(f"SELECT count(*), max(fact) FROM ({facts}) AS bearing")
    state, entry = f"{count} facts up to {last}", log.last(session)
    if last is not None and last // TABLES >= entry.next_fact:
        # A fact was derived anew without annotations, under an id that a later update will reuse.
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
