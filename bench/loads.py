"""Load and materialise, each reasoner as a whole process."""

import resource
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from bench import workloads
from bench.peers import VOCABULARY
from rscale_py import KnowledgeBase

_PEER_MEMORY = 16 * 2**30
_SLOW = 20  # seconds, above which a peer is run once
_OURS = "rscale"

# A process inherits its parent's peak memory, so a small one stands in between.
_MEASURE = """import resource, subprocess, sys, time
started = time.monotonic()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.monotonic() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def _named(column: str) -> str:
    starts = (f"NOT starts_with({column}, '{start}')" for start in (*VOCABULARY, "_:"))
    return f"({' AND '.join(starts)})"


_COUNT = f"""SELECT count(*) FROM triples WHERE {_named("subject")} AND (
    {_named("predicate")} AND (datatype IS NOT NULL OR {_named("object")})
    OR datatype IS NULL AND {_named("object")} AND (predicate = '{VOCABULARY[0]}type'
        OR predicate = '{VOCABULARY[2]}sameAs' AND subject <> object))"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    facts: int | None = None
    failure: str = ""


def store_of(name: str) -> Path:
    return workloads.FOLDER / f"{Path(name).name}.duckdb"


def rscale(*arguments: object, code: Path = workloads.ROOT) -> Run:
    line = [sys.executable, "-c", _MEASURE, sys.executable, code / "cli.py", *arguments]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"rscale failed: {done.stderr}")
    seconds, kilobytes = map(float, done.stdout.split())
    return Run(seconds, kilobytes / 1024)


def load(store: Path, *arguments: object) -> Run:
    store.unlink(missing_ok=True)
    return rscale("load", store, *arguments)


def count_facts(store: Path | str) -> int:
    with KnowledgeBase(store, read_only=True) as kb:
        return int(kb.sql(_COUNT)[0][0])


def peer(name: str, path: Path, timeout: float, *, count: bool) -> Run:
    def cap_memory() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (_PEER_MEMORY, _PEER_MEMORY))

    line = [sys.executable, "-m", "bench.peers", name, str(path), *["count"] * count]
    started = time.monotonic()
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, preexec_fn=cap_memory
    ) as process:
        assert process.stdout
        alarm = threading.Timer(timeout, process.kill)
        alarm.start()
        finished = process.stdout.readline().split()
        alarm.cancel()
        facts = process.stdout.read().strip()
    if not finished:
        is_late = time.monotonic() - started >= timeout
        return Run(0, 0, failure=f"over {timeout:.0f} s" if is_late else "failed")
    return Run(float(finished[0]) - started, int(finished[1]) / 1024, int(facts) if facts else None)


def typical(runs: Sequence[Run]) -> Run:
    seconds, megabytes = median(r.seconds for r in runs), median(r.megabytes for r in runs)
    return Run(seconds, megabytes, runs[0].facts, runs[0].failure)


def compare(name: str, peers: Sequence[str], repeats: int, timeout: float) -> dict[str, Run]:
    """The reasoners take turns, so that a slow spell of the machine hits them alike."""
    path, store = workloads.file_of(name), store_of(name)
    runs: dict[str, list[Run]] = {who: [] for who in (_OURS, *peers)}
    for turn in range(repeats):
        runs[_OURS].append(load(store, path))
        for who in peers:
            if not any(run.failure or run.seconds > _SLOW for run in runs[who]):
                limit = timeout if who != peers[0] else max(timeout, 10 * runs[_OURS][0].seconds)
                runs[who].append(peer(who, path, limit, count=not turn))
    results = {who: typical(own) for who, own in runs.items()}
    ours = Run(results[_OURS].seconds, results[_OURS].megabytes, count_facts(store))
    if workloads.expected_facts(name) not in (None, ours.facts):
        sys.exit(
            f"Wrong result on {name}: {ours.facts} facts, not {workloads.expected_facts(name)}."
        )
    return results | {_OURS: ours}


def table(results: dict[str, dict[str, Run]]) -> Iterator[list[str]]:
    """A peer's cell also says if it found another number of facts than we did."""
    reasoners = list(next(iter(results.values())))
    yield ["Workload", "Facts", *reasoners, *(f"Speed against {who}" for who in reasoners[1:2])]
    for name, runs in results.items():
        ours = runs[_OURS]

        def cell(run: Run, ours: Run = ours) -> str:
            if run.failure:
                return run.failure
            check = (
                ""
                if run.facts == ours.facts
                else f", {run.facts:,} facts"
                if run.facts
                else ", unchecked"
            )
            return f"{run.seconds:.2f} s, {run.megabytes:,.0f} MB{check}"

        ratios = ["" if r.failure else f"{r.seconds / ours.seconds:.2f}x" for r in runs.values()]
        yield [name, f"{ours.facts:,}", *map(cell, runs.values()), *ratios[1:2]]
