"""Answering SPARQL queries over stated and derived facts.

A query runs as one SQL statement. Only a function that SQL lacks needs further statements before
it, to fetch its arguments for Python.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from rdflib import Variable

from rscale_py.compiler.sparql import forms
from rscale_py.compiler.sparql.queries import Compiler
from rscale_py.compiler.sparql.tree import Tree, template_of, walk
from rscale_py.services.query.answers import Answer, Solutions, Triples, Truth
from rscale_py.services.query.common_expressions import common_ending, finished
from rscale_py.services.query.compiled import Compiled, Key, all_solutions, compiled
from rscale_py.services.query.hints import hints, unseen_terms
from rscale_py.services.query.parsing import query_tree
from rscale_py.services.query.source import StoreSource, View
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes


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
    known = {**prefixes(session), **(namespaces or {})}
    query, key = query_tree(text, known), Key(text, tuple(known.items()))
    if early := _in_python(session, view, query, key):
        result, warnings = early[0], hints(session, early[1]) if with_hints else []
    else:
        whole = compiled(session, view, query, key, partial(_whole, query))
        warnings = hints(session, whole.unseen) if with_hints else []
        result = _run(session, query, whole)
    result.warnings = warnings
    try:
        yield result
    finally:
        result._is_closed = True


def show_sql(
    session: Session, text: str, *, reflexive_same_as: bool, only: str | None = None
) -> str:
    view = View.of(only, reflexive_same_as=reflexive_same_as)
    known = prefixes(session)
    query = query_tree(text, known)
    whole = compiled(session, view, query, Key(text, tuple(known.items())), partial(_whole, query))
    return "\n\n".join([*whole.steps, f"{whole.statement};"])


def _run(session: Session, query: Tree, whole: Compiled) -> Answer:
    match form := query.name.removesuffix("Query").upper():
        case "ASK":
            return Truth(bool(session.rows(whole.statement)))
        case "SELECT":
            return Solutions(list(whole.variables), session.batches(whole.statement))
    return Triples(form, session.batches(whole.statement))


def _whole(query: Tree, source: StoreSource) -> Compiled:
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
    unseen = unseen_terms(query, source.ids)
    return Compiled(plan.for_engine(statement, query), variables, unseen, source.steps)


def _in_python(
    session: Session, view: View, query: Tree, key: Key
) -> tuple[Answer, Sequence[str]] | None:
    """The answer and the unseen terms, if the query is a plain SELECT with a common ending."""
    clauses = (query.groupby, query.having, query.orderby, query.limitoffset, query.valuesClause)
    is_plain = query.name == "SelectQuery" and all(clause is None for clause in clauses)
    if not is_plain or any(item.evar for item in query.projection or ()):
        return None
    if not (ending := common_ending(session, query.where)):
        return None

    def build(source: StoreSource) -> Compiled:
        pattern = all_solutions(Compiler(source, query), ending.pattern)
        return replace(pattern, unseen=unseen_terms(query, source.ids))

    pattern = compiled(session, view, query, key._replace(part="pattern"), build)
    if (solutions := finished(session, ending, pattern)) is None:
        return None
    in_scope = {*pattern.variables, *(bind.var for bind in ending.binds)}
    selected = [item.var for item in query.projection or ()] or [
        term for term in walk(query) if isinstance(term, Variable) and term in in_scope
    ]
    variables = list(dict.fromkeys(selected))
    rows = [tuple(map(solution.get, variables)) for solution in solutions]
    rows = list(dict.fromkeys(rows)) if query.modifier else rows
    return Solutions(variables, iter([rows] if rows else [])), pattern.unseen
