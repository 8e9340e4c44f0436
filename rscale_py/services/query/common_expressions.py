"""Everyday arithmetic and comparisons on a few solutions, worked out in Python.

Only DuckDB evaluates expressions exactly, and a trip there from another engine costs more than a
whole small query. So where a pattern ends in BINDs and FILTERs on numbers, the engine finds the
solutions and they are finished here. A property test holds this equal to the SQL, which decides
all other cases.
"""

from collections.abc import Sequence
from operator import eq, ge, gt, le, lt, ne
from typing import NamedTuple

from rdflib import Literal, URIRef, Variable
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
    if not all(map(is_common_test, filters)) or not all(_is_sum(bind.expr) for bind in binds):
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
        return [s for s in solutions if all(holds(test, s) for test in ending.filters)]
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


def is_common_test(node: Tree, *, with_iris: bool = False) -> bool:
    """Whether `holds` can take it. A query compares IRIs in SQL, by their ids."""
    if name_of(node) in _CONNECTIVES:
        return all(is_common_test(part, with_iris=with_iris) for part in (node.expr, *node.other))
    if name_of(node) != "RelationalExpression" or node.op not in _COMPARISONS:
        return False
    sides = node.expr, node.other
    return all(_is_operand(side) or (with_iris and isinstance(side, URIRef)) for side in sides)


def holds(test: Tree, solution: Solution) -> bool:
    """Raise ValueError or ArithmeticError for values that are left to SQL."""
    if test.name in _CONNECTIVES:
        return _CONNECTIVES[test.name](holds(part, solution) for part in (test.expr, *test.other))
    if test.op in ("=", "!="):
        one, other = _term(test.expr, solution), _term(test.other, solution)
        if one and other and not one[0] == other[0] == '"':
            return one == other if test.op == "=" else one != other
    left, right = _number(test.expr, solution), _number(test.other, solution)
    rank = max(left.rank, right.rank)
    return bool(_COMPARISONS[test.op](left.to(rank).value, right.to(rank).value))


def _term(node: Tree, solution: Solution) -> str | None:
    """The spelling of an IRI, or of a bound variable's term."""
    if isinstance(node, URIRef):
        return f"<{node}>"
    return solution.get(node) if isinstance(node, Variable) else None


def _number(node: Tree, solution: Solution) -> Number:
    """Raise ValueError for anything but a short number. Sums must be of integers and decimals."""
    if isinstance(node, Literal):
        return Number.of(node)
    if isinstance(node, Variable):
        spelling = solution.get(node) or ""
        if not spelling.startswith('"') or len(spelling) > _LONGEST_SPELLING:
            raise ValueError("not a common number")
        return Number.read(*split_literal(spelling)[:2])
    if isinstance(node, URIRef):
        raise ValueError("not a number")
    result = _number(node.expr, solution)
    for symbol, other in zip(node.op, node.other, strict=True):
        result = arithmetic(symbol, result, _number(other, solution))
    if result.rank >= Rank.FLOAT:
        raise ValueError("not an exact number")
    return result
