"""A store's named settings, such as its rule set and whether it keeps its classification."""

from rscale_py.storage.session import Session

CLASSIFICATION = "classification"


def read(session: Session, name: str) -> str | None:
    value: str | None = session.value("SELECT value FROM setting WHERE name = ?", name)
    return value


def write(session: Session, name: str, value: str | None) -> None:
    session.execute("DELETE FROM setting WHERE name = ?", name)
    if value is not None:
        session.execute("INSERT INTO setting VALUES (?, ?)", name, value)


def keeps_classification(session: Session) -> bool:
    """Whether the table `hierarchy` is kept current. If not, it is made for each question."""
    return read(session, CLASSIFICATION) is not None
