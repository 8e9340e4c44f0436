"""The search for a branch: a set of items that breaks none of the constraints known so far."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

from rscale_py.rules.unification import Fact

MOST_STEPS = 20_000
"""Constraints looked at, in one search for one root."""

Item = Hashable
Branch = dict[Item, None]
"""In the order of choosing."""


class OverBudget(Exception):
    """The search neither found a branch nor showed that there is none."""


@dataclass(frozen=True, eq=False, slots=True)
class Constraint:
    """Where all the premises hold, so does some alternative. With none, they cannot all hold."""

    premises: frozenset[Item]
    alternatives: tuple[Item, ...] = ()
    evidence: tuple[Fact, ...] = ()
    """What the rules derive from the premises, and makes this so."""
    parents: tuple["Constraint", ...] = ()
    """Or the constraints that it follows from."""

    def ancestry(self) -> list["Constraint"]:
        found, seen = [self], {self}
        for constraint in found:
            found += (parent for parent in constraint.parents if parent not in seen)
            seen.update(constraint.parents)
        return found


class Choices:
    """A dead end is learned as a constraint, so no search goes back over choices not to blame."""

    def __init__(self, consequences: Callable[[Item], Iterable[Constraint]]) -> None:
        """`consequences` is asked once about each item, when that is first chosen."""
        self._consequences = consequences
        self._met: set[Item] = set()
        self._demands: dict[Item, list[Constraint]] = defaultdict(list)
        self._bans: dict[Item, list[Constraint]] = defaultdict(list)

    def add(self, constraint: Constraint) -> None:
        for premise in constraint.premises:
            (self._demands if constraint.alternatives else self._bans)[premise].append(constraint)

    def extend(self, branch: Branch, root: Item) -> Constraint | None:
        """Add the root and all that it demands; or leave the branch, and say what forbids that."""
        agenda, place = [Constraint(frozenset(), (root,))], 0
        trail: list[tuple[int, int]] = []  # the place and the agenda's length before each choice
        for _ in range(MOST_STEPS):
            if place == len(agenda):
                return None
            demand = agenda[place]
            if any(item in branch for item in demand.alternatives):
                place += 1
            elif (item := next(self._free(branch, demand), None)) is not None:
                trail.append((place, len(agenda)))
                branch[item] = None
                agenda += (c for c in self._demands[item] if branch.keys() >= c.premises)
                place += 1
            elif trail:
                self.add(dead_end := self._dead_end(branch, demand))
                while trail and branch.keys() >= dead_end.premises:
                    branch.popitem()
                    place, length = trail.pop()
                    del agenda[length:]
            else:
                return self._dead_end(branch, demand)
        for _ in trail:
            branch.popitem()
        raise OverBudget

    def _free(self, branch: Branch, demand: Constraint) -> Iterator[Item]:
        return (item for item in demand.alternatives if not self._ban(branch, item))

    def _ban(self, branch: Branch, item: Item) -> Constraint | None:
        if item not in self._met:
            self._met.add(item)
            for constraint in self._consequences(item):
                self.add(constraint)
        for ban in self._bans.get(item, ()):
            if all(premise in branch or premise == item for premise in ban.premises):
                return ban
        return None

    def _dead_end(self, branch: Branch, demand: Constraint) -> Constraint:
        bans = {item: ban for item in demand.alternatives if (ban := self._ban(branch, item))}
        premises = demand.premises.union(*(ban.premises - {item} for item, ban in bans.items()))
        return Constraint(premises, parents=(demand, *bans.values()))
