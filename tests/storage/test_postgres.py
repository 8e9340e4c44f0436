"""What is particular to PostgreSQL. `pytest --postgres` runs the other tests on it."""

import json
import queue
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from bench import postgres
from rscale_py import InputError, KnowledgeBase, StoreError
from rscale_py.storage.engines.postgres import temporary
from rscale_py.storage.engines.postgres.session import PostgresSession
from rscale_py.storage.session import Session
from tests.serving import ALARMS, served
from tests.storage.every_command import OPEN_VALVE, run_every_command
from tests.support import (
    EX,
    PLANT,
    ROOT,
    VIEWS,
    assert_sound_history,
    command,
    facts,
    triples,
    views_of,
)

pytestmark = pytest.mark.slow
CHAIN = ":p a owl:TransitiveProperty ."


@pytest.fixture
def url(postgres_server):
    return postgres_server.new_store()


@pytest.fixture
def shared_plant(url, plant):
    with KnowledgeBase(plant) as kb:
        kb.copy(url)
    return url


def test_every_command_takes_a_url_and_none_shows_its_password(url, rscale, tmp_path):
    assert rscale("status", url).status == rscale("update", url, "--patch", OPEN_VALVE).status == 2
    run_every_command(url, rscale, tmp_path)


@pytest.mark.parametrize("password", ["wr0ng", "wr0ng@wr0ng", "wr0ng%zz", "wr0ng wr0ng"])
def test_a_failed_login_keeps_the_password(url, password):
    result = command("status", url.replace(postgres.PASSWORD, password))
    assert result.returncode in (2, 3)
    assert "wr0ng" not in result.stderr
    assert "URL" in result.stderr


def test_a_copy_has_the_same_views_and_goes_on_from_its_history(url, tmp_path):
    with KnowledgeBase(tmp_path / "first") as first:
        first.load(PLANT, triples(VIEWS))
        first.copy(url)
        with KnowledgeBase(url) as second:
            assert views_of(second) == views_of(first)
            assert second.update(patch=OPEN_VALVE).patch() == first.update(patch=OPEN_VALVE).patch()
            second.copy(tmp_path / "third")
        with KnowledgeBase(tmp_path / "third", read_only=True) as third:
            assert facts(third) == facts(first)
            assert not third.explain((":tank3", "a", ":Alarm"))
            assert_sound_history(third)


def test_any_client_reads_the_views(shared_plant, postgres_server):
    with psycopg.connect(postgres_server.url) as client:
        alarms = f"FROM {shared_plant.rpartition('=')[2]}.instances WHERE class LIKE '%#Alarm'"
        assert client.execute(f"SELECT individual {alarms}").fetchall() == [
            ("http://example.org/plant#tank3",)
        ]


@pytest.mark.parametrize(
    "text",
    [
        "DELETE FROM term",
        "SELECT 1; DELETE FROM term",
        "WITH gone AS (DELETE FROM term RETURNING id) SELECT * FROM gone",
        "SELECT * INTO stolen FROM term",
        "SELECT * FROM term FOR UPDATE",
        "COPY term TO STDOUT",
        "COMMIT",
        "SELECT set_config('transaction_read_only', 'off', false)",
        "SELECT pg_read_file('postgresql.conf')",
        "SELECT ('postgresql.conf'::text).pg_read_file",
        r'SELECT U&"\0070g_read_file"(' + "'postgresql.conf')",
        "SELECT lo_import('postgresql.conf')",
        "SELECT query_to_xml('SELECT 1', true, true, '')",
        "SELECT * FROM pg_authid",
        "SELECT * FROM information_schema.tables",
        "SELECT * FROM (TABLE information_schema.tables) AS t",
        "SELECT nothing FROM term",
    ],
)
def test_sql_only_reads_the_store(url, text):
    with KnowledgeBase(url) as kb:
        size = kb.sql("SELECT count(*) FROM term WHERE ntriples <> ? AND '?%' <> ''", ["'"])
        with pytest.raises(InputError):
            kb.sql(text)
        assert kb.sql("SELECT count(*) FROM term") == size


