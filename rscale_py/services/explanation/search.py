"""Finds every inference that leads from a few axioms to a goal, in memory.

The history has one support for each fact, but an axiom is only known to be indispensable once no
other proof does without it. The search is backward chaining with tabling: it answers each subgoal
once, so a path of a thousand links costs a thousand steps, not its whole closure.
"""

from collections import deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rscale_py.model.vocabulary import RESERVED
from rscale_py.rules.language import Atom, Clause, Term
from rscale_py.rules.unification import (
    Binding,
    Fact,
    FactIndex,
    FactPattern,
    ground,
    passes,
    pattern,
    unify,
)
from rscale_py.services.explanation.solver import Solver
from rscale_py.store.provenance.derivations import Inference

MOST_STEPS = 1_000_000


@dataclass
class _Subgoal:
    answers: dict[Fact, None]
    waiting: list[tuple["_Partial", Atom]] = field(default_factory=list)


class _Partial(NamedTuple):
    """A clause matched in part, on behalf of a subgoal."""

    clause: Clause
    binding: Binding
    remaining: tuple[Atom, ...]
    subgoal: _Subgoal


def _is_vocabulary(term: Term) -> bool:
    return isinstance(term, int) and term < RESERVED


def usable(clauses: Sequence[Clause], facts: Collection[Fact]) -> list[Clause]:
    """The clauses that can fire: a fact or another clause supplies all the vocabulary they need."""

    def words(atom: Atom) -> set[object]:
        return {atom.table} if atom.table else {t for t in atom.terms if _is_vocabulary(t)}

    present: set[object] = {word for table, terms in facts for word in (table, *terms)}
    while True:
        found = [clause for clause in clauses if all(words(a) <= present for a in clause.body)]
        if not (new := {word for clause in found for word in words(clause.head)} - present):
            return found
        present |= new


class Search:
    def __init__(self, clauses: Sequence[Clause], facts: Collection[Fact], solver: Solver) -> None:
        self._solver = solver
        self._clauses = usable(clauses, facts)
        self._stated = FactIndex(facts)
        self._subgoals: dict[tuple[FactPattern, str | None], _Subgoal] = {}
        self._agenda: deque[_Partial] = deque()
        self.inferences: dict[Inference, None] = {}

    def run(self, goals: Iterable[Fact]) -> bool:
        """Fill `inferences`. False if the search was cut short."""
        for goal in goals:
            self._subgoal(goal, None)
        for _ in range(MOST_STEPS):
            if not self._agenda:
                return True
            partial = self._agenda.popleft()
            if partial.remaining:
                self._ask(partial)
            else:
                for binding in self._solver.completions(partial.clause, partial.binding):
                    self._conclude(partial._replace(binding=binding))
        return False

    def _subgoal(self, wanted: FactPattern, not_by: str | None) -> _Subgoal:
        if (wanted, not_by) not in self._subgoals:
            subgoal = self._subgoals[wanted, not_by] = _Subgoal(dict.fromkeys(self._stated[wanted]))
            for clause in self._clauses:
                binding = unify(clause.head, wanted, {}) if clause.rule != not_by else None
                if binding is not None and passes(clause.guards, binding):
                    self._agenda.append(_Partial(clause, binding, clause.body, subgoal))
        return self._subgoals[wanted, not_by]

    def _ask(self, partial: _Partial) -> None:
        clause, binding, remaining, _ = partial
        # A transitive rule extends a path by one edge, so it must not derive that edge itself.
        edge = clause.body[-1] if clause.transitive else None
        atom = min(remaining, key=lambda a: (*openness(a, binding), a is not edge))
        subgoal = self._subgoal(pattern(atom, binding), clause.rule if atom is edge else None)
        rest = partial._replace(remaining=tuple(a for a in remaining if a is not atom))
        subgoal.waiting.append((rest, atom))
        for fact in subgoal.answers:
            self._resume(rest, atom, fact)

    def _resume(self, partial: _Partial, atom: Atom, fact: Fact) -> None:
        binding = unify(atom, fact, partial.binding)
        if binding is not None and passes(partial.clause.guards, binding):
            self._agenda.append(
                _Partial(partial.clause, binding, partial.remaining, partial.subgoal)
            )

    def _conclude(self, partial: _Partial) -> None:
        clause, binding, _, subgoal = partial
        fact = ground(clause.head, binding)
        self.inferences[fact, tuple(ground(atom, binding) for atom in clause.body)] = None
        if fact not in subgoal.answers:
            subgoal.answers[fact] = None
            for waiting, atom in subgoal.waiting:
                self._resume(waiting, atom, fact)


def openness(atom: Atom, binding: Binding) -> tuple[bool, bool, int]:
    """A sort key that puts first the atom likely to have the fewest answers."""
    free = [name for name in atom.variables if name not in binding]
    return len(free) == len(atom.variables), atom.is_about_data, len(free)
