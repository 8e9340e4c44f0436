"""Threads that share a store: readers run beside each other and beside the one writer.

A call that waited for another would never end here, since the other is held until it has.
"""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from rscale_py import KnowledgeBase, StoreError
from rscale_py.model.vocabulary import ID
from rscale_py.storage.query_limits import OutOfTimeError, QueryLimits
from rscale_py.store.hypothetical import HypotheticalContext
from tests.support import EX, facts, loaded, triples

PATIENCE = 120  # seconds after which a test that hangs fails
PETS = ":Cat rdfs:subClassOf :Pet . :tom a :Cat ."
ALL_PETS = f"SELECT ?x {{ ?x a <{EX.Pet}> }}"
ANNOTATED = ":note a owl:AnnotationProperty ; rdfs:domain :Cat . :rex :note 1 ."
ENDLESS = (
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT (i + 1) % 9 FROM n) SELECT max(i) FROM n"
)


@pytest.fixture(params=["duckdb", "sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def address(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres_server").new_store()
    return tmp_path / f"store.{request.param}"


@pytest.fixture
def kb(address):
    with KnowledgeBase(address, threads=1) as opened:
        opened.load(triples(PETS))
        yield opened


def pets(kb):
    return {row.x for row in kb.query(ALL_PETS)}


def in_thread(call, *arguments, **options):
    pool = ThreadPoolExecutor(1)
    future = pool.submit(call, *arguments, **options)
    pool.shutdown(wait=False)
    return future


def beside(call, *arguments, **options):
    return in_thread(call, *arguments, **options).result(PATIENCE)


@contextmanager
def paused_at(kb, step, call):
    """Hold another thread's change at a step, for the length of the block."""
    has_arrived, may_go_on, real = threading.Event(), threading.Event(), kb._request

    def pause(name):
        if name == step and not has_arrived.is_set():
            has_arrived.set()
            assert may_go_on.wait(PATIENCE)

    kb._request = lambda source: real(source, progress=pause)
    change = in_thread(call)
    try:
        assert has_arrived.wait(PATIENCE)
        yield
    finally:
        may_go_on.set()
        kb._request = real
    change.result(PATIENCE)


def test_readers_are_in_their_transactions_at_once(kb):
    everyone = threading.Barrier(4, timeout=PATIENCE)

    def read():
        with kb.query_stream(ALL_PETS) as answer:
            everyone.wait()
            return [row.x for row in answer]

    readers = [in_thread(read) for _ in range(4)]
    assert [reader.result(PATIENCE) for reader in readers] == [[EX.tom]] * 4


def test_a_reader_neither_waits_for_a_change_nor_sees_it_early(kb):
    with paused_at(kb, "Saving", lambda: kb.update(add=triples(":kit a :Cat ."))):
        assert beside(pets, kb) == {EX.tom}
        assert beside(kb.entails, triples(":tom a :Pet ."))
    assert pets(kb) == {EX.tom, EX.kit}


def test_a_reader_keeps_its_state_while_changes_commit(kb):
    count = "SELECT count(*) FROM class_assertion"
    with kb._store.reading() as session:
        before = session.value(count)
        beside(kb.update, add=triples(":kit a :Cat . :kat a :Cat ."))
        beside(kb.update, delete=triples(":tom a :Cat ."))
        assert session.value(count) == before
    assert pets(kb) == {EX.kit, EX.kat}


@pytest.mark.parametrize("more", ["", ANNOTATED], ids=["appending", "deleting"])
def test_hypothetical_reasoning_is_in_nobody_s_way(kb, more):
    """Setting annotations aside deletes rows, among them those that the writer deletes here."""
    kb.update(add=triples(more))
    with kb._store.reading() as session:
        context = HypotheticalContext(session)
        with context.assuming([(None, (context.fresh(), ID["rdf:type"], ID["owl:Nothing"]))]):
            assert beside(kb.entails, triples(":rex a :Pet .")).answer == "not entailed"
            beside(kb.update, add=triples(":kit a :Cat ."), delete=triples(more))
            assert beside(kb.violations) == []
            assert session.value("SELECT count(*) FROM violation")
    assert pets(kb) == {EX.tom, EX.kit}
    assert kb.check_integrity() == []


def test_writers_take_turns_and_each_reads_its_own_changes(kb):
    def work(name):
        for n in range(3):
            kb.update(add=triples(f":{name}{n} a :Cat ."))
            assert EX[f"{name}{n}"] in pets(kb)

    for worker in [in_thread(work, name) for name in "abc"]:
        worker.result(PATIENCE)
    assert kb.sql("SELECT count(*), max(id) FROM transactions") == [(10, 10)]
    assert kb.check_integrity() == []


def test_closing_waits_for_readers_and_refuses_new_ones(kb):
    with kb.query_stream(ALL_PETS) as answer:
        closing = in_thread(kb.close)
        with pytest.raises(StoreError, match="is closed"):
            while True:
                beside(kb.prefixes)
        assert not closing.done()
        assert [row.x for row in answer] == [EX.tom]
    closing.result(PATIENCE)


def test_a_reader_that_closes_the_store_may_finish(kb, address):
    with kb.query_stream(ALL_PETS) as answer:
        kb.close()
        assert [row.x for row in answer] == [EX.tom]
    with KnowledgeBase(address, read_only=True) as again:
        assert pets(again) == {EX.tom}


def test_a_time_limit_stops_only_its_own_transaction(kb):
    def overrun():
        with QueryLimits(0.01, 10**6) as limits, limits.applied():
            kb.sql(ENDLESS)

    with QueryLimits(PATIENCE, 10**6) as limits, limits.applied(), kb._store.reading() as session:
        stopped = in_thread(overrun)
        while not stopped.done():
            assert session.value("SELECT count(*) FROM transaction_log") == 1
    assert isinstance(stopped.exception(), OutOfTimeError)
    assert pets(kb) == {EX.tom}


def test_a_thread_sees_its_change_to_the_graph_that_another_thread_commits():
    kb, has_arrived, may_go_on = loaded(PETS), threading.Event(), threading.Event()

    def pause(step):
        if step == "Saving":
            has_arrived.set()
            may_go_on.wait(PATIENCE)

    kb._request = lambda source, real=kb._request: real(source, progress=pause)
    kb.graph.add(*triples(":kit a :Cat ."))
    other = in_thread(kb.prefixes)
    assert has_arrived.wait(PATIENCE)
    threading.Timer(0.2, may_go_on.set).start()
    assert pets(kb) == {EX.tom, EX.kit}
    other.result(PATIENCE)


def test_a_replaced_file_is_opened_once_its_readers_have_left(tmp_path):
    with KnowledgeBase(new := tmp_path / "new") as other:
        other.load(triples(":rex a :Pet ."))
        expected = facts(other)
    with KnowledgeBase(store := tmp_path / "store") as kb:
        kb.load(triples(PETS))
        with kb.query_stream(ALL_PETS) as answer:
            new.replace(store)
            later = in_thread(facts, kb)
            assert [row.x for row in answer] == [EX.tom]
        assert later.result(PATIENCE) == expected


@pytest.mark.duckdb
def test_the_settings_for_rules_reach_no_other_transaction():
    settings = (
        "SELECT current_setting('disabled_optimizers') <> '', "
        "NOT current_setting('preserve_insertion_order')"
    )

    def look():
        with kb._store.reading() as other:
            return other.rows(settings)

    with (kb := loaded(PETS))._store.writing() as session, session.joining_as_written():
        for _ in range(2):
            assert session.rows(settings) == [(True, True)]
            assert beside(look) == [(False, False)]
    assert look() == [(False, False)]


@pytest.mark.slow
def test_a_plain_transaction_on_another_engine_needs_no_duckdb(postgres_server):
    with KnowledgeBase(url := postgres_server.new_store()) as kb:
        kb.load(triples(PETS))
    program = "import sys, rscale_py; rscale_py.KnowledgeBase(sys.argv[1]).prefixes(); "
    subprocess.run(
        [sys.executable, "-c", f"{program} assert 'duckdb' not in sys.modules", url], check=True
    )
