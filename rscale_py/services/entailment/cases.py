"""A negated axiom in disjunctive normal form: the cases in which the axiom would be false.

The axiom follows if each case is impossible. OWL 2 RL is a Horn logic, so a case that stays within
it and is not refuted by the rules is a counterexample.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from math import prod

from rscale_py.rules.unification import Fact

MOST_CASES = 1000


class Undecided(Exception):
    """The axiom lies outside what is decided, for the reason given."""


@dataclass(frozen=True)
class Case:
    """Facts that would hold (`assumed`), and facts that would not (`goals`).

    The case is impossible if a violation or a goal follows from the assumed facts.
    """

    assumed: frozenset[Fact] = frozenset()
    goals: frozenset[Fact] = frozenset()
    values: frozenset[int] = frozenset()
    """Its fresh terms that stand for literals rather than individuals."""
    incompleteness: frozenset[str] = frozenset()
    """Reasons for incompleteness: why it may be impossible even if the rules do not show that."""


Cases = list[Case]
"""A disjunction."""
IMPOSSIBLE: Cases = []
ANYTHING: Cases = [Case()]


def assume(*facts: Fact) -> Cases:
    return [Case(assumed=frozenset(facts))]


def deny(*facts: Fact) -> Cases:
    return [Case(goals=frozenset(facts))]


def incomplete(reason: str | None) -> Cases:
    """A case that assumes nothing, and only records the reason if there is one."""
    return [Case(incompleteness=frozenset([reason]))] if reason else ANYTHING


def either(alternatives: Iterable[Cases]) -> Cases:
    return [case for cases in alternatives for case in cases]


def together(*parts: Cases) -> Cases:
    """The conjunction, multiplied out."""
    if prod(map(len, parts)) > MOST_CASES:
        raise Undecided(f"it splits into over {MOST_CASES:,} cases")
    return [
        Case(
            frozenset().union(*(case.assumed for case in chosen)),
            frozenset().union(*(case.goals for case in chosen)),
            frozenset().union(*(case.values for case in chosen)),
            frozenset().union(*(case.incompleteness for case in chosen)),
        )
        for chosen in product(*parts)
    ]
