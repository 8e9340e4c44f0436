"""The watches that a store keeps, and the triples on which their answers depend."""

from collections import defaultdict
from collections.abc import Iterable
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
        for row in session.rows(script("watches:patterns")):
            self._watching[tuple(row[-3:])].append(Watch(*row[:-3]))
        self._is_named = {
            place: among(place, (t for pattern in self._watching if (t := pattern[i]) is not None))
            for i, place in enumerate(PLACES)
        }

    def touched(self, session: Session, came: str, went: str) -> tuple[set[Watch], set[Watch]]:
        """The watches that match a triple of the SELECT `came`, and those that match `went`."""
        found: tuple[set[Watch], set[Watch]] = set(), set()
        select = script("watches:touched", came=came, went=went, **self._is_named)
        for is_lost, *triple in session.rows(select):
            for pattern in product(*({term, None} for term in triple)):
                found[is_lost].update(self._watching.get(pattern, ()))
        return found


def by_name(session: Session) -> dict[str, Watch]:
    rows = session.rows("SELECT * FROM watch ORDER BY id")
    return {row[1]: Watch(*row) for row in rows}


def insert(session: Session, watch: Watch, patterns: Iterable[IdPattern]) -> None:
    session.execute("INSERT INTO watch VALUES (?, ?, ?, ?)", *astuple(watch))
    columns = "watch BIGINT, subject BIGINT, predicate BIGINT, value BIGINT"
    session.insert("watch_pattern", columns, ((watch.id, *pattern) for pattern in patterns))


def delete(session: Session, watch: Watch) -> None:
    session.execute(script("watches:delete", watch=watch.id))
