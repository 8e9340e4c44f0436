"""A store that is dropped, rebuilt or restored while a program has it open."""

import os
import queue
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from bench import postgres
from rscale_py import InputError, KnowledgeBase, StoreError
from rscale_py.services.dl_queries.tell_and_ask import TellAndAskSession
from rscale_py.services.watches.subscribers import Listener
from tests.support import EX, command, facts, stating, triples, write

OLD = ":Cat rdfs:subClassOf :Pet . :tom a :Cat ."
NEW = ":near a owl:TransitiveProperty ; rdfs:domain :Place . :a :near :b ."
PLACES = f"SELECT ?x {{ ?x a <{EX.Place}> }}"


class File:
    """Replaced by a rename."""

    def __init__(self, request, folder):
        self.address, self._folder = folder / "store.duckdb", folder

    def drop(self):
        self.address.unlink()

    def rebuild(self, fill, **options):
        with KnowledgeBase(self._folder / "new", threads=1, **options) as kb:
            fill(kb)
        self._install(self._folder / "new")

    def back_up(self, kb):
        kb.copy(self._folder / "backup")

    def restore(self):
        self._install(self._folder / "backup")

    def _install(self, new):
        new.replace(self.address)


class OverwrittenFile(File):
    def _install(self, new):
        shutil.copyfile(new, self.address)
        new.unlink()


class DeletedFile(File):
    def rebuild(self, fill, **options):
        self.drop()
        with KnowledgeBase(self.address, threads=1, **options) as kb:
            fill(kb)


class Schema(DeletedFile):
    def __init__(self, request, folder):
        self._server, self._dump = request.getfixturevalue("postgres_server"), folder / "dump"
        self.address = self._server.new_store()
        self._schema = self.address.rpartition("=")[2]

    def drop(self):
        with psycopg.connect(self._server.url) as client:
            client.execute(f"DROP SCHEMA {self._schema} CASCADE")

    def back_up(self, kb):
        self._run("pg_dump", f"--schema={self._schema}", "--format=c", f"--file={self._dump}")

    def restore(self):
        self.drop()
        self._run("pg_restore", "--single-transaction", self._dump)

    def _run(self, program, *arguments):
        line = [postgres.programs() / program, f"--dbname={self._server.url}", *arguments]
        subprocess.run(line, check=True)


@pytest.fixture(
    params=[File, OverwrittenFile, DeletedFile, pytest.param(Schema, marks=pytest.mark.slow)]
)
def place(request, tmp_path):
    return request.param(request, tmp_path)


@pytest.fixture
def kb(place):
    with KnowledgeBase(place.address, threads=1) as opened:
        opened.load(triples(OLD))
        yield opened


def test_an_update_reasons_with_the_new_store(kb, place):
    """Both stores have had the same number of transactions."""

    def fill(new):
        new.load(triples(NEW))
        new.watch("places", PLACES)
        new.load(triples(":b :near :c ."))

    kb.watch("pets", f"SELECT ?x {{ ?x a <{EX.Pet}> }}")
    kb.load(triples(":kit a :Cat ."))
    place.rebuild(fill)
    kb.update(add=triples(":c :near :d ."))
    assert stating(":a :near :d . :c a :Place .") <= facts(kb)
    kb.watch("places", callback=(events := []).append, since=3)
    assert [event.added for event in events] == [[{"x": EX.c}]]
    assert kb.check_integrity() == []
    kb.close()
    with KnowledgeBase(place.address, read_only=True) as again:
        assert stating(":a :near :d .") <= facts(again)


def test_a_restored_store_may_go_on_differently(kb, place):
    place.back_up(kb)
    kb.load(triples(":kit a :Cat ."))
    place.restore()
    with KnowledgeBase(place.address, threads=1) as other:
        assert other.update(add=triples(NEW)).transaction == 2
    kb.update(add=triples(":b :near :c ."))
    assert stating(":a :near :c . :tom a :Pet .") <= facts(kb)
    assert not stating(":kit a :Cat .") & facts(kb)


