"""PostgreSQL as teams run it: behind a pooler, with roles that own nothing, and replicated."""

import queue
import re
import subprocess
import time
from itertools import count

import psycopg
import pytest

from bench import postgres
from rscale_py import InputError, KnowledgeBase, StoreError
from rscale_py.storage import schema
from rscale_py.storage.engines.postgres import address, tuning
from tests.serving import ALARMS
from tests.storage.every_command import OPEN_VALVE, run_every_command
from tests.support import EX, PLANT, facts, loaded, triples, views_of, write

pytestmark = pytest.mark.slow
needs_pgbouncer = pytest.mark.skipif(not postgres.pgbouncer(), reason="PgBouncer is not installed")
PETS = ":Cat rdfs:subClassOf :Pet . :tom a :Cat ."
ALL_PETS = f"SELECT ?x {{ ?x a <{EX.Pet}> }}"
MANY_CATS = " ".join(f":cat{n} a :Cat ." for n in range(3000))
_NUMBERS = count()


def run(url, statement):
    with psycopg.connect(url.partition("?")[0], autocommit=True) as client:
        cursor = client.execute(statement)
        return cursor.fetchall() if cursor.description else None


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.1)
    return False


class Team:
    """A database of its own, which the `owner` may fill, and a role `guest` with no rights."""

    def __init__(self, server):
        self.name = name = f"team_{next(_NUMBERS)}"
        self.admin = f"{server.url.rpartition('/')[0]}/{name}"
        self.owner, self.guest = (
            self.admin.replace("tester", f"{name}_{role}") for role in ("owner", "guest")
        )
        for role in ("owner", "guest"):
            run(server.url, f"CREATE ROLE {name}_{role} LOGIN PASSWORD '{postgres.PASSWORD}'")
        run(server.url, f"CREATE DATABASE {name} OWNER {name}_owner")

    def load(self, *inputs):
        with KnowledgeBase(self.owner) as kb:
            kb.load(*inputs)

    def grant(self, on_schema, on_tables):
        run(self.owner, f"GRANT {on_schema} ON SCHEMA rscale TO {self.name}_guest")
        run(self.owner, f"GRANT {on_tables} ON ALL TABLES IN SCHEMA rscale TO {self.name}_guest")

    def follow_advice(self, work):
        """Do what the message says, after which the work must succeed. Return what it said."""
        with pytest.raises(StoreError) as denial:
            work()
        run(self.admin, advice := str(denial.value).partition(" run: ")[2])
        work()
        return advice.replace(f"{self.name}_", "").replace(self.name, "team")


@pytest.fixture
def team(postgres_server):
    return Team(postgres_server)


@pytest.fixture
def pooled(postgres_server):
    """The addresses of new stores behind a pool of one connection."""
    with postgres.pooling(postgres_server) as url:
        yield lambda: f"{url}?{postgres_server.new_store().partition('?')[2]}"


@needs_pgbouncer
def test_two_stores_and_another_client_share_a_connection(pooled):
    state = """SELECT pg_backend_pid(), array(SELECT name || setting FROM pg_settings),
        array(SELECT name FROM pg_prepared_statements), array(SELECT name FROM pg_cursors),
        array(SELECT pg_listening_channels()),
        array(SELECT objid FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()),
        array(SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema())"""
    urls, events = (pooled(), pooled()), []
    with (
        psycopg.connect(
            urls[0].partition("?")[0], autocommit=True, prepare_threshold=None
        ) as other,
        KnowledgeBase(urls[0]) as cats,
        KnowledgeBase(urls[1]) as dogs,
    ):
        other.execute("SET search_path = public; SET standard_conforming_strings = off")
        other.execute("CREATE TEMP TABLE theirs AS SELECT 1")
        other.execute("DECLARE theirs CURSOR WITH HOLD FOR SELECT 1")
        before = other.execute(state).fetchall()
        cats.load(triples(PETS))
        dogs.load(triples(':Dog rdfs:subClassOf :Pet . :rex a :Dog ; :says "a\\\\b" .'))
        cats.watch("pets", ALL_PETS, events.append)
        cats.update(add=triples(":kit a :Cat ."), delete=triples(":tom a :Cat ."))
        with pytest.raises(InputError):
            dogs.sql("SELECT nothing")
        assert [[row.x for row in kb.query(ALL_PETS)] for kb in (cats, dogs)] == [
            [EX.kit],
            [EX.rex],
        ]
        assert dogs.query('ASK { ?x ?p "a\\\\b" }').askAnswer
        assert len(events) == 1
        dogs.copy(third := pooled())
        with KnowledgeBase(third) as copy:
            assert facts(copy) == facts(dogs)
        assert other.execute(state).fetchall() == before
        other.execute("CREATE TEMP TABLE term (id BIGINT)")
        with pytest.raises(StoreError, match="has left the temporary table term"):
            cats.status()


