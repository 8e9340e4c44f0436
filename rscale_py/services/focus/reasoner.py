"""The reasoner of a focused store, which restricts each clause to the demanded triples.

The demand patterns only ever grow. So a pattern that was complete stays complete, whatever a
transaction retracts, and a watch that the store once accepted can always be answered.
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
        """The first fact id that the closure of the demands has not yet taken into account."""
        self._is_sub_store = False

    @property
    def clauses(self) -> list[Clause]:
        return _narrowed(tuple(super().clauses), self._demands)

    def widen_to(self, change: FocusChange, warnings: list[str]) -> bool:
        """Add goals for the next `run`. Return whether the transaction must now be committed."""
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
        """Close the demands over new goals and new schema facts. Return whether they grew.

        A sub-store never does so itself. It gets its demands from its source, which alone has the
        facts to meet more.
        """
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
        """Derive the newly demanded triples from the old facts.

        Semi-naive evaluation never revisits those, so each stage gets one round over all facts.
        """
        facts, boxes = self.facts, boxes_of(new)
        clauses = [
            # A transitive rule also extends its new paths by the edges that were demanded before.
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
