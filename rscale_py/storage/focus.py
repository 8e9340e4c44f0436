"""What a store is focused on. These tables are empty in a store that derives everything."""

from collections.abc import Iterable, Sequence

from rscale_py.storage.session import Session

POSITION = "synced to"
"""The setting that a sub-store has: how far it has followed its source."""

Pattern = tuple[int | None, ...]


def aims(session: Session) -> list[str]:
    """The queries and names, as the user gave them."""
    return session.column("SELECT aim FROM focus ORDER BY place")


def add_aims(session: Session, given: Sequence[str]) -> bool:
    known = aims(session)
    new = [aim for aim in dict.fromkeys(given) if aim not in known]
    for place, aim in enumerate(new, len(known)):
        session.execute("INSERT INTO focus VALUES (?, ?)", place, aim)
    return bool(new)


def demands(session: Session) -> set[Pattern]:
    return set(map(tuple, session.rows("SELECT * FROM focus_need")))


def add_demands(session: Session, new: Iterable[Pattern]) -> None:
    if session.upload("new_need", "subject BIGINT, predicate BIGINT, value BIGINT", new):
        session.execute("INSERT INTO focus_need SELECT * FROM new_need")
