"""The rounds of a focused store.

Its needs only grow. So what was complete stays so, whatever a transaction retracts on its way, and
a watch that the store once took can always be answered.
"""

from collections.abc import Iterator, Set
from functools import lru_cache

from rscale_py.compiler.clauses import Frontier
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.model.tables import TABLES
from rscale_py.model.triples import Pattern
from rscale_py.rules.language import Clause, Stage
from rscale_py.rules.relevance import Demand, boxes_of, narrowed
from rscale_py.services.focus.demand import closure, demands_for, may_widen
from rscale_py.services.focus.goals import FocusChange, patterns_of
from rscale_py.storage import dictionary, focus, settings
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.sources import prefixes
from rscale_py.syntax.terms import readable


class FocusedReasoner(Reasoner):
    def __init__(self, plain: Reasoner, interner: Interner) -> None:
        """Take the place of a reasoner that has not run yet."""
        facts = plain.facts
        super().__init__(facts, plain.rules, plain.rule_numbers, plain.stopwatch, interner)
        self._session, self._interner = facts.session, interner
        self._demands = frozenset(focus.demands(self._session))
        self._wanted: set[Demand] = set()
        self._unseen = facts.first_new
        """The id from which on the needs have not been closed over the facts."""
        self._is_sub_store = False

    @property
    def clauses(self) -> list[Clause]:
        return _narrowed(tuple(super().clauses), self._demands)

    def widen_to(self, change: FocusChange, warnings: list[str]) -> bool:
        """Have the next `run` meet further goals. Return whether the store has to be saved."""
        session, (goals, sync) = self._session, change
        if sync:
            self._is_sub_store = True
            patterns = set(sync.demands)
            settings.write(session, focus.POSITION, sync.position)
        else:
            patterns = patterns_of(goals, prefixes(session))
            warnings += self._unknown_names(patterns)
        # The terms get their ids now, so that the demands hold once facts use them.
        self._wanted = demands_for(patterns, self._interner.ids)
        has_moved = bool(sync and sync.since != sync.position)
        return bool(goals and focus.add_goals(session, goals)) or has_moved

    def _unknown_names(self, patterns: Set[Pattern]) -> Iterator[str]:
        names = {t for pattern in patterns for t in pattern[1:] if t and t.startswith("<")}
        for name in sorted(names - dictionary.look_up(self._session, names).keys())[:5]:
            shown = readable(name, prefixes(self._session))
            yield f"The focus has {shown}, which nothing mentions yet."

    def run(self) -> None:
        self._widen()
        super().run()
        while self._widen():
            super().run()

    def _widen(self) -> bool:
        """A sub-store is told its needs by the source, which alone has the facts to meet more."""
        facts, session = self.facts, self._session
        wanted, self._wanted = self._wanted, set()
        unseen, self._unseen = self._unseen, facts.next_serial * TABLES
        if not self._is_sub_store and (
            wanted
            or (unseen < self._unseen and may_widen(session, self._demands, facts.grown, unseen))
        ):
            clauses = [*(c for rule in self.rules for c in rule.clauses), *self.added_clauses]
            wanted, _ = closure(session, clauses, self._demands | wanted)
        if new := frozenset(wanted - self._demands):
            self._demands |= new
            focus.add_demands(session, new)
            self._catch_up(new)
        return bool(new)

    def _catch_up(self, new: frozenset[Demand]) -> None:
        """One round for each stage over all facts, since those it has seen will not come again."""
        facts, boxes = self.facts, boxes_of(new)
        clauses = [
            # A closure extends its new paths by the edges that were needed before, too.
            narrowed(clause, boxes_of(self._demands)) or clause if clause.transitive else own
            for clause in super().clauses
            if not clause.head.table and (own := narrowed(clause, boxes))
        ]
        for stage in (stage for stage in Stage if facts.frontiers[stage].boundary):
            everything = Frontier({}, facts.statistics, 0)
            if derivations := [
                derivation
                for clause in clauses
                if clause.stage == stage
                for derivation in self.compiler.forward(clause, facts.statistics, everything)
            ]:
                self.round(derivations)


@lru_cache(maxsize=8)
def _narrowed(clauses: tuple[Clause, ...], demands: frozenset[Demand]) -> list[Clause]:
    boxes = boxes_of(demands)
    return [own for clause in clauses if (own := narrowed(clause, boxes))]