def test_two_writers_take_turns_and_a_reader_sees_whole_transactions(url):
    def write_chain(first):
        with KnowledgeBase(url) as kb:
            for n in range(first, 12, 2):
                kb.update(add=triples(f"{CHAIN} :n{n} :p :n{n + 1} ."))

    def closure(links):
        longer = {(a, d) for a, b in links for c, d in links if b == c}
        return links if longer <= links else closure(links | longer)

    with ThreadPoolExecutor() as pool, KnowledgeBase(url) as reader:
        writers = [pool.submit(write_chain, first) for first in (0, 1)]
        while not all(writer.done() for writer in writers):
            rows = reader.sql("SELECT subject, object, stated FROM relations")
            assert {row[:2] for row in rows} == closure({row[:2] for row in rows if row[2]})
        assert [writer.exception() for writer in writers] == [None, None]
        assert reader.sql("SELECT count(*) FROM relations") == [(13 * 12 // 2,)]
        assert reader.sql("SELECT id FROM transactions ORDER BY 1") == [(n + 1,) for n in range(12)]
        assert_sound_history(reader)


def test_a_reader_does_not_wait_for_a_writer(shared_plant):
    seen = []

    def look(step):
        if step == "Saving":
            with KnowledgeBase(shared_plant) as reader:
                seen.extend(reader.query(ALARMS))

    with KnowledgeBase(shared_plant, progress=look) as kb:
        kb.update(patch=OPEN_VALVE)
        assert (len(seen), len(kb.query(ALARMS))) == (1, 0)


def test_watchers_in_other_processes_are_woken(shared_plant):
    line = [sys.executable, ROOT / "cli.py", "watch", shared_plant, "events", "alarms", "--follow"]
    events = queue.SimpleQueue()
    with KnowledgeBase(shared_plant) as kb:
        kb.watch("alarms", ALARMS, events.put)
        with subprocess.Popen(line, stdout=subprocess.PIPE) as follower:
            try:
                assert json.loads(follower.stdout.readline())["added"]
                assert command("update", shared_plant, "--patch", OPEN_VALVE).returncode == 0
                assert json.loads(follower.stdout.readline())["removed"]
            finally:
                follower.kill()
        assert events.get(timeout=30).transaction == 3
        kb.update(sparql="INSERT DATA { :tank1 a :Alarm }")
        assert events.get_nowait().transaction == 4
        assert events.empty()


def test_the_server(shared_plant):
    endless = "WITH RECURSIVE n AS (SELECT 1 AS i UNION SELECT i + 1 FROM n) SELECT max(i) FROM n"
    with served(shared_plant, "--timeout", "5s") as server:
        assert len(server.ask(ALARMS)) == 1
        server.turn("valve3", "open")
        assert "time limit" in server.get("/sql", params={"query": endless}).text
        assert not server.ask(ALARMS)
        assert postgres.PASSWORD not in server.get("/status").text


def test_a_server_killed_in_mid_update_loses_only_that():
    with postgres.running() as server:
        fatal = set()
        url, events = server.new_store(), queue.SimpleQueue()
        with KnowledgeBase(url, progress=lambda step: step in fatal and server.kill()) as kb:
            kb.load(triples(f"{CHAIN} :a :p :b . :b :p :c ."))
            kb.watch("far", f"SELECT ?x {{ <{EX.a}> <{EX.p}> ?x }}", events.put)
            before = facts(kb)
            fatal.add("Saving")
            with pytest.raises(StoreError, match="connection was lost"):
                kb.update(add=triples(":c :p :d ."), delete=triples(":a :p :b ."))
            with pytest.raises(StoreError, match="cannot be reached"):
                kb.status()
            fatal.clear()
            server.start()
            assert facts(kb) == before
            with KnowledgeBase(url) as other:
                assert other.update(add=triples(":c :p :d .")).derived_added == 2
            assert events.get(timeout=30).added == [{"x": EX.d}]
            assert_sound_history(kb)


def test_the_locks_of_a_transaction_do_not_grow_with_its_rounds(url, postgres_server):
    """The server's lock table is of a fixed size."""
    held = {}

    def count_locks(step):
        if step in ("Reasoning, round 150", "Reasoning, round 250"):
            [(held[step],)] = client.execute(
                "SELECT count(*) FROM pg_locks WHERE pid <> pg_backend_pid()"
            )

    links = " ".join(f":n{n} :next :n{n + 1} ." for n in range(130))
    spreads = (
        ":n0 a :Lit . :Lit rdfs:subClassOf [ owl:onProperty :next ; owl:allValuesFrom :Lit ] ."
    )
    with (
        psycopg.connect(postgres_server.url, autocommit=True) as client,
        KnowledgeBase(url, progress=count_locks) as kb,
    ):
        kb.load(triples(links + spreads))
        assert kb.sql("SELECT count(*) FROM instances WHERE class LIKE '%Lit'") == [(131,)]
        assert held["Reasoning, round 250"] - held["Reasoning, round 150"] < 20


def test_rules_with_built_ins_share_their_temporary_tables(
    url, postgres_server, tmp_path, monkeypatch
):
    """These all differ in form, so that each has matches with columns of its own."""
    held = []

    def count_locks(step):
        select = "SELECT count(*) FROM pg_locks WHERE pid <> pg_backend_pid()"
        held.append(client.execute(select).fetchall()[0][0])

    def rule(n):
        tests = (f"swrlb:{'less' if n >> i & 1 else 'greater'}Than(?a{n}, 2)" for i in range(5))
        return f":level(?x, ?a{n}) ^ {' ^ '.join(tests)} -> :Low(?x)"

    def most_locks(numbers):
        held.clear()
        rules = tmp_path / f"{numbers[0]}.swrl"
        rules.write_text("\n".join([f"@prefix : <{EX}> .", *map(rule, numbers)]))
        kb.load(rules)
        return max(held)

    monkeypatch.setattr(temporary, "_MADE_BEFORE_REUSE", 0)
    monkeypatch.setattr(PostgresSession, "small_change", Session.small_change)
    with (
        psycopg.connect(postgres_server.url, autocommit=True) as client,
        KnowledgeBase(url, progress=count_locks) as kb,
    ):
        kb.load(triples(":level a owl:DatatypeProperty . :a :level 1 ."))
        few, many = most_locks(range(4)), most_locks(range(8, 32))
        assert kb.sql("SELECT count(*) FROM instances WHERE class LIKE '%Low'") == [(1,)]
    assert many - few < 20


def test_followers_are_told_when_the_store_is_dropped(shared_plant, postgres_server):
    line = [sys.executable, ROOT / "cli.py", "watch", shared_plant, "events", "alarms", "--follow"]
    ended = "The subscription to the watch alarms has ended: "
    ended += "the store was dropped, rebuilt or restored.\n"
    assert command("watch", shared_plant, "add", "alarms", ALARMS).returncode == 0
    with (
        served(shared_plant, log=ended) as server,
        server.events("alarms") as events,
        subprocess.Popen(line, stdout=subprocess.PIPE) as follower,
    ):
        try:
            assert next(events)["event"] == "answers"
            assert json.loads(follower.stdout.readline())["added"]
            with psycopg.connect(postgres_server.url) as client:
                client.execute(f"DROP SCHEMA {shared_plant.rpartition('=')[2]} CASCADE")
            assert (list(events), follower.wait(timeout=30)) == ([], 3)
        finally:
            follower.kill()


def test_a_follower_gives_way_to_an_administrator_who_locks_tables(shared_plant, postgres_server):
    """DROP SCHEMA and pg_restore lock the tables one by one, in an order of their own."""
    schema, events = shared_plant.rpartition("=")[2], queue.Queue()
    with KnowledgeBase(shared_plant) as follower, KnowledgeBase(shared_plant) as writer:
        follower.watch("alarms", ALARMS, callback=events.put)
        with psycopg.connect(postgres_server.url) as client:
            client.execute(f"LOCK TABLE {schema}.transaction_log")
            # Long enough for the follower's next poll to block, and to pass its own deadlock check.
            client.execute("SELECT pg_sleep(3)")
            client.execute(f"LOCK TABLE {schema}.alembic_version")
        changes = writer.update(patch=OPEN_VALVE)
        while (event := events.get(timeout=30)).transaction != changes.transaction:
            pass
        assert event.removed
