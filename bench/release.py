"""This checkout on each engine, against the first release on DuckDB. Every commit is on disk."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from statistics import median

from bench import generators, jobs, postgres, serving, updates, workloads
from bench.jobs import Outcome, Triple
from bench.sides import Side, install_release
from rscale_py import KnowledgeBase

Table = Iterator[list[str]]
Figures = dict[str, dict[str, float]]
"""By side, the median of each figure of a job."""

HEADER = ["Job", "Engine", "Release", "Now", "Ratio", "Must"]
ROWS = "one_fact stream batches thousand cycles watches server growth load queries memory".split()
ENGINES = {"sqlite": "SQLite", "postgres": "PostgreSQL", "duckdb": "DuckDB"}

_PLANT = "plant-small"
# Each of these gains or loses an answer with the alarm of tank 0.
_CONJUNCTIVE = (
    "?tank a :Alarm ; :partOf ?whole . :tank{0} :partOf ?whole",
    "?tank a :Alarm FILTER (?tank != :tank{0})",
)
_RUN_AGAIN = ("?tank a :Alarm OPTIONAL {{ ?tank :partOf ?whole . :tank{0} :partOf ?whole }}",)


@dataclass(frozen=True)
class Sizes:
    workload: str = "lubm10"
    ten_times: str = "lubm10x10"
    links: int = 21
    commits: int = 200
    batches: int = 30
    watches: int = 100
    serving_seconds: float = 20
    long_stream: int = 100_000

    @staticmethod
    def chosen(*, is_quick: bool) -> "Sizes":
        sizes = Sizes("lubm1", "lubm10", 5, 20, 2, 4, 2, 1000) if is_quick else Sizes()
        if workloads.has_public_data():
            return sizes
        return replace(sizes, workload="plant10k", ten_times="plant100k")


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f} ms"


def _rate(seconds: float) -> str:
    return f"{1 / seconds:,.1f} a second"


def _rows(
    title: str,
    figures: Figures,
    figure: str = "seconds",
    *,
    show: Callable[[float], str] = _ms,
    **musts: float,
) -> Table:
    """A row for each engine, with its speed as a multiple of the release's."""
    base = figures["release"][figure]
    for engine in (engine for engine in ENGINES if engine in figures):
        ours, must = figures[engine][figure], f"{musts[engine]:g}x" if engine in musts else ""
        yield [title, ENGINES[engine], show(base), show(ours), f"{base / ours:.1f}x", must]


def _cost(title: str, base: float, ours: float, most: float | None = None) -> list[str]:
    must = f"at most {most:g}x" if most else ""
    return [title, ENGINES["sqlite"], _ms(base), _ms(ours), f"{ours / base:.2f}x the time", must]


