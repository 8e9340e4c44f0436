"""Answering SPARQL queries over stated and derived facts.

A query runs as one SQL statement. Only a function that SQL lacks needs further statements before
it, to fetch its arguments for Python.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from rdflib import Variable

from rscale_py.compiler.sparql import forms
from rscale_py.compiler.sparql.queries import Compiler
from rscale_py.compiler.sparql.tree import Tree, template_of
from rscale_py.services.query.answers import Answer, Solutions, Triples, Truth
from rscale_py.services.query.grammar import within_depth
from rscale_py.services.query.hints import hints
from rscale_py.services.query.parsing import query_tree
from rscale_py.services.query.source import StoreSource, View
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes


@dataclass(frozen=True)
class Compiled:
    query: Tree
    source: StoreSource
    statement: str
    variables: list[Variable]


def answer(
    session: Session, text: str, *, reflexive_same_as: bool, only: str | None = None
) -> Answer:
    """The whole answer, which outlives the transaction."""
    with answering(session, text, View.of(only, reflexive_same_as=reflexive_same_as)) as result:
        return result._fetched()


@contextmanager
def answering(
    session: Session,
    text: str,
    view: View,
    *,
    namespaces: Mapping[str, str] | None = None,
    with_hints: bool = False,
) -> Iterator[Answer]:
    """An answer that is fetched as it is read. No other statement may run meanwhile."""
    compiled = _compile(session, text, view, {**prefixes(session), **(namespaces or {})})
    warnings = hints(session, compiled.query, compiled.source.ids) if with_hints else []
    result: Answer
    match form := compiled.query.name.removesuffix("Query").upper():
        case "ASK":
            result = Truth(bool(session.rows(compiled.statement)))
        case "SELECT":
            result = Solutions(compiled.variables, session.batches(compiled.statement))
        case _:
            result = Triples(form, session.batches(compiled.statement))
    result.warnings = warnings
    try:
        yield result
    finally:
        result._is_closed = True


def show_sql(
    session: Session, text: str, *, reflexive_same_as: bool, only: str | None = None
) -> str:
    view = View.of(only, reflexive_same_as=reflexive_same_as)
    compiled = _compile(session, text, view, prefixes(session))
    return "\n\n".join([*compiled.source.steps, f"{compiled.statement};"])


@within_depth()
def _compile(session: Session, text: str, view: View, namespaces: Mapping[str, str]) -> Compiled:
    query = query_tree(text, namespaces)
    source = StoreSource(session, view, query)
    compiler = Compiler(source, query)
    plan, (relation, variables) = compiler.plan, compiler.select(query)
    match query.name:
        case "SelectQuery":
            statement = forms.select(plan, relation, variables)
        case "AskQuery":
            statement = forms.ask(plan, relation)
        case "DescribeQuery":
            statement = forms.describe(plan, relation, query.var or variables)
        case _:
            statement = forms.construct(plan, relation, template_of(query))
    return Compiled(query, source, statement, variables)
