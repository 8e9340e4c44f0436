"""The net change of a small transaction, from the rows that it holds in memory."""

from collections.abc import Iterable, Sequence
from itertools import chain

from rscale_py.engine.small.facts import SmallFacts, triples_of
from rscale_py.model.kinds import KINDS
from rscale_py.model.tables import VIOLATION
from rscale_py.model.vocabulary import RESERVED
from rscale_py.storage import schema
from rscale_py.storage.session import Row, Session
from rscale_py.storage.structures import IS_EXPORTED
from rscale_py.store.changes import NetChange
from rscale_py.store.violations import Violation, read_violations

_Shape = tuple[int, int, int]
_IS_EXPORTED: dict[_Shape, bool] = {}
"""What SQL has said of the derived triples of each shape."""


def net_change(facts: SmallFacts, *, itemise: bool) -> tuple[list[int], NetChange | None]:
    """The stated triples added and removed, then the derived ones; and the change itself."""
    (stated_in, derived_in), (stated_out, derived_out) = (
        _stated_and_derived(facts.session, triples_of(rows))
        for rows in (facts.added, facts.removed)
    )
    sides = (stated_in, stated_out), (derived_in, derived_out)
    counts = [len(one - other) for pair in sides for one, other in (pair, pair[::-1])]
    if not itemise:
        return counts, None
    now, before = stated_in | derived_in, stated_out | derived_out
    net = now - before, before - now
    names = facts.interner.spell(chain.from_iterable(chain(*net)))
    added, removed = ([(names[s], names[p], names[o]) for s, p, o in triples] for triples in net)
    came, went = facts.added[VIOLATION].values(), facts.removed[VIOLATION].values()
    began, ended = (_violations(facts.session, *pair) for pair in ((came, went), (went, came)))
    return counts, NetChange(added, removed, began, ended)


def _stated_and_derived(session: Session, triples: Sequence[Row]) -> tuple[set[Row], set[Row]]:
    """Of the derived triples, only those that an export would have."""
    derived = {triple[1:4]: _shape(triple) for triple in triples if triple[5] is not None}
    if unknown := set(derived.values()).difference(_IS_EXPORTED):
        shapes = "SELECT *, 1 AS rule FROM :shapes(subject, predicate, value) AS shape"
        select = f"SELECT subject, predicate, value FROM ({shapes}) AS shape WHERE {IS_EXPORTED}"
        exported = set(session.prepared(select, shapes=list(unknown)))
        _IS_EXPORTED.update({shape: shape in exported for shape in unknown})
    stated = {triple[1:4] for triple in triples if triple[5] is None}
    return stated, {triple for triple, shape in derived.items() if _IS_EXPORTED[shape]}


def _shape(triple: Row) -> _Shape:
    """The triple with each term outside the vocabulary replaced by a stand-in of its kind.

    Beyond that, `IS_EXPORTED` only asks whether the subject and the value are the same.
    """
    _, subject, predicate, _, value, _ = triple
    return (
        subject if subject < RESERVED else RESERVED + subject % KINDS,
        predicate if predicate < RESERVED else RESERVED + predicate % KINDS,
        value
        if value < RESERVED
        else RESERVED + value % KINDS + (0 if value == subject else KINDS),
    )


def _violations(session: Session, rows: Iterable[Row], others: Iterable[Row]) -> list[Violation]:
    """Those among some rows of `violation` that are not among the others."""
    same = {row[1:-1] for row in others}
    if not (own := [row for row in rows if row[1:-1] not in same]):
        return []
    with session.scratch("violations") as scratch:
        scratch.upload("changed", schema.typed_columns(VIOLATION.name), own)
        return read_violations(session, scratch["changed"])
