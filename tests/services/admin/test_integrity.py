import json
import re

import duckdb
import pytest

from rscale_py import KnowledgeBase
from tests.support import EX, PLANT, VIEWS, loaded, triples

ZOO = """:Cat rdfs:subClassOf :Mammal . :Mammal rdfs:subClassOf :Animal ; owl:disjointWith :Fish .
    :tom a :Cat . :odd a :Cat, :Fish ."""
TOM = f"(SELECT id FROM term WHERE ntriples = '<{EX.tom}>')"
FISH = f"(SELECT id FROM term WHERE ntriples = '<{EX.Fish}>')"
DERIVED = f"(SELECT max(fact) FROM class_assertion WHERE individual = {TOM})"
STATED = f"(SELECT fact FROM class_assertion WHERE individual = {TOM} AND rule IS NULL)"
DAMAGE = {
    f"DELETE FROM class_assertion WHERE fact = {DERIVED}": "are missing",
    "DELETE FROM violation": "are missing",
    f"UPDATE class_assertion SET class = {FISH} WHERE fact = {DERIVED}": "do not follow",
    f"INSERT INTO class_assertion SELECT * FROM class_assertion WHERE fact = {DERIVED}": "several",
    f"DELETE FROM term WHERE id = {TOM}": "dictionary lacks",
    f"INSERT INTO term SELECT * FROM term WHERE id = {TOM}": "in the dictionary twice",
    f"DELETE FROM statement WHERE fact = {STATED}": "without a source",
    f"UPDATE statement SET fact = {DERIVED} WHERE fact = {STATED}": "Statements of a fact",
    f"DELETE FROM history WHERE fact = {DERIVED}": "without a whole support",
    f"DELETE FROM history WHERE fact = {DERIVED} AND place = 1": "without a whole support",
    f"UPDATE history SET premise = -1 WHERE fact = {DERIVED}": "without a whole support",
    f"INSERT INTO history VALUES ({DERIVED}, {STATED}, 1)": "Supports of a fact",
    f"UPDATE history SET premise = fact WHERE fact = {DERIVED}": "in a circle",
}


def damaged(kb, statement):
    with kb._store.writing() as session:
        session.execute(statement)
    return "\n".join(map(str, kb.check_integrity()))


@pytest.mark.parametrize("rules", ["owl2rl", "rdfs", "none"])
def test_a_whole_store_has_no_fault(rules):
    kb = loaded(ZOO + VIEWS, rules=rules)
    kb.load(PLANT)
    kb.watch("cats", "SELECT * { ?cat a :Cat }")
    kb.update(delete=triples(":tom a :Cat ."), patch=PLANT / "open-valve3.rdfp")
    assert kb.check_integrity() == []


def test_an_empty_store_has_no_fault():
    kb = KnowledgeBase(threads=1)
    assert kb.check_integrity() == []
    kb.watch("cats", f"SELECT * {{ ?cat a <{EX.Cat}> }}")
    assert kb.check_integrity() == []
    kb.load(triples(ZOO))
    assert kb.check_integrity() == []


@pytest.mark.parametrize("statement", DAMAGE, ids=DAMAGE.values())
def test_damage_is_named(statement, request):
    if request.config.getoption("sqlite") and re.match(r"INSERT INTO \w+ SELECT \*", statement):
        pytest.skip("SQLite's keys refuse a repeated id")
    assert DAMAGE[statement] in damaged(loaded(ZOO), statement)


def test_a_focused_store_must_have_what_its_focus_needs():
    kb = KnowledgeBase(threads=1)
    kb.load(triples(ZOO), focus=EX.Mammal)
    assert kb.check_integrity() == []
    faults = damaged(kb, f"DELETE FROM class_assertion WHERE individual = {TOM} AND rule > 0")
    assert f"are missing: 1, such as <{EX.tom}>" in faults


@pytest.mark.duckdb
def test_the_command_says_how_to_rebuild(plant, rscale, tmp_path):
    assert rscale("check", plant, "--integrity").status == 0
    with duckdb.connect(plant) as outsider:
        outsider.execute("DELETE FROM class_assertion WHERE rule IS NOT NULL")
    result = rscale("check", plant, "--integrity", "--format", "json")
    assert (result.status, "--only stated" in result.err) == (1, True)
    assert json.loads(result.out)["faults"][0]["message"] == "Facts that follow, but are missing"
    rscale("export", plant, "--only", "stated", "-o", tmp_path / "stated.nq")
    rscale("load", tmp_path / "new.duckdb", tmp_path / "stated.nq")
    assert rscale("check", tmp_path / "new.duckdb", "--integrity").status == 0
    assert "tank3" in rscale("sql", tmp_path / "new.duckdb", "FROM instances").out
