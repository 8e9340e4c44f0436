"""What goes to a remote engine as it is, and what is copied to the local DuckDB."""

import pytest

from rscale_py import KnowledgeBase
from rscale_py.compiler.clauses import ClauseCompiler
from rscale_py.rules.owl2rl import RULE_NUMBERS, RULES
from rscale_py.storage.engines import fragments, translation
from rscale_py.storage.engines.postgres.session import PostgresSession
from rscale_py.storage.engines.remote import RemoteSession
from rscale_py.storage.engines.sqlite.session import SQLiteSession
from rscale_py.storage.engines.whole_tables import WholeTableError
from rscale_py.storage.native import Native
from rscale_py.storage.session import Session
from tests.support import EX, assert_sound_history, facts, triples

SCHEMA = """:p a owl:TransitiveProperty . :q a owl:FunctionalProperty . :A rdfs:subClassOf :B .
    :p rdfs:domain :A . :v rdfs:range xsd:integer . :a :p :b ; :q :x, :y ; :v 1 . :b :p :c ."""


@pytest.fixture(params=["sqlite", "postgres"])
def kb(request, tmp_path, monkeypatch):
    """A store whose changes all take the bulk path."""
    for session in (SQLiteSession, PostgresSession):
        monkeypatch.setattr(session, "small_change", Session.small_change)
    if request.param == "postgres":
        address = request.getfixturevalue("postgres_server").new_store()
    else:
        address = tmp_path / "store.sqlite"
    with KnowledgeBase(address) as kb:
        kb.load(triples(SCHEMA))
        yield kb


@pytest.fixture
def session(kb):
    with kb._store.reading() as session:
        yield session


def test_a_whole_table_is_fetched_only_on_purpose(session):
    session.temp_table("copied", "SELECT ntriples FROM term")
    for source in [
        "term WHERE id = 65536",
        "(SELECT ntriples FROM term)",
        "(SELECT ntriples FROM term WHERE id = 65536 UNION ALL SELECT name FROM source)",
        "(SELECT ntriples FROM term JOIN class_assertion ON id = individual)",
        "copied",
    ]:
        with pytest.raises(WholeTableError, match=r"All of (term|source) would be copied"):
            session.rows(f"SELECT upper(ntriples) FROM {source}")
        with session.fetching_whole_tables():
            assert session.rows(f"SELECT upper(ntriples) FROM {source}")
    one = f"SELECT upper(ntriples) FROM (SELECT ntriples FROM term WHERE ntriples = '<{EX.a}>')"
    assert session.column(one) == [f"<{EX.a.upper()}>"]


def test_a_change_to_a_local_table_fetches_only_the_rows_that_it_needs(session):
    session.upload("ids", "id BIGINT", [(-1,), (session.value("SELECT max(id) FROM term"),)])
    assert session.execute("INSERT INTO ids SELECT id FROM term SEMI JOIN ids USING (id)") == 1
    known = "SELECT id FROM term SEMI JOIN ids USING (id)"
    assert session.execute(f"DELETE FROM ids WHERE id IN ({known})") == 2
    assert session.column("SELECT id FROM ids") == [-1]


def test_a_repeated_statement_is_not_parsed_again(session):
    select = "SELECT count(*) FROM term WHERE id > {} AND ntriples <> '{}'"
    assert session.value(select.format(100, "a"))
    caches = fragments._cut, translation._template
    before = [cache.cache_info().misses for cache in caches]
    assert session.value(select.format(10**15, "b")) == 0
    assert [cache.cache_info().misses for cache in caches] == before


def test_a_variable_may_have_any_name(kb):
    for name in ("hole", "subquery", "fragment"):
        query = f"SELECT ?{name} {{ <{EX.b}> <{EX.p}> ?{name} FILTER(STRLEN(STR(?{name})) > 1) }}"
        assert [tuple(row) for row in kb.query(query)] == [(EX.c,)]


def test_each_rule_is_valid_in_the_engine(session):
    compiler = ClauseCompiler(RULE_NUMBERS, session.native, closes=False)
    clauses = [clause for rule in RULES for clause in rule.clauses]
    selects = [d.select(len(clause.body)) for clause in clauses for d in compiler.typical(clause)]
    assert len(selects) >= len(clauses)
    assert sum(len(session.rows(Native(select))) for select in selects)
    if isinstance(session, SQLiteSession):
        assert not any("UNION" in select for select in selects)


def test_rounds_and_retraction_are_not_cut(kb, monkeypatch):
    cut, exchanged = [], []
    monkeypatch.setattr(fragments, "_cut", recording(fragments._cut, cut))
    monkeypatch.setattr(RemoteSession, "_exchange", recording(RemoteSession._exchange, exchanged))
    change = {"add": triples(":c :p :d ."), "delete": triples(":a :p :b ; :q :x .")}
    kb.update(**change)
    assert cut
    assert not [shape for (shape,) in cut if "premise" in shape or "distinct(" in shape]
    assert not [name for _, names in exchanged for name in names if name.startswith("round")]
    with KnowledgeBase() as plain:
        plain.load(triples(SCHEMA))
        plain.update(**change)
        assert facts(kb) == facts(plain)
    assert_sound_history(kb)


def test_a_rule_may_join_more_tables_than_sqlite_can(kb, tmp_path):
    atoms = " ^ ".join(f":next(?x{n}, ?x{n + 1})" for n in range(70))
    (tmp_path / "far.swrl").write_text(f"@prefix : <{EX}> .\n{atoms} -> :Far(?x0)")
    kb.load(triples(" ".join(f":n{n} :next :n{n + 1} ." for n in range(71))))
    kb.load(tmp_path / "far.swrl")
    assert kb.sql("SELECT count(*) FROM instances WHERE class LIKE '%Far'") == [(2,)]


def test_a_union_may_be_longer_than_sqlite_allows(session):
    selects = session.native.union(f"SELECT {n} AS n" for n in range(900))
    assert sorted(session.column(selects)) == list(range(900))


def recording(function, calls):
    def recorded(*arguments, **options):
        calls.append(arguments)
        return function(*arguments, **options)

    return recorded
