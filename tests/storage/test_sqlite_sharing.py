"""A SQLite store among other processes: readers, writers, kills, and a disk that refuses."""

import fcntl
import json
import os
import queue
import resource
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from itertools import count

import pytest

from rscale_py import KnowledgeBase
from rscale_py.storage.engines.sqlite import connection
from rscale_py.storage.engines.sqlite.files import log_of
from tests.generators.patches import ACTIVE, ONTOLOGY, active, stream, tx
from tests.storage.test_sqlite import client_of
from tests.support import EX, ROOT, assert_sound_history, command, triples, write

CLI = [sys.executable, ROOT / "cli.py"]
WATCH = "active"


@pytest.fixture
def store(tmp_path):
    (tmp_path / "live").mkdir()
    with KnowledgeBase(path := tmp_path / "live" / "a.sqlite") as kb:
        kb.load(triples(f"{ONTOLOGY} :Active rdfs:subClassOf :Known ."))
        kb.watch(WATCH, ACTIVE)
    return path


@contextmanager
def streaming(store, name):
    """A stream that never pauses. Its transactions each add two individuals, and print an event."""

    def feed():
        with suppress(OSError, ValueError):
            for number in count():
                process.stdin.write(tx(f"+{name}{number}", f"+twin-{name}{number}").encode())

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*CLI, "stream", store, "--source", name], bufsize=0, **pipes) as process:
        lines = queue.SimpleQueue()
        threads = [
            threading.Thread(target=feed),
            threading.Thread(target=lambda: [lines.put(line) for line in process.stdout]),
        ]
        for thread in threads:
            thread.start()
        try:
            yield lines
        finally:
            process.kill()
            for thread in threads:
                thread.join()


def test_a_killed_stream_has_lost_nothing_that_it_reported(store):
    with streaming(store, "n") as lines:
        reported = [lines.get(timeout=60) for _ in range(300)]
    while not lines.empty():
        reported.append(lines.get())
    last = max(json.loads(line)["transaction"] for line in reported if line.endswith(b"\n"))
    with KnowledgeBase(store) as kb:
        [(kept,)] = kb.sql("SELECT max(id) FROM transactions")
        assert kept >= last >= 302
        assert active(kb) == {"old"} | {f"{t}n{n}" for n in range(kept - 2) for t in ("", "twin-")}
        assert_sound_history(kb)


@pytest.mark.slow
def test_other_processes_read_and_write_while_a_stream_runs(store, tmp_path):
    question = write(tmp_path, "question.ttl", ":old a :Known .")
    with streaming(store, "n") as lines, client_of(store) as client:
        lines.get(timeout=60)
        for name, *arguments in [
            ("query", f"ASK {{ <{EX.n0}> a <{EX.Known}> }}"),
            ("explain", f"<{EX.old}>", "a", f"<{EX.Known}>"),
            ("entails", question),
            ("update", "--add", write(tmp_path, "more.ttl", ":late :on :yes .")),
        ]:
            result = command(name, store, *arguments, timeout=120)
            assert result.returncode == 0, result.stderr
            [(known,)] = client.execute(
                "SELECT count(*) FROM instances WHERE class = ?", [EX.Known]
            )
            assert known % 2 == (name != "update")  # whole transactions, and `old`
        while not lines.empty():
            lines.get()
        assert lines.get(timeout=60)


def test_two_writers_take_turns(store):
    with streaming(store, "n") as lines, KnowledgeBase(store) as kb:
        lines.get(timeout=60)
        turns = [change.transaction for change in stream(kb, *(tx(f"+m{n}") for n in range(50)))]
        assert active(kb) >= {f"m{n}" for n in range(50)}
    assert turns[-1] - turns[0] >= 50
    with KnowledgeBase(store) as kb:
        assert not kb.check_integrity()
        [(transactions, last)] = kb.sql("SELECT count(*), max(id) FROM transactions")
        assert transactions == last


def test_a_writer_that_waits_goes_before_the_next_transaction_of_the_last(store):
    def is_somebody_waiting():
        with log_of(store).open("rb") as log:
            try:
                fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def hold(step):
        if step == "Saving" and waiter.ident is None:
            waiter.start()
            while not is_somebody_waiting():
                pass

    with KnowledgeBase(store, progress=hold) as first, KnowledgeBase(store) as second:
        options = {"add": triples(":b :on :yes ."), "source": "second"}
        waiter = threading.Thread(target=second.update, kwargs=options)
        stream(first, tx("+a"), tx("+c"), source="first")
        waiter.join()
        sources = first.sql("SELECT source FROM transactions WHERE id > 2 ORDER BY id")
        assert sources == [("first",), ("second",), ("first",)]


