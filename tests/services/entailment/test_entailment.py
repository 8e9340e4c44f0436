import json
import re

import pytest

from rscale_py import InputError, KnowledgeBase
from tests.support import CASES, assert_sound_history, facts, loaded, triples, write

TEXT = (CASES / "entailment.txt").read_text()
CASES = re.findall(r"^(\w.*)\n +(.*)\n((?: +.*\n)+)", TEXT, flags=re.MULTILINE)
ANSWERS = {"+": "entailed", "-": "not entailed", "?": "not shown"}


@pytest.mark.parametrize(("_", "premises", "questions"), CASES, ids=[case[0] for case in CASES])
def test_each_question_has_its_answer_and_leaves_no_trace(_, premises, questions, tmp_path):
    kb = loaded(premises)
    before = facts(kb, all=True), kb.sql("SELECT count(*) FROM term")
    asked = re.findall(r"([-+?]) (.*)", questions)
    answers = [(q, kb.entails(write(tmp_path, "q.ttl", q)).answer) for _, q in asked]
    assert answers == [(question, ANSWERS[sign]) for sign, question in asked]
    assert (facts(kb, all=True), kb.sql("SELECT count(*) FROM term")) == before
    assert_sound_history(kb)


def test_the_axioms_of_one_question_do_not_help_each_other():
    kb = loaded(":a a :A .")
    result = kb.entails(triples(":A rdfs:subClassOf :B . :a a :A, :B . :B owl:disjointWith :A ."))
    assert (result.axioms, bool(result)) == (4, False)
    assert [str(verdict) for verdict in result.unproved] == [
        "not entailed: A SubClassOf B",
        "not entailed: B DisjointWith A",
        "not entailed: a Type B",
    ]


def test_a_question_that_would_take_too_long_says_so():
    union = " ".join(f"[ owl:unionOf (:A{n} :B{n}) ]" for n in range(30))
    deep = "[ owl:complementOf " * 2000 + ":A" + " ]" * 2000
    for question, reason in ((f"[ owl:intersectionOf ({union}) ]", "cases"), (deep, "nested")):
        [verdict] = (
            loaded(":a a :A .").entails(triples(f"{question} rdfs:subClassOf :C .")).unproved
        )
        assert verdict.answer == "not shown"
        assert reason in verdict.reason


def test_the_command_shares_a_store_with_other_readers(rscale, tmp_path):
    store = tmp_path / 'it\'s "odd".duckdb'
    rscale("load", store, write(tmp_path, "o.ttl", ":A owl:disjointWith :B . :a a :A . :b a :B ."))
    content = store.read_bytes()
    with KnowledgeBase(store, read_only=True):
        yes = rscale("entails", store, write(tmp_path, "y.ttl", ":a owl:differentFrom :b ."))
        no = rscale("entails", store, write(tmp_path, "n.ttl", ":a a :B ."), "--format", "json")
    assert (yes.status, yes.out, no.status) == (0, "", 1)
    assert json.loads(no.out)["unproved"] == [
        {"axiom": "a Type B", "answer": "not entailed", "reason": None}
    ]
    assert store.read_bytes() == content
    assert rscale("entails", store, tmp_path / "missing.ttl").status == 2


def test_an_empty_store_and_an_empty_question_are_answered():
    assert KnowledgeBase().entails(triples(":A rdfs:subClassOf [ owl:unionOf (:A :B) ] ."))
    assert "ignored" in KnowledgeBase().entails([]).warnings[0]


def test_other_rule_sets_are_refused():
    with pytest.raises(InputError, match="need the rules owl2rl"):
        loaded(":a a :A .", rules="rdfs").entails(triples(":a a :A ."))


def test_a_restriction_on_several_properties_is_not_decided():
    some = "[ owl:onProperties (:p :q) ; owl:someValuesFrom [ owl:complementOf :B ] ]"
    assert loaded(":a a :A .").entails(triples(f":a a {some} .")).answer == "not shown"
