"""What a user wants to ask, as patterns of triples."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import ntriples
from rscale_py.rules.relevance import Demand, demand_for
from rscale_py.storage.dictionary import spell
from rscale_py.storage.session import Session
from rscale_py.syntax.terms import parse_term

if TYPE_CHECKING:
    from rscale_py.compiler.sparql.tree import Tree

Spelled = tuple[str | None, ...]
"""A triple of N-Triples terms; None stands for any term."""

ANY: Spelled = (None, None, None)
_TYPE = ntriples("rdf:type")
_QUERY = re.compile(r"[{]|(^|\s)(select|ask|construct|describe)\s", re.IGNORECASE)


def patterns_of(aims: Iterable[str], prefixes: Mapping[str, str]) -> set[Spelled]:
    patterns: set[Spelled] = set()
    for aim in aims:
        if _QUERY.search(aim):
            from rscale_py.services.query.parsing import query_tree

            patterns |= patterns_read_by(query_tree(aim, prefixes))
        else:
            for word in re.findall(r"<[^>]*>|[^\s,]+", aim):
                name = _name(word, prefixes)
                patterns |= {(None, _TYPE, name), (None, name, None)}
    return patterns


def _name(word: str, prefixes: Mapping[str, str]) -> str:
    try:
        if (name := parse_term(word, prefixes)).startswith("<"):
            return name
    except InputError:
        if ":" in word:
            raise
    raise InputError(
        f"The focus {word} is no query, class or property. Write <an IRI> or a prefixed name."
    )


def patterns_read_by(query: "Tree") -> set[Spelled]:
    from rscale_py.compiler.sparql.footprint import patterns_in

    return {ANY} if query.name == "DescribeQuery" else patterns_in(query)


def demands_for(
    patterns: Iterable[Spelled], ids_of: Callable[[set[str]], Mapping[str, int]]
) -> set[Demand]:
    """A term without an id is 0, which no fact has."""
    patterns = list(patterns)
    ids = ids_of({term for pattern in patterns for term in pattern if term})
    return {demand_for(tuple(t if t is None else ids.get(t, 0) for t in p)) for p in patterns}


def spelled(session: Session, demands: Iterable[Demand]) -> list[Spelled]:
    demands = [demand for demand in demands if 0 not in demand]
    names = spell(session, (term for demand in demands for term in demand if term))
    return sorted((tuple(names[t] if t else None for t in demand) for demand in demands), key=str)
