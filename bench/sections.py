"""The tables of the benchmark. Each section yields its header, then its rows."""

import gc
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from statistics import median
from timeit import repeat

from bench import engines, focus, jobs, loads, release, rules, updates, workloads
from bench.loads import Run
from rscale_py import KnowledgeBase

Table = Iterator[list[str]]


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:,.0f} ms"


def _run(run: Run) -> str:
    return f"{run.seconds:.2f} s, {run.megabytes:,.0f} MB"


def _total(ask: Callable[[str], object], texts: list[str], repeats: int) -> float:
    def ask_all() -> None:
        for text in texts:
            ask(text)

    return median(repeat(ask_all, gc.enable, repeat=repeats, number=1))


@dataclass
class Benchmark:
    names: list[str]
    peers: list[str]
    repeats: int
    timeout: float
    cycles: int
    chosen_engines: list[str]
    comparison: release.Comparison
    rows: list[str]
    results: dict[str, dict[str, Run]] = field(default_factory=dict)
    _scratch: dict[str, Run] = field(default_factory=dict)

    def __post_init__(self) -> None:
        sizes = ["lubm1", "lubm10", "lubm10x10"]
        has_lubm = workloads.has_public_data()
        self.sizes = [name for name in sizes if name in self.names] if has_lubm else []
        self.sizes = self.sizes or [name for name in self.names if name.startswith("plant1")]

    def scratch(self, name: str) -> Run:
        """Our load from scratch, which also leaves the store that other sections use."""
        if name in self.results:
            return self.results[name]["rscale"]
        if name not in self._scratch:
            self._scratch[name] = loads.load(loads.store_of(name), workloads.file_of(name))
        return self._scratch[name]

    def loads(self) -> Table:
        for name in self.names:
            self.results[name] = loads.compare(name, self.peers, self.repeats, self.timeout)
        return loads.table(self.results)

    def release(self) -> Table:
        return self.comparison.table(self.rows)

    def updates(self) -> Table:
        yield ["Change", "Workload", "Time", "Speed against a load"]

        def row(change: str, name: str, seconds: float) -> list[str]:
            return [change, name, _ms(seconds), f"{self.scratch(name).seconds / seconds:.1f}x"]

        for name in sorted({"owl2bench1", "sameas", "chain"} & set(self.names)):
            self.scratch(name)
            yield row("Delete the link that most rests on", name, updates.worst_link(name))

    def cycles_of_change(self) -> Table:
        self.scratch("plant-small")
        ours, theirs = updates.cycles_per_second("plant-small")
        yield ["22 cycles of change and query", "rscale", "reasonable"]
        yield ["Cycles a second", f"{ours:.1f}", f"{theirs:.1f}"]

    def churn(self) -> Table:
        self.scratch("plant-small")
        yield ["Add and delete a fresh literal", "New store", "Aged store"]
        yield [f"After {self.cycles:,} cycles", *updates.churn("plant-small", self.cycles)]

    def explanations(self) -> Table:
        yield ["Workload", "One explanation", "Share of a load"]
        for name in self.sizes:
            load, seconds = self.scratch(name).seconds, updates.explanation(name)
            yield [name, _ms(seconds), f"{seconds / load:.1%}"]

    def swrl(self) -> Table:
        yield [
            "Rules",
            "Readings",
            "Load",
            "Add the rules",
            "sparq-rdf, as queries",
            "Add a reading",
        ]
        for count, readings in ((1, 1_000_000), (500, 100_000)):
            yield [f"{count}", f"{readings:,}", *map(_ms, rules.thresholds(readings, count))]

    def focus(self) -> Table:
        yield focus.HEADER
        for name in [name for name in ("lubm1", "lubm10") if name in self.sizes][-1:]:
            yield from focus.rows(name, self.repeats)

    def inputs(self) -> Table:
        yield ["Job", "Time and memory", "Time against N-Triples"]
        store = workloads.FOLDER / "other.duckdb"
        for name in self.sizes[1:2] or self.sizes[:1]:
            self.scratch(name)
            facts = loads.count_facts(loads.store_of(name))
            paths = {
                "N-Triples": workloads.file_of(name),
                "Turtle": workloads.converted(name, "ttl"),
                "RDF/XML": workloads.converted(name, "rdf"),
                "1,000 files": workloads.split(name, 1000),
            }
            runs: dict[str, list[Run]] = {form: [] for form in paths}
            for form in [*paths] * self.repeats:  # in turns, since a machine's speed drifts
                runs[form].append(loads.load(store, paths[form]))
                assert loads.count_facts(store) == facts
            base = loads.typical(runs["N-Triples"]).seconds
            for form, own in runs.items():
                run = loads.typical(own)
                yield [f"{name} as {form}", _run(run), f"{run.seconds / base:.2f}x"]
        for name in self.sizes[-1:]:
            base, limit = self.scratch(name).seconds, ("--memory-limit", "1GB")
            run = loads.load(store, workloads.file_of(name), *limit)
            assert loads.count_facts(store) == loads.count_facts(loads.store_of(name))
            yield [f"{name} under 1GB", _run(run), f"{run.seconds / base:.2f}x"]
            yield [f"Export of {name} under 1GB", _run(loads.rscale("export", store, *limit)), ""]
        store.unlink(missing_ok=True)

    def queries(self) -> Table:
        import sparq

        yield ["Queries", "rscale", "sparq-rdf"]
        if "lubm10" in self.names:
            texts = workloads.lubm_queries()
            self.scratch("lubm10")
            graph = sparq.Graph.load(workloads.file_of("lubm10"))
            graph.reason("owl")
            with KnowledgeBase(loads.store_of("lubm10"), read_only=True) as kb:
                for text in texts:
                    assert len(kb.query(text)) == len(graph.query(text).rows)
                forms: dict[str, list[Callable[[str], object]]] = {
                    "a string for each term": [
                        lambda q: list(kb.query(q).spellings()),
                        lambda q: [[t.value for t in r.values()] for r in graph.query(q).rows],
                    ],
                    "term objects": [lambda q: list(kb.query(q)), lambda q: graph.query(q).rows],
                    "JSON": [lambda q: kb.query(q).serialize(format="json"), graph.query_json],
                }
                for form, askers in forms.items():
                    totals = (_total(ask, texts, self.repeats) for ask in askers)
                    yield [f"The 14 of LUBM on lubm10, as {form}", *map(_ms, totals)]
        self.scratch("plant-small")
        query = ("query", loads.store_of("plant-small"), jobs.PREFIX + "ASK { ?x a :Alarm }")
        floor = (sys.executable, "-c", "import duckdb, rdflib.plugins.sparql.parser")
        seconds = repeat(lambda: subprocess.run(floor, check=True), number=1)
        yield ["Importing DuckDB and the SPARQL parser", _ms(median(seconds)), ""]
        for job, arguments in (("A small query, as a process", query), ("--help", ("--help",))):
            yield [job, _ms(median(loads.rscale(*arguments).seconds for _ in range(5))), ""]

    def idle_watches(self) -> Table:
        yield ["Workload", "An update with no watch", "With 100 that it leaves alone", "Added"]
        for name in (name for name in ("plant-small", "plant10k") if name in self.names):
            self.scratch(name)
            plain, idle = updates.idle_watches(name, 100)
            yield [name, _ms(plain), _ms(idle), f"{idle / plain - 1:+.0%}"]

    def engines(self) -> Table:
        yield engines.HEADER
        usual = ["lubm1", "brick", "lubm10", "owl2bench1"]
        names = [name for name in usual if name in self.names] or self.names[:1]
        for name in names:
            self.scratch(name)
        yield from engines.rows(names, [e for e in self.chosen_engines if e in engines.ENGINES])


SECTIONS = [
    "loads",
    "release",
    "updates",
    "cycles_of_change",
    "churn",
    "explanations",
    "inputs",
    "queries",
    "swrl",
    "idle_watches",
    "focus",
    "engines",
]
