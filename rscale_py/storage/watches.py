"""The watches that a store keeps, and the triples on which their answers depend."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from itertools import product

from rscale_py.model.triples import IdPattern
from rscale_py.storage.dictionary import among
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.triples import PLACES


@dataclass(frozen=True, order=True)
class Watch:
    id: int
    """The transaction that added it."""
    name: str
    query: str
    is_rule: bool
    """Whether the query is maintained as a rule. If not, it is run again after a change."""


class Watchlist:
    """An index of watches by triple pattern, so that a change pays only for those it affects."""

    def __init__(self, session: Session) -> None:
        self._watching: dict[IdPattern, list[Watch]] = defaultdict(list)
        for row in session.prepared(script("watches:patterns")):
            self._watching[tuple(row[-3:])].append(Watch(*row[:-3]))
        self._named = [{p[i] for p in self._watching} - {None} for i in range(len(PLACES))]

    def touched(self, session: Session, came: str, went: str) -> tuple[set[Watch], set[Watch]]:
        """The watches that match a triple of the SELECT `came`, and those that match `went`."""
        is_named = {
            place: among(place, (term for term in terms if term is not None))
            for place, terms in zip(PLACES, self._named, strict=True)
        }
        rows = session.rows(script("watches:touched", came=came, went=went, **is_named))
        new, lost = ([row[1:] for row in rows if row[0] == is_lost] for is_lost in (False, True))
        return self.matching(new), self.matching(lost)

    def matching(self, triples: Iterable[Sequence[int | None]]) -> set[Watch]:
        """The watches with a pattern that fits one of the triples."""
        subjects, predicates, values = self._named
        distinct = {
            (
                s if s in subjects else None,
                p if p in predicates else None,
                v if v in values else None,
            )
            for s, p, v in triples
        }
        patterns = {p for triple in distinct for p in product(*({term, None} for term in triple))}
        return {watch for pattern in patterns for watch in self._watching.get(pattern, ())}


def by_name(session: Session) -> dict[str, Watch]:
    rows = session.prepared("SELECT * FROM watch ORDER BY id")
    return {row[1]: Watch(*row) for row in rows}


def insert(session: Session, watch: Watch, patterns: Iterable[IdPattern]) -> None:
    session.execute("INSERT INTO watch VALUES (?, ?, ?, ?)", *astuple(watch))
    session.insert("watch_pattern", [(watch.id, *pattern) for pattern in patterns])


def delete(session: Session, watch: Watch) -> None:
    session.execute(script("watches:delete", watch=watch.id))
