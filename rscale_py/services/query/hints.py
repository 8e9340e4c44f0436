"""Warnings about query terms that the store has never seen, which are often misspelt."""

from collections.abc import Mapping, Sequence

from rdflib import URIRef

from rscale_py.compiler.sparql.tree import Tree, is_variable, name_of, pattern_terms, walk
from rscale_py.ontology.names import never_seen
from rscale_py.storage import hierarchy
from rscale_py.storage.session import Session
from rscale_py.syntax.terms import from_rdflib

# Each hint reads the whole dictionary.
_MOST_HINTS = 5


def unseen_terms(query: Tree, known: Mapping[str, int]) -> list[str]:
    listed = [node.value for node in walk(query) if name_of(node) in ("InlineData", "ValuesClause")]
    iris = [
        term for term in walk([listed, query.var, _compared(query)]) if isinstance(term, URIRef)
    ]
    spellings = dict.fromkeys(map(from_rdflib, [*pattern_terms(query), *iris]))
    return [term for term in spellings if term not in known and term not in hierarchy.PREDICATES]


def hints(session: Session, unseen: Sequence[str]) -> list[str]:
    found = [never_seen(session, spelling) for spelling in unseen[:_MOST_HINTS]]
    if more := len(unseen) - len(found):
        found.append(f"The store has never seen {more:,} more of the query's terms.")
    return found


def _compared(query: Tree) -> list[Tree]:
    """The constants that a variable is compared with."""
    pairs = [[n.expr, n.other] for n in walk(query) if name_of(n) == "RelationalExpression"]
    sides = [side for pair in pairs if any(map(is_variable, pair)) for side in pair]
    terms = (term for side in sides for term in (side if isinstance(side, list) else [side]))
    return [term for term in terms if isinstance(term, URIRef)]
