"""Keeps compiled queries, for all stores and threads of the process.

A statement is a function of the query, the view, and the readings that the compiler took from the
store. Before it is used again, those readings are taken again in the caller's transaction. So
nothing has to be told of a commit, a rollback, a sweep, another writer or a replaced store.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rdflib import Variable

from rscale_py.compiler.sparql import forms
from rscale_py.compiler.sparql.queries import Compiler
from rscale_py.compiler.sparql.tree import Tree
from rscale_py.services.query.grammar import within_depth
from rscale_py.services.query.recent import Recent
from rscale_py.services.query.source import Reading, StoreSource, View
from rscale_py.storage.session import Session


class Key(NamedTuple):
    text: str
    prefixes: tuple[tuple[str, str], ...]
    operation: int = 0
    """Its place in an update."""
    part: str = "whole"


@dataclass(frozen=True)
class Compiled:
    statement: str
    variables: Sequence[Variable] = ()
    unseen: Sequence[str] = ()
    """The query's terms that the store has never seen."""
    steps: Sequence[str] = ()
    """What was done in preparation, as SQL and comments."""


_KEPT: Recent[tuple[Compiled, Sequence[Reading]]] = Recent(room=8_000_000)
_WEIGHT_OF_AN_ENTRY = 2000


def compiled(
    session: Session,
    view: View,
    tree: Tree,
    key: Key,
    build: Callable[[StoreSource], Compiled],
) -> Compiled:
    """What `build` makes of a tree, now or on an earlier call with the same key."""
    view.require_complete(session, tree)
    whole_key = key, view.condition, view.reflexive_same_as, session.native
    if not view.unshared and (kept := _KEPT.get(whole_key)):
        result, readings = kept
        if all(reading.holds(session) for reading in readings):
            return result
    with within_depth():
        result = build(source := StoreSource(session, view, tree))
    if source.is_reusable:
        weight = _WEIGHT_OF_AN_ENTRY + 4 * len(key.text) + len(result.statement)
        _KEPT.put(whole_key, (result, source.readings), weight)
    return result


def all_solutions(compiler: Compiler, pattern: Tree) -> Compiled:
    """A statement for the solutions of a group, with all of its variables."""
    plan, relation = compiler.plan, compiler.group(pattern)
    variables = [term for term in plan.variables(relation) if isinstance(term, Variable)]
    return Compiled(plan.for_engine(forms.select(plan, relation, variables), pattern), variables)
