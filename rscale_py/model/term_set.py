"""Sets of term ids that may be infinite, for reasoning about what a rule can match.

A set lists its members, and may include a wildcard for all resources or all literals outside the
built-in vocabulary. Vocabulary terms are always listed one by one.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from rscale_py.model.kinds import FIRST_LITERAL, KINDS, is_literal
from rscale_py.model.vocabulary import ID, RESERVED

# Wildcards: each stands for every term of its sort outside the vocabulary.
ANY_RESOURCE = -1
ANY_LITERAL = -2
WILDCARDS = frozenset({ANY_RESOURCE, ANY_LITERAL})


def wildcard_of(term: int) -> int:
    """The wildcard that covers a term. A wildcard or a vocabulary term stands for itself."""
    if term < RESERVED:
        return term
    return ANY_LITERAL if is_literal(term) else ANY_RESOURCE


@dataclass(frozen=True)
class TermSet:
    members: frozenset[int]

    @classmethod
    def of(cls, members: Iterable[int]) -> "TermSet":
        return cls(frozenset(members))

    @cached_property
    def is_open(self) -> bool:
        """Whether it has a wildcard."""
        return not self.members.isdisjoint(WILDCARDS)

    @cached_property
    def coarsened(self) -> frozenset[int]:
        """The members, with each term outside the vocabulary replaced by its wildcard."""
        vocabulary = frozenset(term for term in self.members if term < RESERVED)
        return vocabulary.union(wildcard for wildcard, terms in self._covered.items() if terms)

    @cached_property
    def _covered(self) -> dict[int, frozenset[int]]:
        """The listed terms that each wildcard covers."""
        listed = {term for term in self.members if term >= RESERVED}
        literals = frozenset(term for term in listed if term % KINDS >= FIRST_LITERAL)
        return {ANY_LITERAL: literals, ANY_RESOURCE: frozenset(listed - literals)}

    def covers(self, term: int) -> bool:
        """Whether the set holds the term, or all that the wildcard stands for."""
        return term in self.members or wildcard_of(term) in self.members

    def overlap(self, other: "TermSet") -> frozenset[int]:
        """The members of `other` that are, or stand for, a term of this set."""
        return (self & other).members & other.members | (self.coarsened & other.members)

    def __and__(self, other: "TermSet") -> "TermSet":
        shared = self.members & other.members
        for one, two in ((self, other), (other, self)):
            for wildcard in WILDCARDS & one.members:
                shared |= two._covered[wildcard]
        return TermSet(shared)

    def __or__(self, other: "TermSet") -> "TermSet":
        return TermSet(self.members | other.members)

    def without(self, terms: Iterable[int]) -> "TermSet":
        """The set less some vocabulary terms."""
        return TermSet(self.members.difference(terms))

    def __bool__(self) -> bool:
        return bool(self.members)


RESOURCES = TermSet.of([ANY_RESOURCE, *(term for term in ID.values() if not is_literal(term))])
LITERALS = TermSet.of([ANY_LITERAL, *filter(is_literal, ID.values())])
ALL_TERMS = RESOURCES | LITERALS
