"""The source's side: choose stated triples by a filter, and derive nothing."""

from collections.abc import Iterator, Set
from functools import partial
from typing import IO

from rscale_py.compiler.conditions import guard_sql
from rscale_py.model.tables import CHARACTERISTIC, DECLARATION
from rscale_py.model.vocabulary import ids
from rscale_py.rules.language import Among, Term
from rscale_py.rules.relevance import SCHEMA_PREDICATES, TYPE, Demand, boxes_of, covers
from rscale_py.services.focus import goals
from rscale_py.services.focus.demand import clauses_in, closure
from rscale_py.services.substores.messages import Label, Order, as_line, position_of, transaction_at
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
_SCHEMA: set[Demand] = {
    *((None, predicate, None) for predicate in _PREDICATES | SCHEMA_PREDICATES),
    *((None, TYPE, entity_type) for entity_type in _TYPES),
}


def pack(store: Store, order: Order, parcel: IO[bytes]) -> None:
    """A store that may write starts to log what it withdraws, if it does not yet."""
    with store.writing() if (may_write := store.database.may_write) else store.reading() as session:
        session.keep = False
        last, known = log.last(session), prefixes(session)
        if may_write and not last.is_followed:
            session.execute(f"UPDATE transaction_log SET is_followed = true WHERE id = {last.id}")
            session.keep = True
        asked = goals.patterns_of(order.aims, known)
        completeness.admit(session, [*asked, *order.demands])
        ids_of = partial(dictionary.look_up, session)
        held = goals.demands_for(order.demands, ids_of)
        wanted = _closed(store, session, held | goals.demands_for(asked, ids_of))
        deleted, stated = _changes(session, order.since, held, wanted)
        label = Label(
            store.rule_set,
            position_of(last.id, last.committed_at),
            [*asked, *goals.spelled(session, wanted - held)],
            known,
            None if deleted is None else len(deleted),
        )
        parcel.writelines([as_line(label), deleted or b""])
        parcel.writelines(_lines(session, stated))


def _closed(store: Store, session: Session, demands: Set[Demand]) -> set[Demand]:
    """A closure errs on the wide side, and a focused source vouches for its own needs only."""
    closed, _ = closure(session, clauses_in(session, store.rules), demands)
    if not session.is_focused:
        return closed
    own = focus.demands(session)
    shared = {demand for demand in closed if covers(own, demand)}
    return shared | {demand for demand in own if covers(closed, demand)}


def _changes(
    session: Session, position: str | None, held: Set[Demand], wanted: Set[Demand]
) -> tuple[bytes | None, str]:
    """The triples to delete, and a SELECT of those to add; or None, and a SELECT of all."""
    if not position or not session.value(script("syncing:reaches"), *transaction_at(position)):
        return None, script("syncing:stated", wanted=_test(wanted | _SCHEMA))
    since, _ = transaction_at(position)
    first = session.value(f"SELECT min(fact) FROM statement WHERE transaction_id > {since}")
    parts = {"since": since, "held": _test(held | _SCHEMA), "newly_wanted": _test(wanted - held)}
    return (
        b"".join(_lines(session, script("syncing:withdrawn", **parts))),
        script("syncing:stated_since", first="NULL" if first is None else first, **parts),
    )


def _test(demands: Set[Demand]) -> str:
    choices = [
        {place: terms for place, terms in zip(_PLACES, box, strict=True) if terms}
        for box in boxes_of(demands)
    ]
    return guard_sql(Among.of(choices))


def _lines(session: Session, triples: str) -> Iterator[bytes]:
    if session.scratch("sent", triples):
        for batch in session.batches(script("syncing:lines")):
            yield "".join(f"{row[0]}\n" for row in batch).encode()
