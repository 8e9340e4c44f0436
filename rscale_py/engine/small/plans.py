"""The kept statements of an open store, and which of them a new fact triggers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter

from rscale_py.compiler import lookups
from rscale_py.compiler.prepared import Join, PreparedClause, Schema
from rscale_py.compiler.statistics import Synopsis, combined
from rscale_py.engine.facts import gather_statistics
from rscale_py.model.tables import (
    ALL_TABLES,
    DATA_PROPERTY_ASSERTION,
    OBJECT_PROPERTY_ASSERTION,
    Table,
)
from rscale_py.rules.language import Clause, Stage
from rscale_py.storage.session import Row, Session

Trigger = tuple[Table, int | None, int | None]
"""What decides the joins that a fact can start: its table, its class or property, and its rule."""


def read_schema(session: Session) -> Schema:
    """This reads the axioms. Of the data it takes only a look at each table and property."""
    axioms = gather_statistics(session, {t: t.name for t in ALL_TABLES if not t.bulk})
    filled = session.prepared(lookups.filled_tables([t for t in ALL_TABLES if t.bulk]))
    properties = {}
    for table in (OBJECT_PROPERTY_ASSERTION, DATA_PROPERTY_ASSERTION):
        select = lookups.distinct_properties(table, by_index=session.has_indexes)
        properties[table] = {term for (term,) in session.prepared(select)}
    return Schema(axioms, {ALL_TABLES[number] for (number,) in filled}, properties)


class Plans:
    """A clause is compiled when it is first needed, and again only if the schema grows."""

    def __init__(
        self, schema: Schema, clauses: Iterable[Clause], rule_numbers: Mapping[str, int]
    ) -> None:
        self.schema, self._numbers = schema, rule_numbers
        self.version = 0
        """Goes up whenever the schema has grown."""
        self._reading: dict[Table, list[Clause]] = defaultdict(list)
        self._writing: dict[Table, list[Clause]] = defaultdict(list)
        for clause in clauses:
            for table in {table for atom in clause.body for table in atom.tables}:
                self._reading[table].append(clause)
            for table in clause.head.tables:
                self._writing[table].append(clause)
        self._compiled: dict[Clause, PreparedClause] = {}
        self._forward: dict[Trigger, list[list[Join]]] = {}
        """For each stage."""
        self._backward: dict[Trigger, list[Join]] = {}

    def forward(self, triggers: Iterable[Trigger], stage: Stage) -> list[Join]:
        """The joins of a stage in which new facts of those sorts may match."""
        found: set[Join] = set()
        for trigger in triggers:
            if trigger not in self._forward:
                joins = (
                    j
                    for c in self._reading[trigger[0]]
                    for j in self._compile(c).forward(trigger[0])
                )
                self._forward[trigger] = [[] for _ in Stage]
                for join in triggered(joins, trigger):
                    self._forward[trigger][join.clause.stage].append(join)
            found.update(self._forward[trigger][stage])
        return sorted(found, key=attrgetter("rank"))

    def backward(self, table: Table, topic: int | None) -> list[Join]:
        """The joins that may conclude a fact of that table, and that class or property."""
        if (trigger := (table, topic, None)) not in self._backward:
            joins = (j for c in self._writing[table] for j in self._compile(c).backward(table))
            self._backward[trigger] = triggered(joins, trigger)
        return self._backward[trigger]

    def _compile(self, clause: Clause) -> PreparedClause:
        if clause not in self._compiled:
            self._compiled[clause] = PreparedClause(clause, self.schema, self._numbers)
        return self._compiled[clause]

    def note(self, table: Table, rows: Sequence[Row], triggers: Iterable[Trigger]) -> None:
        """Widen the schema to cover new rows. Removed ones need no notice."""
        schema = self.schema
        if not table.bulk:
            known = schema.axioms[table].buckets if table in schema.axioms else {}
            if not (new := {_bucket(table, row) for row in rows} - known.keys()):
                return
            synopsis = Synopsis(dict.fromkeys(new, (1,) * (len(table.places) + 1)))
            schema.axioms = combined(schema.axioms, {table: synopsis})
        else:
            properties = schema.properties.get(table)
            topics = {topic for _, topic, _ in triggers if topic is not None}
            if table in schema.filled and (properties is None or properties >= topics):
                return
            schema.filled.add(table)
            if properties is not None:
                properties |= topics
        for clause in self._reading[table]:
            self._compiled.pop(clause, None)
        self._forward.clear()
        self._backward.clear()
        self.version += 1


def triggered(joins: Iterable[Join], trigger: Trigger) -> list[Join]:
    _, topic, rule = trigger
    return [
        join
        for join in joins
        if rule not in join.skipped_rules
        and (join.topics is None or topic is None or join.topics.covers(topic))
    ]


def _bucket(table: Table, row: Row) -> tuple[int, ...]:
    return (*table.terms_of(row), row[-1] or 0)
