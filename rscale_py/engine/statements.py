"""Stated facts: from staged text to base tables, and the record of who states each."""

from datetime import datetime

from rscale_py.compiler.conditions import table_number
from rscale_py.engine.facts import Facts
from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import TABLES, Table, table_for
from rscale_py.model.vocabulary import RESERVED
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.triples import as_triples


class Statements:
    """Works on lines of text, and on `document (number, source, adds)`, which says whose."""

    def __init__(self, facts: Facts, lines: str, terms: str, *, has_graphs: bool) -> None:
        self._facts, self._session = facts, facts.session
        encode = script(
            "statements:encode",
            lines=lines,
            terms=terms,
            graph="g.id" if has_graphs else "CAST(NULL AS BIGINT)",
            graphs="LEFT JOIN used AS g ON g.ntriples = line.graph" * has_graphs,
        )
        self._size = self._session.scratch("incoming", encode)
        sorts = self._session.rows(script("statements:survey", reserved=RESERVED))
        self._first_row = min((row for _, _, row, *_ in sorts), default=0)
        self.documents = {document for *_, document, _ in sorts}
        """The numbers of those that have any triple."""
        self.has_anonymous_subjects = any(is_anonymous for *_, is_anonymous in sorts)
        pairs = {(predicate, value) for predicate, value, *_ in sorts}
        self._tables = sorted({table_for(*pair) for pair in pairs}, key=str)
        self.has_ill_typed = any(kind_of(value) == Kind.ILL_TYPED for _, value in pairs)
        held = [table for table in self._tables if table in facts.statistics]
        self._wanted: str | None = None
        self._known = self._session.scratch(
            "known", script("statements:known", triples=as_triples(held))
        )

    def state(self, transaction: int, time: datetime | None) -> int:
        """Record the statements that are added. A derived fact that is stated loses its support."""
        facts, session = self._facts, self._session
        first = facts.next_serial
        facts.next_serial += self._size
        number = script(
            "statements:number",
            first=first,
            first_row=self._first_row,
            tables=TABLES,
            table=table_number(self._tables, "predicate", "triple.value"),
        )
        if not session.scratch("asked", number):
            return 0
        for table in self._tables:
            session.execute(_insert(table, first * TABLES))
        facts.added({table: f"{table} WHERE fact >= {first * TABLES}" for table in self._tables})
        if self._known and session.scratch("promoted", script("statements:promoted")):
            self._promote()
        self._wanted = script("statements:wanted")
        record = script("statements:record", transaction=transaction, wanted=self._wanted)
        return session.execute(record, time)

    def _promote(self) -> None:
        tables = self._facts.tables_of("promoted")
        self._facts.set_aside("promoted", tables)
        for table in tables:
            self._session.execute(script("statements:promote", table=table))
        self._session.execute(script("retraction:delete", table="history", facts="promoted"))
        self._facts.recount({t: f"{t} SEMI JOIN promoted USING (fact)" for t in tables})

    def choose_withdrawn(self, replaced_sources: list[int], expired: str) -> int:
        """Fill `withdrawn` with the statements that are deleted, replaced or `expired`."""
        sources = listed([-1, *replaced_sources])
        select = script("statements:withdrawn", sources=sources, expired=expired or "false")
        if self._wanted:
            select = script("statements:unwanted", lost=select, wanted=self._wanted)
        return self._session.scratch("withdrawn", select)

    def withdraw(self) -> None:
        self._session.execute(script("statements:withdraw"))

    def unsupported(self, *, any_withdrawn: bool) -> str | None:
        """A SELECT of the facts to retract: no longer stated, or derived in another spelling."""
        selects = [script("statements:unstated")] if any_withdrawn else []
        if self._known and self._wanted and any(table.holds_literals for table in self._tables):
            selects.append(script("statements:respelled"))
        return " UNION ALL ".join(selects) or None


def _insert(table: Table, first_new: int) -> str:
    places = zip(("subject", "predicate", "value"), table.places, strict=True)
    columns = {name: place for name, place in places if isinstance(place, str)}
    topics = [name for name, place in columns.items() if table.bulk and place not in table.bulk]
    return script(
        "statements:insert",
        table=table,
        columns=listed([*columns, "object"] if table.holds_literals else columns),
        first=first_new,
        tables=TABLES,
        number=table.number,
        order=f"ORDER BY {listed(topics)}" if topics else "",
    )
