"""Adding and withdrawing statements. A statement records that a source states a fact.

Several sources may state one fact, which stays until its last statement is withdrawn. The SQL, and
a list of the scratch tables, are in `sql/statements.sql`.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from rscale_py.compiler.conditions import table_number
from rscale_py.engine.facts import Facts
from rscale_py.model.kinds import KINDS, Kind, kind_of
from rscale_py.model.tables import TABLES, Table, table_for
from rscale_py.model.vocabulary import RESERVED
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Row
from rscale_py.storage.triples import as_triples


class Statements:
    """The triples that one edit adds and deletes, encoded as term ids.

    `scratch` must hold the staged text, and a table `document (number, source, adds)` that gives
    each document's source and whether it adds or deletes. This class adds its own tables to
    `scratch`.
    """

    def __init__(
        self, facts: Facts, scratch: Scratch, lines: str, terms: str, *, has_graphs: bool
    ) -> None:
        self._facts, self._session, self._scratch = facts, facts.session, scratch
        encode = self._scratch.script(
            "statements:encode",
            lines=lines,
            terms=terms,
            graph="g.id" if has_graphs else "CAST(NULL AS BIGINT)",
            graphs="LEFT JOIN used AS g ON g.ntriples = line.graph" if has_graphs else "",
        )
        self._size = self._scratch.fill("incoming", encode)
        survey = self._session.rows(self._scratch.script("statements:survey", reserved=RESERVED))
        self._first_row = min((row for _, _, row, *_ in survey), default=0)
        self.documents = {document for *_, document, _ in survey}
        """The numbers of the documents that have at least one triple."""
        self.has_anonymous_subjects = any(is_anonymous for *_, is_anonymous in survey)
        pairs = {(predicate, value) for predicate, value, *_ in survey}
        self._tables = sorted({table_for(*pair) for pair in pairs}, key=str)
        self._has_ill_typed = any(kind_of(value) == Kind.ILL_TYPED for _, value in pairs)
        held = [table for table in self._tables if table in facts.statistics]
        self._wanted: str | None = None
        self._known = self._scratch.fill(
            "known", self._scratch.script("statements:known", triples=as_triples(held))
        )

    def ill_typed(self) -> Sequence[Row]:
        """For each document with ill-typed literals: its number, their count, and an example."""
        if not self._has_ill_typed:
            return []
        kinds = {"kinds": KINDS, "ill_typed": int(Kind.ILL_TYPED)}
        return self._session.rows(self._scratch.script("statements:ill_typed", **kinds))

    def not_stated(self) -> Row:
        """Of the triples to delete: how many are only derived, and how many are absent."""
        return self._session.rows(self._scratch.script("statements:not_stated"))[0]

    def state(self, transaction: int, time: datetime | None) -> int:
        """Insert the added triples and their statements. Return how many statements are new."""
        facts, session = self._facts, self._session
        first = facts.next_serial
        facts.next_serial += self._size
        number = self._scratch.script(
            "statements:number",
            first=first,
            first_row=self._first_row,
            tables=TABLES,
            table=table_number(self._tables, "predicate", "triple.value"),
        )
        if not self._scratch.fill("asked", number):
            return 0
        for table in self._tables:
            session.execute(_insert(self._scratch, table, first * TABLES))
        facts.added({table: f"{table} WHERE fact >= {first * TABLES}" for table in self._tables})
        if self._known and self._scratch.fill(
            "promoted", self._scratch.script("statements:promoted")
        ):
            self._promote()
        self._wanted = self._scratch.script("statements:wanted")
        record = self._scratch.script(
            "statements:record", transaction=transaction, wanted=self._wanted
        )
        return session.execute(record, time)

    def _promote(self) -> None:
        """Turn derived facts into stated ones, which have no rule and no support."""
        promoted = self._scratch["promoted"]
        tables = self._facts.tables_of(promoted)
        self._facts.copy_to_removed(promoted, tables)
        for table in tables:
            self._session.execute(self._scratch.script("statements:promote", table=table))
        sql = partial(self._session.native.script, facts=promoted)
        self._session.execute(sql("retraction:delete", table="history"))
        rows = {table: f"({sql('retraction:rows', table=table)}) AS stated" for table in tables}
        self._facts.note_promoted(rows)

    def choose_withdrawn(self, replaced_sources: list[int], expired: str) -> int:
        """Fill `withdrawn` with the statements to remove, and return their number.

        These are the deleted ones, those of replaced sources, and those that meet the SQL condition
        `expired`. A statement that this edit also adds is left out.
        """
        sources = listed([-1, *replaced_sources])
        select = self._scratch.script(
            "statements:withdrawn", sources=sources, expired=expired or "false"
        )
        if self._wanted:
            select = self._scratch.script("statements:unwanted", lost=select, wanted=self._wanted)
        return self._scratch.fill("withdrawn", select)

    def withdraw(self) -> None:
        self._session.execute(self._scratch.script("statements:withdraw"))

    def unsupported(self, *, any_withdrawn: bool) -> str | None:
        """A SELECT of the facts to retract, if there can be any.

        These are the facts that lost their last statement, and derived facts that are now stated
        with another spelling of the same literal value.
        """
        selects = [self._scratch.script("statements:unstated")] if any_withdrawn else []
        if self._known and self._wanted and any(table.holds_literals for table in self._tables):
            selects.append(self._scratch.script("statements:respelled"))
        return " UNION ALL ".join(selects) or None


def _insert(scratch: Scratch, table: Table, first_new: int) -> str:
    places = zip(("subject", "predicate", "value"), table.places, strict=True)
    columns = {name: place for name, place in places if isinstance(place, str)}
    sort_keys = [name for name, place in columns.items() if table.bulk and place not in table.bulk]
    return scratch.script(
        "statements:insert",
        table=table,
        columns=listed([*columns, "object"] if table.holds_literals else columns),
        first=first_new,
        tables=TABLES,
        number=table.number,
        order=f"ORDER BY {listed(sort_keys)}" if sort_keys else "",
    )
