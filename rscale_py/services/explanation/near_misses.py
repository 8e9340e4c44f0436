"""For a fact that does not hold: the rules that came closest to deriving it.

An attempt is an instance of a clause whose schema premises all hold, while some of its premises
about individuals are missing. A missing premise is pursued in turn, if that leads to a known fact.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import ALL_TABLES, LIST_PREFIX
from rscale_py.model.vocabulary import ID
from rscale_py.rules.language import Atom, Clause
from rscale_py.rules.unification import (
    Binding,
    Fact,
    FactIndex,
    FactPattern,
    passes,
    pattern,
    unify,
)
from rscale_py.services.explanation.search import openness
from rscale_py.services.explanation.solver import Solver
from rscale_py.storage.session import Session
from rscale_py.store.provenance.history import fitting, read_records

# The search is a heuristic, and stays within these bounds.
_DEEPEST = 14
_MOST_GOALS = 3000
_MOST_LOOKUPS = 300
_FACTS_PER_LOOKUP = 2000
_BRANCHES = 5
_TYPE = ID["rdf:type"]

# These rules only abbreviate chains of schema axioms, which the search follows link by link anyway.
_SHORTCUTS = ("scm-sco", "scm-spo", "scm-cls", "scm-dom1", "scm-dom2", "scm-rng1", "scm-rng2")


@dataclass(frozen=True)
class Attempt:
    clause: Clause
    binding: Binding
    held: tuple[FactPattern, ...]
    missing: tuple[tuple[FactPattern, "Attempt | None"], ...]
    unmet: tuple[int, ...] = ()
    """In a user's rule, the places of the built-ins that fail, or that lack an input."""

    @cached_property
    def distance(self) -> tuple[int, int, int]:
        """A sort key, closest first: the facts lacking, minus the facts held, then the steps."""
        data = sum(
            a.is_about_data and pattern(a, self.binding) in self.held for a in self.clause.body
        )
        parts = [further.distance if further else (1, 0, 0) for _, further in self.missing]
        lacking, known, steps = map(sum, zip((len(self.unmet), -data, 1), *parts, strict=True))
        return lacking, known, steps


class NearMisses:
    def __init__(self, session: Session, clauses: Sequence[Clause], solver: Solver) -> None:
        self._session, self._clauses, self._solver = session, clauses, solver
        schema = read_records(session, ((t, "true") for t in ALL_TABLES if not t.bulk))
        self._schema = FactIndex(r.fact for r in schema)
        self._direct = FactIndex(
            r.fact for r in schema if not r.rule or r.rule.name not in _SHORTCUTS
        )
        self._lookups: dict[FactPattern, tuple[int, FactIndex]] = {}
        self._attempts: dict[FactPattern, list[Attempt]] = {}

    def closest(
        self, goal: FactPattern, path: frozenset[FactPattern] = frozenset()
    ) -> list[Attempt]:
        if goal not in self._attempts:
            is_spent = len(self._attempts) > _MOST_GOALS or len(self._lookups) > _MOST_LOOKUPS
            if is_spent or len(path) > _DEEPEST:
                return []
            attempts = [
                attempt
                for clause in self._clauses
                if (binding := unify(clause.head, goal, {})) is not None
                for attempt in self._try(clause, binding, path | {goal})
            ]
            self._attempts[goal] = sorted(attempts, key=lambda attempt: attempt.distance)
        return self._attempts[goal]

    def _try(
        self, clause: Clause, start: Binding, path: frozenset[FactPattern]
    ) -> Iterator[Attempt]:
        for binding, lacking in self._matches(clause, start, clause.body, ()):
            missing = [pattern(atom, binding) for atom in lacking]
            held = tuple(pattern(a, binding) for a in clause.body if a not in lacking)
            unmet, _ = self._solver.unmet(clause, binding)
            if (missing or unmet) and held and path.isdisjoint(missing):
                further = [(goal, self._follow(goal, path)) for goal in missing]
                if all(attempt or not _is_internal(goal) for goal, attempt in further):
                    yield Attempt(clause, binding, held, tuple(further), unmet)

    def _follow(self, goal: FactPattern, path: frozenset[FactPattern]) -> Attempt | None:
        if None in goal[1]:
            return None
        attempts = (a for a in self.closest(goal, path) if _is_internal(goal) or a.distance[1])
        return next(attempts, None)

    def _matches(
        self, clause: Clause, binding: Binding, atoms: Sequence[Atom], lacking: tuple[Atom, ...]
    ) -> Iterator[tuple[Binding, tuple[Atom, ...]]]:
        if not passes((guard for guard in clause.guards if guard.test != "<"), binding):
            return
        if not atoms:
            yield binding, lacking
            return
        atom = min(atoms, key=lambda a: (a.is_about_data, *openness(a, binding)))
        rest = [other for other in atoms if other is not atom]
        may_lack = atom.is_about_data or (
            clause.transitive and atom in clause.body[-2:] and not lacking
        )
        found = list(self._facts(atom, pattern(atom, binding)))
        for fact in found:
            if (extended := unify(atom, fact, binding)) is not None:
                yield from self._matches(clause, extended, rest, lacking)
        if may_lack and not found:
            yield from self._matches(clause, binding, rest, (*lacking, atom))

    def _facts(self, atom: Atom, wanted: FactPattern) -> Iterator[Fact]:
        table, terms = wanted
        if not any(table.bulk for table, _ in fitting(wanted)):
            return (self._direct if None in terms else self._schema)[wanted]
        if table is None and terms[0] is None and (terms[2] is None or atom.terms[1] == _TYPE):
            return iter(())  # with an unknown subject, it would match unrelated individuals
        about_subject = (None, (terms[0], None, None)) if table is None and terms[0] else wanted
        size, facts = self._look_up(about_subject)
        if size == _FACTS_PER_LOOKUP:
            size, facts = self._look_up(wanted)
        return islice(facts[wanted], _BRANCHES)

    def _look_up(self, wanted: FactPattern) -> tuple[int, FactIndex]:
        if wanted not in self._lookups:
            records = read_records(self._session, fitting(wanted), _FACTS_PER_LOOKUP)
            self._lookups[wanted] = len(records), FactIndex(record.fact for record in records)
        return self._lookups[wanted]


def _is_internal(goal: FactPattern) -> bool:
    """Whether no user would state the goal: it is about an expression, or a step along a list."""
    table, terms = goal
    return table is LIST_PREFIX or (
        None not in terms and kind_of(terms[-1] or 0) == Kind.EXPRESSION
    )
