"""SPARQL over stated and derived facts.

A SELECT or ASK of one basic graph pattern is one SQL statement. Any other query runs in rdflib's
evaluator, which asks for each of its basic graph patterns as one statement.
"""

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pyparsing import ParseBaseException
from rdflib import Graph, URIRef
from rdflib.paths import Path
from rdflib.plugins.sparql.algebra import translateQuery, traverse
from rdflib.plugins.sparql.evaluate import evalQuery
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.processor import SPARQLResult
from rdflib.plugins.sparql.sparql import Query
from rdflib.query import Result

from rscale_py.model.errors import InputError
from rscale_py.services.querying.graph import PatternStore
from rscale_py.services.querying.solutions import Solutions
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes

_REFUSED = {
    "ServiceGraphPattern": "SERVICE is not supported: a query reads this store only.",
    "GraphGraphPattern": "GRAPH is not supported: a query sees all graphs as one. Leave it out.",
    "DatasetClause": "FROM is not supported: a query sees all graphs as one. Leave it out.",
}


def answer(session: Session, text: str, *, reflexive_same_as: bool) -> Result:
    query = parse(text, prefixes(session))
    store = PatternStore(session, reflexive_same_as=reflexive_same_as)
    if not (statement := _single_statement(store, query)):
        try:
            result = SPARQLResult(evalQuery(Graph(store), query))
            len(result)  # the evaluator is lazy, and the transaction is about to end
        except re.error as error:
            raise InputError(f"The query has a bad regular expression: {error}.") from None
        return result
    rows = session.rows(statement)
    if query.algebra.name == "AskQuery":
        return SPARQLResult({"type_": "ASK", "askAnswer": bool(rows)})
    return Solutions(query.algebra.PV, rows)


def show_sql(session: Session, text: str, *, reflexive_same_as: bool) -> str:
    query = parse(text, prefixes(session))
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


def parse(text: str, remembered: Mapping[str, str]) -> Query:
    try:
        prologue, body = tree = parseQuery(text)
        declared = {part.prefix or "": part.iri for part in prologue if part.name == "PrefixDecl"}
        namespaces = {**remembered, **declared}
        tree[1] = traverse(body, visitPost=lambda node: _resolved(node, namespaces))
        query = translateQuery(tree)
    except ParseBaseException as error:
        raise InputError(
            f"The query is not valid SPARQL at line {error.lineno}, column {error.column}: "
            f"{error.line.strip()[:200]!r}. Check the braces, full stops and names from there on."
        ) from None
    except RecursionError:
        raise InputError("The query is nested too deeply, or is too long. Split it up.") from None
    except ValueError as error:
        raise InputError(f"The query is not valid SPARQL: {error}") from None
    if query.algebra.name == "SelectQuery" and not tree[1].projection:
        # rdflib gives the variables of SELECT * in no fixed order.
        order = re.findall(r"[?$](\w+)", text)
        query.algebra.PV.sort(key=lambda name: [*order, str(name)].index(str(name)))
    return query


def _resolved(node: object, namespaces: Mapping[str, str]) -> URIRef | None:
    """Expand prefixed names here: rdflib knows prefixes of its own, and only one per namespace."""
    if not isinstance(node, CompValue):
        return None
    if node.name in _REFUSED:
        raise InputError(_REFUSED[node.name])
    if node.name != "pname":
        return None
    prefix = node.prefix or ""
    if prefix not in namespaces:
        near = difflib.get_close_matches(prefix, namespaces, n=1)
        hint = f"Did you mean {near[0]}:?" if near else f"Declare it: PREFIX {prefix}: <...>"
        raise InputError(f"The query uses the unknown prefix {prefix}:. {hint}")
    return URIRef(str(namespaces[prefix]) + re.sub(r"\\(.)", r"\1", node.localname or ""))
