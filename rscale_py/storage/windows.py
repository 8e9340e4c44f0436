"""When each streamed statement was made, and when it expires. Times are in microseconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from rscale_py.model.moments import microseconds
from rscale_py.storage import settings
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session

Clock = Literal["event", "wall"]


class Stamp(NamedTuple):
    clock: Clock
    time: int
    is_anew: bool = False
    """The statement was deleted just before, so that an earlier stamp no longer counts."""


class Progress(NamedTuple):
    """How far a stream's event time has come: its watermark, in two parts."""

    latest: int
    """The latest event time seen."""
    quiet: int
    """How long the stream has waited for input since."""


@dataclass(frozen=True)
class Window:
    """The timestamps and the window length that a stream attaches to an update."""

    stamps: Sequence[Stamp]
    """The time of each statement of the update's first document, which holds its additions."""
    window: int | None
    """How long a statement lasts. None if it never expires."""
    now: Mapping[Clock, int]
    """The current time of each clock by which statements may now expire."""
    progress: Progress | None

    def expired(self, source: int) -> str:
        """A condition on the table `statement`; empty if nothing can expire."""
        return " OR ".join(
            script("streams:expired", source=source, clock=clock, now=now)
            for clock, now in self.now.items()
        )


def stamp(
    session: Session,
    edit: Scratch,
    stamps: Mapping[int, Stamp],
    window: int | None,
    *,
    source: int,
    transaction: int,
) -> int:
    """Give times to the statements that a bulk edit has added, by their documents' numbers.

    Return how many they are.
    """
    columns = "document INTEGER, clock VARCHAR, moment BIGINT, is_anew BOOLEAN"
    edit.upload("stamp", columns, ((number, *stamp) for number, stamp in stamps.items()))
    parts = {"time": script("streams:time"), "window": window or "NULL"}
    return session.execute(
        edit.script("streams:stamp", source=source, transaction=transaction, **parts)
    )


def latest_event(session: Session, source: str) -> int | None:
    """The latest event time of a source's statements."""
    rows = session.prepared(script("streams:latest_event"), source=source)
    return microseconds(rows[0][0]) if rows else None


def next_expiries(session: Session, source: str) -> dict[Clock, int]:
    """For each clock, when the first of a source's statements expires by it."""
    select = script("streams:next_expiry")
    found = {
        clock: session.prepared(select, source=source, clock=clock) for clock in get_args(Clock)
    }
    return {clock: microseconds(rows[0][0]) for clock, rows in found.items() if rows}


def read_progress(session: Session, source: str) -> Progress | None:
    """Progress is a setting of its own, since all statements may be deleted or have expired."""
    saved = settings.read(session, _setting(source))
    return Progress(*map(int, saved.split())) if saved else None


def save_progress(session: Session, source: str, progress: Progress) -> None:
    """Only a later progress is saved, since on PostgreSQL several streams may share a source."""
    saved = read_progress(session, source)
    if saved is None or saved < progress:
        settings.write(session, _setting(source), f"{progress.latest} {progress.quiet}")


def forget_progress(session: Session, source: str) -> None:
    if read_progress(session, source):
        settings.write(session, _setting(source), None)


def _setting(source: str) -> str:
    return f"event time of {source}"