@needs_pgbouncer
def test_every_command_works_behind_a_pooler(pooled, rscale, tmp_path):
    run_every_command(pooled(), rscale, tmp_path)


@needs_pgbouncer
def test_events_of_other_processes_pass_a_pooler(pooled, caplog):
    url, events = pooled(), queue.SimpleQueue()
    with KnowledgeBase(url) as watcher, KnowledgeBase(url) as writer:
        watcher.watch("pets", ALL_PETS, events.put)
        writer.load(triples(PETS))
        assert events.get(timeout=30).added == [{"x": EX.tom}]
    assert "behind a pooler, where LISTEN does not work" in caplog.text


@needs_pgbouncer
def test_a_pooler_in_statement_mode_is_named(postgres_server):
    with (
        postgres.pooling(postgres_server, "statement") as url,
        pytest.raises(StoreError, match="pooler in statement mode"),
    ):
        KnowledgeBase(url)


def test_a_writer_that_owns_nothing_runs_every_command(team, rscale, tmp_path):
    KnowledgeBase(team.owner).close()
    team.grant("ALL", "ALL")
    run_every_command(team.guest, rscale, tmp_path)


def test_a_writer_leaves_the_indexes_to_the_owner(team, monkeypatch):
    indexes = "SELECT count(*) FROM pg_indexes WHERE tablename = 'class_assertion'"
    team.load(triples(PETS))
    team.grant("USAGE", "SELECT, INSERT, UPDATE, DELETE")
    with KnowledgeBase(team.guest) as kb:
        assert kb.load(triples(MANY_CATS)).derived_added == 3000
        monkeypatch.setattr(tuning, "_SLOW_TO_SCAN", 0)
        with pytest.warns(UserWarning, match=f"as the role {team.name}_owner"):
            assert kb.update(delete=triples(":cat1 a :Cat .")).derived_removed == 1
        assert run(team.admin, indexes) == [(0,)]
        team.load(triples(":kit a :Cat ."))
        assert run(team.admin, indexes) == [(3,)]
        assert kb.update(delete=triples(MANY_CATS)).derived_removed == 2999
        assert kb.check_integrity() == []


def test_a_writer_can_stop_and_resume_the_owner_s_classification(team):
    links = "SELECT superclass FROM direct_subclasses WHERE class LIKE '%Cat'"
    with KnowledgeBase(team.owner) as kb:
        kb.load(triples(PETS))
        kb.classify(keep=True)
    team.grant("ALL", "ALL")
    with KnowledgeBase(team.guest) as kb:
        with pytest.warns(UserWarning, match="only the role .*_owner can drop it"):
            kb.classify(keep=False)
        assert kb.sql(links) == [(str(EX.Pet),)]
        kb.classify(keep=True)
        assert kb.sql(links) == [(str(EX.Pet),)]


READING = [
    ("query", ALARMS),
    ("query", "SELECT ?x ?c { ?x ?p ?v FILTER (?v > 5) OPTIONAL { ?x a ?c FILTER isIRI(?c) } }"),
    ("query", "SELECT ?c (max(ucase(?l)) AS ?last) { ?x a ?c ; rdfs:label ?l } GROUP BY ?c"),
    ("query", r"""SELECT * { VALUES ?l { "a'\\\\\"{,}" "NULL" } OPTIONAL { ?x rdfs:label ?l } }"""),
    ("export",),
    ("check", "--integrity"),
    ("status",),
    ("explain", ":tank3", "a", ":Alarm", "--all"),
    ("explain", ":tank2", "a", ":Alarm"),
    ("watch", "list"),
]
HYPOTHETICAL = [
    ("sql", "SELECT * FROM direct_subclasses"),
    ("classify",),
    ("match", "--want", "1 Alarm or Valve"),
]


