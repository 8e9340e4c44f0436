"""Streams and watches on a generated plant, committed to disk. Each function yields rows."""

import random
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from statistics import median

from rdflib import Namespace

from bench import generators, workloads
from bench.updates import ALARM, copy_of, timed
from rscale_py import InputError, KnowledgeBase
from rscale_py.services.watches.events import Event

Table = Iterator[list[str]]

_PLANT = Namespace(generators.PLANT)
_ALARMS = f"SELECT ?tank {{ ?tank a <{ALARM}> }}"
_WINDOW = timedelta(seconds=60)
_READINGS_A_SECOND = 5


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms"


def _readings(tanks: int) -> Iterator[str]:
    """Without end: a sensor's reading or a valve's position takes the place of the other one."""
    chance, moment = random.Random(0), datetime(2030, 1, 1, tzinfo=UTC)
    states = [("sensor", "reads", "high", "normal"), ("valve", "position", "open", "closed")]
    while True:
        device, verb, *values = chance.choice(states)
        old, new = chance.sample(values, 2)
        device += str(chance.randrange(tanks))
        moment += timedelta(seconds=1 / _READINGS_A_SECOND)
        yield (
            f'H time "{moment.isoformat()}" .\nTX .\n'
            f"D {generators.line(device, verb, old)}A {generators.line(device, verb, new)}TC .\n"
        )


def _follow(kb: KnowledgeBase, readings: Iterator[str], count: int, batch: int) -> float:
    """The time to stream so many of the readings."""
    file = workloads.FOLDER / "readings.rdfp"
    file.write_text("".join(islice(readings, count)), encoding="utf-8")
    started = time.perf_counter()
    for outcome in kb.stream(file, window=_WINDOW, batch=batch):
        assert not (isinstance(outcome, InputError) or outcome.warnings), outcome
    return time.perf_counter() - started


def stream_rates(name: str, commits: int = 200) -> Table:
    """With the alarms watched, and the window full, so that facts expire as fast as they come."""
    for batch in (1, 10, 100):
        with copy_of(name) as kb:
            events: list[Event] = []
            kb.watch("alarms", _ALARMS, events.append, since=0)
            readings = _readings(len(kb.query(f"SELECT ?tank {{ ?tank a <{_PLANT.Tank}> }}")))
            _follow(kb, readings, _WINDOW.seconds * _READINGS_A_SECOND, 100)
            seconds = _follow(kb, readings, commits * batch, batch)
            assert sum(len(e.added) - len(e.removed) for e in events) == len(kb.query(_ALARMS))
        rate, each = commits * batch / seconds, seconds / commits
        job = f"Stream, `--window 60s --batch {batch}`"
        yield [job, name, _ms(each), f"{rate:,.0f} transactions a second"]


def _unaffected(count: int) -> Iterator[str]:
    """Queries with answers, over the tables that the timed change touches. It alters none."""
    shapes = [
        "?state {{ :sensor{0} :reads ?state }}",
        "?tank ?label {{ ?tank :partOf :system{0} ; a :Tank ; rdfs:label ?label }}",
        "?class {{ :tank{0} a ?class FILTER isIRI(?class) }}",
        "* {{ :tank{0} :relievedBy ?valve OPTIONAL {{ ?valve :position ?position }} }}",
    ]
    for n in range(count):
        yield f"PREFIX : <{_PLANT}> SELECT {shapes[n % len(shapes)].format(n + 1)}"


def watch_costs(name: str, repeats: int = 50) -> Table:
    """One reading is added and deleted, in turns on stores that differ only in their watches."""
    with (
        copy_of(name, "plain") as plain,
        copy_of(name, "idle") as idle,
        copy_of(name, "affected") as affected,
    ):
        stores = {"no watch": plain, "100 unaffected watches": idle, "1 affected watch": affected}
        for number, query in enumerate(_unaffected(100)):
            idle.watch(f"idle{number}", query)
        affected.watch("alarms", _ALARMS)
        reading = _PLANT.sensor0, _PLANT.reads, _PLANT.high
        for kb in stores.values():
            kb.update(
                sparql=f"PREFIX : <{_PLANT}> DELETE WHERE {{ :sensor0 :reads ?r . "
                ":valve0 :position ?p } ; INSERT DATA { :valve0 :position :closed }"
            )
        turns = [
            [
                timed(kb.update, add=reading) + timed(kb.update, delete=reading)
                for kb in stores.values()
            ]
            for _ in range(repeats)
        ]
    times = [median(column) / 2 for column in zip(*turns, strict=True)]
    for label, seconds in zip(stores, times, strict=True):
        added = "" if stores[label] is plain else f"{seconds / times[0] - 1:+.0%}"
        yield [f"An update with {label}", name, _ms(seconds), added]
