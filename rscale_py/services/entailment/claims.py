"""Many claims decided at once. A claim holds if each case of its opposite is impossible.

The cases are assumed together. More assumptions never hide a conclusion, so a case that meets no
violation and no goal is possible. One that meets either is impossible if the history shows a proof
from its own assumptions alone. The others are tried again, in smaller groups.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeVar

from rscale_py.model.errors import InputError
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.assumption_sets import Assumed, read_grounds
from rscale_py.services.entailment.cases import Case, Cases, together
from rscale_py.services.entailment.refutation import Refuter
from rscale_py.store.hypothetical import HypotheticalContext, settle_in_groups

MOST_FACTS = 5_000_000
"""In all the cases of the claims that are decided together."""
_FEW_FACTS = 30_000

Key = TypeVar("Key", bound=Hashable)
Group = Sequence[tuple[Assumed, list[Case]]]
"""Cases, by what they assume."""


class Claims:
    """For a consistent store."""

    def __init__(self, context: HypotheticalContext) -> None:
        self._context, self._refuter = context, Refuter(context)

    def decide(
        self, opposites: Iterable[tuple[Key, Cases]], at_once: int
    ) -> tuple[set[Key], set[str]]:
        """The claims that hold, and why more of them may. Groups grow while little follows."""
        standing, doubts = dict(_limited(opposites)), dict[Key, str]()
        # The cases of one claim share their witnesses, and so take turns.
        for turn in range(max(map(len, standing.values()), default=0)):
            cases = {key: own[turn] for key, own in standing.items() if turn < len(own)}
            remaining = self._remainders(dict.fromkeys(cases.values()), at_once)
            for key, case in cases.items():
                if remaining.get(case):
                    doubts[key] = min(remaining[case])
                elif case in remaining:
                    del standing[key]
                    doubts.pop(key, None)
        return standing.keys() - doubts.keys(), set(doubts.values())

    def _remainders(self, cases: Iterable[Case], at_once: int) -> dict[Case, frozenset[str]]:
        """The cases that are not ruled out, each with all doubts about its possibility."""
        remaining, with_values = {}, defaultdict(list)
        for case in self._unrefuted(cases, at_once):
            if case.values:
                with_values[case.doubts].append(case)
            else:
                remaining[case] = case.doubts
        for alike in with_values.values():
            remaining.update(self._given_values(alike))
        return remaining

    def _unrefuted(self, cases: Iterable[Case], at_once: int) -> list[Case]:
        by_assumed = defaultdict(list)
        for case in cases:
            by_assumed[case.assumed].append(case)
        untried, possible = iter(by_assumed.items()), list[Case]()

        def attempt(group: Group) -> tuple[Group, bool]:
            nonlocal at_once
            first = self._context.facts.next_serial
            trial = self._try(group)
            possible.extend(trial.possible)
            is_light = self._context.facts.next_serial - first < _FEW_FACTS and not trial.has_leaks
            if is_light and len(group) == at_once:
                at_once *= 2
            return trial.unsettled, trial.has_leaks

        settle_in_groups(iter(lambda: list(islice(untried, at_once)), []), attempt)
        return possible

    def _try(self, group: Group) -> "_Trial":
        assumed = list(dict.fromkeys(fact for own, _ in group for fact in own))
        goals = (goal for _, cases in group for case in cases for goal in case.goals)
        with self._context.assuming(assumed) as mark:
            return _Trial(group, *read_grounds(self._context.session, assumed, mark, goals))

    def _given_values(self, cases: Sequence[Case]) -> Iterator[tuple[Case, frozenset[str]]]:
        """The rules do not see all that rules out a literal. If all can hold at once, each can."""
        [whole] = together(*([case] for case in cases))
        remainder = self._refuter.remainder(whole)
        if remainder and (len(cases) == 1 or remainder.doubts == whole.doubts):
            yield from ((case, remainder.doubts) for case in cases)
        elif len(cases) > 1:
            yield from self._given_values(cases[: len(cases) // 2])
            yield from self._given_values(cases[len(cases) // 2 :])


def _limited(opposites: Iterable[tuple[Key, Cases]]) -> Iterator[tuple[Key, Cases]]:
    facts = 0
    for key, cases in opposites:
        if (facts := facts + sum(len(c.assumed) + len(c.goals) for c in cases)) > MOST_FACTS:
            raise InputError(
                f"Trying every candidate takes over {MOST_FACTS:,} facts. Ask about a smaller "
                "expression, or whether single axioms are entailed."
            )
        yield key, cases


class _Trial:
    """What a group's violations and goals, each given by its grounds, say of its cases."""

    def __init__(
        self, group: Group, clashes: Collection[Assumed], reached: Mapping[Fact, Assumed]
    ) -> None:
        self.possible: list[Case] = []
        self.unsettled: list[tuple[Assumed, list[Case]]] = []
        self.has_leaks = False
        """Whether something followed from several cases' assumptions together."""
        contradictory = self._contradictory(group, clashes)
        for assumed, cases in group:
            if assumed in contradictory:
                continue
            again: list[Case] = []
            for case in cases:
                proofs = [reached[goal] for goal in case.goals if goal in reached]
                if not any(grounds <= assumed for grounds in proofs):
                    (again if proofs or clashes else self.possible).append(case)
                    self.has_leaks |= bool(proofs)
            if again:
                self.unsettled.append((assumed, again))

    def _contradictory(self, group: Group, clashes: Iterable[Assumed]) -> set[Assumed]:
        users = defaultdict(list)
        for assumed, _ in group:
            for fact in assumed:
                users[fact].append(assumed)
        found = set()
        for grounds in clashes:
            suspects = min((users[fact] for fact in grounds), key=len)
            guilty = [assumed for assumed in suspects if grounds <= assumed]
            found.update(guilty)
            self.has_leaks |= not guilty
        return found
