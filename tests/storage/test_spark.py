"""Spark, with executors in processes of their own. Each statement takes long, so tests share."""

import json
import shutil
import time
from datetime import datetime

import pytest

from bench.engines import CLUSTER
from rscale_py import InputError, KnowledgeBase, StoreError
from rscale_py.storage.engines.spark import session, tasks
from tests.public_data import input_file, tool
from tests.serving import ALARMS
from tests.support import (
    PLANT,
    SHARED,
    VIEWS,
    assert_sound_history,
    facts,
    needs_shared,
    triples,
    views_of,
)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.spark,
    pytest.mark.skipif(not shutil.which("java"), reason="Java is not installed"),
]
OPEN_VALVE = PLANT / "open-valve3.rdfp"


def on_spark(folder, **options):
    return KnowledgeBase(f"spark:{folder}", spark_master=CLUSTER, **options)


@pytest.fixture
def pair(tmp_path):
    """The plant on DuckDB, and a copy of it on Spark."""
    with KnowledgeBase() as kb:
        kb.load(PLANT, triples(VIEWS))
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(kb._limits, "spark_master", CLUSTER)
            kb.copy(f"spark:{tmp_path / 'a store'}")
        with on_spark(tmp_path / "a store") as copy:
            yield kb, copy


@needs_shared
def test_lubm_has_the_expected_digest_and_answers(tmp_path, rscale):
    expected, store = json.loads((SHARED / "data" / "expected.json").read_text()), tmp_path / "s"
    loaded = rscale(
        "load", f"spark:{store}", input_file("lubm1", tmp_path), "--spark-master", CLUSTER
    )
    assert loaded.status == 0, loaded.err
    with on_spark(store, read_only=True) as kb:
        kb.export(tmp_path / "out.nt")
        for number in (0, 8):
            query = sorted((SHARED / "data" / "lubm" / "queries").glob("*.rq"))[number].read_text()
            assert len(kb.query(query)) == expected["lubm_answer_counts"]["lubm1"][number]
        kb.copy(tmp_path / "back")
    digest = tool("reference", "digest", "--as-is", tmp_path / "out.nt")
    assert digest == expected["closure_digest"]["lubm1"]
    with KnowledgeBase(tmp_path / "back") as kb:
        assert_sound_history(kb)


def test_an_update_with_rules_gives_what_duckdb_gives(pair, tmp_path):
    kb, copy = pair
    edits = {
        "patch": OPEN_VALVE,
        "sparql": "INSERT DATA { :valve3 a :Valve . :x owl:sameAs :tank2 }",
    }
    assert copy.update(**edits).patch() == kb.update(**edits).patch()
    assert facts(copy) == facts(kb)
    copy.copy(tmp_path / "back")
    with KnowledgeBase(tmp_path / "back") as back:
        assert_sound_history(back)


def test_reading_by_spark_gives_what_duckdb_gives(pair, monkeypatch):
    monkeypatch.setattr(session, "SMALL", -1)
    kb, copy = pair
    query = """SELECT ?c (COUNT(*) AS ?n) { ?x a/rdfs:subClassOf* ?c FILTER REGEX(STR(?c), "Al")
        MINUS { ?x a :Valve } OPTIONAL { ?x :none "\\\\' ${x}" } }
        GROUP BY ?c ORDER BY DESC(?n) ?c"""
    assert list(copy.query(query)) == list(kb.query(query)) != []
    assert views_of(copy) == views_of(kb)
    assert copy.violations() == kb.violations() != []
    assert copy.caveats() == kb.caveats()
    assert copy.status() == kb.status()
    assert str(copy.explain((":tank3", "a", ":Alarm"))) == str(
        kb.explain((":tank3", "a", ":Alarm"))
    )
    for text in ("DELETE FROM term", "SELECT * FROM parquet.`a`", "SELECT reflect('a', 'b')"):
        with pytest.raises(InputError):
            copy.sql(text)


def test_executors_parse_quads_and_a_failure_leaves_the_last_state(tmp_path):
    quads, store, failing = tmp_path / "data.nq", tmp_path / "store", []
    quads.write_text('<a:s> <a:p> "\\u00e9" <a:g> .\r\n# none\n_:b  <a:p> <a:o> .')

    def lose_scratch(step):
        if step in failing:
            shutil.rmtree(store / "scratch")

    with on_spark(store, rules="none", progress=lose_scratch) as kb:
        kb.load(quads)
        before = sorted(store.rglob("*.parquet"))
        quads.write_text("<a:s> <a:p> <a:o> <a:g> .\n<a:s> <a:p> <a:o\n")
        with pytest.raises(InputError, match=r"data\.nq, line 2"):
            kb.load(quads)
        failing.append("Stating")
        with pytest.raises(StoreError, match="Nothing was changed"):
            kb.load(triples(":a :b :c ."))
        assert sorted(store.rglob("*.parquet")) == before
        kb.export(tmp_path / "out.nq")
    lines = sorted((tmp_path / "out.nq").read_text().splitlines())
    assert (len(lines), lines[0]) == (2, '<a:s> <a:p> "é" <a:g> .')


@pytest.mark.parametrize("share", [1, 19, 20, 21, 45])
def test_each_line_is_in_one_share(share, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SHARE", share)
    (file := tmp_path / "a.nt").write_bytes(text := b"<a:s> <a:p> <a:o> .\n" * 4 + b"<a:last>")
    parts = [
        tasks.Parsing(0, file, start, False, False, file)._text() for start in tasks.shares(file)
    ]
    assert b"".join(parts) == text
    assert all(part.startswith((b"<a:s>", b"<a:last>")) for part in parts if part)


def test_what_cannot_work_is_refused_by_name(pair, rscale, tmp_path):
    store = f"spark:{tmp_path / 'a store'}"
    for name, *arguments in [
        ("watch", "add", "w", ALARMS),
        ("stream", OPEN_VALVE),
        ("serve", "--port", "0"),
        ("classify",),
        ("entails", PLANT / "readings.ttl"),
        ("match", "--want", "1 Alarm"),
        ("extract", tmp_path / "part", "--focus", ":Alarm"),
        ("load", "--focus", ":Alarm"),
    ]:
        result = rscale(name, store, *arguments)
        assert (result.status, "cannot be on Spark" in result.err) == (2, True), result.err
    assert "There is no store" in rscale("status", f"spark:{tmp_path / 'none'}").err
    assert "not an rscale store" in rscale("load", f"spark:{tmp_path}", PLANT).err
    assert "--spark-master" in rscale("load", "spark://host:7077", PLANT).err


def test_times_are_in_utc_whatever_the_local_zone(pair, monkeypatch):
    query = """SELECT count(*), TIMESTAMP '2024-01-02 23:30:00', array(TIMESTAMP '2024-01-02'),
        CAST(TIMESTAMP '2024-01-02 23:30:00Z' AS DATE), hour(?)
        FROM transactions WHERE time BETWEEN now() - INTERVAL 1 HOUR AND now()"""
    moment = datetime(2024, 1, 2, 23, 30)
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "Asia/Tokyo")
            time.tzset()
            rows = pair[1].sql(query, [moment])
    finally:
        time.tzset()
    assert rows == [(1, moment, [datetime(2024, 1, 2)], moment.date(), 23)]
