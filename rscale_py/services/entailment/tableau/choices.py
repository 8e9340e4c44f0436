"""The search for a branch: a set of items that breaks none of the constraints known so far.

Constraints are propositional clauses, and items their atoms: signed facts, cases and visits.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

from rscale_py.rules.unification import Fact

MOST_STEPS = 20_000
"""The most constraints that one call of `extend` may look at."""

Item = Hashable
Branch = dict[Item, None]
"""A set of items, in the order in which they were chosen."""


class OverBudget(Exception):
    """The search neither found a branch nor showed that there is none."""


@dataclass(frozen=True, eq=False, slots=True)
class Constraint:
    """Where all the premises hold, so does some alternative. With none, they cannot all hold."""

    premises: frozenset[Item]
    alternatives: tuple[Item, ...] = ()
    evidence: tuple[Fact, ...] = ()
    """The facts, derived by the rules from the premises, that justify the constraint."""
    parents: tuple["Constraint", ...] = ()
    """For a learned constraint, those that it follows from."""


class Choices:
    """Backtracking with backjumping. Each dead end is learned as a nogood, for all searches."""

    def __init__(self, consequences: Callable[[Item], Iterable[Constraint]]) -> None:
        """`consequences` is asked once about each item, when that is first chosen."""
        self._consequences = consequences
        self._met: set[Item] = set()
        self._implications: dict[Item, list[Constraint]] = defaultdict(list)
        self._nogoods: dict[Item, list[Constraint]] = defaultdict(list)

    def add(self, constraint: Constraint) -> None:
        index = self._implications if constraint.alternatives else self._nogoods
        for premise in constraint.premises:
            index[premise].append(constraint)

    def extend(self, branch: Branch, root: Item) -> Constraint | None:
        """Add the root and all that it implies to the branch, and return None.

        If that is impossible, leave the branch as it was and return the nogood that shows it.
        """
        agenda, place = [Constraint(frozenset(), (root,))], 0
        trail: list[tuple[int, int]] = []  # the place and the agenda's length before each choice
        for _ in range(MOST_STEPS):
            if place == len(agenda):
                return None
            implication = agenda[place]
            if any(item in branch for item in implication.alternatives):
                place += 1
            elif (item := next(self._free(branch, implication), None)) is not None:
                trail.append((place, len(agenda)))
                branch[item] = None
                agenda += (c for c in self._implications[item] if branch.keys() >= c.premises)
                place += 1
            elif trail:
                self.add(dead_end := self._dead_end(branch, implication))
                while trail and branch.keys() >= dead_end.premises:
                    branch.popitem()
                    place, length = trail.pop()
                    del agenda[length:]
            else:
                return self._dead_end(branch, implication)
        for _ in trail:
            branch.popitem()
        raise OverBudget

    def _free(self, branch: Branch, implication: Constraint) -> Iterator[Item]:
        return (item for item in implication.alternatives if not self._nogood_for(branch, item))

    def _nogood_for(self, branch: Branch, item: Item) -> Constraint | None:
        if item not in self._met:
            self._met.add(item)
            for constraint in self._consequences(item):
                self.add(constraint)
        for nogood in self._nogoods.get(item, ()):
            if all(premise in branch or premise == item for premise in nogood.premises):
                return nogood
        return None

    def _dead_end(self, branch: Branch, implication: Constraint) -> Constraint:
        nogoods = {
            item: nogood
            for item in implication.alternatives
            if (nogood := self._nogood_for(branch, item))
        }
        premises = implication.premises.union(
            *(nogood.premises - {item} for item, nogood in nogoods.items())
        )
        return Constraint(premises, parents=(implication, *nogoods.values()))
