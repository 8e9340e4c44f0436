"""The footprint of a query: the triple patterns on which its answers can depend."""

from collections.abc import Collection, Iterator

from rdflib import URIRef

from rscale_py.compiler.sparql.tree import (
    Tree,
    TriplePattern,
    is_variable,
    name_of,
    triples_of,
    walk,
)
from rscale_py.model.errors import InputError
from rscale_py.model.triples import ANY_TRIPLE, Pattern
from rscale_py.model.vocabulary import ntriples
from rscale_py.storage import hierarchy
from rscale_py.syntax.terms import from_rdflib

COMPUTED = {ntriples("owl:sameAs"), *hierarchy.PREDICATES}
"""Predicates whose triples are computed at query time. A change to any fact may affect them."""
_NONDETERMINISTIC = {f"Builtin_{name}" for name in ("NOW", "RAND", "UUID", "STRUUID", "BNODE")}


def footprint(query: Tree) -> set[Pattern]:
    """The patterns that a watched query reads. Raises if the query cannot be watched.

    The answers stay the same as long as no triple that fits a pattern is added or removed.
    """
    if query.name != "SelectQuery":
        raise InputError("Only a SELECT can be watched. Select the variables that you need.")
    if found := _NONDETERMINISTIC.intersection(map(name_of, walk(query))):
        raise InputError(
            f"A query with {min(found).removeprefix('Builtin_')}() cannot be watched: its "
            "answers change when the store does not. For recent facts, stream with a window."
        )
    return patterns_read_by(query)


def patterns_read_by(query: Tree) -> set[Pattern]:
    if query.name == "DescribeQuery":
        return {ANY_TRIPLE}
    patterns = (pattern for triple in triples_in(query) for pattern in _patterns(*triple))
    return {ANY_TRIPLE if pattern[1] in COMPUTED else pattern for pattern in patterns}


def triples_in(query: Tree, skipping: Collection[str] = ()) -> Iterator[TriplePattern]:
    for node in walk(query, skipping):
        if name_of(node) == "TriplesBlock":
            yield from triples_of(node.triples)


def _patterns(subject: Tree, path: Tree, object_: Tree) -> list[Pattern]:
    if not name_of(path):
        return [tuple(None if is_variable(t) else from_rdflib(t) for t in (subject, path, object_))]
    if "PathNegatedPropertySet" in map(name_of, walk(path)):
        return [ANY_TRIPLE]
    # A path of no steps links each term of the graph to itself, unless it starts at a given one.
    has_start = not (is_variable(subject) and is_variable(object_))
    if _may_be_empty(path.part if has_start and path.name == "PathElt" else path):
        return [ANY_TRIPLE]
    return [(None, from_rdflib(link), None) for link in walk(path) if isinstance(link, URIRef)]


def _may_be_empty(path: Tree) -> bool:
    match name_of(path):
        case "PathSequence":
            return all(map(_may_be_empty, path.part))
        case "PathAlternative":
            return any(map(_may_be_empty, path.part))
        case "PathElt" | "PathEltOrInverse":
            return path.mod in ("*", "?") or _may_be_empty(path.part)
    return False
