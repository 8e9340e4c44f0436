"""Retraction by DRed (delete and rederive).

1. Overdelete: remove the retracted facts, and all facts that depend on them.
2. Rederive: restore those that follow in one step from the facts that remain.
3. The ordinary rounds then restore whatever follows from those.

Classic DRed overdeletes by running the rules. Here `history` records one support (the premises of
one derivation) for each derived fact, and supports are acyclic. So a fact whose support is
untouched still holds, and overdeletion only has to follow the history.
"""

from collections.abc import Callable
from functools import partial
from itertools import count

from rscale_py.engine.facts import gather_statistics
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.model.tables import TABLES
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.session import Session

# Overdeletion takes this many steps one by one, each a quick scan of the history, before it turns
# to a recursive statement. That hashes the whole history first, which only pays on deep proofs.
_SINGLE_STEPS = 8


def retract(reasoner: Reasoner, select: str) -> None:
    """Remove the facts whose ids `select` gives. The caller must then reach the fixpoint."""
    session = reasoner.facts.session
    with session.scratch("retraction") as scratch:
        if _overdelete(session, scratch, select):
            _delete_and_rederive(reasoner, scratch["overdeleted"])


def suspend(reasoner: Reasoner, select: str) -> Callable[[], None]:
    """Retract some facts temporarily, and reach the fixpoint. Return a function that undoes it.

    The reasoner must not have changed anything yet, and cannot be used after the undoing.
    """
    facts, session = reasoner.facts, reasoner.facts.session
    mark = facts.next_serial * TABLES
    with session.scratch("retraction") as scratch:
        _overdelete(session, scratch, select)
        sql = partial(session.native.script, facts=scratch["overdeleted"])
        facts.removed.fill("history", sql("retraction:rows", table="history"))
        with session.joining_as_written():
            _delete_and_rederive(reasoner, scratch["overdeleted"])
            reasoner.run()

    def restore() -> None:
        facts.delete_from(mark)
        for table in (*facts.shrunk, "history"):
            session.execute(f"INSERT INTO {table} SELECT * FROM {facts.removed[str(table)]}")

    return restore


def _overdelete(session: Session, scratch: Scratch, select: str) -> bool:
    """Fill `overdeleted` with the facts and all that depend on them. False if there are none."""
    if not scratch.fill("overdeleted", f"SELECT DISTINCT fact, 0 AS distance FROM ({select})"):
        return False
    sql = partial(session.native.script, overdeleted=scratch["overdeleted"])
    for distance in range(_SINGLE_STEPS) if session.has_recursion else count():
        if not session.execute(sql("retraction:step", distance=distance)):
            return True
    session.execute(sql("retraction:all_steps", distance=_SINGLE_STEPS))
    return True


def _delete_and_rederive(reasoner: Reasoner, overdeleted: str) -> None:
    """Delete the facts, and run the rules backward once to find those that still follow."""
    facts, session = reasoner.facts, reasoner.facts.session
    tables = facts.tables_of(overdeleted)
    facts.copy_to_removed(overdeleted, tables)
    for table in (*tables, "history"):
        session.execute(session.native.script("retraction:delete", table=table, facts=overdeleted))
    goals = gather_statistics(session, {table: facts.removed[table.name] for table in tables})
    backward = partial(reasoner.compiler.backward, prefix=facts.removed.prefix)
    reasoner.round(
        derivation
        for clause in reasoner.clauses
        for derivation in backward(clause, facts.statistics, goals)
    )
