"""Semi-naive evaluation: run the rules in rounds until nothing new follows.

A round has four steps:

1. Trigger: pick the clauses that, by the statistics, may match a fact they have not seen.
2. Execute: run them, as one SQL statement for each table that they conclude into.
3. Align: keep one derivation of each conclusion, and drop the conclusions already known.
4. Merge: append the rest to the base tables, and their premises to `history`.

Clauses are grouped in stages, and each stage has a frontier: the first fact id that it has not
seen. The invariant: every match of a stage's clauses among the facts before its frontier has its
conclusion in the tables. The loop ends when no stage has a fact beyond its frontier.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from rscale_py.compiler.clauses import ClauseCompiler, Derivation
from rscale_py.compiler.deltas import Delta
from rscale_py.engine.builtin_evaluator import BuiltinEvaluator
from rscale_py.engine.facts import Facts
from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.tables import TABLES, Table
from rscale_py.rules.language import Clause, Rule, Stage
from rscale_py.rules.parameterised import parameterised
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.native import Native


class Reasoner:
    """Runs a set of rules over the facts of one transaction."""

    def __init__(
        self,
        facts: Facts,
        rules: Sequence[Rule],
        rule_numbers: Mapping[str, int],
        stopwatch: Stopwatch,
        interner: Interner,
    ) -> None:
        self.facts = facts
        self.rules, self.rule_numbers = rules, rule_numbers
        self._built_in = [clause for rule in rules for clause in rule.clauses]
        self.added_clauses: Sequence[Clause] = ()
        """The clauses that depend on the store's content, such as those of its SWRL rules."""
        self._evaluator = BuiltinEvaluator(facts.session, interner)
        self.compiler = ClauseCompiler(
            rule_numbers, facts.session.native, closes=facts.session.has_keyed_recursion
        )
        self.rounds = 0
        self.stopwatch = stopwatch

    @property
    def clauses(self) -> list[Clause]:
        return [*self._built_in, *parameterised(tuple(self.added_clauses))]

    def run(self) -> None:
        """Reach the fixpoint."""
        self._evaluator.start_afresh()
        while derivations := self._trigger():
            self.round(derivations)

    def _trigger(self) -> list[Derivation]:
        """The derivations of the first stage that may conclude something from its unseen facts."""
        for stage in Stage:
            frontier = self.facts.advance(stage)
            derivations = [
                derivation
                for clause in self.clauses
                if clause.stage == stage and (frontier.new or not frontier.boundary)
                for derivation in self.compiler.forward(clause, self.facts.statistics, frontier)
            ]
            if derivations:
                return derivations
        return []

    def round(self, derivations: Iterable[Derivation]) -> None:
        """Execute, align and merge some derivations."""
        self.rounds += 1
        self.stopwatch.begin(f"Reasoning, round {self.rounds}", "round")
        with self.facts.session.scratch("round") as scratch:
            by_table: dict[Table, list[Derivation]] = defaultdict(list)
            held = sum(synopsis.size for synopsis in self.facts.statistics.values())
            for derivation in self._evaluator.completed(derivations, scratch, held):
                by_table[derivation.table].append(derivation)
                if self.stopwatch.times_rules:
                    self._time(derivation)
            deltas = [
                Delta(table, own, scratch.reserve(f"delta_{table}"), self.facts.session.native)
                for table, own in by_table.items()
            ]
            self._merge([delta for delta in deltas if self._execute_and_align(delta)])

    def _execute_and_align(self, delta: Delta) -> bool:
        """Fill the delta's table with the new conclusions. False if there are none."""
        facts = self.facts
        held = facts.statistics[delta.table].size if delta.table in facts.statistics else 0
        aligned: str = delta.aligned(held)
        if delta.dialect.numbers_stored_rows:
            if not facts.session.temp_table(delta.name, aligned):
                return False
            aligned = delta.name
        size = facts.session.temp_table(delta.name, delta.numbered(aligned, facts.next_serial))
        if size and delta.is_closure:  # its ids have gaps, for the paths that were already known
            last = facts.session.value(f"SELECT max(fact) FROM {delta.name}")
            facts.next_serial = last // TABLES + 1
        else:
            facts.next_serial += size
        self.stopwatch.count(size)
        return size > 0

    def _time(self, derivation: Derivation) -> None:
        with self.stopwatch.aside("rule", derivation.clause.rule):
            matches = Native(f"SELECT count(*) FROM (SELECT 1{derivation.source}) AS found")
            self.stopwatch.count(self.facts.session.value(matches))

    def _merge(self, deltas: Sequence[Delta]) -> None:
        session = self.facts.session
        for delta in deltas:
            session.execute(delta.merge())
        if supports := [select for delta in deltas for select in delta.supports()]:
            united = session.native.union(supports)
            session.execute(session.native.script("rounds:history", supports=united))
        self.facts.added({delta.table: delta.name for delta in deltas})
