"""A stream's two clocks, event time and wall time, in microseconds."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from rscale_py.storage.windows import Clock, Progress


@dataclass(frozen=True)
class Clocks:
    """Event time is the latest seen. While input is quiet, it runs on as fast as the wall clock."""

    latest: int | None
    quiet: int = 0
    """How long the stream has waited for input since the latest event time."""

    @property
    def progress(self) -> Progress | None:
        """What a restart needs, to go on from here."""
        return None if self.latest is None else Progress(self.latest, self.quiet)

    def seeing(self, event_time: int) -> "Clocks":
        return Clocks(event_time) if self.latest is None or event_time >= self.latest else self

    def after_waiting(self, length: int) -> "Clocks":
        return Clocks(self.latest, self.quiet + length)

    def now(self) -> dict[Clock, int]:
        now: dict[Clock, int] = {"wall": time.time_ns() // 1000}
        if self.latest is not None:
            now["event"] = self.latest + self.quiet
        return now

    def until(self, expiries: Mapping[Clock, int]) -> int | None:
        """The time left until the first of the expiries, each on its clock; 0 if one is due."""
        waits = (expiries[clock] - now for clock, now in self.now().items() if clock in expiries)
        return min((max(wait, 0) for wait in waits), default=None)
