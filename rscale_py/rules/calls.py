"""Ordering the built-in atoms of a SWRL rule, so that each call has its inputs when it runs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

from rscale_py.model.builtins import Signature
from rscale_py.rules.language import Argument, Call

COMPARISONS = {
    "equal": "=",
    "notEqual": "<>",
    "lessThan": "<",
    "lessThanOrEqual": "<=",
    "greaterThan": ">",
    "greaterThanOrEqual": ">=",
}


TEST = Signature(None)
Written = tuple[Call, Signature]
"""A built-in atom as the user wrote it, where any result is still the first argument."""


class Unbound(Exception):
    """A rule is unsafe: nothing binds this variable, or only a literal where that will not do."""

    def __init__(self, variable: str, *, needs_individual: bool = False) -> None:
        self.variable, self.needs_individual = variable, needs_individual


def ordered(atoms: Iterable[Written], bound: Iterable[str]) -> tuple[Call, ...]:
    """Order the atoms as calls, given the variables that the body binds. Raises `Unbound`.

    Tests come as early as they can, which saves work and keeps rejected values from later calls.
    """
    plan, waiting = _Plan(bound), list(atoms)
    while waiting:
        ready = [atom for atom in waiting if plan.is_ready(*atom)]
        if not ready:
            made = {call.arguments[0] for call, signature in waiting if signature.binds}
            lacking = [v for call, _ in waiting for v in call.variables if v not in plan.bound]
            raise Unbound(min(lacking, key=made.__contains__))
        atom = min(ready, key=lambda atom: not plan.bound.issuperset(atom[0].variables))
        waiting.remove(atom)
        plan.calls += (replace(call, origin=atom[0].origin) for call in plan.steps(*atom))
    return tuple(plan.calls)


class _Plan:
    def __init__(self, bound: Iterable[str]) -> None:
        self.bound = set(bound)
        self.calls: list[Call] = []
        self._temporaries = (f"step{number}" for number in count(1))

    def _has(self, argument: Argument) -> bool:
        return not isinstance(argument, str) or argument in self.bound

    def is_ready(self, call: Call, signature: Signature) -> bool:
        if call.name == "equal":
            return any(map(self._has, call.arguments))
        if not signature.binds:
            return self.bound.issuperset(call.variables)
        first, *rest = map(self._has, call.arguments)
        return all(rest) or (signature.has_parts and first)

    def steps(self, call: Call, signature: Signature) -> Iterator[Call]:
        """The calls for one atom. A call such as `date.2` extracts argument 2 from a result."""
        if call.name == "equal" and not self.bound.issuperset(call.variables):
            lacking, known = sorted(call.arguments, key=self._has)
            yield from self._giving(lacking, Call("copy", (known,)))
            return
        if not signature.binds:
            yield call
            return
        result, *inputs = call.arguments
        if not all(map(self._has, inputs)):
            for place, part in enumerate(inputs, 2):
                yield from self._giving(part, Call(f"{call.name}.{place}", (result,)))
            return
        while signature.takes_more and len(inputs) > 2:
            so_far = next(self._temporaries)
            yield Call(call.name, tuple(inputs[:2]), so_far)
            inputs[:2] = [so_far]
        yield from self._giving(result, Call(call.name, tuple(inputs)))

    def _giving(self, result: Argument, call: Call) -> Iterator[Call]:
        """Bind `result` to the call's value or, if it is bound already, test that they agree."""
        if isinstance(result, str) and result not in self.bound:
            self.bound.add(result)
            yield replace(call, result=result)
        else:
            made = next(self._temporaries)
            yield replace(call, result=made)
            yield Call("equal", (made, result))
