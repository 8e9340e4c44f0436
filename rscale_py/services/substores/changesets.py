"""The source's side of a sync: selects the stated triples to send. It needs no reasoning."""

from collections.abc import Iterator, Set
from functools import partial
from typing import IO

from rscale_py.compiler.conditions import guard_sql
from rscale_py.model.tables import CHARACTERISTIC, DECLARATION
from rscale_py.model.vocabulary import ids
from rscale_py.rules.language import Among, Term
from rscale_py.rules.relevance import SCHEMA_PREDICATES, TYPE, Demand, boxes_of, covers
from rscale_py.services.focus import goals
from rscale_py.services.focus.demand import clauses_in, closure, demands_for, spelled
from rscale_py.services.substores.messages import (
    ChangesetHeader,
    SyncRequest,
    position_of,
    transaction_at,
)
from rscale_py.services.substores.participant import IS_FOLLOWED
from rscale_py.storage import dictionary, focus, log
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.store import completeness
from rscale_py.store.store import Store
from rscale_py.syntax.structure import STRUCTURAL

_PLACES: tuple[Term, ...] = ("subject", "predicate", "value")
_TYPES = DECLARATION.form[2].members | CHARACTERISTIC.form[2].members
_PREDICATES = ids(" ".join([*STRUCTURAL, "owl:imports owl:versionIRI owl:disjointUnionOf"]))
# Every sub-store gets the whole schema, whatever its focus.
_SCHEMA: set[Demand] = {
    *((None, predicate, None) for predicate in _PREDICATES | SCHEMA_PREDICATES),
    *((None, TYPE, entity_type) for entity_type in _TYPES),
}


def write_changeset(store: Store, sync_request: SyncRequest, changeset: IO[bytes]) -> None:
    """Answer a sync request. A writable source also starts logging its withdrawals from now on."""
    with store.writing() if (may_write := store.database.may_write) else store.reading() as session:
        session.keep = False
        last, known = log.last(session), prefixes(session)
        if may_write and not last.carried.get(IS_FOLLOWED):
            session.execute(f"UPDATE transaction_log SET {IS_FOLLOWED} = true WHERE id = {last.id}")
            session.keep = True
        asked = goals.patterns_of(sync_request.goals, known)
        completeness.require_patterns(session, [*asked, *sync_request.demands])
        ids_of = partial(dictionary.look_up, session)
        held = demands_for(sync_request.demands, ids_of)
        wanted = _closed(store, session, held | demands_for(asked, ids_of))
        deleted, stated = _changes(session, sync_request.since, held, wanted)
        header = ChangesetHeader(
            store.rule_set,
            position_of(last.id, last.committed_at),
            [*asked, *spelled(session, wanted - held)],
            known,
            None if deleted is None else len(deleted),
        )
        changeset.writelines([header.as_line(), deleted or b""])
        changeset.writelines(_lines(session, stated))


def _closed(store: Store, session: Session, demands: Set[Demand]) -> set[Demand]:
    """Close the demands under the rules, and keep to what the source holds completely.

    The closure is an over-approximation, so in a focused source it can exceed the source's own
    demands.
    """
    closed, _ = closure(session, clauses_in(session, store.rules), demands)
    if not session.is_focused:
        return closed
    own = focus.demands(session)
    shared = {demand for demand in closed if covers(own, demand)}
    return shared | {demand for demand in own if covers(closed, demand)}


def _changes(
    session: Session, position: str | None, held: Set[Demand], wanted: Set[Demand]
) -> tuple[bytes | None, str]:
    """The triples to delete, and a SELECT of those to add.

    If the log does not reach back to `position`, return None and a SELECT of all wanted triples.
    """
    if not position or not session.value(script("substores:reaches"), *transaction_at(position)):
        return None, script("substores:stated", wanted=_test(wanted | _SCHEMA))
    since, _ = transaction_at(position)
    first = session.value(f"SELECT min(fact) FROM statement WHERE transaction_id > {since}")
    parts = {"since": since, "held": _test(held | _SCHEMA), "newly_wanted": _test(wanted - held)}
    return (
        b"".join(_lines(session, script("substores:withdrawn", **parts))),
        script("substores:stated_since", first="NULL" if first is None else first, **parts),
    )


def _test(demands: Set[Demand]) -> str:
    """A SQL condition that holds for the triples that fit one of the demands."""
    choices = [
        {place: terms for place, terms in zip(_PLACES, box, strict=True) if terms}
        for box in boxes_of(demands)
    ]
    return guard_sql(Among.of(choices))


def _lines(session: Session, triples: str) -> Iterator[bytes]:
    with session.scratch("sync") as scratch:
        if scratch.fill("sent", triples):
            for batch in session.batches(scratch.script("substores:lines")):
                yield "".join(f"{row[0]}\n" for row in batch).encode()