def assert_same_answers(team, lines, rscale, folder):
    def answer(url, name, *arguments):
        result = rscale(name, url, *arguments)
        assert result.status in (0, 1), (name, result.err)
        return result.status, sorted(re.sub(r"postgresql:\S*", "", result.out).splitlines())

    for line in lines:
        assert answer(team.guest, *line) == answer(team.owner, *line)
    assert rscale("extract", team.guest, folder / "part", "--focus", ":Alarm").status == 0
    assert rscale("copy", team.guest, folder / "whole").status == 0
    for copy in ("part", "whole"):
        assert "tank3" in rscale("query", folder / copy, ALARMS).out


def test_a_role_with_only_select_runs_every_command_that_reads(team, rscale, tmp_path):
    question = "@prefix p: <http://example.org/plant#> . p:Alarm rdfs:subClassOf p:Tank ."
    team.load(PLANT)
    team.grant("USAGE", "SELECT")
    entails = ("entails", write(tmp_path, "question.ttl", question))
    assert_same_answers(team, [*READING, *HYPOTHETICAL, entails], rscale, tmp_path)


def test_only_hypothetical_reasoning_needs_a_reader_to_have_temporary_tables(
    team, rscale, tmp_path
):
    team.load(PLANT)
    team.grant("USAGE", "SELECT")
    run(team.admin, f"REVOKE TEMPORARY ON DATABASE {team.name} FROM PUBLIC")
    assert_same_answers(team, READING, rscale, tmp_path)
    team.grant("ALL", "ALL")
    with KnowledgeBase(team.guest) as kb:
        assert team.follow_advice(kb.classify) == "GRANT TEMPORARY ON DATABASE team TO guest;"


def test_a_denial_names_the_grants_that_end_it(team):
    def change(url=team.guest, **options):
        with KnowledgeBase(url) as kb:
            kb.classify(**options) if options else kb.load(triples(f":c{next(_NUMBERS)} a :Cat ."))

    team.load(triples(PETS))
    assert team.follow_advice(lambda: KnowledgeBase(team.guest, read_only=True).close()) == (
        "GRANT USAGE ON SCHEMA rscale TO guest; "
        "GRANT SELECT ON ALL TABLES IN SCHEMA rscale TO guest;"
    )
    run(team.admin, f"REVOKE TEMPORARY ON DATABASE {team.name} FROM PUBLIC")
    assert team.follow_advice(change) == (
        "GRANT INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA rscale TO guest; "
        "GRANT TEMPORARY ON DATABASE team TO guest;"
    )
    assert (
        team.follow_advice(lambda: change(keep=True)) == "GRANT CREATE ON SCHEMA rscale TO guest;"
    )
    run(team.admin, "CREATE SCHEMA prepared")
    assert team.follow_advice(lambda: change(f"{team.guest}?schema=prepared")) == (
        "GRANT USAGE ON SCHEMA prepared TO guest; GRANT CREATE ON SCHEMA prepared TO guest;"
    )
    assert team.follow_advice(lambda: change(f"{team.guest}?schema=new")) == (
        "GRANT CREATE ON DATABASE team TO guest;"
    )
    run(team.admin, f"ALTER DATABASE {team.name} SET default_transaction_read_only = on")
    team.admin = team.admin.replace(f"/{team.name}", "/postgres")
    assert team.follow_advice(change) == "ALTER ROLE guest SET default_transaction_read_only = off;"


