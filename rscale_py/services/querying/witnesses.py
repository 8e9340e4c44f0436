"""The facts that make each answer to a query an answer."""

from collections.abc import Iterator
from typing import Any

from rdflib import BNode, Variable
from rdflib.paths import Path
from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.model.errors import InputError
from rscale_py.services.querying.parsing import parse_query
from rscale_py.services.querying.sparql import solutions_of
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.syntax.terms import from_rdflib

Witnessed = tuple[dict[str, str], list[list[str]]]
"""An answer by variable, and triples of the query's patterns under it, all as N-Triples terms."""

_CANNOT = (
    "A report justifies the answers of a SELECT or ASK by the triples that they match, "
    "so the query cannot have grouping, a subquery or a property path. Spell the links out."
)


def witnesses(session: Session, text: str, *, reflexive_same_as: bool) -> list[Witnessed]:
    query = parse_query(text, prefixes(session))
    if query.algebra.name not in ("SelectQuery", "AskQuery"):
        raise InputError(_CANNOT)
    node, window = query.algebra.p, slice(None)
    while node.name != "Project":
        if node.name == "Slice":
            window = slice(node.start, None if node.length is None else node.start + node.length)
        node = node.p
    patterns = list(_patterns(node.p))
    wanted = query.algebra.PV if query.algebra.name == "SelectQuery" else []
    solutions: dict[tuple[Any, ...], Any] = {}
    for solution in solutions_of(session, node.p, query, reflexive_same_as=reflexive_same_as):
        solutions.setdefault(tuple(map(solution.get, wanted)), solution)

    def witnessed(solution: Any) -> Witnessed:
        triples = (
            [solution.get(t) if isinstance(t, Variable | BNode) else t for t in triple]
            for triple in patterns
        )
        row = {str(v): from_rdflib(solution[v]) for v in wanted if solution.get(v) is not None}
        return row, [list(map(from_rdflib, triple)) for triple in triples if None not in triple]

    return list(map(witnessed, list(solutions.values())[window]))


def _patterns(node: CompValue) -> Iterator[tuple[Any, ...]]:
    if node.name in ("Group", "Project"):
        raise InputError(_CANNOT)
    if node.name == "BGP":
        if any(isinstance(predicate, Path) for _, predicate, _ in node.triples):
            raise InputError(_CANNOT)
        yield from node.triples
    for key in ("p", "p1") if node.name == "Minus" else ("p", "p1", "p2"):
        if key in node and isinstance(node[key], CompValue):
            yield from _patterns(node[key])
