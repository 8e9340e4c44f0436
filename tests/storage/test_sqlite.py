"""What is particular to SQLite. `pytest --sqlite` runs the other tests on it."""

import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import datetime

import pytest

from rscale_py import InputError, KnowledgeBase, StoreError
from rscale_py.storage import hierarchy, views
from rscale_py.storage.engines.sqlite.session import SQLiteSession
from rscale_py.storage.opening import removed_on_failure
from rscale_py.store import offloading
from tests.serving import ALARMS, served
from tests.storage.every_command import OPEN_VALVE, run_every_command
from tests.support import (
    EX,
    PLANT,
    ROOT,
    VIEWS,
    assert_sound_history,
    facts,
    triples,
    views_of,
)

P = "http://example.org/plant#"
TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
ODD_TERMS = r""":odd :text "\u0000\u0001a\u0001b", "q\"", "\\", "\"@en", "\"^^<x>"@de,
    " 1 "^^xsd:int .
    [] a :C, :D . :C owl:disjointWith :D . <urn:x> a :C, :D . :odd :one true, 2.5, "2020"^^:year .
    :L owl:intersectionOf (:A :B :E :F :G) . :odd a :A, :B, :E, :F, :G ."""


@pytest.fixture
def store(plant_master, tmp_path):
    with KnowledgeBase(plant_master, read_only=True) as kb:
        kb.copy(path := tmp_path / "plant.sqlite")
    return path


def client_of(path, **options):
    return closing(sqlite3.connect(path, isolation_level=None, **options))


def test_every_command(rscale, tmp_path):
    run_every_command(tmp_path / "plant.sqlite3", rscale, tmp_path)
    assert (tmp_path / "plant.sqlite3").read_bytes().startswith(b"SQLite format 3")
    assert not list(tmp_path.glob("*.sqlite3-*"))


def test_a_copy_has_the_same_views_and_goes_on_from_its_history(tmp_path):
    with KnowledgeBase(tmp_path / "first") as first:
        first.load(PLANT, triples(VIEWS + ODD_TERMS))
        first.watch("alarms", ALARMS)
        first.classify(keep=True)
        first.copy(tmp_path / "second.sqlite")
        with KnowledgeBase(tmp_path / "second.sqlite") as second:
            assert views_of(second) == views_of(first)
            with client_of(tmp_path / "second.sqlite") as client:
                for view in (*views.PUBLIC, *hierarchy.VIEWS):
                    select = f"SELECT * FROM {view}"
                    rows = [tuple(map(as_stored, row)) for row in first.sql(select)]
                    assert sorted(client.execute(select), key=str) == sorted(rows, key=str)
            assert second.update(patch=OPEN_VALVE).patch() == first.update(patch=OPEN_VALVE).patch()
            second.copy(tmp_path / "third")
            with KnowledgeBase(tmp_path / "third", read_only=True) as third:
                assert views_of(third) == views_of(second)
                assert facts(third) == facts(first)
                assert_sound_history(third)


def as_stored(cell):
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "microseconds")
    return int(cell) if isinstance(cell, bool) else cell


@pytest.mark.skipif(not shutil.which("sqlite3"), reason="the sqlite3 shell is not installed")
def test_the_shell_runs_the_examples(store):
    def example(name, *terms):
        text = (ROOT / "sql" / "examples" / f"{name}.sql").read_text()
        settings = "".join(f".parameter set ?{i} '{term}'\n" for i, term in enumerate(terms, 1))
        return subprocess.check_output(["sqlite3", store], input=settings + text, text=True)

    assert "|readings.ttl" in example("why", f"{P}tank3", TYPE, f"{P}Alarm")
    assert f"{P}Alarm" in example("dependants", f"{P}sensor3", f"{P}reads", f"{P}high")
    assert "prp-trp|3|" in example("rules")


@pytest.mark.parametrize(
    "look_up",
    [
        "instances WHERE individual = 'x'",
        "instances WHERE class = 'x'",
        "relations WHERE object = 'x'",
        "data_values WHERE subject = 'x'",
        "triples WHERE subject = 'x'",
        "derivations WHERE fact_id = 1",
        "derivations WHERE premise_id = 1",
        "statements WHERE fact_id = 1",
        "object_property_assertion WHERE object = 1",
    ],
)
def test_a_look_up_scans_no_large_table(store, look_up):
    with client_of(store) as client:
        steps = [step for *_, step in client.execute(f"EXPLAIN QUERY PLAN SELECT * FROM {look_up}")]
    scanned = {step.split()[1] for step in steps if step.startswith("SCAN")}
    assert not {name for name in scanned if "_assertion" in name}
    assert not scanned & {"term", "history", "statement"}