@dataclass
class Comparison:
    """Each name in `ROWS` is a method that yields rows of the table."""

    sizes: Sizes
    engines: Sequence[str]
    repeats: int
    reuses_stores: bool
    _loaded: dict[tuple[Side, str], str] = field(default_factory=dict)
    _stack: ExitStack = field(default_factory=ExitStack)

    def table(self, rows: Sequence[str]) -> Table:
        self._release = Side("release", "duckdb", install_release())
        yield HEADER
        with self._stack:
            for row in rows:
                if "sqlite" in self.engines or row in ("one_fact", "stream"):
                    yield from getattr(self, row)()

    def one_fact(self) -> Table:
        name = self.sizes.workload
        figures = self._in_turns(self._on_all, lambda side: self._one_fact(side, name))
        for verb in ("add", "delete"):
            title = f"{verb.capitalize()} one fact on {name}"
            yield from _rows(title, figures, verb, sqlite=20, postgres=6, duckdb=1.5)

    def stream(self) -> Table:
        figures = self._in_turns(self._on_all, lambda side: self._stream(side, self.sizes.commits))
        title = "A stream, one reading a transaction"
        yield from _rows(title, figures, show=_rate, sqlite=40, postgres=10, duckdb=1.5)

    def batches(self) -> Table:
        count = 100 * self.sizes.batches
        figures = self._in_turns(self._on_sqlite, lambda side: self._stream(side, count, 100))
        yield from _rows("That stream with `--batch 100`", figures, show=_rate, sqlite=15)

    def thousand(self) -> Table:
        name = self.sizes.workload
        with self._sampled() as kb:
            old, new = updates.renamed(kb, 1000)
        figures = self._in_turns(
            self._on_sqlite, lambda side: side.run(jobs.swap, self._fresh(side, name), old, new)
        )
        yield from _rows(f"1,000 out and 1,000 in on {name}", figures, sqlite=4)

    def cycles(self) -> Table:
        figures = self._in_turns(
            self._on_sqlite, lambda side: side.run(jobs.cycles, self._fresh(side, _PLANT))
        )
        yield from _rows("One of 22 cycles of change and query", figures, sqlite=10)

    def watches(self) -> Table:
        title = f"An update that affects {self.sizes.watches} watches"
        yield from _rows(title, self._watched(_CONJUNCTIVE), sqlite=30)
        yield from _rows(f"{title} that are run again", self._watched(_RUN_AGAIN))

    def server(self) -> Table:
        def serve(side: Side) -> Outcome:
            return side.run(serving.serve, self._fresh(side, _PLANT), self.sizes.serving_seconds)

        figures = self._in_turns(self._on_sqlite, serve)
        title = f"A server with {serving.READERS} readers and {serving.WRITERS} writers"
        for kind, must in (("read", 5), ("write", 10)):
            yield from _rows(f"{title}: {kind}s", figures, kind, show=_rate, sqlite=must)
            yield from _rows(f"Its slowest {kind}", figures, f"slowest {kind}")

    def growth(self) -> Table:
        """The larger workload has all links of the smaller one, with the same consequences."""
        names = {"sqlite": self.sizes.workload, "larger": self.sizes.ten_times}
        sides = [Side(name, "sqlite") for name in names]
        figures = self._in_turns(sides, lambda side: self._one_fact(side, names[side.name]))
        for verb in ("add", "delete"):
            small, large = (figures[name][verb] for name in names)
            title = f"{verb.capitalize()} one fact on {names['larger']}, against {names['sqlite']}"
            now = f"{_ms(large)} against {_ms(small)}"
            yield [title, "SQLite", "", now, f"{large / small:.2f}x the time", "at most 1.3x"]

    def load(self) -> Table:
        file = workloads.file_of(self.sizes.workload)

        def load(side: Side) -> Outcome:
            run = side.load(store := side.empty_store("edited"), file)
            return Outcome({"seconds": run.seconds}, side.run(jobs.fact_counts, store))

        base, ours = (own["seconds"] for own in self._in_turns(self._on_sqlite, load).values())
        yield _cost(f"Load {self.sizes.workload}", base, ours, 6)

    def queries(self) -> Table:
        name, texts = self.sizes.workload, workloads.lubm_queries()
        if not texts:
            print(f"LUBM's queries are not in {workloads.SHARED}: left out.", file=sys.stderr)
            return
        base, ours = self._in_turns(
            self._on_sqlite, lambda side: side.run(jobs.queries, self._store(side, name), texts)
        ).values()
        yield _cost(f"The 14 LUBM queries on {name}", base["first"], ours["first"], 3)
        yield _cost("Those queries a second time", base["again"], ours["again"], 3)

    def memory(self) -> Table:
        """The release would need hours for the long stream, so it gets the short one."""
        short, long = self.sizes.commits, self.sizes.long_stream
        base = self._stream(self._release, short).figures["peak"]
        ours = self._stream(Side("sqlite", "sqlite"), long).figures
        peak, early, late = ours["peak"], ours["early"], ours["late"]
        cells = f"{base:.0f} MB over {short:,}", f"{peak:.0f} MB", f"{peak / base:.2f}x the memory"
        yield [f"Peak memory of a stream of {long:,}", "SQLite", *cells, "under 150 MB"]
        now, ratio = f"{late:.0f} MB against {early:.0f} MB", f"{late / early:.2f}x the memory"
        yield [f"Its memory at the end, against after {long // 10:,}", "SQLite", "", now, ratio, ""]

    def _in_turns(self, sides: Sequence[Side], job: Callable[[Side], Outcome]) -> Figures:
        """The sides take turns, so that a slow spell of the machine hits them alike."""
        outcomes: dict[str, list[Outcome]] = {side.name: [] for side in sides}
        for side in [*sides] * self.repeats:
            outcomes[side.name].append(outcome := job(side))
            if outcome.counts != (expected := outcomes[sides[0].name][0].counts):
                sys.exit(f"{side.name} has {outcome.counts}, but {sides[0].name} has {expected}.")
        return {
            name: {key: median(run.figures[key] for run in runs) for key in runs[0].figures}
            for name, runs in outcomes.items()
        }

    @property
    def _on_sqlite(self) -> list[Side]:
        return [self._release, Side("sqlite", "sqlite")]

    @cached_property
    def _on_all(self) -> list[Side]:
        sides = [self._release]
        for engine in self.engines:
            if engine != "postgres":
                sides.append(Side(engine, engine))
            elif postgres.programs():
                server = self._stack.enter_context(postgres.running(postgres.MEASURED))
                sides.append(Side(engine, engine, server=server))
            else:
                print("PostgreSQL is not installed, and is left out.", file=sys.stderr)
        return sides

    def _store(self, side: Side, name: str) -> str:
        """The side's store of a workload, loaded once. A job must leave its facts as they are."""
        side = side if side == self._release else replace(side, name=side.engine)
        if (side, name) not in self._loaded:
            store = str(side.file(name))
            if side.server or not (self.reuses_stores and Path(store).exists()):
                side.load(store := side.empty_store(name), workloads.file_of(name))
            self._loaded[side, name] = store
        return self._loaded[side, name]

    def _fresh(self, side: Side, name: str) -> str:
        if side.server:
            side.load(store := side.empty_store(name), workloads.file_of(name))
            return store
        return side.copy(self._store(side, name))

    def _sampled(self) -> KnowledgeBase:
        store = self._store(Side("duckdb", "duckdb"), self.sizes.workload)
        return KnowledgeBase(store, read_only=True)

    @cached_property
    def _links(self) -> list[Triple]:
        with self._sampled() as kb:
            return updates.links(kb, self.sizes.links)

    def _one_fact(self, side: Side, name: str) -> Outcome:
        store = self._store(side, name) if side.server else self._fresh(side, name)
        return side.run(jobs.one_fact, store, self._links)

    def _stream(self, side: Side, count: int, batch: int = 1) -> Outcome:
        rule, filling, timed = (
            workloads.FOLDER / name for name in ("threshold.swrl", "filling.rdfp", "readings.rdfp")
        )
        readings = generators.readings(generators.WINDOW_FULL + count)
        rule.write_text(generators.THRESHOLD)
        filling.write_text("".join(islice(readings, generators.WINDOW_FULL)))
        timed.write_text("".join(readings))
        side.load(store := self._fresh(side, _PLANT), rule)
        side.run(jobs.prepare, store, {"alarms": jobs.ALARMS})
        return side.run(jobs.stream, store, filling, timed, count, batch)

    def _watched(self, shapes: Sequence[str]) -> Figures:
        count, repeats, stores = self.sizes.watches, 5, {}
        watches = {
            f"watch{n}": f"{jobs.PREFIX}SELECT * {{ {shapes[n % len(shapes)].format(n + 1)} }}"
            for n in range(count)
        }
        for side in self._on_sqlite:
            stores[side] = self._fresh(side, _PLANT)
            side.run(jobs.prepare, stores[side], watches, jobs.NO_ALARM)

        def update(side: Side) -> Outcome:
            outcome = side.run(jobs.watched_update, stores[side], repeats)
            assert outcome.counts["events"] == 2 * repeats * count, outcome.counts
            return outcome

        return self._in_turns(self._on_sqlite, update)
