"""Applying the built-in calls of a user's rule to the matches that a small change has found."""

from collections.abc import Sequence

from rscale_py.compiler import lookups
from rscale_py.compiler.prepared import Join
from rscale_py.engine.builtin_evaluator import BuiltinEvaluator
from rscale_py.engine.common_builtins import Uncommon, apply_calls
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.kinds import Kind, kind_of
from rscale_py.storage.cached_terms import CachedInterner
from rscale_py.storage.session import Row, Session

# Values that grow in each round would fill the memory before the rounds ran out.
_LONGEST_VALUE = 10_000


def completed(
    join: Join, matches: Sequence[Row], session: Session, interner: CachedInterner
) -> list[Row]:
    """From rows of `lookups.conclusions`, those that pass, with their computed values put in."""
    clause, names = join.clause, lookups.inputs(join)
    end = len(matches[0]) - len(names)
    value = clause.head.terms[-1]
    invented = value if isinstance(value, str) and value not in join.columns else None
    bindings = [row[end:] for row in matches]
    spellings = interner.spell({cell for own in bindings for cell in own if type(cell) is int})
    passed: list[tuple[int, str | None]] = []
    uncommon = {}
    for number, binding in enumerate(bindings):
        values = {
            name: spellings.get(cell, cell) for name, cell in zip(names, binding, strict=True)
        }
        try:
            if any(type(cell) is int and kind_of(cell) == Kind.ILL_TYPED for cell in binding):
                raise Uncommon
            if apply_calls(clause.calls, values):
                passed.append((number, invented and values[invented]))
        except Uncommon:
            uncommon[number] = binding
    if uncommon:
        passed += BuiltinEvaluator(session).passing(clause, names, uncommon, invented)
    if not invented:
        return [matches[number][:end] for number, _ in passed]
    if any(len(str(made)) > _LONGEST_VALUE for _, made in passed):
        raise NeedsBulkPath
    terms = interner.terms(str(made) for _, made in passed)
    place = len(join.table.columns) - 1
    width = len(join.table.stored_columns) - place
    return [
        (*matches[n][:place], *[terms[str(made)].value] * width, *matches[n][place + width : end])
        for n, made in passed
    ]
