"""Retraction: remove all that rested on some facts, then bring back what still follows.

Each derived fact has one support, and supports are acyclic. So a fact whose support is untouched
still holds, and only the others need another look.
"""

from collections.abc import Callable
from itertools import count

from rscale_py.engine.facts import gather_statistics
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.model.tables import TABLES
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session

# A step is a quick scan of the history. The recursive statement hashes all of it first, which
# only pays on a deep proof.
_SINGLE_STEPS = 8


def retract(reasoner: Reasoner, select: str) -> None:
    """Remove the facts whose ids `select` gives. The rounds must run afterwards."""
    if _doom(reasoner.facts.session, select):
        _remove_doomed(reasoner)


def suspend(reasoner: Reasoner, select: str) -> Callable[[], None]:
    """Retract some facts and run the rounds. Return what puts every row back as it was.

    The reasoner must not have changed anything yet, and cannot be used once the rows are back.
    """
    facts, session = reasoner.facts, reasoner.facts.session
    mark = facts.next_serial * TABLES
    _doom(session, select)
    supports = script("retraction:rows", table="history", facts="doomed")
    session.scratch(f"{facts.removed}history", supports)
    with session.joining_as_written():
        _remove_doomed(reasoner)
        reasoner.run()

    def restore() -> None:
        for table in (*facts.grown, "history"):
            session.execute(f"DELETE FROM {table} WHERE fact >= {mark}")
        for table in (*facts.shrunk, "history"):
            session.execute(f"INSERT INTO {table} SELECT * FROM {facts.removed}{table}")

    return restore


def _remove_doomed(reasoner: Reasoner) -> None:
    facts, session = reasoner.facts, reasoner.facts.session
    tables = facts.tables_of("doomed")
    facts.set_aside("doomed", tables)
    for table in (*tables, "history"):
        session.execute(script("retraction:delete", table=table, facts="doomed"))
    goals = gather_statistics(session, {table: f"{facts.removed}{table}" for table in tables})
    reasoner.round(
        derivation
        for clause in reasoner.clauses
        for derivation in reasoner.compiler.backward(clause, facts.statistics, goals, facts.removed)
    )


def _doom(session: Session, select: str) -> bool:
    """Fill the table `doomed` with the facts and their dependants. False if there are none."""
    if not session.scratch("doomed", f"SELECT DISTINCT fact, 0 AS distance FROM ({select})"):
        return False
    for distance in range(_SINGLE_STEPS) if session.has_recursion else count():
        if not session.execute(script("retraction:step", distance=distance)):
            return True
    session.execute(script("retraction:all_steps", distance=_SINGLE_STEPS))
    return True
