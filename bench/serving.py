"""Readers and writers at once, through `rscale serve` on loopback. This is one of the jobs."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from typing import Any

import rscale_py
from bench.generators import line
from bench.jobs import ALARMS, PREFIX, Outcome, prepare

READERS, WRITERS = 8, 2

_INCREMENT = """DELETE { :counter :count ?n } INSERT { :counter :count ?next }
WHERE { :counter :count ?n BIND (?n + 1 AS ?next) }"""
_COUNTER = PREFIX + "SELECT ?n { :counter :count ?n }"


@dataclass
class _Client:
    connection: HTTPConnection
    latencies: list[float] = field(default_factory=list)
    increments: int = 0
    """How many the server has confirmed."""
    last_count: int = 0

    def post(self, path: str, media_type: str, text: str) -> Any:
        started = time.perf_counter()
        self.connection.request("POST", path, text.encode(), {"Content-Type": media_type})
        response = self.connection.getresponse()
        body = response.read()
        self.latencies.append(time.perf_counter() - started)
        if response.status != 200:
            raise ValueError(body.decode())
        return json.loads(body)

    def select(self, query: str) -> Any:
        return self.post("/sparql", "application/sparql-query", query)["results"]["bindings"]

    def update(self, text: str) -> None:
        self.post("/update", "application/sparql-update", PREFIX + text)

    def count(self) -> int:
        """Half a transaction would show no value, or two."""
        [row] = self.select(_COUNTER)
        return int(row["n"]["value"])

    def read(self, turn: int) -> None:
        if turn % 2:
            self.select(ALARMS)
            return
        before, self.last_count = self.last_count, self.count()
        if self.last_count < before:
            raise ValueError(f"The counter went back from {before} to {self.last_count}.")

    def write(self, turn: int) -> None:
        """Raise the counter that all writers share, or turn a valve."""
        if turn % 2:
            self.update(_INCREMENT)
            self.increments += 1
            return
        valve = f"valve{turn // 4 % 400}"
        old, new = ("open", "closed") if turn % 4 else ("closed", "open")
        patch = f"D {line(valve, 'position', old)}A {line(valve, 'position', new)}"
        self.post("/update", "application/rdf-patch", patch)

    def repeat(self, action: Callable[["_Client", int], None], start: int, until: float) -> None:
        with closing(self.connection):
            for turn in count(start):
                if time.monotonic() > until:
                    return
                action(self, turn)


@contextmanager
def _served(store: str) -> Iterator[Callable[[], _Client]]:
    cli = Path(rscale_py.__file__).parent.with_name("cli.py")
    command = [sys.executable, str(cli), "serve", store, "--port=0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            greeting = server.stderr.readline() if server.stderr else ""
            if not (port := re.search(r":(\d+)/", greeting)):
                sys.exit(f"rscale serve failed: {greeting}")
            yield lambda: _Client(HTTPConnection("127.0.0.1", int(port[1]), timeout=120))
        finally:
            server.terminate()
            server.communicate()


def serve(store: str, seconds: float) -> Outcome:
    """The time between answers, and the slowest. No client pauses, and no request may fail."""
    prepare(store, {}, "INSERT DATA { :counter :count 0 }")
    with _served(store) as connect:
        alarms = len(connect().select(ALARMS))
        readers, writers = ([connect() for _ in range(n)] for n in (READERS, WRITERS))
        started = time.monotonic()
        with ThreadPoolExecutor(READERS + WRITERS) as pool:
            runs = [
                pool.submit(client.repeat, action, 801 * place, started + seconds)
                for clients, action in ((readers, _Client.read), (writers, _Client.write))
                for place, client in enumerate(clients)
            ]
        elapsed = time.monotonic() - started
        for run in runs:
            run.result()
        confirmed, counted = sum(writer.increments for writer in writers), connect().count()
    assert confirmed == counted, f"Of {confirmed} increments, the counter shows {counted}."
    figures: dict[str, float] = {}
    for kind, clients in (("read", readers), ("write", writers)):
        latencies = [latency for client in clients for latency in client.latencies]
        figures |= {kind: elapsed / len(latencies), f"slowest {kind}": max(latencies)}
    return Outcome(figures, alarms)
