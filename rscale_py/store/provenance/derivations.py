"""Justifications and repairs, computed on a graph of known inferences.

A justification is a minimal set of axioms from which the goals follow. A repair is a minimal set
whose removal ends them. A set of axioms is a bit mask over their places in a list.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import product

from rscale_py.rules.unification import Fact

Inference = tuple[Fact, tuple[Fact, ...]]
"""A conclusion and its premises."""

_GOAL = 0
# How many inferences the search for repairs may look at: a few seconds' worth.
_REPAIR_EFFORT = 4_000_000


def bits(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask)
        mask ^= lowest


class Derivations:
    """A hypergraph whose nodes are facts. Each edge is an inference, or a fact of an axiom."""

    def __init__(
        self,
        goals: Sequence[Fact],
        inferences: Iterable[Inference],
        axioms: Sequence[Collection[Fact]],
    ) -> None:
        numbers: dict[Fact, int] = {}

        def number(fact: Fact) -> int:
            return numbers.setdefault(fact, len(numbers) + 1)

        # An edge is a conclusion, its premises, and the bit of the axiom that states it, if any.
        # The node `_GOAL` follows from all the goals together.
        self._goals = {goal: number(goal) for goal in goals}
        self._edges = [(_GOAL, frozenset(self._goals.values()), 0)]
        self._edges += {(number(c), frozenset(map(number, ps)), 0): None for c, ps in inferences}
        for place, facts in enumerate(axioms):
            self._edges += [(numbers[f], frozenset(), 1 << place) for f in facts if f in numbers]
        self._users = defaultdict(list)
        for index, (_, premises, _) in enumerate(self._edges):
            for premise in premises:
                self._users[premise].append(index)
        self._starts = [index for index, (_, premises, _) in enumerate(self._edges) if not premises]
        self.everything = (1 << len(axioms)) - 1

    def used(self, axioms: int) -> int | None:
        """Those of the axioms that one proof of the goals uses; None if they do not follow."""
        return self._prove(axioms).get(_GOAL)

    def unproved(self) -> set[Fact]:
        """The goals that do not follow even from all the axioms."""
        proved = self._prove(self.everything)
        return {goal for goal, node in self._goals.items() if node not in proved}

    def _prove(self, axioms: int) -> dict[int, int]:
        """Chain forward until all goals follow. Give each node reached the axioms of its proof."""
        lacking = [len(premises) for _, premises, _ in self._edges]
        ready = deque(index for index in self._starts if not self._edges[index][2] & ~axioms)
        uses: dict[int, int] = {}
        while ready and _GOAL not in uses:
            conclusion, premises, used = self._edges[ready.popleft()]
            if conclusion not in uses:
                for premise in premises:
                    used |= uses[premise]
                uses[conclusion] = used
                for index in self._users[conclusion]:
                    lacking[index] -= 1
                    if not lacking[index]:
                        ready.append(index)
        return uses

    def _indispensable(self, axioms: int) -> int:
        """The axioms that every proof uses, in one pass where trying each would take many."""
        needs: dict[int, int] = {}
        waiting = deque(index for index in self._starts if not self._edges[index][2] & ~axioms)
        while waiting:
            conclusion, premises, needed = self._edges[waiting.popleft()]
            if premises <= needs.keys():
                for premise in premises:
                    needed |= needs[premise]
                needed &= needs.get(conclusion, -1)
                if needed != needs.get(conclusion):
                    needs[conclusion] = needed
                    waiting += self._users[conclusion]
        return needs[_GOAL]

    def minimal(self, axioms: int) -> int:
        """A subset from which the goals follow, and from which no axiom can be spared."""
        for axiom in bits(axioms & ~self._indispensable(axioms)):
            if axioms & axiom and (fewer := self.used(axioms & ~axiom)) is not None:
                axioms = fewer
        return axioms

    def justifications(self, most: int) -> tuple[list[int], bool]:
        """Minimal sets, the smallest first, and whether these are all.

        Each fact collects its own minimal sets from those of its premises, up to `most`.
        """
        found: dict[int, list[int]] = defaultdict(list)
        waiting, is_complete = deque(self._starts), True
        queued = set(waiting)
        while waiting:
            queued.remove(index := waiting.popleft())
            conclusion, premises, axiom = self._edges[index]
            sets, was_whole = [axiom], True
            for premise in premises:
                sets = _smallest(a | b for a, b in product(sets, found[premise]))
                was_whole &= len(sets) <= most
                del sets[most:]
            known = found[conclusion]
            merged = _smallest([*known, *sets])
            is_complete &= was_whole and len(merged) <= most
            if merged[:most] != known:
                found[conclusion] = merged[:most]
                waiting += (users := [i for i in self._users[conclusion] if i not in queued])
                queued.update(users)
        if is_complete:
            return found[_GOAL], True
        return _smallest(map(self.minimal, found[_GOAL])), False

    def repairs(self, justifications: list[int], most: int) -> tuple[list[int], bool]:
        """Minimal sets whose removal ends the goals, and whether they are the smallest there are.

        A repair is a hitting set of the justifications. So the search is breadth first, and
        branches on a justification that the removals so far have left intact.
        """
        justifications, effort = list(justifications), 0
        repairs: list[int] = []
        waiting, seen = deque([0]), {0}
        while waiting and len(repairs) < most and effort < _REPAIR_EFFORT:
            removed = waiting.popleft()
            effort += 20 + len(justifications)
            if any(repair & removed == repair for repair in repairs):
                continue
            whole = next((axioms for axioms in justifications if not axioms & removed), None)
            if whole is None:
                effort += len(self._edges)
                if (whole := self.used(self.everything & ~removed)) is None:
                    repairs.append(removed)
                    continue
                justifications.append(whole)
            larger = [removed | axiom for axiom in bits(whole) if removed | axiom not in seen]
            effort += 20 * len(larger)
            seen.update(larger)
            waiting += larger
        if repairs or not waiting:
            return repairs, True
        return self._any_repair(), False

    def _any_repair(self) -> list[int]:
        """One repair, found greedily and so perhaps not the smallest. Empty if over budget."""
        kept, effort = 0, 0
        for axiom in bits(self.everything):
            if (effort := effort + len(self._edges)) > _REPAIR_EFFORT:
                return []
            if self.used(kept | axiom) is None:
                kept |= axiom
        return [self.everything & ~kept]


def _smallest(sets: Iterable[int]) -> list[int]:
    """The sets that contain no other, by size."""
    kept: list[int] = []
    for candidate in sorted(set(sets), key=lambda mask: (mask.bit_count(), mask)):
        if not any(smaller & candidate == smaller for smaller in kept):
            kept.append(candidate)
    return kept
