"""Requests that run at once. An endless one ends only when the test stops the server."""

import asyncio
import signal
import threading
from contextlib import ExitStack
from functools import partial

import pytest

from rscale_py import KnowledgeBase
from rscale_py.server import lanes
from tests.serving import ALARMS, served
from tests.storage.test_concurrency import ENDLESS, PATIENCE

_PRODUCT = " ".join(f"?s{n} ?p{n} ?o{n} ." for n in range(6))
ENDLESS_UPDATE = f"INSERT {{ :a :count ?n }} WHERE {{ SELECT (COUNT(*) AS ?n) {{ {_PRODUCT} }} }}"


@pytest.fixture(params=["duckdb", "sqlite"])
def store(request, plant_master, tmp_path):
    with KnowledgeBase(plant_master) as kb:
        kb.copy(path := tmp_path / f"plant.{request.param}")
    return path


def stop_at_once(server):
    server.process.send_signal(signal.SIGTERM)
    server.process.send_signal(signal.SIGINT)


def test_slow_requests_hold_up_no_reader_and_a_slow_query_no_writer(store):
    with served(store, "--timeout", "1h") as server, ExitStack() as stack:
        slow = [stack.enter_context(server.unanswered("/sql", query=ENDLESS))]
        assert len(server.ask(ALARMS)) == 1
        server.turn("valve3", "open")
        assert server.ask(ALARMS) == []
        for _ in range(lanes.MOST_THREADS + 1):
            slow.append(stack.enter_context(server.unanswered("/update", update=ENDLESS_UPDATE)))
        assert server.ask(ALARMS) == []
        assert server.get("/status").is_success
        stop_at_once(server)
        assert all("shutting down" in answer() for answer in slow)
        server.process.wait(PATIENCE)


def test_a_lane_runs_quick_requests_one_by_one_and_slow_ones_at_once(monkeypatch):
    async def run_all(calls):
        lane = lanes.Lane("test")
        return await asyncio.gather(*map(lane.run, calls))

    everyone = threading.Barrier(3, timeout=PATIENCE)
    assert sorted(asyncio.run(run_all([everyone.wait] * 3))) == [0, 1, 2]

    def quick(number):
        steps.append(number)
        threading.Event().wait(0.02)
        steps.append(number)

    monkeypatch.setattr(lanes, "HEAD_START", PATIENCE)
    steps = []
    asyncio.run(run_all([partial(quick, number) for number in range(3)]))
    assert steps == [0, 0, 1, 1, 2, 2]
