"""Triples by pattern, for callers such as rdflib that make many small look-ups."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from rscale_py.model.triples import ANY_TRIPLE, Pattern
from rscale_py.rules.language import Atom
from rscale_py.storage import log
from rscale_py.storage.dictionary import ids_of
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Row, Session
from rscale_py.storage.structures import IS_EXPORTED
from rscale_py.storage.triples import PLACES, as_triples
from rscale_py.storage.unshared import Unshared
from rscale_py.syntax.structure import is_structure, stored_label

# A statement takes about as long as fetching this many triples.
_TRIPLES_PER_STATEMENT = 1000
_FEW = 4
_MOST_CACHED = 2_000_000


def fits(pattern: Pattern, triple: Row) -> bool:
    return all(wanted in (None, term) for wanted, term in zip(pattern, triple, strict=False))


class Lookups:
    """Answers look-ups by SQL, and caches the predicates that are asked for often.

    A predicate is cached once its look-ups have cost as much as fetching all its triples would. Any
    new transaction in the store empties the cache.
    """

    def __init__(self) -> None:
        self._state: log.Mark | None = None
        self._asked: Counter[str | None] = Counter()
        self._sizes: dict[str | None, int] = {}
        self._cached: dict[str | None, dict[str | None, list[Row]]] = {}
        self._unshared: Unshared | None = None

    def _refresh(self, session: Session) -> None:
        if (last := log.last(session).mark) != self._state:
            self._state, self._asked, self._sizes, self._cached = last, Counter(), {}, {}
            self._unshared = None

    def unshared(self, session: Session) -> Unshared:
        self._refresh(session)
        if self._unshared is None:
            self._unshared = Unshared(session)
        return self._unshared

    def count(self, session: Session) -> int:
        unshared = self.unshared(session)
        stored = _fetch(session, ANY_TRIPLE, unshared.condition) if unshared else ()
        copies = {copy for s, p, o, _ in stored for copy in unshared.triples((s, p, o))}
        return _count(session, ANY_TRIPLE) - len(stored) + len(copies)

    def triples(self, session: Session, pattern: Pattern) -> list[Row]:
        """The triples that an export shows, each followed by whether it is stated.

        A shared node that the pattern names by its stored label is shown as stored.
        """
        found = self._stored(session, tuple(term and stored_label(term) for term in pattern))
        if not any(is_structure(row[0]) or is_structure(row[2]) for row in found):
            return found
        unshared = self.unshared(session)
        wanted = tuple(term and unshared.label(term) for term in pattern)
        if not unshared.shared.isdisjoint(wanted):
            return found
        return list(
            dict.fromkeys(
                (*triple, is_stated)
                for s, p, o, is_stated in found
                for triple in unshared.triples((s, p, o), about=wanted[0])
                if fits(wanted, triple)
            )
        )

    def _stored(self, session: Session, pattern: Pattern) -> list[Row]:
        self._refresh(session)
        subject, predicate, object_ = pattern
        if predicate not in self._cached and self._is_worth_caching(session, predicate):
            self._cached[predicate] = _by_end(_fetch(session, (None, predicate, None)))
        index = self._cached.get(predicate)
        found = _fetch(session, pattern) if index is None else index.get(subject or object_, ())
        return [triple for triple in found if fits(pattern, triple)]

    def _is_worth_caching(self, session: Session, predicate: str | None) -> bool:
        self._asked[predicate] += 1
        if self._asked[predicate] <= _FEW:
            return False
        if predicate not in self._sizes:
            self._sizes[predicate] = _count(session, (None, predicate, None))
        room = _MOST_CACHED - sum(self._sizes[cached] for cached in self._cached)
        return self._sizes[predicate] <= min(room, self._asked[predicate] * _TRIPLES_PER_STATEMENT)


def _count(session: Session, pattern: Pattern) -> int:
    return int(session.value(f"SELECT count(*) FROM ({_matching(session, pattern)}) AS found"))


def _fetch(session: Session, pattern: Pattern, condition: str = "true") -> Sequence[Row]:
    triples = f"{_matching(session, pattern)} AND {condition}"
    return session.rows(script("queries:spelled", triples=triples))


def _matching(session: Session, pattern: Pattern) -> str:
    """A SELECT of the exported triples that fit a pattern. A literal matches by value."""
    ids = ids_of(session, filter(None, pattern))
    places = dict(zip(PLACES, pattern, strict=True))
    atom = Atom(tuple(ids.get(term, 0) if term else place for place, term in places.items()))
    tests = [f"{place} = {ids.get(term, 0)}" for place, term in places.items() if term]
    where = " AND ".join([*tests, IS_EXPORTED])
    return f"SELECT * FROM ({as_triples(atom.tables)}) AS triple WHERE {where}"


def _by_end(triples: Sequence[Row]) -> dict[str | None, list[Row]]:
    """Index triples by subject and by object. The key None has them all."""
    index: dict[str | None, list[Row]] = defaultdict(list)
    for triple in triples:
        for end in {None, triple[0], triple[2]}:
            index[end].append(triple)
    return index
