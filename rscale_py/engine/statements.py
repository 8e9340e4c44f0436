"""Stated facts: from staged text to base tables, and the record of who states each."""

from datetime import datetime

from rscale_py.compiler.conditions import table_number
from rscale_py.engine.facts import Facts
from rscale_py.model.tables import ALL_TABLES, TABLES, Table
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.triples import as_triples


class Statements:
    """Works on `staged`, and on `document (number, source, adds)`, which says what each part is."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self._session = facts, facts.session
        self._session.scratch(
            "incoming", script("statements:encode", table=table_number("p.id", "o.value"))
        )
        self._session.drop("staged")
        numbers = self._session.column("SELECT DISTINCT table_number FROM incoming")
        self._tables = [ALL_TABLES[number] for number in sorted(numbers)]
        held = [table for table in self._tables if table in facts.census]
        self._known = self._session.scratch(
            "known", script("statements:known", triples=as_triples(held))
        )

    def state(self, transaction: int, time: datetime | None) -> int:
        """Record the statements that are added. A derived fact that is stated loses its support."""
        facts, session = self._facts, self._session
        first = facts.next_serial
        facts.next_serial += session.scratch(
            "asked", script("statements:number", first=first, tables=TABLES)
        )
        for table in self._tables:
            session.execute(_insert(table, first * TABLES))
        facts.added({table: f"{table} WHERE fact >= {first * TABLES}" for table in self._tables})
        if self._known and session.scratch("promoted", script("statements:promoted")):
            self._promote()
        wanted = script("statements:wanted")
        record = script("statements:record", transaction=transaction, wanted=wanted)
        return session.execute(record, time)

    def _promote(self) -> None:
        tables = self._facts.tables_of("promoted")
        self._facts.set_aside("promoted", tables)
        for table in tables:
            self._session.execute(script("statements:promote", table=table))
        self._session.execute(script("retraction:delete", table="history", facts="promoted"))
        self._facts.recount({t: f"{t} SEMI JOIN promoted USING (fact)" for t in tables})

    def choose_withdrawn(self, replaced_sources: list[int]) -> int:
        """Fill `withdrawn` with the statements that are deleted, or that their source has lost."""
        sources, wanted = listed([-1, *replaced_sources]), script("statements:wanted")
        select = script("statements:withdrawn", sources=sources, wanted=wanted)
        return self._session.scratch("withdrawn", select)

    def withdraw(self) -> None:
        self._session.execute(script("statements:withdraw"))

    def unsupported(self, *, any_withdrawn: bool) -> str | None:
        """A SELECT of the facts to retract: no longer stated, or derived in another spelling."""
        selects = [script("statements:unstated")] if any_withdrawn else []
        if self._known and any(table.holds_literals for table in self._tables):
            selects.append(script("statements:respelled"))
        return " UNION ALL ".join(selects) or None


def _insert(table: Table, first_new: int) -> str:
    places = zip(("subject", "predicate", "value"), table.places, strict=True)
    columns = [name for name, place in places if isinstance(place, str)]
    return script(
        "statements:insert",
        table=table,
        columns=listed([*columns, "object"] if table.holds_literals else columns),
        first=first_new,
        tables=TABLES,
        number=table.number,
    )
