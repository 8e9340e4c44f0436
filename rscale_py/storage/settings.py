"""A store's named settings, such as its rule set and whether it keeps its classification."""

from rscale_py.storage.session import Session

CLASSIFICATION = "classification"


def read(session: Session, name: str) -> str | None:
    rows = session.prepared("SELECT value FROM setting WHERE name = :name", name=name)
    return str(rows[0][0]) if rows else None


def write(session: Session, name: str, value: str | None) -> None:
    session.prepared("DELETE FROM setting WHERE name = :name", name=name)
    if value is not None:
        session.insert("setting", [(name, value)])


def keeps_classification(session: Session) -> bool:
    """Whether the table `hierarchy` is kept current. If not, it is made for each question."""
    return read(session, CLASSIFICATION) is not None