def test_a_standby_reads_and_says_why_it_cannot_write(caplog):
    with postgres.running("fsync = off") as primary, KnowledgeBase(primary.url) as writer:
        writer.load(triples(PETS))
        writer.watch("pets", ALL_PETS)
        with postgres.running(primary=primary) as standby, KnowledgeBase(standby.url) as kb:
            assert views_of(kb) == views_of(writer)
            assert len(kb.query("SELECT * { ?x a ?class FILTER regex(str(?x), 'tom$') }")) == 2
            with pytest.raises(StoreError, match="is a standby, which only reads"):
                kb.load(triples(":kit a :Cat ."))
            kb.watch("pets", callback=(events := queue.SimpleQueue()).put)
            writer.load(triples(":kit a :Cat ."))
            assert events.get(timeout=30).added == [{"x": EX.kit}]
    assert "on a standby, where LISTEN does not work" in caplog.text


def test_a_subscriber_of_a_publication_ends_up_equal():
    with postgres.running("fsync = off\nwal_level = logical") as server:
        source, replica = Team(server), Team(server)
        run(source.admin, "CREATE PUBLICATION everything FOR ALL TABLES")
        source.load(PLANT)
        dump = [postgres.programs() / "pg_dump", "--schema-only", "--schema=rscale", source.admin]
        tables = subprocess.run(dump, capture_output=True, check=True).stdout
        subprocess.run([postgres.programs() / "psql", replica.admin], input=tables, check=True)
        with pytest.raises(StoreError, match="not their rows"):
            KnowledgeBase(replica.admin, read_only=True)
        # Within one server, a subscription that made its own slot would wait for itself.
        run(source.admin, "SELECT pg_create_logical_replication_slot('follower', 'pgoutput')")
        run(replica.admin, "ALTER SYSTEM SET wal_retrieve_retry_interval = 10")
        run(replica.admin, "SELECT pg_reload_conf()")
        run(
            replica.admin,
            f"CREATE SUBSCRIPTION follower CONNECTION '{source.admin}' PUBLICATION everything "
            "WITH (create_slot = false)",
        )
        copying = "SELECT 1 FROM pg_subscription_rel WHERE srsubstate NOT IN ('r', 's')"
        assert eventually(lambda: not run(replica.admin, copying))
        with KnowledgeBase(source.owner) as kb, KnowledgeBase(replica.admin) as follower:
            kb.load(triples(PETS + MANY_CATS), source="cats")
            kb.watch("alarms", ALARMS)
            kb.update(patch=OPEN_VALVE, drop="cats")
            assert kb.sql("SELECT count(*) FROM term WHERE ntriples LIKE '%/cat1>'") == [(0,)]
            kb.classify(keep=True)
            kb.update(add=triples(PETS))
            assert eventually(lambda: follower.status().transactions == kb.status().transactions)
            assert views_of(follower) == views_of(kb)
            assert follower.check_integrity() == []


def test_a_store_without_replica_identities_gets_them_once_it_is_published(team):
    def forget_identities():
        alter = (f"ALTER TABLE rscale.{t} REPLICA IDENTITY DEFAULT" for t in schema.COLUMNS)
        run(team.admin, "; ".join(alter))

    team.load(triples(f"{PETS} :kit a :Cat ."))
    team.grant("ALL", "ALL")
    forget_identities()
    run(team.admin, "CREATE PUBLICATION everything FOR ALL TABLES")
    with KnowledgeBase(team.guest) as guest, KnowledgeBase(team.owner) as owner:
        assert guest.entails(triples(":Cat rdfs:subClassOf :Pet .")).answer == "entailed"
        advice = team.follow_advice(lambda: guest.update(delete=triples(":kit a :Cat .")))
        assert "REPLICA IDENTITY FULL" in advice
        forget_identities()
        owner.update(delete=triples(":tom a :Cat ."))
        assert facts(guest) == facts(loaded(":Cat rdfs:subClassOf :Pet ."))


def test_a_server_that_is_too_old_is_named(postgres_server, monkeypatch):
    [(number,)] = run(postgres_server.url, "SHOW server_version_num")
    version = int(number) // 10_000
    monkeypatch.setattr(address, "LOWEST_VERSION", version + 1)
    with pytest.raises(InputError, match=rf"PostgreSQL {version}\..* {version + 1} or later"):
        KnowledgeBase(postgres_server.new_store())
