"""Decides many claims at once, by refutation.

A claim's negation is given as cases, each with facts to assume and goals that must not follow. The
claim holds if each case is impossible.

The cases of different claims are assumed together. The rules are monotonic, so a case is possible
if no violation and none of its goals follows. It is impossible if the history shows a proof of
either from its own assumptions alone. The others are tried again, in smaller groups.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeVar

from rscale_py.model.errors import InputError
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.assumption_sets import Assumed, read_assumption_sets
from rscale_py.services.entailment.cases import Case, Cases, together
from rscale_py.services.entailment.refutation import Refuter
from rscale_py.store.hypothetical import HypotheticalContext, settle_in_groups

MOST_FACTS = 5_000_000
"""The limit on the facts in all cases of the claims that are decided together."""
_FEW_FACTS = 30_000
"""A group that derives fewer facts than this is cheap, so the next may be twice as large."""

Key = TypeVar("Key", bound=Hashable)
Group = Sequence[tuple[Assumed, list[Case]]]
"""Cases, by what they assume."""


class Claims:
    """The store must be consistent."""

    def __init__(self, context: HypotheticalContext) -> None:
        self._context, self._refuter = context, Refuter(context)

    def decide(
        self, negations: Iterable[tuple[Key, Cases]], at_once: int
    ) -> tuple[set[Key], set[str]]:
        """The claims that hold, and the reasons why that set may be incomplete.

        `at_once` is the size of the first group of cases to assume together.
        """
        standing, reasons = dict(_limited(negations)), dict[Key, str]()
        # The cases of one claim share their fresh individuals, so they cannot be assumed together.
        for turn in range(max(map(len, standing.values()), default=0)):
            cases = {key: own[turn] for key, own in standing.items() if turn < len(own)}
            remaining = self._remainders(dict.fromkeys(cases.values()), at_once)
            for key, case in cases.items():
                if remaining.get(case):
                    reasons[key] = min(remaining[case])
                elif case in remaining:
                    del standing[key]
                    reasons.pop(key, None)
        return standing.keys() - reasons.keys(), set(reasons.values())

    def _remainders(self, cases: Iterable[Case], at_once: int) -> dict[Case, frozenset[str]]:
        """The cases that are not refuted, each with the reasons why it may yet be impossible."""
        remaining, with_values = {}, defaultdict(list)
        for case in self._unrefuted(cases, at_once):
            if case.values:
                with_values[case.incompleteness].append(case)
            else:
                remaining[case] = case.incompleteness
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
            return _Trial(group, *read_assumption_sets(self._context.session, assumed, mark, goals))

    def _given_values(self, cases: Sequence[Case]) -> Iterator[tuple[Case, frozenset[str]]]:
        """Check cases with unknown literals, whose constraints the rules see only in part.

        If all the cases can hold at once, then each can. Otherwise they are checked by halves.
        """
        [whole] = together(*([case] for case in cases))
        remainder = self._refuter.remainder(whole)
        if remainder and (len(cases) == 1 or remainder.incompleteness == whole.incompleteness):
            yield from ((case, remainder.incompleteness) for case in cases)
        elif len(cases) > 1:
            yield from self._given_values(cases[: len(cases) // 2])
            yield from self._given_values(cases[len(cases) // 2 :])


def _limited(negations: Iterable[tuple[Key, Cases]]) -> Iterator[tuple[Key, Cases]]:
    facts = 0
    for key, cases in negations:
        if (facts := facts + sum(len(c.assumed) + len(c.goals) for c in cases)) > MOST_FACTS:
            raise InputError(
                f"Trying every candidate takes over {MOST_FACTS:,} facts. Ask about a smaller "
                "expression, or whether single axioms are entailed."
            )
        yield key, cases


class _Trial:
    """Sorts a group's cases, given the assumptions behind each violation and each goal reached."""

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
                if not any(used <= assumed for used in proofs):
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
        for used in clashes:
            sharing = min((users[fact] for fact in used), key=len)
            refuted = [assumed for assumed in sharing if used <= assumed]
            found.update(refuted)
            self.has_leaks |= not refuted
        return found
