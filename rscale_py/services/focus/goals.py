"""The goals of a focus: the queries, classes and properties that a user wants to ask about."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rscale_py.model.errors import InputError
from rscale_py.model.triples import Pattern
from rscale_py.model.vocabulary import ntriples
from rscale_py.syntax.terms import from_rdflib, parse_term

_TYPE = ntriples("rdf:type")
_QUERY = re.compile(r"[{]|(^|\s)(select|ask|construct|describe)\s", re.IGNORECASE)


class Sync(NamedTuple):
    """What a sub-store learns from its source, beside the triples."""

    since: str | None
    """The position in the source's log from which the changes start. None for an extract."""
    position: str
    """The position at which they end."""
    demands: Sequence[Pattern]
    """The patterns that the sub-store holds completely from now on, in addition to its old ones."""


class FocusChange(NamedTuple):
    """Attached to a request that gives a store a focus, widens it, or syncs a sub-store."""

    goals: Sequence[str]
    sync: Sync | None = None


def goals_in(focus: object) -> list[str]:
    """The goals as texts. `focus` is a query, a list of names or an rdflib IRI, or many of them."""
    goals = list(focus) if isinstance(focus, Iterable) and not isinstance(focus, str) else [focus]
    for goal in goals:
        if not isinstance(goal, str) or not goal.replace(",", "").strip():
            raise InputError(f"{goal!r} is not a focus. Give a query, or classes and properties.")
    return [goal.strip() if type(goal) is str else from_rdflib(goal) for goal in goals]


def patterns_of(goals: Iterable[str], prefixes: Mapping[str, str]) -> set[Pattern]:
    """The triples that the goals ask about. A bare name may be a class or a property."""
    patterns: set[Pattern] = set()
    for goal in goals:
        if _QUERY.search(goal):
            from rscale_py.compiler.sparql.footprint import patterns_read_by
            from rscale_py.services.query.parsing import query_tree

            patterns |= patterns_read_by(query_tree(goal, prefixes))
        else:
            for word in re.findall(r"<[^>]*>|[^\s,]+", goal):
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
        f"The focus {word} is not a query, class or property. Write <an IRI> or a prefixed name."
    )