def test_no_read_waits_for_the_write_lock(store, rscale, tmp_path):
    with client_of(store) as writer:
        writer.execute("BEGIN IMMEDIATE")
        for name, *arguments in [
            ("query", "SELECT * { ?x <http://www.openrdf.org/schema/sesame#directType> ?y }"),
            ("sql", "SELECT * FROM direct_types"),
            ("explain", f"<{EX.old}>", "a", f"<{EX.Known}>", "--all"),
            ("report", "--class", f"<{EX.Known}>", "-o", "-"),
            ("entails", write(tmp_path, "question.ttl", ":on rdfs:domain :Known .")),
            ("classify",),
            ("check", "--integrity"),
            ("copy", tmp_path / "copy.sqlite"),
        ]:
            result = rscale(name, store, *arguments)
            assert result.status == 0, (name, result.err)


def test_watchers_in_other_processes_are_woken(store):
    events = queue.SimpleQueue()
    line = [*CLI, "watch", store, "events", WATCH, "--follow"]
    with KnowledgeBase(store) as kb, subprocess.Popen(line, stdout=subprocess.PIPE) as follower:
        try:
            kb.watch(WATCH, callback=events.put)
            assert json.loads(follower.stdout.readline())["transaction"] == 2
            assert command("stream", store, stdin=tx("+a")).returncode == 0
            assert json.loads(follower.stdout.readline())["transaction"] == 3
        finally:
            follower.kill()
        assert events.get(timeout=30).added == [{"x": EX.a}]
        stream(kb, tx("-a"))
        assert events.get_nowait().transaction == 4
        assert events.empty()


@pytest.mark.parametrize("while_", ["waiting", "computing"])
def test_ctrl_c(while_, store):
    endless = (
        "WITH RECURSIVE n AS (SELECT 1 AS i UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    )
    with KnowledgeBase(store) as kb, client_of(store) as other:
        work = {"waiting": lambda: stream(kb, tx("+a")), "computing": lambda: kb.sql(endless)}
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
            work[while_]()
        other.execute("ROLLBACK")
        stream(kb, tx("+b"))
        assert active(kb) == {"old", "b"}


def test_the_log_stays_short_although_some_reader_always_holds_it(store, monkeypatch):
    """SQLite by itself starts the log anew only at a moment when nobody reads."""

    def read():
        with client_of(store) as one, client_of(store) as other:
            while not done.wait(0.002):
                one.execute("BEGIN")
                one.execute("SELECT * FROM transactions").fetchall()
                other.rollback()
                one, other = other, one

    monkeypatch.setattr(connection, "LONGEST_LOG", 1 << 20)
    done, longest = threading.Event(), 0
    with KnowledgeBase(store) as kb:
        (reader := threading.Thread(target=read)).start()
        try:
            for number in range(400):  # about 30 MB of pages
                stream(kb, tx(f"+n{number}"))
                longest = max(longest, log_of(store).stat().st_size)
        finally:
            done.set()
            reader.join()
    assert longest < 4 << 20


def test_a_full_disk_changes_nothing(store, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    more = write(tmp_path, "more.ttl", " ".join(f":n{n} :on :yes ." for n in range(2000)))
    result = command("update", store, "--add", more, preexec_fn=limit)
    assert (result.returncode, "disk is full" in result.stderr) == (3, True), result.stderr
    with KnowledgeBase(store) as kb:
        assert active(kb) == {"old"}


def test_a_store_that_may_only_be_read(store, tmp_path):
    unprivileged = [] if os.getuid() else ["setpriv", "--bounding-set", "-dac_override"]
    if unprivileged and (not shutil.which("setpriv") or subprocess.call([*unprivileged, "true"])):
        pytest.skip("root may write to any file")

    def run(name, *arguments):
        line = [*unprivileged, *CLI, name, store, *arguments]
        return subprocess.run(line, capture_output=True, text=True, check=False)

    question = write(tmp_path, "question.ttl", ":on rdfs:domain :Known .")
    for path in store, store.parent:
        path.chmod(0o555)
        assert run("entails", question).returncode == 0
        result = run("update", "--add", question)
        assert (result.returncode, "read-only" in result.stderr) == (3, True), result.stderr
        assert list(store.parent.iterdir()) == [store]
        path.chmod(0o755)


def test_a_reader_without_the_right_to_write_sees_later_commits(store, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(connection.files, "is_writable", lambda _: False)
        reader = KnowledgeBase(store, read_only=True)
    with reader, KnowledgeBase(store) as writer:
        assert active(reader) == {"old"}
        stream(writer, tx("+a"))
        assert active(reader) == {"old", "a"}
