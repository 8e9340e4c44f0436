"""`rscale serve` as a process of its own, on a free port of loopback."""

import json
import os
import re
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import httpx

from tests.support import ROOT

PLANT = "http://example.org/plant#"
ALARMS = "SELECT ?tank { ?tank a :Alarm }"


class Client(httpx.Client):
    def ask(self, query):
        """The rows of a SELECT, each as its values."""
        answer = self.post("/sparql", data={"query": query}).raise_for_status().json()
        return [[term["value"] for term in row.values()] for row in answer["results"]["bindings"]]

    def update(self, text):
        return self.post("/update", data={"update": text}).raise_for_status().json()

    def send_text(self, path, media_type, body, **headers):
        return self.post(path, content=body, headers={"Content-Type": media_type, **headers})

    def add_watch(self, name, query):
        self.put(f"/watch/{name}", data={"query": query}).raise_for_status()

    def turn(self, valve, position):
        return self.update(
            f"DELETE WHERE {{ :{valve} :position ?any }}; "
            f"INSERT DATA {{ :{valve} :position :{position} }}"
        )

    @contextmanager
    def unanswered(self, path, **form):
        """Post a form, and yield a function that waits for the answer's text."""
        with closing(HTTPConnection("127.0.0.1", self.base_url.port, timeout=120)) as connection:
            headers = {"Content-Type": "application/x-www-form-urlencoded"}
            connection.request("POST", path, urlencode(form).encode(), headers)
            self.get("/").raise_for_status()  # by now the server has accepted the connection
            yield lambda: connection.getresponse().read().decode()

    @contextmanager
    def events(self, name, last=None):
        """The events of a watch, each as its fields."""
        headers = {} if last is None else {"Last-Event-ID": str(last)}
        with self.stream("GET", f"/watch/{name}", headers=headers) as response:
            assert response.headers["Content-Type"].startswith("text/event-stream")
            yield _events(response.iter_lines())


def _events(lines):
    fields = {}
    for line in lines:
        name, _, value = line.partition(": ")
        if not line and fields:
            yield fields
            fields = {}
        elif name in ("event", "id", "data"):
            fields[name] = value if name == "event" else json.loads(value)


@contextmanager
def served(
    store, *options, command=(sys.executable, ROOT / "cli.py"), cwd=None, log="", **environment
):
    """A client, which also has the `url` and the `process`. The server must `log` just that."""
    line = [*command, "serve", store, "--port", "0", *options]
    with subprocess.Popen(
        list(map(str, line)),
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
    ) as process:
        try:
            greeting = process.stderr.readline()
            url = re.search(r"http://127.0.0.1:\d+", greeting)
            assert url, greeting
            with Client(base_url=url[0], trust_env=False, timeout=60) as client:
                client.url, client.process = url[0], process
                yield client
            process.terminate()
            assert process.communicate(timeout=60)[1] == f"{log}Stopped. The store is closed.\n"
            assert process.returncode == 0
        finally:
            process.kill()
