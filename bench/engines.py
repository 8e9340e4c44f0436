"""The same loads and updates on DuckDB, SQLite, PostgreSQL and Spark."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from statistics import median

from bench import jobs, loads, postgres, updates, workloads
from rscale_py import KnowledgeBase

ENGINES = ["sqlite", "postgres", "spark"]
HEADER = [
    "Workload",
    "Engine",
    "Load",
    "Against DuckDB",
    "Rounds",
    "Add a fact",
    "Delete it",
    "Size",
    "Shuffled",
]
CLUSTER = "local-cluster[2,1,2048]"
_SIZE = """SELECT sum(pg_total_relation_size(oid)) FROM pg_class
    WHERE relkind = 'r' AND relnamespace = %s::regnamespace"""


def rows(names: Sequence[str], engines: Sequence[str]) -> Iterator[list[str]]:
    on_duckdb: dict[str, float] = {}
    for engine in ("duckdb", *engines):
        if engine == "postgres" and not postgres.programs():
            print("PostgreSQL is not installed, and is left out.", file=sys.stderr)
            continue
        with ExitStack() as stack:
            if engine == "postgres":
                server = stack.enter_context(postgres.running(postgres.MEASURED))
            for name in names:
                folder = workloads.FOLDER / f"{name}.{engine}.store"
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                address = f"spark:{folder}" if engine == "spark" else str(folder / f"a.{engine}")
                address = server.new_store() if engine == "postgres" else address
                seconds, rounds, add, delete, shuffled = _measure(
                    name, address, 1 if engine == "spark" else 21
                )
                size = sum(file.stat().st_size for file in folder.rglob("*"))
                size = _size_on(server, address) if engine == "postgres" else size
                ratio = seconds / on_duckdb.setdefault(name, seconds)
                times = (f"{time * 1000:,.0f} ms" for time in (add, delete))
                cells = [f"{seconds:.1f} s", f"{ratio:.0f}x", str(rounds), *times]
                sizes = (f"{n / 1e6:,.0f} MB" if n else "" for n in (size, shuffled))
                yield [name, engine, *cells, *sizes]
                shutil.rmtree(folder)


def _measure(name: str, address: str, links: int) -> tuple[float, int, float, float, int]:
    """A load's time and rounds, the median times to add and delete a link, the load's shuffle."""
    with KnowledgeBase(loads.store_of(name), read_only=True) as kb:
        chosen = updates.links(kb, links)
    with KnowledgeBase(address, spark_master=CLUSTER) as kb:
        before = _shuffled(address)
        summary = kb.load(workloads.file_of(name))
        shuffled = _shuffled(address) - before
        times = [(jobs.timed(kb.update, delete=t), jobs.timed(kb.update, add=t)) for t in chosen]
        if expected := workloads.expected_digest(name):
            kb.export(export := workloads.FOLDER / "export.nt")
            assert workloads.digest_of(export) == expected, f"{name} is wrong"
            export.unlink()
        else:
            assert loads.count_facts(address) == loads.count_facts(loads.store_of(name))
    deleting, adding = map(median, zip(*times, strict=True))
    return summary.seconds, summary.rounds, adding, deleting, shuffled


def _shuffled(address: str) -> int:
    """The bytes that Spark's executors have written to shuffles so far."""
    if not address.startswith("spark:"):
        return 0
    from pyspark.sql import SparkSession

    if (spark := SparkSession.getActiveSession()) is None:
        return 0
    executors = spark._jsc.sc().statusStore().executorList(False)
    return sum(executors.apply(i).totalShuffleWrite() for i in range(executors.size()))


def _size_on(server: postgres.Server, address: str) -> int:
    import psycopg

    with psycopg.connect(server.url) as connection:
        [(size,)] = connection.execute(_SIZE, [address.rpartition("=")[2]])
    return int(size)
