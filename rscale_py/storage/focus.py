"""The goals and demand patterns of a focused store. A store that derives everything has none."""

from collections.abc import Iterable, Sequence

from rscale_py.model.triples import IdPattern
from rscale_py.storage.session import Session

POSITION = "synced to"
"""The name of the setting in which a sub-store records how far it has synced with its source."""


def goals(session: Session) -> list[str]:
    """The queries and names, as the user gave them."""
    return session.column("SELECT aim FROM focus ORDER BY place")


def add_goals(session: Session, given: Sequence[str]) -> bool:
    known = goals(session)
    new = [goal for goal in dict.fromkeys(given) if goal not in known]
    for place, goal in enumerate(new, len(known)):
        session.execute("INSERT INTO focus VALUES (?, ?)", place, goal)
    return bool(new)


def demands(session: Session) -> set[IdPattern]:
    return set(map(tuple, session.rows("SELECT * FROM focus_need")))


def add_demands(session: Session, new: Iterable[IdPattern]) -> None:
    session.insert("focus_need", list(new))
