"""Triples and triple patterns, as text and as term ids.

A term's *spelling* is its text in N-Triples, which is how the dictionary holds it.
"""

from typing import NamedTuple

Triple = tuple[str, str, str]
"""The spellings of a subject, a predicate and an object."""

Pattern = tuple[str | None, ...]
"""A `Triple` in which None stands for any term."""

IdPattern = tuple[int | None, ...]
"""A `Pattern` of term ids. A literal is given by the id of its value."""

ANY_TRIPLE = (None, None, None)


class EncodedTriple(NamedTuple):
    """A row of an axiom table, seen as a triple."""

    fact: int
    subject: int
    predicate: int
    object: int
    """As it is written."""
    value: int
    rule: int | None
