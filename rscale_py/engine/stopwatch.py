"""Progress messages during a transaction, and timings of its steps for afterwards."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Timing:
    kind: str
    """`phase`, `round` or `rule`."""
    name: str
    seconds: float
    facts: int | None
    """The new facts of a round, or the matches of a rule."""


@dataclass
class Stopwatch:
    progress: Callable[[str], None]
    times_rules: bool = False
    """The rules of a table run as one statement, so timing each means running it once more."""
    started: float = field(default_factory=time.perf_counter)
    _seconds: dict[tuple[str, str], float] = field(default_factory=dict)
    _facts: dict[tuple[str, str], int] = field(default_factory=dict)
    _step: tuple[str, str] = ("phase", "Reading")
    _since: float = field(default_factory=time.perf_counter)

    def begin(self, name: str, kind: str = "phase") -> None:
        self._switch((kind, name))
        self.progress(name)

    @contextmanager
    def aside(self, kind: str, name: str) -> Iterator[None]:
        """Charge the block's time to a step of its own, and then resume the current step."""
        step = self._step
        self._switch((kind, name))
        yield
        self._switch(step)

    def count(self, facts: int) -> None:
        self._facts[self._step] = self._facts.get(self._step, 0) + facts

    def _switch(self, step: tuple[str, str]) -> None:
        now = time.perf_counter()
        self._seconds[self._step] = self._seconds.get(self._step, 0) + now - self._since
        self._step, self._since = step, now

    def timings(self) -> tuple[Timing, ...]:
        self._switch(self._step)
        return tuple(Timing(*step, s, self._facts.get(step)) for step, s in self._seconds.items())
