"""Public ontologies and benchmarks, against results from an independent reasoner."""

import json
import random
import shutil

import pytest

from rscale_py import KnowledgeBase
from rscale_py.storage.engines.sqlite.database import SQLiteDatabase
from rscale_py.syntax.terms import to_rdflib
from tests.generators.random_axioms import SCALE
from tests.generators.random_edits import STEPS, Editor
from tests.public_data import ONTOLOGIES, input_file, tool
from tests.support import HEADER, SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_shared]

WORKLOADS = ["lubm1", "lubm10", "brick", "owl2bench1", "chain", "sameas"]


def assert_as_expected(name, store, tmp_path):
    expected = json.loads((SHARED / "data" / "expected.json").read_text())
    with KnowledgeBase(store) as kb:
        kb.load(input_file(name, tmp_path))
        kb.export(tmp_path / "out.nt")
        if name.startswith("lubm"):
            queries = sorted((SHARED / "data" / "lubm" / "queries").glob("*.rq"))
            counts = [len(kb.query(query.read_text())) for query in queries]
            assert counts == expected["lubm_answer_counts"][name]
    digests = {
        key.split("/")[-1].removesuffix(".owl"): d for key, d in expected["closure_digest"].items()
    }
    assert tool("reference", "digest", "--as-is", tmp_path / "out.nt") == digests[name]
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("name", ONTOLOGIES + WORKLOADS)
def test_the_closure_has_the_expected_digest(name, tmp_path):
    assert_as_expected(name, tmp_path / "a.db", tmp_path)


@pytest.mark.parametrize("name", ONTOLOGIES + WORKLOADS)
def test_sqlite_gives_the_same_digest_and_answers(name, tmp_path):
    assert_as_expected(name, tmp_path / "a.sqlite", tmp_path)


@pytest.mark.parametrize("name", [*ONTOLOGIES, "lubm1"])
def test_sqlite_derives_the_same_by_itself(name, tmp_path, monkeypatch):
    monkeypatch.setattr(SQLiteDatabase, "offloads", False)
    assert_as_expected(name, tmp_path / "a.sqlite", tmp_path)


def test_postgresql_gives_the_same_digest_and_answers(postgres_server, tmp_path):
    assert_as_expected("lubm1", postgres_server.new_store(), tmp_path)


SPELLED = """SELECT s.ntriples, p.ntriples, o.ntriples FROM encoded_triple AS t
    JOIN term AS s ON s.id = subject JOIN term AS p ON p.id = predicate
    JOIN term AS o ON o.id = object"""


def fingerprint(kb):
    return kb.sql(f"SELECT count(*), sum(hash(a, b, c)) FROM ({SPELLED}) AS t (a, b, c)")


def assert_equals_a_fresh_run(kb, folder):
    kb.export(folder / "stated.nt", only="stated")
    with KnowledgeBase() as fresh:
        fresh.load(folder / "stated.nt")
        assert fingerprint(kb) == fingerprint(fresh)


def connected(triples, count):
    """Triples that hang together, found outward from the subject of the first that has enough."""
    touching = {}
    for triple in triples:
        for node in {triple[0]} if triple[1].endswith("#type>") else {triple[0], triple[2]}:
            touching.setdefault(node, []).append(triple)
    for start in touching:
        nodes, found = [start], {}
        for node in nodes:
            new = [triple for triple in touching.get(node, ()) if triple not in found]
            found |= dict.fromkeys(new)
            nodes += (n for s, p, o in new if not p.endswith("#type>") for n in (s, o))
            if len(found) >= count:
                return list(found)[:count]
    raise AssertionError("no component is large enough")


@pytest.mark.parametrize("name", ["lubm1", "brick", "owl2bench1"])
def test_large_deletions_and_schema_edits_equal_a_fresh_run(name, tmp_path):
    def stated(tables):
        facts = " UNION ALL ".join(
            f"SELECT fact FROM {table} WHERE rule IS NULL" for table in tables
        )
        return kb.sql(f"{SPELLED} WHERE fact IN ({facts}) ORDER BY ALL")

    def as_terms(triples):
        return [tuple(map(to_rdflib, triple)) for triple in triples]

    with KnowledgeBase(tmp_path / "a.db") as kb:
        kb.load(input_file(name, tmp_path))
        assertions = stated(
            ["class_assertion", "object_property_assertion", "data_property_assertion"]
        )
        instances = {s for s, p, _ in assertions if p.endswith("#type>") and s.startswith("<")}
        assertions = [triple for triple in assertions if triple[0] in instances]
        random.Random(1).shuffle(assertions)
        changes = kb.update(delete=as_terms(connected(assertions, 1000)), changes=False)
        assert changes.stated_removed == 1000
        assert_equals_a_fresh_run(kb, tmp_path)

        before = fingerprint(kb)
        [(most_used,)] = (
            kb.sql("""SELECT premise FROM history JOIN sub_class_of ON sub_class_of.fact = premise
            WHERE rule IS NULL AND (sub_class | super_class) & 63 = 0
            GROUP BY ALL ORDER BY count(*) DESC LIMIT 1""")
        )
        axiom = as_terms(kb.sql(f"{SPELLED} WHERE fact = {most_used}"))
        assert kb.update(delete=axiom, changes=False).stated_removed == 1
        assert_equals_a_fresh_run(kb, tmp_path)
        kb.update(add=axiom, changes=False)
        assert fingerprint(kb) == before


@pytest.mark.parametrize("seed", range(2000, 2000 + 2 * SCALE))
def test_random_updates_agree_with_the_reference_reasoner(seed, tmp_path):
    editor = Editor(seed)
    for _ in range(STEPS):
        editor.step()
        # The reference substitutes literals that are forced equal; this reasoner never does.
        if "dt-diff" not in {violation.rule for violation in editor.kb.violations()}:
            (tmp_path / "in.ttl").write_text(HEADER + editor.turtle)
            editor.kb.export(tmp_path / "out.nt", all=True)
            verdict = tool("reference", "compare", tmp_path / "out.nt", tmp_path / "in.ttl")
            assert verdict == "0 missing, 0 in excess"
