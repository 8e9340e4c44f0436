"""The jobs that are timed against the first release. They use only its public API.

Each takes the address of a loaded store, and runs in a process of its own (see `Side.run`).
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from rdflib import RDFS, Namespace

from bench.generators import PLANT, WINDOW
from rscale_py import InputError, KnowledgeBase

Triple = tuple[Any, ...]
_PLANT = Namespace(PLANT)
PREFIX = f"PREFIX : <{PLANT}> "
ALARMS = PREFIX + "SELECT ?tank { ?tank a :Alarm }"
NO_ALARM = """DELETE WHERE { :sensor0 :reads ?reading . :valve0 :position ?position } ;
    INSERT DATA { :valve0 :position :closed }"""
"""After this update, a high reading of sensor 0 raises an alarm."""


@dataclass(frozen=True)
class Outcome:
    figures: dict[str, float]
    counts: Any
    """Of answers, changes and events. Both sides must have the same."""


def timed(work: Callable[..., object], *arguments: object, **options: object) -> float:
    started = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started


class _Updates:
    """Times updates, and notes the size of each net change."""

    def __init__(self, kb: KnowledgeBase) -> None:
        self._kb = kb
        self.counts: list[tuple[int, int]] = []

    def timed(self, **change: Any) -> float:
        started = time.perf_counter()
        changes = self._kb.update(**change)
        seconds = time.perf_counter() - started
        self.counts.append((len(changes.added), len(changes.removed)))
        return seconds


class _Events(Counter[str]):
    """A watch's callback. It keeps no event, which would count as the stream's memory."""

    def __call__(self, event: Any) -> None:
        self.update(events=1, added=len(event.added), removed=len(event.removed))


def prepare(store: str, watches: Mapping[str, str], update: str = "") -> None:
    with KnowledgeBase(store) as kb:
        if update:
            kb.update(sparql=PREFIX + update)
        for name, query in watches.items():
            kb.watch(name, query)


def one_fact(store: str, links: Sequence[Triple]) -> Outcome:
    """The median time to delete one of the stated links, and to add it again."""
    with KnowledgeBase(store) as kb:
        updates = _Updates(kb)
        times = [(updates.timed(delete=link), updates.timed(add=link)) for link in links]
    deleting, adding = map(median, zip(*times, strict=True))
    return Outcome({"add": adding, "delete": deleting}, updates.counts)


def swap(store: str, old: Sequence[Triple], new: Sequence[Triple]) -> Outcome:
    """The median time of a transaction that puts one set of triples in place of the other."""
    with KnowledgeBase(store) as kb:
        updates = _Updates(kb)
        times = [updates.timed(delete=out, add=into) for out, into in [(old, new), (new, old)] * 3]
    return Outcome({"seconds": median(times)}, updates.counts)


def changes_of_cycles() -> Iterator[tuple[list[Triple], list[Triple]]]:
    """22 changes, as what to add and what to delete. Two of them change the schema."""
    axiom = (_PLANT.FeedwaterTank, RDFS.subClassOf, _PLANT.Tank)
    batches = [
        [(_PLANT[f"extra{n}-{i}"], _PLANT.monitors, _PLANT[f"tank{i}"]) for i in range(10)]
        for n in range(10)
    ]
    yield from ((list(batch), []) for batch in batches)
    yield from (([], [axiom]), ([axiom], []))
    yield from (([], list(batch)) for batch in batches)


def cycles(store: str) -> Outcome:
    """The mean time to make a change and then count the tanks."""
    tanks = []
    with KnowledgeBase(store) as kb:
        kb.query(query := PREFIX + "SELECT ?tank { ?tank a :Tank }")
        started = time.perf_counter()
        for added, deleted in changes_of_cycles():
            kb.update(add=added, delete=deleted)
            tanks.append(len(kb.query(query)))
        return Outcome({"seconds": (time.perf_counter() - started) / len(tanks)}, tanks)


def watched_update(store: str, repeats: int) -> Outcome:
    """The median time to add or delete a reading, with a subscription to each watch."""
    reading, events = (_PLANT.sensor0, _PLANT.reads, _PLANT.high), _Events()
    with KnowledgeBase(store) as kb:
        for name in kb.watches():
            kb.watch(name, callback=events)
        times = [
            (timed(kb.update, add=reading) + timed(kb.update, delete=reading)) / 2
            for _ in range(repeats)
        ]
    return Outcome({"seconds": median(times)}, dict(events))


def stream(store: str, filling: Path, readings: Path, count: int, batch: int) -> Outcome:
    """Fill the window, so that facts expire as fast as they come. Then time `count` readings."""
    events, memory = _Events(), {}
    with KnowledgeBase(store) as kb:
        before = len(kb.query(ALARMS))
        kb.watch("alarms", callback=events)
        for _ in _follow(kb, filling, 100):
            pass
        started = time.perf_counter()
        for commits, _ in enumerate(_follow(kb, readings, batch), 1):
            if commits == max(1, count // batch // 10):
                memory["early"] = _megabytes("VmRSS")
        seconds = time.perf_counter() - started
        memory |= {"late": _megabytes("VmRSS"), "peak": _megabytes("VmHWM")}
        alarms = len(kb.query(ALARMS))
    assert events["added"] and before + events["added"] - events["removed"] == alarms, events
    return Outcome({"seconds": seconds / count, **memory}, (alarms, dict(events)))


def _follow(kb: KnowledgeBase, readings: Path, batch: int) -> Iterator[None]:
    for outcome in kb.stream(readings, window=WINDOW, batch=batch):
        assert not (isinstance(outcome, InputError) or outcome.warnings), outcome
        yield


def _megabytes(name: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.partition(f"{name}:")[2].split()[0]) / 1024


def queries(store: str, texts: Sequence[str]) -> Outcome:
    """The time to fetch all answers as strings: when the queries are new, and the second time."""
    figures = {}
    with KnowledgeBase(store, read_only=True) as kb:
        kb.query("ASK { ?x a ?x }")  # imports the parser
        for turn in ("first", "again"):
            started = time.perf_counter()
            counts = [len(list(kb.query(text).spellings())) for text in texts]
            figures[turn] = time.perf_counter() - started
    return Outcome(figures, counts)


def fact_counts(store: str) -> tuple[int, int]:
    with KnowledgeBase(store, read_only=True) as kb:
        status = kb.status()
    return status.stated, status.derived
