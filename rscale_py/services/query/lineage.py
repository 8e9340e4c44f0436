"""The lineage of a query's answers: for each, the triples that one of its solutions matched."""

from rscale_py.compiler.sparql import forms
from rscale_py.compiler.sparql.footprint import triples_in
from rscale_py.compiler.sparql.queries import Compiler
from rscale_py.compiler.sparql.tree import Tree, is_variable, name_of, walk, with_parts
from rscale_py.model.errors import InputError
from rscale_py.services.query.parsing import query_tree
from rscale_py.services.query.source import StoreSource, View
from rscale_py.storage.session import Row, Session
from rscale_py.storage.sources import prefixes
from rscale_py.syntax.terms import from_rdflib

Lineage = tuple[dict[str, str], list[list[str]]]
"""An answer by variable name, and the triples that it matched, all in N-Triples spelling."""

_UNTRACEABLE = ("GroupClause", "Aggregate_", "SubSelect", "Path")
# Patterns inside these only filter the answers, so their triples are not part of a lineage.
_TESTS = ("MinusGraphPattern", "Builtin_EXISTS", "Builtin_NOTEXISTS")


def lineage_of(session: Session, text: str, *, reflexive_same_as: bool) -> list[Lineage]:
    """The lineage of each answer to a SELECT or ASK."""
    query = query_tree(text, prefixes(session))
    is_untraceable = any(name_of(node).startswith(_UNTRACEABLE) for node in walk(query, _TESTS))
    if is_untraceable or query.name not in ("SelectQuery", "AskQuery"):
        raise InputError(
            "A report justifies the answers of a SELECT or ASK by the triples that they match, "
            "so the query cannot have grouping, a subquery or a property path. "
            "Write a path as triple patterns."
        )
    patterns, window = list(triples_in(query, _TESTS)), _window(query.limitoffset)
    query = with_parts(query, {key: part for key, part in query.items() if key != "limitoffset"})
    inner = [term for triple in patterns for term in triple if is_variable(term)]
    compiler = Compiler(
        StoreSource(session, View(reflexive_same_as=reflexive_same_as), query), query
    )
    relation, wanted = compiler.select(query, also=inner)
    wanted = wanted if query.name == "SelectQuery" else []
    variables = list(dict.fromkeys([*wanted, *inner]))
    solutions: dict[Row, Row] = {}
    for row in session.rows(forms.select(compiler.plan, relation, variables)):
        solutions.setdefault(row[: len(wanted)], row)

    def lineage(row: Row) -> Lineage:
        solution = dict(zip(variables, row, strict=False))
        triples = (
            [solution[term] if is_variable(term) else from_rdflib(term) for term in triple]
            for triple in patterns
        )
        answer = {str(variable): solution[variable] for variable in wanted if solution[variable]}
        return answer, [triple for triple in triples if None not in triple]

    return list(map(lineage, list(solutions.values())[window]))


def _window(clauses: Tree) -> slice:
    if clauses is None:
        return slice(None)
    start = 0 if clauses.offset is None else int(clauses.offset)
    return slice(start, None if clauses.limit is None else start + int(clauses.limit))
