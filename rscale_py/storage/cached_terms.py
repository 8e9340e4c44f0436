"""The dictionary for small changes: a few terms at a time, with the recent ones kept in memory."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from rscale_py.model.kinds import KINDS
from rscale_py.storage import common_literals, dictionary
from rscale_py.storage.common_literals import Classified
from rscale_py.storage.session import Session

_MOST_CACHED = 20_000
_LONGEST_CACHED = 500


class StoredTerm(NamedTuple):
    id: int
    value: int
    """For a literal, the id of its canonical spelling. Otherwise the id itself."""


class TermCache:
    """It is valid while no other writer and no sweep has changed the dictionary."""

    def __init__(self) -> None:
        self.terms: dict[str, StoredTerm] = {}
        self.spellings: dict[int, str] = {}
        self._passing: list[str] = []
        """The terms that the last transaction added, and those that are too long to keep."""

    def put(self, spelling: str, term: StoredTerm, *, is_new: bool = False) -> None:
        self.terms[spelling], self.spellings[term.id] = term, spelling
        if is_new or len(spelling) > _LONGEST_CACHED:
            self._passing.append(spelling)

    def tidy(self, next_serial: int) -> None:
        """Forget what was rolled back, and keep the cache small.

        Call it before any writer adds terms, since that hands out those ids again.
        """
        for spelling in self._passing:
            term = self.terms.get(spelling)
            if term and (term.id >= next_serial * KINDS or len(spelling) > _LONGEST_CACHED):
                del self.terms[spelling], self.spellings[term.id]
        self._passing = []
        if len(self.terms) > _MOST_CACHED:
            self.clear()

    def clear(self) -> None:
        self.terms.clear()
        self.spellings.clear()


class CachedInterner(dictionary.Interner):
    """Its results are the cache's own mappings, so they hold more than was asked for."""

    def __init__(self, session: Session, next_serial: int, cache: TermCache) -> None:
        super().__init__(session, next_serial)
        self._cache = cache

    def terms(self, added: Iterable[str], sought: Iterable[str] = ()) -> Mapping[str, StoredTerm]:
        """Add those of some spellings that are new. The `sought` ones are only looked up."""
        known = self._cache.terms
        missing = [spelling for spelling in dict.fromkeys(added) if spelling not in known]
        classes = {spelling: common_literals.classified(spelling) for spelling in missing}
        canonical = [found[1] for found in classes.values() if found]
        self._fetch({*missing, *canonical, *sought}.difference(known))
        new = {s: found for s, found in classes.items() if found and s not in known}
        if uncommon := [s for s, found in classes.items() if not found and s not in known]:
            new |= dictionary.classified(self._session, uncommon)
            self._fetch({new[spelling][1] for spelling in uncommon}.difference(known))
        if new:
            self._add(new)
        return known

    def spell(self, ids: Iterable[int]) -> Mapping[int, str]:
        cache = self._cache
        if missing := [term for term in set(ids) if term not in cache.spellings]:
            select = "SELECT ntriples, id, value FROM term WHERE id IN :ids"
            for spelling, *term in self._session.prepared(select, ids=missing):
                cache.put(spelling, StoredTerm(*term))
        return cache.spellings

    def _fetch(self, spellings: Collection[str]) -> None:
        for spelling, *term in dictionary.stored_as_written(self._session, spellings):
            self._cache.put(spelling, StoredTerm(*term))

    def _add(self, new: Mapping[str, Classified]) -> None:
        """A literal's canonical spelling is a term too, since its id stands for the value."""
        cache, rows = self._cache, []
        for written, (kind, canonical) in new.items():
            for spelling in (canonical, written):
                if spelling not in cache.terms:
                    term = self.next_serial * KINDS + kind
                    value = term if spelling == canonical else cache.terms[canonical].id
                    self.next_serial += 1
                    cache.put(spelling, StoredTerm(term, value), is_new=True)
                    rows.append((term, spelling, value))
        digest = self._session.digest.format("ntriples")
        select = f"SELECT new.*, {digest} FROM :rows(id, ntriples VARCHAR, value) AS new"
        self._session.prepared(f"INSERT INTO term {select}", rows=rows)
