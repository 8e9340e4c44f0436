"""Evaluates a clause's built-ins for a single binding. The database does it, as in the rounds."""

from collections.abc import Sequence

from rscale_py.engine.builtin_evaluator import BuiltinEvaluator
from rscale_py.rules.language import Call, Clause
from rscale_py.rules.unification import Binding
from rscale_py.storage.dictionary import look_up
from rscale_py.storage.session import Session


class Solver:
    def __init__(self, session: Session) -> None:
        self._session, self._evaluator = session, BuiltinEvaluator(session)
        self._solved: dict[object, list[dict[str, str]]] = {}

    def results(self, calls: Sequence[Call], binding: Binding) -> list[dict[str, str]]:
        """For each way in which the calls hold, the spelling of their results."""
        if not calls:
            return [{}]
        used = {variable for call in calls for variable in (*call.variables, call.result)}
        given = {variable: term for variable, term in binding.items() if variable in used}
        if (key := (*calls, *sorted(given.items()))) not in self._solved:
            self._solved[key] = self._evaluator.solutions(calls, given)
        return self._solved[key]

    def completions(self, clause: Clause, binding: Binding) -> list[Binding]:
        """The binding, extended by each value computed for the head. Empty if a built-in fails."""
        results, value = self.results(clause.calls, binding), clause.head.terms[-1]
        if isinstance(value, int) or value in binding:
            return [binding] if results else []
        terms = look_up(self._session, (result[value] for result in results))
        return [{**binding, value: term} for term in terms.values()]

    def unmet(self, clause: Clause, binding: Binding) -> tuple[tuple[int, ...], dict[str, str]]:
        """The places of the atoms whose calls fail or lack an input, and the others' results."""
        met, unmet, known = list[Call](), dict[int, None](), set(binding)
        for call in clause.calls:
            if known.issuperset(call.variables) and self.results([*met, call], binding):
                met.append(call)
                known.add(call.result or "")
            else:
                unmet[call.origin] = None
        return tuple(unmet), self.results(met, binding)[0]
