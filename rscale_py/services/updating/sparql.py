"""SPARQL Update, as the triples that each operation deletes and inserts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rdflib import BNode, Literal, URIRef, Variable
from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.model.errors import InputError
from rscale_py.services.querying.parsing import parse_update
from rscale_py.services.querying.sparql import solutions_of
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes

Triples = list[tuple[Any, ...]]


def operations(
    session: Session, text: str, *, reflexive_same_as: bool
) -> Iterator[tuple[Triples, Triples]]:
    """Each WHERE is only evaluated when its turn comes, and so sees the earlier changes."""
    for operation in parse_update(text, prefixes(session)):
        deleted, inserted, where = _parts(operation)
        if any(isinstance(term, BNode) for triple in deleted for term in triple):
            raise InputError("DELETE cannot name a blank node. Match it with a variable.")
        solutions = solutions_of(session, where, operation, reflexive_same_as=reflexive_same_as)
        yield _filled(deleted, solutions), _filled(inserted, solutions)


def _parts(operation: CompValue) -> tuple[Triples, Triples, CompValue]:
    """What it deletes, what it inserts, and where."""
    if operation.withClause or operation.using:
        raise InputError("WITH and USING are not supported: a store sees all graphs as one.")
    match operation.name:
        case "InsertData":
            return [], operation.triples, CompValue("BGP", triples=[])
        case "DeleteData":
            return operation.triples, [], CompValue("BGP", triples=[])
        case "DeleteWhere":
            return operation.triples, [], CompValue("BGP", triples=operation.triples)
        case "Modify":
            deleted: Triples = operation.delete.triples if operation.delete else []
            return deleted, operation.insert.triples if operation.insert else [], operation.where
    raise InputError(f"{operation.name.upper()} is not supported. Use --add or --drop instead.")


def _filled(template: Triples, solutions: Iterable[Mapping[Any, Any]]) -> Triples:
    """As the standard has it, a triple with an unbound variable or that is no RDF is left out."""
    triples: Triples = []
    for solution in solutions:
        fresh: dict[BNode, BNode] = defaultdict(BNode)
        for triple in template:
            s, p, o = (
                solution.get(t)
                if isinstance(t, Variable)
                else fresh[t]
                if isinstance(t, BNode)
                else t
                for t in triple
            )
            if (
                s is not None
                and o is not None
                and not isinstance(s, Literal)
                and isinstance(p, URIRef)
            ):
                triples.append((s, p, o))
    return triples