def test_the_rule_set_and_focus_are_those_of_the_new_store(kb, place):
    with KnowledgeBase(place.address, rules="owl2rl") as demanding:
        place.rebuild(lambda new: new.load(triples(NEW)), rules="rdfs")
        assert not kb.query(f"ASK {{ <{EX.a}> owl:sameAs <{EX.a}> }}")
        assert kb.update(add=triples(":b :near :c .")).derived_added == 1
        assert kb.rules == kb.status().rules == "rdfs"
        with pytest.raises(InputError, match="created with the rules rdfs"):
            demanding.status()
    place.rebuild(lambda new: new.load(triples(NEW), focus=PLACES))
    with pytest.raises(InputError, match="focus"):
        kb.violations()


def test_what_readers_keep_is_of_the_new_store(kb, place, tmp_path):
    def is_consistent():
        with tell_and_ask.asking() as inquiry:
            return inquiry.snapshot.violation is None

    tell_and_ask = TellAndAskSession(kb._store, "told")
    (old := tmp_path / "old.ttl").write_text("@prefix my: <urn:old:> . my:a my:p my:b .")
    (new := tmp_path / "new.ttl").write_text("@prefix my: <urn:new:> . my:a my:p my:b .")
    kb.load(old)
    for _ in range(10):  # so that the graph keeps all triples of the predicate
        assert list(kb.graph.subjects(EX.near)) == []
    assert is_consistent()
    place.rebuild(lambda it: [it.load(new), it.load(triples(f"{NEW} :a a owl:Nothing ."))])
    assert list(kb.graph.subjects(EX.near)) == [EX.a]
    assert kb.graph.query("ASK { my:a my:p my:b }").askAnswer
    assert not is_consistent()


def test_a_subscription_ends_with_its_store(kb, place, caplog):
    class Follower(queue.SimpleQueue, Listener):
        __call__ = end = queue.SimpleQueue.put

    kb.watch("places", PLACES, follower := Follower())
    place.rebuild(lambda new: [new.load(triples(NEW)), new.watch("places", PLACES)])
    kb.update(add=triples(":b :near :c ."))
    assert "rebuilt" in follower.get(timeout=30)
    assert "The subscription to the watch places has ended" in caplog.text
    kb.watch("places", PLACES, follower)
    kb.update(add=triples(":c :near :d ."))
    assert follower.get(timeout=30).added == [{"x": EX.c}]


def test_a_sub_store_follows_the_new_store(kb, place, tmp_path):
    kb.extract(tmp_path / "part", focus=PLACES)
    place.rebuild(lambda new: new.load(triples(NEW)))
    assert "compared afresh" in kb.sync(tmp_path / "part").warnings[0]
    with KnowledgeBase(tmp_path / "part") as part:
        assert [row.x for row in part.query(PLACES)] == [EX.a]


@pytest.mark.parametrize(
    "place", [File, pytest.param(Schema, marks=pytest.mark.slow)], indirect=True
)
def test_a_store_that_is_gone_takes_no_change(kb, place):
    place.drop()
    for call in (kb.status, lambda: kb.load(triples(NEW))):
        with pytest.raises(InputError, match="There is no store"):
            call()


def test_a_file_that_is_moved_during_a_change_loses_only_that(tmp_path):
    store, moved = tmp_path / "store", tmp_path / "moved"
    fatal = set()
    with KnowledgeBase(store, progress=lambda step: step in fatal and store.rename(moved)) as kb:
        kb.load(triples(OLD))
        before = facts(kb)
        fatal.add("Saving")
        with pytest.raises(StoreError, match="moved, deleted or replaced"):
            kb.load(triples(NEW))
    with KnowledgeBase(moved) as kb:
        assert facts(kb) == before


def test_a_file_that_is_only_touched_keeps_its_latest_commits(tmp_path):
    with KnowledgeBase(store := tmp_path / "store") as kb:
        kb.load(triples(OLD))
        assert Path(f"{store}.wal").exists()
        os.utime(store, (0, 0))
        assert stating(":tom a :Pet .") <= facts(kb)


def test_closing_a_deleted_file_spares_the_log_of_its_successor(tmp_path):
    killed = "import os, sys, rscale_py; kb = rscale_py.KnowledgeBase(sys.argv[1]); "
    killed += "kb.load(sys.argv[2]); os._exit(0)"
    with KnowledgeBase(store := tmp_path / "store") as kb:
        kb.load(triples(OLD))
        store.unlink()
        line = [sys.executable, "-c", killed, store, write(tmp_path, "new.ttl", NEW)]
        subprocess.run(line, check=True)
        assert Path(f"{store}.wal").exists()
    assert str(EX.a) in command("query", store, PLACES, "--format", "csv").stdout
