"""Real processes, stopped in mid-update, leave the state before or after."""

import resource
import signal
import subprocess
import sys
import time

import pytest

from rscale_py import KnowledgeBase, StoreError
from tests.support import ROOT, command, triples, write

LINKS = 500
WRITER = """
import sys
from rscale_py import KnowledgeBase, StoreError
with KnowledgeBase(sys.argv[1], progress=lambda step: print(step, flush=True)) as kb:
    try:
        kb.update(add=sys.argv[2], drop="readings.ttl", changes=False)
    except (KeyboardInterrupt, StoreError) as error:
        print("failed:", repr(error))
    print("stated:", kb.status().stated)
"""


@pytest.fixture
def chain(tmp_path):
    links = " ".join(f":n{i} :p :n{i + 1} ." for i in range(LINKS))
    return write(tmp_path, "chain.ttl", f":p a owl:TransitiveProperty . {links}")


def state(store):
    with KnowledgeBase(store) as kb:
        status = kb.status()
        kb.update(add=triples(":x a :Y ."), dry_run=True)
        return status.stated, status.derived, list(status.sources)


def before_and_after(store):
    stated, derived, sources = before = state(store)
    with KnowledgeBase(store) as kb:
        lost = kb.update(drop="readings.ttl", dry_run=True)
    stated += LINKS + 1 - lost.stated_removed
    derived += LINKS * (LINKS - 1) // 2 - lost.derived_removed
    return before, (stated, derived, [*(s for s in sources if s != "readings.ttl"), "chain.ttl"])


def start_writer(store, chain, **options):
    line = [sys.executable, "-c", WRITER, store, chain]
    return subprocess.Popen(line, cwd=ROOT, stdout=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize(
    ("step", "delay"),
    [("Encoding", 0), ("Reasoning, round 2", 0.05), ("Saving", 0), ("Saving", 0.02), ("stated", 0)],
)
def test_kill_9(plant, chain, step, delay):
    before, after = before_and_after(plant)
    with start_writer(plant, chain) as writer:
        next(line for line in writer.stdout if line.startswith(step))
        time.sleep(delay)
        writer.kill()
    assert command("status", plant).returncode == 0
    assert state(plant) in ([after] if step == "stated" else [before, after])


def test_ctrl_c(plant, chain):
    before = state(plant)
    with start_writer(plant, chain) as writer:
        next(line for line in writer.stdout if line.startswith("Reasoning"))
        writer.send_signal(signal.SIGINT)
        rest = writer.stdout.read()
    assert rest.endswith(f"failed: KeyboardInterrupt()\nstated: {before[0]}\n")
    assert state(plant) == before


@pytest.mark.duckdb
def test_a_full_disk(plant, chain):
    before = state(plant)
    size = plant.stat().st_size

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    with start_writer(plant, chain, preexec_fn=limit_files) as writer:
        output = writer.stdout.read()
    assert "the disk is full" in output
    assert output.endswith(f"stated: {before[0]}\n")
    assert state(plant) == before


@pytest.mark.duckdb
def test_the_memory_limit(plant, chain):
    before = state(plant)
    with KnowledgeBase(plant, memory_limit="20MB", threads=1) as kb:
        with pytest.raises(StoreError, match="out of memory"):
            kb.update(add=chain, drop="readings.ttl")
        assert kb.status().stated == before[0]
    assert state(plant) == before
