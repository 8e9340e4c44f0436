"""The rounds of a focused store.

Its needs only grow. So what was complete stays so, whatever a transaction retracts on its way, and
a watch that the store once took can always be answered.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import lru_cache

from rscale_py.compiler.clauses import Frontier
from rscale_py.engine.facts import Facts
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.errors import InputError
from rscale_py.model.tables import TABLES
from rscale_py.rules.language import Clause, Rule, Stage
from rscale_py.rules.relevance import Demand, boxes_of, narrowed
from rscale_py.services.focus.demand import closure, may_widen
from rscale_py.services.focus.goals import Spelled, demands_for, patterns_of
from rscale_py.storage import dictionary, focus, log, settings
from rscale_py.storage.sources import prefixes
from rscale_py.store.request import Request
from rscale_py.syntax.terms import readable


class FocusedReasoner(Reasoner):
    def __init__(
        self,
        facts: Facts,
        rules: Sequence[Rule],
        rule_numbers: Mapping[str, int],
        stopwatch: Stopwatch,
        intern: Callable[[], str],
    ) -> None:
        super().__init__(facts, rules, rule_numbers, stopwatch, intern)
        self._session, self._rules, self._intern = facts.session, rules, intern
        self._demands = frozenset(focus.demands(self._session))
        self._wanted: set[Demand] = set()
        self._unseen = facts.first_new
        """The id from which on the needs have not been closed over the facts."""
        self._is_sub_store = False
        self._warnings: list[str] = []

    @property
    def clauses(self) -> list[Clause]:
        return _narrowed(tuple(super().clauses), self._demands)

    def admit(self, request: Request, warnings: list[str]) -> None:
        """Refuse a request that would leave the store with less than it claims to have."""
        session, self._warnings = self._session, warnings
        position = settings.read(session, focus.POSITION)
        if request.delivery:
            if request.delivery.since != position:
                raise InputError("The sub-store changed during this sync. Run it again.")
        elif position is not None:
            raise InputError("A sub-store changes only by `sync`. Make the change at its source.")
        if not session.is_focused and log.last(session).id:
            raise InputError(
                "This store derives everything, and cannot be given a focus. "
                "Load into a new store, or use `extract`."
            )
        session.is_focused = True

    def aim_at(self, request: Request) -> bool:
        """Take the request's focus, once its prefixes are known. Return whether that is news."""
        session = self._session
        if delivery := request.delivery:
            self._is_sub_store = True
            self._wanted = self._demands_for(delivery.demands)
            settings.write(session, focus.POSITION, delivery.position)
        elif request.focus:
            patterns = patterns_of(request.focus, prefixes(session))
            self._warn_of_unknown(patterns)
            self._wanted = self._demands_for(patterns)
        is_news = bool(delivery and delivery.since != delivery.position)
        return bool(request.focus and focus.add_aims(session, request.focus)) or is_news

    def _warn_of_unknown(self, patterns: Set[Spelled]) -> None:
        names = {t for pattern in patterns for t in pattern[1:] if t and t.startswith("<")}
        for name in sorted(names - dictionary.look_up(self._session, names).keys())[:5]:
            shown = readable(name, prefixes(self._session))
            self._warnings.append(f"The focus has {shown}, which nothing mentions yet.")

    def _demands_for(self, patterns: Iterable[Spelled]) -> set[Demand]:
        """The terms get their ids now, so that the needs hold once facts use them."""

        def ids_of(terms: set[str]) -> dict[str, int]:
            self._session.upload("spelling", "ntriples VARCHAR", zip(terms))
            return self._session.mapping(f"SELECT ntriples, value FROM ({self._intern()}) AS used")

        return demands_for(patterns, ids_of)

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
            clauses = [*(c for rule in self._rules for c in rule.clauses), *self.added_clauses]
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
