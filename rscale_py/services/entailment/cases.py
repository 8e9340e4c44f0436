"""The ways in which an axiom could be false. It follows if each of them is impossible."""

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
    """What would hold, and what would not. It is impossible if a violation or a goal follows."""

    assumed: frozenset[Fact] = frozenset()
    goals: frozenset[Fact] = frozenset()
    values: frozenset[int] = frozenset()
    """The witnesses that stand for literals."""
    doubts: frozenset[str] = frozenset()
    """Why it may be impossible even if the rules do not show that."""


Cases = list[Case]
IMPOSSIBLE: Cases = []
ANYTHING: Cases = [Case()]


def assume(*facts: Fact) -> Cases:
    return [Case(assumed=frozenset(facts))]


def deny(*facts: Fact) -> Cases:
    return [Case(goals=frozenset(facts))]


def doubt(reason: str | None) -> Cases:
    return [Case(doubts=frozenset([reason]))] if reason else ANYTHING


def either(alternatives: Iterable[Cases]) -> Cases:
    return [case for cases in alternatives for case in cases]


def together(*parts: Cases) -> Cases:
    if prod(map(len, parts)) > MOST_CASES:
        raise Undecided(f"it splits into over {MOST_CASES:,} cases")
    return [
        Case(
            frozenset().union(*(case.assumed for case in chosen)),
            frozenset().union(*(case.goals for case in chosen)),
            frozenset().union(*(case.values for case in chosen)),
            frozenset().union(*(case.doubts for case in chosen)),
        )
        for chosen in product(*parts)
    ]
