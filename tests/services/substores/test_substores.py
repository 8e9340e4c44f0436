"""Extracting a sub-store and keeping it current, from a file or a server."""

import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from rdflib import OWL, BNode

from rscale_py import InputError, KnowledgeBase, StoreError
from rscale_py.store.transaction import Transaction
from tests.generators.zoo import CATS, DOGS, ZOO
from tests.serving import ALARMS, served
from tests.support import EX, PLANT, facts, loaded, stating, triples

SCHEMA = stating(
    ":Pug rdfs:subClassOf :Dog . :Tabby rdfs:subClassOf :Cat . :Cat owl:disjointWith :Dog ."
)


@pytest.fixture
def pair(tmp_path):
    """A source, and its sub-store for dogs, both open."""
    with KnowledgeBase(tmp_path / "whole.duckdb", threads=1) as whole:
        whole.load(triples(ZOO))
        whole.extract(tmp_path / "sub.duckdb", focus=DOGS)
        with KnowledgeBase(tmp_path / "sub.duckdb") as sub:
            yield whole, sub, tmp_path / "sub.duckdb"


def assertions(kb):
    return facts(kb, only="stated") - SCHEMA


def test_sync_carries_over_only_what_is_needed(pair):
    whole, sub, path = pair
    assert facts(sub, only="stated") == SCHEMA | stating(":rex a :Pug .")
    events = []
    sub.watch("dogs", DOGS, events.append)
    whole.update(add=triples(":bo a :Pug . :kit a :Tabby . :gone a :Pug ."))
    whole.update(delete=triples(":rex a :Pug . :gone a :Pug . :tom a :Tabby ."))
    summary = whole.sync(path)
    assert (summary.stated_added, summary.stated_removed, summary.warnings) == (1, 1, ())
    assert (events[-1].added, events[-1].removed) == ([{"x": EX.bo}], [{"x": EX.rex}])
    assert whole.sync(path).transaction is None


def test_a_change_of_schema_or_focus_backfills(pair):
    whole, sub, path = pair
    whole.update(add=triples(":likes rdfs:range :Dog ."))
    whole.sync(path)
    assert assertions(sub) == stating(":rex a :Pug ; :likes :tom . :likes rdfs:range :Dog .")
    whole.sync(path, focus=CATS)
    assert len(sub.query(CATS)) == 1


def test_the_log_outlives_a_sweep_of_the_dictionary(pair):
    whole, sub, path = pair
    litter = triples(" ".join(f":pup{n} a :Pug ." for n in range(300)))
    whole.update(add=litter)
    whole.sync(path)
    whole.update(delete=litter)
    assert not whole.sync(path).warnings
    assert len(sub.query(DOGS)) == 1


def test_blank_nodes_keep_their_names(pair):
    whole, sub, path = pair
    node = BNode()
    parts = [(node, OWL.onProperty, EX.likes), (node, OWL.hasValue, EX.tom)]
    for part in parts:  # so that the source never sees an expression to name
        whole.update(add=part)
    whole.sync(path)
    assert facts(sub, only="stated") <= facts(whole, only="stated")
    whole.update(delete=parts[0])
    whole.sync(path)
    assert facts(sub, only="stated") <= facts(whole, only="stated")


def test_an_interrupted_sync_changes_nothing(pair, monkeypatch):
    whole, sub, path = pair
    whole.update(add=triples(":bo a :Pug ."), delete=triples(":rex a :Pug ."))

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(Transaction, "keep", interrupt)
        for step in (lambda: whole.sync(path), lambda: whole.extract(f"{path}2", focus=DOGS)):
            with pytest.raises(KeyboardInterrupt):
                step()
    assert assertions(sub) == stating(":rex a :Pug .")
    assert not path.with_suffix(".duckdb2").exists()
    whole.sync(path)
    assert assertions(sub) == stating(":bo a :Pug .")


def test_another_history_is_compared_afresh(pair):
    _, sub, path = pair
    summary = loaded(ZOO.replace(":rex", ":bo")).sync(path)
    assert "compared afresh" in summary.warnings[0]
    assert assertions(sub) == stating(":bo a :Pug .")
    with pytest.raises(InputError, match="has the rules rdfs"):
        loaded(ZOO, rules="rdfs").sync(path)


def test_a_source_that_could_not_start_its_log_is_compared_after_a_deletion(tmp_path):
    whole, sub = tmp_path / "whole", tmp_path / "sub"
    edits = [
        {"add": triples(ZOO)},
        {"add": triples(":bo a :Pug .")},
        {"delete": triples(":rex a :Pug .")},
    ]
    for edit in edits:
        with KnowledgeBase(whole) as kb:
            kb.update(**edit)
        with KnowledgeBase(whole, read_only=True) as kb:
            summary = (kb.sync if sub.exists() else kb.extract)(sub, focus=DOGS)
            assert not kb.sql("FROM withdrawal")
        assert bool(summary.warnings) == ("delete" in edit)
    with KnowledgeBase(sub) as kb:
        assert assertions(kb) == stating(":bo a :Pug .")


