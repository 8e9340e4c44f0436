"""SPARQL over stated and derived facts.

A SELECT or ASK of one basic graph pattern is one SQL statement. Any other query runs in rdflib's
evaluator, which asks for each of its basic graph patterns as one statement.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rdflib import Graph
from rdflib.paths import Path
from rdflib.plugins.sparql.evaluate import evalPart, evalQuery
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.processor import SPARQLResult
from rdflib.plugins.sparql.sparql import Query, QueryContext
from rdflib.query import Result

from rscale_py.model.errors import InputError
from rscale_py.services.querying.graph import PatternStore
from rscale_py.services.querying.parsing import parse_query
from rscale_py.services.querying.solutions import Solutions
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes


def answer(session: Session, text: str, *, reflexive_same_as: bool) -> Result:
    query = parse_query(text, prefixes(session))
    store = PatternStore(session, reflexive_same_as=reflexive_same_as)
    if not (statement := _single_statement(store, query)):
        with _evaluating():
            result = SPARQLResult(evalQuery(Graph(store), query))
            len(result)  # the evaluator is lazy, and the transaction is about to end
        return result
    rows = session.rows(statement)
    if query.algebra.name == "AskQuery":
        return SPARQLResult({"type_": "ASK", "askAnswer": bool(rows)})
    return Solutions(query.algebra.PV, rows)


def solutions_of(
    session: Session, pattern: CompValue, owner: Any, *, reflexive_same_as: bool
) -> list[Any]:
    """The solutions of a part of `owner`, a query or an update operation."""
    graph = Graph(PatternStore(session, reflexive_same_as=reflexive_same_as))
    context = QueryContext(graph, initBindings={})
    context.prologue = owner.prologue
    with _evaluating():
        return list(evalPart(context, pattern))


@contextmanager
def _evaluating() -> Iterator[None]:
    try:
        yield
    except re.error as error:
        raise InputError(f"The SPARQL has a bad regular expression: {error}.") from None


def show_sql(session: Session, text: str, *, reflexive_same_as: bool) -> str:
    query = parse_query(text, prefixes(session))
    store = PatternStore(session, reflexive_same_as=reflexive_same_as)
    if statement := _single_statement(store, query):
        return statement + ";"
    parts = (store.select(triples) + ";" for triples in _patterns(query.algebra) if triples)
    return "\n\n".join(["-- rdflib evaluates the rest of the query over these patterns.", *parts])


def _patterns(node: object) -> Iterator[list[Any]]:
    if isinstance(node, CompValue) and node.name == "BGP":
        yield [triple for triple in node.triples if not isinstance(triple[1], Path)]
    elif isinstance(node, CompValue):
        for part in node.values():
            yield from _patterns(part)


def _single_statement(store: PatternStore, query: Query) -> str | None:
    if query.algebra.name not in ("SelectQuery", "AskQuery"):
        return None
    node, modifiers = query.algebra.p, {}
    if node.name == "Slice":
        node, modifiers = node.p, {"limit": node.length, "offset": node.start}
    if node.name in ("Distinct", "Reduced"):
        node, modifiers = node.p, {**modifiers, "distinct": True}
    if node.name != "Project" or node.p.name != "BGP":
        return None
    if any(isinstance(predicate, Path) for _, predicate, _ in node.p.triples):
        return None
    if query.algebra.name == "AskQuery":
        return store.select(node.p.triples, [], **{"limit": 1, **modifiers})
    return store.select(node.p.triples, query.algebra.PV, **modifiers)
