"""Finds every inference in the store that leads to some facts, by running the rules backward.

The table `history` records only one support for each fact, so the others must be searched for.
"""

from collections.abc import Iterable, Sequence
from itertools import chain

from rscale_py.compiler.clauses import ClauseCompiler, Derivation
from rscale_py.engine.builtin_evaluator import BuiltinEvaluator
from rscale_py.engine.facts import gather_statistics
from rscale_py.model.tables import ALL_TABLES
from rscale_py.rules.language import Clause
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.rules.unification import exhaustive
from rscale_py.storage.native import Native
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Session
from rscale_py.store.provenance.derivations import Inference
from rscale_py.store.provenance.history import History, Record, by_table

MOST_INFERENCES = 20_000
_MOST_LEVELS = 100


class Alternatives:
    def __init__(self, session: Session, history: History, clauses: Sequence[Clause]) -> None:
        self._session, self._history = session, history
        self._clauses = list(map(exhaustive, clauses))
        self._compiler = ClauseCompiler(RULE_NUMBERS, session.native)
        self._evaluator = BuiltinEvaluator(session)
        self._statistics = gather_statistics(session, {table: table.name for table in ALL_TABLES})

    def explore(self, ids: Iterable[int]) -> tuple[list[Inference], list[Record], bool]:
        """The inferences behind some fact ids, the facts in them, and whether those are all."""
        records = self._history.records
        level = set(ids)
        seen, inferences = set(level), list[Inference]()
        for _ in range(_MOST_LEVELS):
            with self._session.scratch("goal") as scratch:
                steps = self._one_step_back(scratch, level, MOST_INFERENCES + 1 - len(inferences))
            level = {premise for _, premises in steps for premise in premises} - seen
            seen |= level
            self._history.read(level)
            inferences += [(records[c].fact, tuple(records[p].fact for p in ps)) for c, ps in steps]
            if not level or len(inferences) > MOST_INFERENCES:
                break
        is_complete = not level and len(inferences) <= MOST_INFERENCES
        return inferences, [records[number] for number in sorted(seen)], is_complete

    def _one_step_back(
        self, scratch: Scratch, ids: Iterable[int], limit: int
    ) -> list[tuple[int, list[int]]]:
        session, conditions = self._session, by_table(ids)
        for table, condition in conditions.items():
            scratch.fill(table.name, f"SELECT * FROM {table} WHERE {condition}")
        goals = gather_statistics(session, {table: scratch[table.name] for table in conditions})
        backward = (
            self._compiler.backward(clause, self._statistics, goals, scratch.prefix)
            for clause in self._clauses
        )
        derivations = self._evaluator.completed(chain.from_iterable(backward), scratch)
        if not derivations:
            return []
        most = max(len(derivation.clause.body) for derivation in derivations)

        def select(derivation: Derivation) -> str:
            size = len(derivation.clause.body)
            premises = (f"premise_{i + 1}" if i < size else "-1" for i in range(most))
            return f"SELECT {listed([f'goal_{size + 1}', *premises])}{derivation.source}"

        steps = session.native.union(map(select, derivations))
        with session.joining_as_written():
            rows = session.rows(Native(f"SELECT * FROM ({steps}) AS step LIMIT {limit}"))
        return sorted((row[0], [premise for premise in row[1:] if premise >= 0]) for row in rows)