def test_a_sub_store_is_a_source_within_its_focus(pair, tmp_path):
    _, sub, _ = pair
    assert sub.extract(tmp_path / "pugs", focus=DOGS).derived_added
    for ask in (
        lambda: sub.extract(tmp_path / "cats", focus=CATS),
        lambda: sub.query(CATS, only="stated"),
    ):
        with pytest.raises(InputError, match="outside"):
            ask()


def test_the_command_line(rscale, plant, tmp_path):
    sub, copy = tmp_path / "sub.duckdb", shutil.copy(plant, tmp_path / "copy.duckdb")
    assert rscale("extract", plant, sub, "--focus", ALARMS).err.startswith("Extracted")
    rscale("update", plant, "--patch", PLANT / "open-valve3.rdfp")
    assert rscale("sync", plant, sub).err.startswith("Synchronised: +1 -1 stated")
    assert rscale("sync", plant, sub).err.startswith("Up to date")
    assert rscale("query", sub, ALARMS).out == rscale("query", plant, ALARMS).out
    assert "A sub-store, as of transaction 2" in rscale("status", sub).out
    for message, *arguments in (
        ("exists already", "extract", plant, sub, "--focus", ALARMS),
        ("--focus", "extract", plant, tmp_path / "none"),
        ("no store at", "extract", tmp_path / "none", tmp_path / "none2", "--focus", ALARMS),
        ("no sub-store at", "sync", plant, tmp_path / "none"),
        ("is not a sub-store", "sync", sub, plant),
        ("is not a sub-store", "sync", plant, copy, "--focus", ALARMS),
        ("itself", "sync", sub, sub),
        ("only by `sync`", "load", sub, PLANT),
        ("RSCALE_TOKEN", "sync", "http://me:hush@", sub),
        ("http://HOST", "sync", "file:///", sub),
    ):
        result = rscale(*arguments)
        assert (result.status, message in result.err, "hush" in result.err) == (2, True, False)
    assert not list(tmp_path.glob("none*"))


def test_a_server_as_the_source(rscale, plant, tmp_path, monkeypatch):
    sub = tmp_path / "sub.duckdb"
    with served(plant, RSCALE_TOKEN="hush-hush") as server:
        server.headers["Authorization"] = "Bearer hush-hush"
        for token in ("", "hush", "hush\n"):
            monkeypatch.setenv("RSCALE_TOKEN", token)
            result = rscale("extract", server.url, sub, "--focus", ALARMS)
            assert (result.status, "TOKEN" in result.err, "hush" in result.err) == (2, True, False)
        monkeypatch.setenv("RSCALE_TOKEN", "hush-hush")
        assert "unknown" in rscale("extract", server.url, sub, "--focus", "no:Alarm").err
        assert rscale("extract", server.url, sub, "--focus", ALARMS).status == 0
        server.turn("valve2", "closed")
        assert rscale("sync", f"{server.url}/", sub).err.startswith("Synchronised: +1 -1 stated")
        with KnowledgeBase(sub) as kb, KnowledgeBase() as empty:
            server.turn("valve3", "open")
            kb.sync(url=server.url)
            empty.sync(url=server.url, focus=ALARMS)
            for store in (kb, empty):
                assert [[str(row.tank)] for row in store.query(ALARMS)] == server.ask(ALARMS) != []
        for body in (
            "",
            "[]",
            '{"since": 1, "aims": [], "needs": []}',
            '{"since": null, "aims": [], "needs": [["x"]]}',
        ):
            assert server.post("/sync", content=body).status_code == 400


def test_a_served_sub_store_refuses_and_flags(plant, tmp_path, rscale):
    rscale("extract", plant, tmp_path / "sub", "--focus", ALARMS)
    with served(tmp_path / "sub") as server:
        assert len(server.ask(ALARMS)) == 1
        assert server.get("/sparql", params={"query": "ASK { ?x :partOf ?y }"}).status_code == 400
        assert server.get("/explain", params={"violations": "true"}).status_code == 400
        assert "focused" in server.get("/sql", params={"query": "SELECT 1"}).json()["warnings"][0]
        assert server.get("/status").json()["violations"] is None
        assert "focused" in server.process.stderr.readline()


@pytest.mark.parametrize(
    ("head", "error"),
    [
        ("200 OK\r\nContent-Length: 99", StoreError),
        ("200 OK\r\nContent-Length: 3", InputError),
        ("302 Found\r\nLocation: /elsewhere", InputError),
        ("500 Oops", StoreError),
    ],
)
def test_a_bad_answer_changes_nothing(pair, head, error):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.wfile.write(f"HTTP/1.0 {head}\r\n\r\n{{}}\n".encode())

    _, sub, _ = pair
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(error):
            sub.sync(url=f"http://127.0.0.1:{server.server_port}")
    assert len(sub.query(DOGS)) == 1
