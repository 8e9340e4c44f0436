"""The rounds and the retraction of a small change.

They keep the invariants that `engine/fixpoint.py` and `engine/retraction.py` state.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from operator import attrgetter

from rscale_py.compiler import lookups
from rscale_py.compiler.prepared import Join
from rscale_py.engine.small.calls import completed
from rscale_py.engine.small.facts import SmallFacts
from rscale_py.engine.small.plans import Trigger
from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.tables import TABLES, Table
from rscale_py.rules.language import Stage
from rscale_py.storage.session import Row, Session

# Only the bulk path tells a rule that invents values without end from one that takes long.
_MOST_INVENTING_ROUNDS = 50

_Delta = dict[Row, Row]
"""One conclusion, with its rule and premises, for each key."""


class SmallReasoner:
    def __init__(self, facts: SmallFacts, stopwatch: Stopwatch) -> None:
        self.facts, self._session = facts, facts.session
        self._stopwatch = stopwatch
        self.rounds = self._inventing_rounds = 0
        self._boundaries = dict.fromkeys(Stage, facts.first_new)
        """Each stage has joined the facts before this id."""
        self._unseen: dict[Stage, set[Trigger]] = {stage: set() for stage in Stage}

    def run(self) -> None:
        while triggered := self._trigger():
            joins, boundary = triggered
            self._begin_round()
            deltas: dict[Table, _Delta] = defaultdict(dict)
            for group in grouped(self._session, joins):
                self._collect(deltas[group[0].table], group, boundary=boundary)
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

    def _collect(self, delta: _Delta, joins: tuple[Join, ...], **arguments: object) -> None:
        """Execute and align. Goals need no alignment, since they have just been deleted."""
        session, first, is_forward = self._session, joins[0], "goals" not in arguments
        invents = is_forward and first.clause.head.terms[-1] in first.clause.computed
        most = session.small_change.facts
        select = lookups.conclusions(
            joins, by_index=session.has_indexes, aligns=is_forward and not invents, limit=most
        )
        if not (rows := session.prepared(select, **arguments)):
            return
        if len(rows) == most:
            raise NeedsBulkPath
        width = len(first.table.columns)
        if first.clause.calls:
            rows = completed(first, rows, session, self.facts.interner)
        if invents and rows:
            known = {row[1 : width + 1] for row in self.facts.like(first.table, _keys(rows, width))}
            rows = [row for row in rows if row[:width] not in known]
            self._inventing_rounds = self.rounds if rows else self._inventing_rounds
            if self._inventing_rounds > _MOST_INVENTING_ROUNDS:
                raise NeedsBulkPath
        for row in rows:
            delta.setdefault(row[:width], row)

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
        by_topic = defaultdict(list)
        for key in dict.fromkeys(row[1 : width + 1] for row in sorted(deleted)):
            by_topic[None if table.topic is None else key[1]].append(key)
        goals: dict[Join, list[Row]] = defaultdict(list)
        for topic, keys in by_topic.items():
            for join in self.facts.plans.backward(table, topic):
                goals[join] += keys
        delta: _Delta = {}
        for group in grouped(self._session, sorted(goals, key=attrgetter("rank"))):
            wanted = dict.fromkeys(key for join in group for key in goals[join] if key not in delta)
            if not wanted:
                continue
            if self._session.has_indexes and not group[0].clause.calls:
                self._first_supports(delta, group, list(wanted))
            else:
                self._collect(delta, group, goals=list(wanted))
        return delta

    def _first_supports(self, delta: _Delta, joins: tuple[Join, ...], goals: list[Row]) -> None:
        for row in self._session.prepared(lookups.first_supports(joins), goals=goals):
            if row[-1] is not None:
                delta[row[:-1]] = (*row[:-1], *map(int, row[-1].split()))


def _keys(conclusions: Iterable[Row], width: int) -> set[Row]:
    return {row[:width] for row in conclusions}


def grouped(session: Session, joins: Iterable[Join]) -> Iterable[tuple[Join, ...]]:
    """The joins that run as one statement."""
    if not session.small_change.unites_joins:
        return zip(joins)
    groups = defaultdict(list)
    for join in joins:
        groups[join if join.clause.calls else join.table].append(join)
    return map(tuple, groups.values())
