"""Ruling out cases by splitting on unions and giving existentials their witnesses.

A step picks a branch for each case, and assumes them all at once. Each clash, and each union or
existential that is still open, becomes a constraint on the assumptions that its proof rests on.
So a constraint is true whichever case it came from, and a case is impossible once the constraints
leave it no branch. If a step brings no constraint, the branches are open.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rscale_py.model.kinds import Kind, is_literal, kind_of
from rscale_py.model.vocabulary import ID
from rscale_py.services.entailment.cases import Case
from rscale_py.services.entailment.question import Question
from rscale_py.services.entailment.tableau.branches import BranchCheck, Signed, Visit, exists
from rscale_py.services.entailment.tableau.choices import (
    Branch,
    Choices,
    Constraint,
    Item,
    OverBudget,
)
from rscale_py.services.entailment.tableau.terminology import Terminology
from rscale_py.services.entailment.tableau.unfolding import Unfolding

MOST_STEPS = 40
"""The most steps for one group of cases."""
_FIRST_GROUP = 50  # few, since assumptions may make all individuals equal, at quadratic cost
_FEW_FACTS = 30_000
_LARGEST_BRANCH = 50_000


@dataclass(frozen=True)
class Root:
    """A case, whose individuals are where the expansion starts."""

    case: Case


@dataclass(frozen=True)
class Outcome:
    case: Case
    refutation: Constraint | None = None
    is_over_budget: bool = False


class Tableau:
    def __init__(self, question: Question, terminology: Terminology) -> None:
        self._context, self._terminology = question.context, terminology
        self.expressions = Unfolding(question, terminology)
        """Build the cases for `decide` with this, so that their expressions unfold lazily."""
        self._choices = Choices(self._consequences)

    def decide(self, cases: Iterable[Case]) -> Iterator[Outcome]:
        """Yield each outcome as soon as it is known. Groups grow while they derive few facts."""
        waiting, at_once = deque(dict.fromkeys(cases)), _FIRST_GROUP
        while waiting:
            group = [waiting.popleft() for _ in range(min(at_once, len(waiting)))]
            horizon = most_facts = 0
            for step in range(MOST_STEPS + 1):
                branch: Branch = {}
                yield from self._branch_out(group, branch, waiting)
                if not group or step == MOST_STEPS:
                    yield from (Outcome(case, is_over_budget=True) for case in group)
                    break
                first = self._context.facts.next_serial
                broken = BranchCheck(self._terminology, self.expressions, branch).broken()
                most_facts = max(most_facts, self._context.facts.next_serial - first)
                if not broken:
                    yield from map(Outcome, group)
                    break
                # Breadth first: a generation of witnesses waits until earlier ones break nothing.
                horizon = max(horizon, min(generation for generation, _ in broken))
                for generation, constraint in broken:
                    if generation <= horizon:
                        self._choices.add(constraint)
            at_once *= 4 if most_facts * 4 < _FEW_FACTS and at_once < len(waiting) else 1

    def is_contradictory(self, individual: int) -> bool:
        """Whether the constraints so far refute the individual's existence, in any case at all."""
        try:
            return self._choices.extend({}, Visit(individual, 0)) is not None
        except OverBudget:
            return False

    def _branch_out(
        self, group: list[Case], branch: Branch, later: deque[Case]
    ) -> Iterator[Outcome]:
        """Keep in the group the cases that fit on one branch. Settle or put off the others."""
        cases, group[:] = list(group), []
        for case in cases:
            self._context.check_time()
            try:
                if len(branch) < _LARGEST_BRANCH and not self._choices.extend(branch, Root(case)):
                    group.append(case)
                elif refutation := self._choices.extend({}, Root(case)):
                    yield Outcome(case, refutation)
                else:
                    later.append(case)
            except OverBudget:
                yield Outcome(case, is_over_budget=True)

    def _consequences(self, item: Item) -> Iterator[Constraint]:
        """What follows from an item with no look at the store."""
        premise = frozenset([item])
        match item:
            case Root(case):
                parts = [case, *(Visit(x, 0) for x in _individuals(case))]
                yield from (Constraint(premise, (part,)) for part in parts)
            case Case():
                yield from (Constraint(premise, (part,)) for part in _signed(item))
            case Visit(x, _):
                yield Constraint(premise, (exists(x),))
                for axiom, facts in self._terminology.partitions.items():
                    yield Constraint(premise, (Case(facts),), (axiom,))
            case Signed((None, (x, verb, node)) as fact, holds):
                if not holds:
                    yield Constraint(premise | {Signed(fact, True)})
                if verb == ID["rdf:type"] and kind_of(node) == Kind.EXPRESSION:
                    cases = self.expressions.unfold(x, node, holds)
                    yield Constraint(premise, tuple(map(_simplest, cases)))


def _signed(case: Case) -> Sequence[Signed]:
    """In an order that is the same in every run."""
    both = [*(Signed(f, True) for f in case.assumed), *(Signed(f, False) for f in case.goals)]
    return sorted(both, key=lambda signed: signed.fact[1])


def _simplest(case: Case) -> Item:
    """As a single fact, an alternative is seen to be taken or banned at once."""
    return parts[0] if len(parts := _signed(case)) == 1 else case


def _individuals(case: Case) -> list[int]:
    triples = [terms for _, terms in (*case.assumed, *case.goals)]
    terms = {x for x, _, _ in triples} | {y for _, verb, y in triples if verb != ID["rdf:type"]}
    return sorted(term for term in terms - case.values if not is_literal(term))
