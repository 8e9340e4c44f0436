"""Extensional facts that are computed in Python, such as the members of lists.

They lie in working tables. The rules use them as premises, and no rule derives them.
"""

from collections.abc import Set

from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import retract
from rscale_py.model.tables import TABLES, Table
from rscale_py.storage.dictionary import among
from rscale_py.storage.scripts import listed


def set_rows(reasoner: Reasoner, table: Table, wanted: Set[tuple[int, ...]]) -> None:
    """Make the table hold exactly the `wanted` rows. The caller must then reach the fixpoint."""
    facts, session = reasoner.facts, reasoner.facts.session
    rows = session.rows(f"SELECT fact, {listed(table.columns)} FROM {table}")
    present = {tuple(row): fact for fact, *row in rows}
    if stale := [fact for row, fact in present.items() if row not in wanted]:
        retract(reasoner, f"SELECT fact FROM {table} WHERE {among('fact', stale)}")
    if new := sorted(wanted - present.keys()):
        first_new = facts.next_serial * TABLES
        numbered = [
            (serial * TABLES + table.number, *row, None)
            for serial, row in enumerate(new, facts.next_serial)
        ]
        session.insert(table.name, numbered)
        facts.next_serial += len(new)
        facts.added({table: f"{table} WHERE fact >= {first_new}"})
