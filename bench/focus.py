"""Focused stores and sub-stores for LUBM's queries 1, 2 and 9, beside the whole store."""

import shutil
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from bench import jobs, loads, updates, workloads
from rscale_py import KnowledgeBase
from rscale_py.rules.owl2rl import RULES

QUERIES = (1, 2, 9)
_NEEDED = "rule IS NULL AND predicate IN (SELECT predicate FROM focus_need)"
HEADER = ["Store", "Rules kept", "Stated", "Derived", "Load", "Add a fact", "Delete a fact"]


def rows(name: str, repeats: int) -> Iterator[list[str]]:
    """A sub-store's load is its extraction, and its updates are a `sync` each."""
    warnings.filterwarnings("ignore", "This store is focused")  # facts are sampled by SQL
    yield _loaded(name, name, f"{name}, whole", repeats)
    for number in QUERIES:
        query = workloads.SHARED / "data" / "lubm" / "queries" / f"q{number:02}.rq"
        yield _loaded(name, "focused", f"Focused on query {number}", repeats, "--focus", query)
        yield _extracted(name, f"Sub-store for query {number}", repeats, query)
        whole, *parts = (_answers(loads.store_of(s), query) for s in (name, "focused", "sub"))
        assert all(part == whole for part in parts)


def _loaded(name: str, store: str, title: str, repeats: int, *options: object) -> list[str]:
    path, file = loads.store_of(store), workloads.file_of(name)
    seconds = median(loads.load(path, file, *options).seconds for _ in range(repeats))
    return _row(title, path, seconds, *updates.one_fact(store))


def _extracted(name: str, title: str, repeats: int, query: Path) -> list[str]:
    source, path = loads.store_of("source"), loads.store_of("sub")
    shutil.copy(loads.store_of(name), source)
    seconds, adding, deleting = [], [], []
    for _ in range(repeats):
        path.unlink(missing_ok=True)
        seconds.append(loads.rscale("extract", source, path, "--focus", query).seconds)
    with KnowledgeBase(source) as kb, KnowledgeBase(path) as sub:
        for link in updates.sample(sub, "object_property_assertion", _NEEDED, 5):
            kb.update(delete=link)
            deleting.append(jobs.timed(kb.sync, path))
            kb.update(add=link)
            adding.append(jobs.timed(kb.sync, path))
    source.unlink()
    return _row(title, path, median(seconds), median(adding), median(deleting))


def _row(title: str, store: Path, loading: float, *updating: float) -> list[str]:
    with KnowledgeBase(store, read_only=True) as kb:
        status = kb.status()
    counts = len(status.focus.rules if status.focus else RULES), status.stated, status.derived
    times = (f"{seconds * 1000:,.0f} ms" for seconds in updating)
    return [title, *(f"{count:,}" for count in counts), f"{loading:.2f} s", *times]


def _answers(store: Path, query: Path) -> Counter[object]:
    with KnowledgeBase(store, read_only=True) as kb:
        return Counter(kb.query(query.read_text()))
