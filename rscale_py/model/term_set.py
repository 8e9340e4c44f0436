"""Sets of terms, exact about the vocabulary and possibly open about the rest."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from rscale_py.model.kinds import is_literal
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
        return not self.members.isdisjoint(WILDCARDS)

    @cached_property
    def outline(self) -> frozenset[int]:
        return frozenset(map(wildcard_of, self.members))

    def covers(self, term: int) -> bool:
        """Whether the set holds the term, or all that the wildcard stands for."""
        return term in self.members or wildcard_of(term) in self.members

    def meets(self, term: int) -> bool:
        """Whether the set holds the term, or any that the wildcard stands for."""
        return term in self.outline if term < 0 else self.covers(term)

    def __and__(self, other: "TermSet") -> "TermSet":
        shared = self.members & other.members
        if other.is_open:
            shared = shared.union(filter(other.covers, self.members))
        if self.is_open:
            shared = shared.union(filter(self.covers, other.members))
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
