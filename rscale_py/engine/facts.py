"""The state of the base tables during one transaction: their statistics, and what changed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

from rscale_py.compiler.clauses import Frontier
from rscale_py.compiler.statistics import (
    MOST_BUCKETS,
    Statistics,
    Synopsis,
    combined,
    read_synopses,
    synopsis_select,
)
from rscale_py.model.tables import ALL_TABLES, RULE_PART, TABLELESS_AXIOMS, TABLES, Table
from rscale_py.rules.language import Stage
from rscale_py.storage.native import Native
from rscale_py.storage.session import Session


def gather_statistics(session: Session, rows: Mapping[Table, str]) -> Statistics:
    """Summarise some rows of each table, which are given as a FROM clause in standard SQL."""

    def synopses(tables: Iterable[Table], *, coarse: bool) -> dict[Table, Synopsis]:
        selects = [synopsis_select(session.native, t, rows[t], coarse=coarse) for t in tables]
        return read_synopses(session.rows(session.native.union(selects))) if selects else {}

    statistics = synopses(rows, coarse=False)
    wide = [table for table, own in statistics.items() if len(own.buckets) > MOST_BUCKETS]
    return statistics | synopses(wide, coarse=True)


class FactChanges:
    """Which base tables a transaction has changed, on either path.

    A fact id is `serial * TABLES + table number`, and serials only grow. So the delta of semi-naive
    evaluation needs no table of its own: it is the range of ids beyond a stage's boundary.
    """

    def __init__(self, session: Session, next_serial: int) -> None:
        self.session = session
        self.next_serial = next_serial
        self.first_new = next_serial * TABLES
        """The facts that this transaction added are those from this id on."""
        self.grown: set[Table] = set()
        self.shrunk: set[Table] = set()
        self.promoted: set[Table] = set()
        """The tables in which a derived fact became stated. Its old row counts as removed."""
        self.changed: set[Table] = set()
        """The tables that have grown or shrunk since this was last cleared."""


class Facts(FactChanges):
    """Bookkeeping for the bulk path. Whoever writes to the base tables reports it here."""

    def __init__(self, session: Session, next_serial: int, statistics: Statistics | None) -> None:
        super().__init__(session, next_serial)
        self.removed = session.scratch("removed")
        """For each table in `shrunk`, under its name: the removed rows, as they first were."""
        if statistics is None:
            statistics = gather_statistics(
                session, {t: t.name for t in ALL_TABLES} if next_serial else {}
            )
        self.statistics = statistics
        self.frontiers = dict.fromkeys(Stage, Frontier(statistics, {}, self.first_new))

    def added(self, rows: Mapping[Table, str]) -> None:
        """Take note of new facts, given as a FROM clause for each table."""
        new = gather_statistics(self.session, rows)
        self.statistics = combined(self.statistics, new)
        self.grown.update(new)
        self.changed.update(new)
        if any(t.form and not TABLELESS_AXIOMS.isdisjoint(s.terms_at(1)) for t, s in new.items()):
            # Axioms such as owl:disjointUnionOf lie among the property assertions, but they bring
            # rules into force. So they count as a change to the rules.
            self.changed.add(RULE_PART)
        for stage, frontier in self.frontiers.items():
            self.frontiers[stage] = replace(frontier, new=combined(frontier.new, new))

    def note_promoted(self, rows: Mapping[Table, str]) -> None:
        """Take note of derived facts that became stated, given as in `added`."""
        again = gather_statistics(self.session, rows)
        self.promoted.update(again)
        self.statistics = combined(self.statistics, again)
        for stage, frontier in self.frontiers.items():
            self.frontiers[stage] = replace(frontier, old=combined(frontier.old, again))

    def advance(self, stage: Stage) -> Frontier:
        """Return a stage's frontier, and move it on, so that all present facts count as seen."""
        frontier = self.frontiers[stage]
        self.frontiers[stage] = Frontier(self.statistics, {}, self.next_serial * TABLES)
        return replace(frontier, paths_are_closed=not self.shrunk)

    def delete_from(self, mark: int) -> None:
        """Delete the facts with ids from `mark` on, and their history. The statistics stay."""
        tables = (*self.grown, "history")
        self.session.execute("; ".join(f"DELETE FROM {t} WHERE fact >= {mark}" for t in tables))

    def tables_of(self, facts: str) -> list[Table]:
        """The base tables of the ids in the column `fact` of the table `facts`."""
        numbers = self.session.column(Native(f"SELECT DISTINCT fact % {TABLES} FROM {facts}"))
        return [ALL_TABLES[number] for number in sorted(numbers)]

    def copy_to_removed(self, facts: str, tables: Iterable[Table]) -> None:
        """Save the rows whose ids the table `facts` lists, before they are deleted or changed."""
        for table in tables:
            sql = partial(self.session.native.script, table=table, facts=facts)
            if table in self.shrunk:
                self.session.execute(sql("retraction:more_rows", removed=self.removed[table.name]))
            else:
                self.removed.fill(table.name, sql("retraction:rows"))
            self.shrunk.add(table)
            self.changed.add(table)