def test_sql_only_reads_the_store(store, tmp_path):
    refused = [
        "DELETE FROM term",
        "SELECT 1; DELETE FROM term",
        "WITH all_ids AS (SELECT id FROM term) DELETE FROM term WHERE id IN all_ids RETURNING id",
        "CREATE TEMP TABLE own AS SELECT 1",
        "COMMIT",
        "PRAGMA journal_mode = DELETE",
        f"ATTACH '{tmp_path / 'other'}' AS other",
        f"VACUUM INTO '{tmp_path / 'other'}'",
        "SELECT sql FROM sqlite_stmt",
        "SELECT nothing FROM term",
        "SELECT ?",
        "",
    ]
    with KnowledgeBase(store) as kb:
        before = views_of(kb)
        for text in refused:
            with pytest.raises(InputError):
                kb.sql(text)
        assert views_of(kb) == before
        assert kb.sql("SELECT sum(value) FROM json_each(?)", ["[1, 2]"]) == [(3,)]
        assert kb.sql("SELECT name FROM pragma_table_info('instances')")[0] == ("individual",)
        [(time,)] = kb.sql("SELECT time FROM transactions")
        assert kb.sql("SELECT id FROM transactions WHERE time = ?", [time]) == [(1,)]
        assert kb.sql("SELECT count(*) FROM direct_types")[0][0]
    assert not (tmp_path / "other").exists()


def test_a_file_is_known_by_its_content(store, plant_master, tmp_path):
    store.rename(tmp_path / "lite.duckdb")
    shutil.copy(plant_master, tmp_path / "duck.sqlite")
    for name, version in {"lite.duckdb": "sqlite_version()", "duck.sqlite": "version()"}.items():
        with KnowledgeBase(tmp_path / name) as kb, KnowledgeBase(tmp_path / name) as again:
            assert kb.sql(f"SELECT {version}") == again.sql(f"SELECT {version}")
            assert len(kb.query(ALARMS)) == 1


@pytest.mark.parametrize("mode", ["DELETE", "WAL", "text"])
def test_a_file_that_is_no_store_is_refused_untouched(mode, rscale, tmp_path):
    if (path := tmp_path / "other.sqlite") and mode == "text":
        path.write_text("Some notes of mine.")
    else:
        with client_of(path) as client:
            client.executescript(f"PRAGMA journal_mode = {mode}; CREATE TABLE own (x)")
    before = path.read_bytes()
    for result in rscale("load", path, PLANT), rscale("status", path):
        assert (result.status, "is not an rscale store" in result.err) == (2, True)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == {path: before}


def test_failures_to_open_are_explained(store, rscale, tmp_path, monkeypatch):
    assert "There is no store" in rscale("status", tmp_path / "absent.sqlite").err
    assert "make its folder" in rscale("load", tmp_path / "no" / "a.sqlite", PLANT).err
    assert rscale("load", tmp_path / "new.sqlite", tmp_path / "absent.ttl").status == 2
    assert list(tmp_path.iterdir()) == [store]
    store.write_bytes(store.read_bytes()[:100_000])
    assert "the file is damaged" in rscale("status", store).err
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 39, 4))
    assert "needs SQLite 3.40 or later" in rscale("status", store).err


@pytest.mark.parametrize("how", ["moved", "deleted", "swapped"])
def test_a_store_that_is_replaced_while_open(how, store, tmp_path):
    with KnowledgeBase(other := tmp_path / "other.sqlite") as kb:
        kb.load(triples(":x a :New ."))
    with KnowledgeBase(store) as kb:
        kb.update(patch=OPEN_VALVE)  # this is in the log alone
        if how == "swapped":
            other.replace(store)
        elif how == "deleted":
            store.unlink()
            with KnowledgeBase(other) as new:
                new.copy(store)
        else:
            store.rename(tmp_path / "moved.sqlite")
            with pytest.raises(InputError, match="There is no store"):
                kb.status()
            with KnowledgeBase(tmp_path / "moved.sqlite") as moved:
                assert not moved.query(ALARMS)
            other.rename(store)
        kb.update(add=triples(":y a :New ."))
    with KnowledgeBase(store) as kb, client_of(store) as client:
        assert kb.sql("SELECT individual FROM instances ORDER BY 1") == [(str(EX.x),), (str(EX.y),)]
        assert client.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_failed_first_load_spares_what_another_writer_has_committed(tmp_path):
    path = str(tmp_path / "new.sqlite")
    with pytest.raises(InputError), removed_on_failure(path), KnowledgeBase(path) as kb:
        with KnowledgeBase(path) as other:
            other.load(triples(":x a :New ."))
        kb.load(tmp_path / "absent.ttl")
    with KnowledgeBase(path, read_only=True) as kb:
        assert kb.status().stated == 1


def test_a_commit_to_a_deleted_file_is_refused(store):
    kb = KnowledgeBase(store, progress=lambda step: step == "Saving" and store.unlink())
    with kb, pytest.raises(StoreError, match="in the middle of this call"):
        kb.update(patch=OPEN_VALVE)


