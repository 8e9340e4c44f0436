"""Everyday arithmetic and comparisons on a few solutions, worked out in Python.

Only DuckDB evaluates expressions exactly, and a trip there from another engine costs more than a
whole small query. So where a pattern ends in BINDs and FILTERs on numbers, the engine finds the
solutions and they are finished here. A property test holds this equal to the SQL, which decides
all other cases.
"""

from collections.abc import Sequence
from operator import eq, ge, gt, le, lt, ne
from typing import NamedTuple

from rdflib import Literal, Variable
from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.compiler.sparql.tree import Tree, name_of, walk
from rscale_py.compiler.sparql.values import Rank, rank_of
from rscale_py.model.spellings import split_literal
from rscale_py.services.query.compiled import Compiled
from rscale_py.services.query.numbers import Number, arithmetic
from rscale_py.storage.native import Native
from rscale_py.storage.session import Session

Solution = dict[Variable, str | None]

_MOST_SOLUTIONS = 1000
_MOST_NODES, _LONGEST_SPELLING = 200, 100
_SUMS = ("AdditiveExpression", "MultiplicativeExpression")
_CONNECTIVES = {"ConditionalAndExpression": all, "ConditionalOrExpression": any}
_COMPARISONS = {"=": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge}


class Ending(NamedTuple):
    """A group, as a pattern and the expressions that are applied to its solutions."""

    pattern: Tree
    binds: Sequence[Tree]
    filters: Sequence[Tree]


def common_ending(session: Session, group: Tree) -> Ending | None:
    """None if the group has no expression, or an uncommon one, or DuckDB is at hand anyway."""
    if not session.has_indexes or name_of(group) != "GroupGraphPatternSub":
        return None
    parts = [part for part in group.part or () if part.name != "Filter"]
    filters = [part.expr for part in group.part or () if part.name == "Filter"]
    binds: list[Tree] = []
    while parts and parts[-1].name == "Bind":
        binds.insert(0, parts.pop())
    if not (parts and (binds or filters)) or len(list(walk([binds, filters]))) > _MOST_NODES:
        return None
    if not all(map(_is_test, filters)) or not all(_is_sum(bind.expr) for bind in binds):
        return None
    results = {bind.var for bind in binds}
    if len(results) < len(binds) or any(t in results for t in walk(parts) if _is_variable(t)):
        return None
    return Ending(CompValue(group.name, part=parts), binds, filters)


def finished(session: Session, ending: Ending, pattern: Compiled) -> list[Solution] | None:
    """The group's solutions. None if they are many, or if an operand is no common number."""
    most = min(_MOST_SOLUTIONS, session.limit.most_rows if session.limit else _MOST_SOLUTIONS)
    limited = f"{pattern.statement}\nLIMIT {most}"
    rows = session.rows(Native(limited) if isinstance(pattern.statement, Native) else limited)
    if len(rows) >= most:
        return None
    solutions: list[Solution] = [dict(zip(pattern.variables, row, strict=False)) for row in rows]
    try:
        for solution in solutions:
            for bind in ending.binds:
                number = _number(bind.expr, solution)
                solution[bind.var] = f'"{number.lexical}"^^<{number.rank.datatype}>'
        return [s for s in solutions if all(_holds(test, s) for test in ending.filters)]
    except (ValueError, ArithmeticError):
        return None


def _is_variable(node: Tree) -> bool:
    return isinstance(node, Variable)


def _is_sum(node: Tree) -> bool:
    return name_of(node) in _SUMS and all(map(_is_operand, [node.expr, *node.other]))


def _is_operand(node: Tree) -> bool:
    if isinstance(node, Literal):
        return rank_of(str(node), str(node.datatype)) is not None
    return _is_variable(node) or _is_sum(node)


def _is_test(node: Tree) -> bool:
    if name_of(node) in _CONNECTIVES:
        return all(map(_is_test, [node.expr, *node.other]))
    is_comparison = name_of(node) == "RelationalExpression" and node.op in _COMPARISONS
    return is_comparison and _is_operand(node.expr) and _is_operand(node.other)


def _holds(test: Tree, solution: Solution) -> bool:
    if test.name in _CONNECTIVES:
        return _CONNECTIVES[test.name](_holds(part, solution) for part in (test.expr, *test.other))
    left, right = _number(test.expr, solution), _number(test.other, solution)
    rank = max(left.rank, right.rank)
    return bool(_COMPARISONS[test.op](left.to(rank).value, right.to(rank).value))


def _number(node: Tree, solution: Solution) -> Number:
    """Raise ValueError for anything but a short number. Sums must be of integers and decimals."""
    if isinstance(node, Literal):
        return Number.of(node)
    if isinstance(node, Variable):
        spelling = solution.get(node) or ""
        if not spelling.startswith('"') or len(spelling) > _LONGEST_SPELLING:
            raise ValueError("not a common number")
        return Number.read(*split_literal(spelling)[:2])
    result = _number(node.expr, solution)
    for symbol, other in zip(node.op, node.other, strict=True):
        result = arithmetic(symbol, result, _number(other, solution))
    if result.rank >= Rank.FLOAT:
        raise ValueError("not an exact number")
    return result
