"""Hypothetical reasoning: assume some facts, derive what follows, and then undo it all.

Reasoning only appends facts, and fact ids only grow. So undoing is deleting every id from a mark
on. Assumptions can therefore be nested, which transactions cannot.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rscale_py.engine.fixpoint import Reasoner
from rscale_py.model.tables import TABLES, Table, table_for
from rscale_py.rules.unification import Fact
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, script, union
from rscale_py.storage.session import Session

_WIDTH = 4  # how many terms of a fact are uploaded; shorter facts are padded


@contextmanager
def assuming(reasoner: Reasoner, assumed: Iterable[Fact]) -> Iterator[int]:
    """Add the facts and reach the fixpoint, for the duration of the block.

    Yield the mark: the facts from this id on are assumed, or follow from those that are.
    """
    facts, session = reasoner.facts, reasoner.facts.session
    before = facts.statistics, dict(facts.frontiers), facts.grown
    first, rows = facts.next_serial, list(dict.fromkeys(assumed))
    mark, facts.grown = first * TABLES, set()
    facts.next_serial += len(rows)
    with session.scratch("assumed") as scratch:
        given = _upload(scratch, rows)
        for table, select in given.items():
            parts = _parts(table, select) | {"stored": listed(table.stored_columns)}
            fact = f"({first} + serial) * {TABLES} + {table.number}"
            session.execute(script("assumptions:insert", fact=fact, **parts))
    facts.added({table: f"{table} WHERE fact >= {mark}" for table in given})
    reasoner.run()
    yield mark
    facts.delete_from(mark)
    facts.statistics, facts.frontiers, facts.grown = before


def holding(session: Session, wanted: Iterable[Fact]) -> set[Fact]:
    """Return those of the `wanted` facts that the tables hold."""
    rows = list(wanted)
    with session.scratch("assumed") as scratch:
        given = _upload(scratch, rows)
        selects = union(script("assumptions:held", **_parts(*pair)) for pair in given.items())
        return {rows[serial] for serial in session.column(selects)} if rows else set()


def _parts(table: Table, select: str) -> dict[str, object]:
    return {"table": table, "given": select, "key": listed(table.columns)}


def _upload(scratch: Scratch, facts: Sequence[Fact]) -> dict[Table, str]:
    """Upload the facts. Return a SELECT for each table, in which `serial` is a fact's index."""
    rows = defaultdict(list)
    for serial, (table, terms) in enumerate(facts):
        table = table or table_for(terms[1], terms[2])
        rows[table].append((table.number, serial, *terms))
    if rows:
        names = ("number", "serial", *(f"term{place}" for place in range(_WIDTH)))
        columns = listed(f"{name} BIGINT" for name in names)
        scratch.upload("facts", columns, (row for own in rows.values() for row in own))

    def select(table: Table) -> str:
        columns = [f"term{i} AS {c}" for i, c in enumerate(table.places) if isinstance(c, str)]
        columns += ["term2 AS literal"] if table.holds_literals else []
        own = f"{scratch['facts']} WHERE number = {table.number}"
        return f"SELECT serial, {listed(columns)} FROM {own}"

    return {table: select(table) for table in rows}
