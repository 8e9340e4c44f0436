"""Retraction: remove all that rested on some facts, then bring back what still follows.

Each derived fact has one support, and supports are acyclic. So a fact whose support is untouched
still holds, and only the others need another look.
"""

from collections.abc import Callable
from functools import partial
from itertools import count

from rscale_py.engine.facts import gather_statistics
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.model.tables import TABLES
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session

# A step is a quick scan of the history. The recursive statement hashes all of it first, which
# only pays on a deep proof.
_SINGLE_STEPS = 8


def retract(reasoner: Reasoner, select: str) -> None:
    """Remove the facts whose ids `select` gives. The rounds must run afterwards."""
    session = reasoner.facts.session
    with session.scratch("retraction") as scratch:
        if _overdelete(session, scratch, select):
            _delete_and_rederive(reasoner, scratch["overdeleted"])


def suspend(reasoner: Reasoner, select: str) -> Callable[[], None]:
    """Retract some facts and run the rounds. Return what puts every row back as it was.

    The reasoner must not have changed anything yet, and cannot be used once the rows are back.
    """
    facts, session = reasoner.facts, reasoner.facts.session
    mark = facts.next_serial * TABLES
    with session.scratch("retraction") as scratch:
        _overdelete(session, scratch, select)
        supports = script("retraction:rows", table="history", facts=scratch["overdeleted"])
        facts.removed.fill("history", supports)
        with session.joining_as_written():
            _delete_and_rederive(reasoner, scratch["overdeleted"])
            reasoner.run()

    def restore() -> None:
        for table in (*facts.grown, "history"):
            session.execute(f"DELETE FROM {table} WHERE fact >= {mark}")
        for table in (*facts.shrunk, "history"):
            session.execute(f"INSERT INTO {table} SELECT * FROM {facts.removed[str(table)]}")

    return restore


def _overdelete(session: Session, scratch: Scratch, select: str) -> bool:
    """Collect the facts and all that depends on them as `overdeleted`. False if there are none."""
    if not scratch.fill("overdeleted", f"SELECT DISTINCT fact, 0 AS distance FROM ({select})"):
        return False
    for distance in range(_SINGLE_STEPS) if session.has_recursion else count():
        if not session.execute(scratch.script("retraction:step", distance=distance)):
            return True
    session.execute(scratch.script("retraction:all_steps", distance=_SINGLE_STEPS))
    return True


def _delete_and_rederive(reasoner: Reasoner, overdeleted: str) -> None:
    """Delete the facts, and run the rules backward once to find those that still follow."""
    facts, session = reasoner.facts, reasoner.facts.session
    tables = facts.tables_of(overdeleted)
    facts.set_aside(overdeleted, tables)
    for table in (*tables, "history"):
        session.execute(script("retraction:delete", table=table, facts=overdeleted))
    goals = gather_statistics(session, {table: facts.removed[table.name] for table in tables})
    backward = partial(reasoner.compiler.backward, prefix=facts.removed.prefix)
    reasoner.round(
        derivation
        for clause in reasoner.clauses
        for derivation in backward(clause, facts.statistics, goals)
    )