def test_a_large_change_is_made_in_duckdb_with_the_same_result(store, plant, monkeypatch):
    steps = [
        {"add": triples(f"<{P}tank1> a <{P}Alarm> ; :level 1.50 . :level rdfs:domain :Gauged .")},
        {"patch": OPEN_VALVE, "dry_run": True},
        {"patch": OPEN_VALVE},
        {
            "add": triples(f"<{P}tank2> :level 1.5 ."),
            "delete": triples(":level rdfs:domain :Gauged ."),
        },
    ]
    monkeypatch.setattr(offloading, "_is_large", lambda *_: True)
    with KnowledgeBase(store) as kb, KnowledgeBase(plant) as plain:
        events = {kb: [], plain: []}
        for own, heard in events.items():
            own.watch("alarms", ALARMS, heard.append)
        with monkeypatch.context() as patch:
            patch.setattr(
                SQLiteSession, "small_change", kb._store.database.small_change._replace(triples=-1)
            )
            for step in steps:
                assert kb.update(**step).patch() == plain.update(**step).patch()
        last = {"delete": triples(f"<{P}tank1> a <{P}Alarm> .")}
        assert kb.update(**last).patch() == plain.update(**last).patch()
        assert [e.as_dict() for e in events[kb]] == [e.as_dict() for e in events[plain]] != []
        assert facts(kb) == facts(plain)
        assert not kb.check_integrity()


def test_indexes_that_are_built_last_are_the_same(store, tmp_path, monkeypatch):
    monkeypatch.setattr("rscale_py.storage.engines.sqlite.tables._REINDEXED_FROM", 1)
    with KnowledgeBase(store) as kb:
        kb.copy(tmp_path / "second.sqlite")
    with client_of(store) as one, client_of(tmp_path / "second.sqlite") as other:
        for select in ("SELECT name, sql FROM sqlite_schema", "SELECT * FROM sqlite_stat1"):
            assert set(one.execute(select)) == set(other.execute(select))


def wide(count):
    """Inputs that pass SQLite's limits on nesting, and on the tables in a join."""
    links = " ".join(f":n{i} :p{i} :n{i + 1} ." for i in range(count))
    pattern = " ".join(f"?x{i} <{EX}p{i}> ?x{i + 1} ." for i in range(count))
    body = " ^ ".join(f"<{EX}p{i}>(?x{i}, ?x{i + 1})" for i in range(count))
    return links, pattern, f"{body} -> <{EX}far>(?x0, ?x{count})"


@pytest.mark.parametrize("count", [30, 70])
def test_long_rules_and_queries(count, store, tmp_path):
    links, pattern, rule = wide(count)
    (tmp_path / "long.swrl").write_text(rule)
    with KnowledgeBase(store) as kb:
        kb.load(triples(links), tmp_path / "long.swrl")
        assert [row.x for row in kb.query(f"SELECT ?x {{ <{EX.n0}> <{EX.far}> ?x }}")] == [
            EX[f"n{count}"]
        ]
        assert [row.x0 for row in kb.query(f"SELECT ?x0 {{ {pattern} }}")] == [EX.n0]
        optionals = " ".join(f"OPTIONAL {{ ?x{i} <{EX}p{i}> ?x{i + 1} }}" for i in range(1, count))
        [row] = kb.query(f"SELECT ?x{count} {{ ?x0 <{EX.p0}> ?x1 {optionals} }}")
        assert row[0] == EX[f"n{count}"]
        assert kb.update(delete=triples(":n1 :p1 :n2 .")).derived_removed == 1


def test_a_union_of_more_terms_than_sqlite_allows(store):
    with KnowledgeBase(store) as kb, kb._store.reading() as session:
        selects = (f"SELECT {n} FROM transaction_log" for n in range(1100))
        assert sorted(session.column(" UNION ALL ".join(selects))) == list(range(1100))


@pytest.mark.parametrize(
    "number", ["CAST(7 AS HUGEINT)", f"{2**70}", "0.1", "CAST('inf' AS DOUBLE)"]
)
def test_a_number_that_sqlite_cannot_hold_stays_exact(number, store):
    with KnowledgeBase(store) as kb, kb._store.reading() as session:
        session.temp_table("own", f"SELECT 1 AS id, {number} AS n")
        joined = session.value("SELECT n + n FROM own JOIN transaction_log USING (id)")
        assert joined == session.value("SELECT n + n FROM own")


@pytest.mark.slow
def test_the_server(store):
    endless = (
        "WITH RECURSIVE n AS (SELECT 1 AS i UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    )
    with served(store, "--timeout", "5s") as server:
        assert len(server.ask(ALARMS)) == 1
        server.turn("valve3", "open")
        assert "time limit" in server.get("/sql", params={"query": endless}).text
        assert not server.ask(ALARMS)
        with KnowledgeBase(store) as other:
            other.update(sparql="INSERT DATA { :tank1 a :Alarm }")
        assert server.ask(ALARMS) == [[f"{P}tank1"]]
