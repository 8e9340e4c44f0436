"""Stated facts for a small change. It does in Python what `engine/statements.py` does in SQL."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from rscale_py.engine.small.facts import SmallFacts
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.moments import MICROSECOND, moment_at
from rscale_py.model.tables import Table
from rscale_py.storage.session import Row
from rscale_py.storage.windows import Clock, Stamp, Window

Cells = tuple[int, ...]
"""A triple as the stored columns of its table."""


Line = tuple[Table, Cells, int | None, int, Stamp | None]
"""A triple to add or delete: its table, its cells, its graph, its source, and a stream's time."""


class _Record(NamedTuple):
    """A row of the table `statement`, after its fact, source and graph."""

    transaction: int
    stated_at: datetime | None
    clock: str | None = None
    expires_at: datetime | None = None


_Origin = tuple[int, int | None]
"""A source and a graph."""
_NONE: Mapping[_Origin, _Record] = {}


class SmallStatements:
    """Reads the facts and statements that an edit touches, changes them, and writes them back."""

    def __init__(
        self, facts: SmallFacts, added: Sequence[Line], deleted: Sequence[Line], first_new_term: int
    ) -> None:
        """No fact has a term from `first_new_term` on, so triples with one need no look-up."""
        self._facts, self._session = facts, facts.session
        self._added, self._deleted = added, deleted
        keys: dict[Table, set[Cells]] = defaultdict(set)
        for table, cells, _, _, _ in (*added, *deleted):
            if max(key := cells[: len(table.columns)]) < first_new_term:
                keys[table].add(key)
        self._known: dict[Table, dict[Cells, Row]] = defaultdict(dict)
        """The rows with the values of those triples, in any spelling, by their cells."""
        for table, sought in keys.items():
            self._known[table] = {row[1:-1]: row for row in facts.like(table, sought)}
        self._before: dict[int, dict[_Origin, _Record]] = defaultdict(dict)
        self._after: dict[int, dict[_Origin, _Record]] = {}
        """The statements of each fact that has been touched."""
        self._wanted: set[tuple[int, _Origin]] = set()
        self._respelled: list[int] = []
        stated = [row[0] for own in self._known.values() for row in own.values() if row[-1] is None]
        if stated:
            self._read("SELECT * FROM statement WHERE fact IN :facts", facts=stated)

    def _read(self, select: str, **arguments: object) -> None:
        most = self._session.small_change.facts
        rows = self._session.prepared(f"{select} LIMIT {most}", **arguments)
        if len(rows) == most:
            raise NeedsBulkPath
        before, make = self._before, lru_cache(_Record._make)  # most records are alike
        for row in rows:
            before[row[0]][row[1:3]] = make(row[3:])

    def _of(self, fact: int) -> dict[_Origin, _Record]:
        if (statements := self._after.get(fact)) is None:
            statements = self._after[fact] = {**self._before.get(fact, _NONE)}
        return statements

    def not_stated(self) -> tuple[int, int]:
        """Of the triples to delete: how many are only derived, and how many are absent."""
        triples = {line[:2] for line in self._deleted}
        rows = [self._known[table].get(cells) for table, cells in triples]
        return sum(row is not None and row[-1] is not None for row in rows), rows.count(None)

    def state(self, transaction: int, time: datetime | None, window: Window | None) -> bool:
        """Record the added statements, with a stream's times. Return whether any was written."""
        ids = self._state_facts()
        length = window and window.window and window.window * MICROSECOND
        is_written, fresh = False, _Record(transaction, time)
        for table, cells, graph, source, stamp in self._added:
            fact, origin = ids[table][cells], (source, graph)
            self._wanted.add((fact, origin))
            statements = self._of(fact)
            if (record := statements.get(origin)) is None:
                record = statements[origin] = fresh
                is_written = True
            # What the source stated before it was a stream gets no time.
            if stamp and (record.transaction == transaction or stamp.is_anew or record.clock):
                moment = moment_at(stamp.time)
                if record.clock == stamp.clock and record.stated_at and not stamp.is_anew:
                    moment = max(moment, record.stated_at)  # a repeat never sets a time back
                expiry = moment + length if length else None
                statements[origin] = _Record(record.transaction, moment, stamp.clock, expiry)
                is_written = True
        return is_written

    def _state_facts(self) -> dict[Table, dict[Cells, int]]:
        """Give each added triple a stated fact, and return their ids."""
        asked: dict[Table, dict[Cells, None]] = defaultdict(dict)
        for table, cells, _, _, _ in self._added:
            asked[table][cells] = None
        ids = {}
        for table, triples in asked.items():
            known, width = self._known[table], len(table.columns)
            old = [known[cells] for cells in triples if cells in known]
            new = self._facts.merge(table, [(*c, None) for c in triples if c not in known])
            ids[table] = {row[1:-1]: row[0] for row in (*old, *new)}
            if derived := [row for row in old if row[-1] is not None]:
                self._facts.promote(table, derived)
            if table.holds_literals and known:
                values = {cells[:width] for cells in triples}
                self._respelled += (
                    row[0]
                    for cells, row in known.items()
                    if row[-1] is not None and cells not in triples and cells[:width] in values
                )
        return ids

    def withdraw(
        self, emptied: Collection[int], source: int, now: Mapping[Clock, int]
    ) -> list[int]:
        """Withdraw what is deleted, what some sources state, and what of a stream has expired.

        What the same edit adds, stays. Return the fact of each statement that is withdrawn.
        """
        times: dict[str, datetime] = {clock: moment_at(time) for clock, time in now.items()}
        of_facts = "SELECT * FROM statement WHERE fact IN (SELECT fact FROM statement WHERE {})"
        if emptied:
            self._read(of_facts.format("source IN :sources"), sources=list(emptied))
        if times:
            due = (f"clock = '{clock}' AND expires_at <= :{clock}" for clock in times)
            selects = (f"source = :source AND {condition}" for condition in due)
            condition = " UNION ALL SELECT fact FROM statement WHERE ".join(selects)
            self._read(of_facts.format(condition), source=source, **times)
        graphs: dict[int, set[int | None]] = defaultdict(set)
        for table, cells, graph, _, _ in self._deleted:
            if row := self._known[table].get(cells):
                graphs[row[0]].add(graph)
        withdrawn = []
        for fact in {*self._before, *self._after} if times or emptied else graphs:
            statements, named = self._of(fact), graphs.get(fact, ())
            for origin, record in [*statements.items()]:
                is_due = (
                    origin[0] == source
                    and record.expires_at
                    and record.clock in times
                    and record.expires_at <= times[record.clock]
                )
                # A deletion that names no graph applies to all.
                is_lost = is_due or None in named or origin[1] in named or origin[0] in emptied
                if is_lost and (fact, origin) not in self._wanted:
                    del statements[origin]
                    withdrawn.append(fact)
        return withdrawn

    def save(self) -> list[int]:
        """Write the statements, and return the facts to retract.

        Those are no longer stated, or they were derived and are now stated in another spelling.
        """
        changed = {f: own for f, own in self._after.items() if own != self._before.get(f, _NONE)}
        if stale := [fact for fact in changed if fact in self._before]:
            self._session.prepared("DELETE FROM statement WHERE fact IN :facts", facts=stale)
        if rows := [(f, *o, *record) for f, own in changed.items() for o, record in own.items()]:
            self._session.insert("statement", rows)
        return [*(fact for fact, own in changed.items() if not own), *self._respelled]
