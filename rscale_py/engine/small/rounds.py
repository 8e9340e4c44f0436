"""The rounds and the retraction of a small change.

They keep the invariants that `engine/fixpoint.py` and `engine/retraction.py` state.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from operator import attrgetter

from rscale_py.compiler import lookups
from rscale_py.compiler.prepared import ANY_TABLE, Join
from rscale_py.engine.small.calls import completed
from rscale_py.engine.small.facts import SmallFacts
from rscale_py.engine.small.plans import Trigger
from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.tables import TABLES, Table, stored_form
from rscale_py.rules.language import Stage
from rscale_py.storage.session import Row, Session

# Only the bulk path tells a rule that invents values without end from one that takes long.
_MOST_INVENTING_ROUNDS = 50

_Delta = dict[Row, Row]
"""One conclusion, with its rule and premises, for each key."""
_Deltas = dict[Table, _Delta]


class SmallReasoner:
    def __init__(self, facts: SmallFacts, stopwatch: Stopwatch) -> None:
        self.facts, self._session = facts, facts.session
        self._stopwatch = stopwatch
        self.rounds = 0
        self._boundaries = dict.fromkeys(Stage, facts.first_new)
        """Each stage has joined the facts before this id."""
        self._unseen: dict[Stage, set[Trigger]] = {stage: set() for stage in Stage}

    def run(self) -> None:
        while triggered := self._trigger():
            joins, boundary = triggered
            self._begin_round()
            deltas: _Deltas = defaultdict(dict)
            for group in self._groups(joins):
                self._derive(deltas, group, boundary)
            self._merge(deltas)
        self.facts.write_history()

    def _trigger(self) -> tuple[list[Join], int] | None:
        """The joins of the first stage whose unseen facts start any, and where those begin."""
        facts = self.facts
        for unseen in self._unseen.values():
            unseen |= facts.unseen
        facts.unseen = set()
        for stage, unseen in self._unseen.items():
            boundary, self._boundaries[stage] = self._boundaries[stage], facts.next_serial * TABLES
            joins = facts.plans.forward(unseen, stage)
            unseen.clear()
            if joins:
                return joins, boundary
        return None

    def _begin_round(self) -> None:
        self.rounds += 1
        self.facts.spend(self._session.small_change.step)
        self._stopwatch.begin(f"Reasoning, round {self.rounds}", "round")

    def _groups(self, joins: Sequence[Join]) -> Iterable[tuple[Join, ...]]:
        self.facts.spend(len(joins) * (self._session.small_change.step // 4))
        return grouped(self._session, joins)

    def _execute(
        self, joins: tuple[Join, ...], *, aligns: bool, **arguments: object
    ) -> Sequence[Row]:
        session, most = self._session, self._session.small_change.facts
        select = lookups.conclusions(joins, session.native.joins, aligns=aligns, limit=most)
        if len(rows := session.prepared(select, **arguments)) >= most:
            raise NeedsBulkPath
        if rows and joins[0].clause.calls:
            return completed(joins[0], rows, session, self.facts.interner)
        return rows

    def _derive(self, deltas: _Deltas, joins: tuple[Join, ...], boundary: int) -> None:
        """Execute and align. That is one statement if the conclusions' ids and table are known."""
        table, clause = joins[0].table, joins[0].clause
        invents = bool(clause.calls) and clause.head.terms[-1] in clause.computed
        aligns = not invents and table is not ANY_TABLE
        if not (rows := self._execute(joins, aligns=aligns, boundary=boundary)):
            return
        if aligns:
            _keep_first(deltas[table], table, rows)
            return
        for target, own in (_routed(rows) if table is ANY_TABLE else {table: rows}).items():
            found = _keep_first({}, target, own)
            for row in self.facts.like(target, found):
                found.pop(row[1 : len(target.columns) + 1], None)
            _keep_first(deltas[target], target, found.values())
            if invents and found and self.rounds > _MOST_INVENTING_ROUNDS:
                raise NeedsBulkPath

    def _merge(self, deltas: Mapping[Table, _Delta]) -> None:
        for table, delta in deltas.items():
            self.facts.merge(table, delta.values())

    def retract(self, unsupported: Collection[int]) -> None:
        """DRed: overdelete along the history, then rederive. The rounds must run afterwards."""
        deleted = self.facts.delete(self._overdeleted(unsupported))
        self._begin_round()
        self._merge({table: self._rederived(table, rows) for table, rows in deleted.items()})

    def _overdeleted(self, unsupported: Collection[int]) -> set[int]:
        self.facts.write_history()
        found, front, cost = set(unsupported), list(unsupported), self._session.small_change
        dependants = f"SELECT fact FROM history WHERE premise IN :front LIMIT {cost.facts}"
        while front:
            rows = self._session.prepared(dependants, front=front)
            self.facts.spend(len(rows) + cost.step)
            front = list({fact for (fact,) in rows} - found)
            found.update(front)
        return found

    def _rederived(self, table: Table, deleted: Sequence[Row]) -> _Delta:
        """Run the rules backward, for one support of each fact that still follows in one step."""
        width = len(table.columns)
        keys = dict.fromkeys(row[1 : width + 1] for row in sorted(deleted))
        if table.holds_literals:  # a value may still be there in another spelling
            for row in self.facts.like(table, keys):
                keys.pop(row[1 : width + 1], None)
        by_topic = defaultdict(list)
        for key in keys:
            by_topic[None if table.topic is None else key[1]].append(key)
        goals: dict[Join, list[Row]] = defaultdict(list)
        for topic, own in by_topic.items():
            for join in self.facts.plans.backward(table, topic):
                goals[join] += own
        delta: _Delta = {}
        for group in self._groups(sorted(goals, key=attrgetter("rank"))):
            wanted = dict.fromkeys(key for join in group for key in goals[join] if key not in delta)
            if not wanted:
                continue
            if self._session.has_indexes and not group[0].clause.calls:
                self._first_supports(delta, group, list(wanted))
            else:
                _keep_first(delta, table, self._execute(group, aligns=False, goals=list(wanted)))
        return delta

    def _first_supports(self, delta: _Delta, joins: tuple[Join, ...], goals: list[Row]) -> None:
        for row in self._session.prepared(
            lookups.first_supports(joins, self._session.native.joins), goals=goals
        ):
            if row[-1] is not None:
                delta[row[:-1]] = (*row[:-1], *map(int, row[-1].split()))


def _keep_first(delta: _Delta, table: Table, conclusions: Iterable[Row]) -> _Delta:
    width = len(table.columns)
    for conclusion in conclusions:
        delta.setdefault(conclusion[:width], conclusion)
    return delta


def _routed(conclusions: Iterable[Row]) -> Mapping[Table, Sequence[Row]]:
    by_table = defaultdict(list)
    for subject, predicate, value, literal, *support in conclusions:
        table, cells = stored_form(subject, predicate, value, literal)
        by_table[table].append((*cells, *support))
    return by_table


def grouped(session: Session, joins: Iterable[Join]) -> Iterable[tuple[Join, ...]]:
    """The joins that run as one statement."""
    if not session.small_change.unites_joins:
        return zip(joins)
    groups = defaultdict(list)
    for join in joins:
        groups[join if join.clause.calls else join.table].append(join)
    return map(tuple, groups.values())
