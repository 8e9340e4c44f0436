"""The base tables during one transaction: their census, and what has come and gone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from rscale_py.compiler.clauses import Frontier
from rscale_py.compiler.statistics import (
    MOST_ROWS,
    Statistics,
    combined,
    read_synopses,
    synopsis_select,
)
from rscale_py.model.tables import ALL_TABLES, RULE_PART, TABLELESS_AXIOMS, TABLES, Table
from rscale_py.rules.language import Stage
from rscale_py.storage.scripts import script, union
from rscale_py.storage.session import Session


def gather_statistics(session: Session, rows: Mapping[Table, str]) -> Statistics:
    if not rows:
        return {}
    statistics = read_synopses(session.rows(union(synopsis_select(t, r) for t, r in rows.items())))
    if wide := [table for table, synopsis in statistics.items() if len(synopsis.rows) > MOST_ROWS]:
        selects = (synopsis_select(table, rows[table], blurred=True) for table in wide)
        statistics |= read_synopses(session.rows(union(selects)))
    return statistics


class Facts:
    def __init__(self, session: Session, next_serial: int, statistics: Statistics | None) -> None:
        self.session = session
        self.removed = session.scratch("removed")
        """For each table in `shrunk`, under its name: the rows taken out, as they first were."""
        self.next_serial = next_serial
        self.first_new = next_serial * TABLES
        """Ids only grow, so the facts that this transaction added are those from this id on."""
        if statistics is None:
            statistics = gather_statistics(
                session, {t: t.name for t in ALL_TABLES} if next_serial else {}
            )
        self.statistics = statistics
        self.frontiers = dict.fromkeys(Stage, Frontier(statistics, {}, self.first_new))
        self.grown: set[Table] = set()
        self.shrunk: set[Table] = set()
        self.promoted: set[Table] = set()
        """The tables in which derived facts became stated. Those are among the removed rows too."""
        self.changed: set[Table] = set()
        """The tables that have grown or shrunk since this was last cleared."""

    def added(self, rows: Mapping[Table, str]) -> None:
        """Take note of new facts, given as a FROM clause for each table."""
        new = gather_statistics(self.session, rows)
        self.statistics = combined(self.statistics, new)
        self.grown.update(new)
        self.changed.update(new)
        if any(t.form and not TABLELESS_AXIOMS.isdisjoint(s.terms_at(1)) for t, s in new.items()):
            self.changed.add(RULE_PART)  # no mere assertion: the rules in force may have to change
        for stage, frontier in self.frontiers.items():
            self.frontiers[stage] = replace(frontier, new=combined(frontier.new, new))

    def recount(self, rows: Mapping[Table, str]) -> None:
        """Take note of old facts whose `rule` has changed."""
        again = gather_statistics(self.session, rows)
        self.promoted.update(again)
        self.statistics = combined(self.statistics, again)
        for stage, frontier in self.frontiers.items():
            self.frontiers[stage] = replace(frontier, old=combined(frontier.old, again))

    def advance(self, stage: Stage) -> Frontier:
        """Hand a stage its unseen facts, which count as seen from here on."""
        frontier = self.frontiers[stage]
        self.frontiers[stage] = Frontier(self.statistics, {}, self.next_serial * TABLES)
        return replace(frontier, paths_are_closed=not self.shrunk)

    def tables_of(self, facts: str) -> list[Table]:
        numbers = self.session.column(f"SELECT DISTINCT fact % {TABLES} FROM {facts}")
        return [ALL_TABLES[number] for number in sorted(numbers)]

    def set_aside(self, facts: str, tables: Iterable[Table]) -> None:
        """Copy the rows of some facts to the tables of `removed`."""
        for table in tables:
            rows = script("retraction:rows", table=table, facts=facts)
            if table in self.shrunk:
                removed = self.removed[table.name]
                is_new = f"fact NOT IN (SELECT fact FROM {removed})"
                self.session.execute(f"INSERT INTO {removed} {rows} WHERE {is_new}")
            else:
                self.removed.fill(table.name, rows)
            self.shrunk.add(table)
            self.changed.add(table)
