"""The base tables during a small transaction, with the rows that came and went held in Python."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence, Set

from rscale_py.compiler import lookups
from rscale_py.engine.facts import FactChanges
from rscale_py.engine.small.plans import Plans, Trigger
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.tables import ALL_TABLES, RULE_PART, TABLELESS_AXIOMS, TABLES, Table
from rscale_py.storage.cached_terms import CachedInterner
from rscale_py.storage.session import Row, Session

Rows = dict[Table, dict[int, Row]]
"""Whole rows, by table and fact id: the id, the stored columns, and the rule."""


class SmallFacts(FactChanges):
    def __init__(
        self, session: Session, next_serial: int, plans: Plans, interner: CachedInterner
    ) -> None:
        super().__init__(session, next_serial)
        self.plans, self.interner = plans, interner
        self.added: Rows = defaultdict(dict)
        """The rows that this transaction has written and that are still there."""
        self.removed: Rows = defaultdict(dict)
        """The older rows that it has deleted or changed, as they were."""
        self.unseen: set[Trigger] = set()
        """Of the facts that were added since the rounds last looked."""
        self._supports: list[tuple[int, int, int]] = []
        self._room = session.small_change.facts

    def spend(self, facts: int) -> None:
        """Count work on so many facts against what is still a small change."""
        self._room -= facts
        if self._room < 0:
            raise NeedsBulkPath

    def like(self, table: Table, keys: Collection[Row]) -> Sequence[Row]:
        """The rows that have one of the keys, which are values for the table's `columns`."""
        select = lookups.facts_like(table, self.session.native.joins)
        return self.session.prepared(select, rows=list(keys))

    def merge(self, table: Table, conclusions: Iterable[Row]) -> list[Row]:
        """Add facts, each given as its stored columns, its rule and any premises."""
        width, fact = len(table.stored_columns) + 1, self.next_serial * TABLES + table.number
        rows: list[Row] = []
        for conclusion in conclusions:
            rows.append((fact, *conclusion[:width]))
            if premises := conclusion[width:]:
                self.support(fact, premises)
            fact += TABLES
        if rows:
            self.spend(len(rows))
            self.next_serial += len(rows)
            self.session.insert(table.name, rows)
            self.grown.add(table)
            self.unseen |= self._note(table, rows)
        return rows

    def support(self, fact: int, premises: Row) -> None:
        for place, premise in enumerate(premises, 1):
            if premise is not None:
                self._supports.append((premise, fact, place))

    def write_history(self) -> None:
        """The rounds do not read the history, so all their supports are written at once."""
        if self._supports:
            self.session.insert("history", self._supports)
            self._supports = []

    def promote(self, table: Table, rows: Sequence[Row]) -> None:
        """Make derived facts stated. They keep their ids, and what follows from them."""
        facts = [row[0] for row in rows]
        self.session.prepared(f"UPDATE {table} SET rule = NULL WHERE fact IN :facts", facts=facts)
        self._delete_supports(facts)
        self._note_removal(table, rows)
        self._note(table, [(*row[:-1], None) for row in rows])
        self.promoted.add(table)

    def delete(self, facts: Collection[int]) -> dict[Table, Sequence[Row]]:
        """Delete facts with their supports, and return their rows."""
        by_table = defaultdict(list)
        for fact in facts:
            by_table[fact % TABLES].append(fact)
        deleted = {}
        for number, own in by_table.items():
            table = ALL_TABLES[number]
            statement = f"DELETE FROM {table} WHERE fact IN :facts RETURNING *"
            deleted[table] = self.session.prepared(statement, facts=own)
            self._note_removal(table, deleted[table])
        if derived := [row[0] for rows in deleted.values() for row in rows if row[-1] is not None]:
            self._delete_supports(derived)
        return deleted

    def _delete_supports(self, facts: list[int]) -> None:
        self.write_history()
        self.session.prepared("DELETE FROM history WHERE fact IN :facts", facts=facts)

    def _note(self, table: Table, rows: Sequence[Row]) -> set[Trigger]:
        self.added[table].update({row[0]: row for row in rows})
        triggers = triggers_of(table, rows)
        self.plans.note(table, rows, triggers)
        self._note_change(table, {topic for _, topic, _ in triggers})
        return triggers

    def _note_removal(self, table: Table, rows: Sequence[Row]) -> None:
        added, removed = self.added[table], self.removed[table]
        for row in rows:
            if added.pop(row[0], None) is None:
                removed[row[0]] = row
        self.shrunk.add(table)
        self._note_change(table, {row[2] for row in rows})

    def _note_change(self, table: Table, topics: Set[int | None]) -> None:
        self.changed.add(table)
        if table.topic == 1 and not topics.isdisjoint(TABLELESS_AXIOMS):
            self.changed.add(RULE_PART)  # no mere assertion: the rules in force may have to change


def triggers_of(table: Table, rows: Iterable[Row]) -> set[Trigger]:
    """In each table that has a class or property as its topic, that is the second column."""
    if table.topic is None:
        return {(table, None, row[-1]) for row in rows}
    return {(table, row[2], row[-1]) for row in rows}


def triples_of(rows: Rows) -> list[Row]:
    """Those of some rows that are triples, with the fields of `EncodedTriple`."""
    found: list[Row] = []
    for table, own in rows.items():
        if not table.form:
            continue
        if isinstance(predicate := table.places[1], int):
            found += [(r[0], r[1], predicate, r[-2], r[2], r[-1]) for r in own.values()]
        else:
            found += [(r[0], r[1], r[2], r[-2], r[3], r[-1]) for r in own.values()]
    return found
