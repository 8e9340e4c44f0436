import json
import re

import pytest
import rdflib

from rscale_py import InputError, KnowledgeBase
from tests.support import EX, loaded, triples

P = rdflib.Namespace("http://example.org/plant#")


def texts(groups):
    return {frozenset(axiom.text for axiom in getattr(g, "axioms", g)) for g in groups}


def sets(*groups):
    return {frozenset(group.split("; ")) for group in groups}


def test_the_alarm_is_explained_from_a_read_only_store(plant):
    with KnowledgeBase(plant, read_only=True) as kb:
        why = kb.explain((P.tank3, rdflib.RDF.type, P.Alarm), all=True)
    [justification] = why.justifications
    assert (why.statement, why.complete) == ("'Tank 3' is an alarm", True)
    readings = {axiom.text for axiom in justification.facts if axiom.source == "readings.ttl"}
    assert readings == {"PT-3 reads high", "RV-3 'has position' closed"}
    assert "'closed valve' EquivalentTo valve and ('has position' value closed)" in {
        axiom.text for axiom in justification.background
    }
    for format_ in ("text", "markdown", "html"):
        assert not re.search(r"_:|\d{6}\b(?<!#\d{6})", why.render(format_))


def test_what_is_missing_is_followed_down_to_the_reading(plant):
    with KnowledgeBase(plant, read_only=True) as kb:
        why_not = kb.explain((":tank2", "a", ":Alarm"))
        misspelt = kb.explain((":tank3", "a", ":alarms"))
    assert not why_not
    assert why_not.near_misses[0].lacking == ["RV-2 'has position' closed"]
    assert misspelt.notes == ("The store has never seen :alarms. Did you mean :Alarm?",)


def test_a_justification_drops_what_the_recorded_proof_did_not_need():
    kb = loaded(""":A rdfs:subClassOf :B . :a a :A .
        [ owl:intersectionOf (:B :C) ] rdfs:subClassOf :D .""")
    kb.update(add=triples(":a a [ owl:intersectionOf (:B :C :E) ] ."))
    assert texts(kb.explain((EX.a, "a", EX.D)).justifications) == sets(
        "a Type (B and C and E); B and C SubClassOf D"
    )


def test_all_justifications_and_the_smallest_repairs():
    kb = loaded(":a a :A, :B, :C . :A rdfs:subClassOf :C . :B rdfs:subClassOf :A .")
    why = kb.explain((EX.a, "a", EX.C), all=True)
    assert texts(why.justifications) == sets(
        "a Type C", "a Type A; A SubClassOf C", "a Type B; B SubClassOf A; A SubClassOf C"
    )
    assert why.complete
    assert texts(why.repairs[:1]) == sets("a Type C; A SubClassOf C")
    assert texts(why.repairs[1:]) == sets(
        "a Type C; a Type A; a Type B", "a Type C; a Type A; B SubClassOf A"
    )
    capped = kb.explain((EX.a, "a", EX.C), all=True, limit=2)
    assert (len(capped.justifications), capped.complete) == (2, False)


def test_violations_are_explained():
    kb = loaded(
        "[] a owl:AllDisjointClasses ; owl:members (:A :B :C) .:p rdfs:range :C . :a a :A ; :p :a ."
    )
    [why] = kb.explain(violations=True)
    assert why.statement == "a belongs to both A and C, which are listed as all disjoint"
    assert texts(why.justifications) == sets("DisjointClasses: A, B, C; p Range C; a Type A; a p a")


def test_facts_that_need_no_rule_or_no_statement():
    kb = loaded(":a :p 1.0 .")
    assert kb.explain((EX.a, EX.p, "1")).proof.rule is None
    assert kb.explain((EX.a, "owl:sameAs", EX.a)).proof.rule == "eq-ref"
    built_in = kb.explain(("owl:Thing", "a", "owl:Class"), all=True)
    assert (built_in.justifications[0].axioms, built_in.repairs) == ((), ())
    with pytest.raises(InputError, match="prefix nope: is unknown"):
        kb.explain(("nope:a", "a", "nope:b"))


def test_a_deep_proof_neither_overflows_nor_floods(other_engine):
    depth = 150 if other_engine else 1100  # other engines take a round for each link
    links = " ".join(f":n{i} :p :n{i + 1} ." for i in range(depth))
    why = loaded(f":p a owl:TransitiveProperty . {links}").explain((EX.n0, EX.p, EX[f"n{depth}"]))
    [justification] = why.justifications
    assert (len(justification.axioms), justification.minimal) == (depth + 1, True)
    assert all(len(why.render(f).splitlines()) < 150 for f in ("text", "markdown"))

    plain = json.loads(why.render("json"))
    waiting, spelled, referred = [plain["proof"], *plain["proof_continued"]], set(), set()
    while waiting:
        step = waiting.pop()
        (referred if "see" in step else spelled).add(step["step"])
        waiting += step["premises"]
    assert referred <= spelled
    assert len(spelled) == 2 * depth


def test_the_command_gives_status_and_json(plant, rscale):
    holds = rscale("explain", plant, ":tank3", "a", P.Alarm, "--format", "json")
    plain = json.loads(holds.out)
    assert (holds.status, plain["proof"]["rule"]) == (0, "cax-sco")
    assert {"text", "source", "ntriples"} <= set(plain["justifications"][0]["axioms"][0])
    assert rscale("explain", plant, ":tank3", ":capacity", "85.50").status == 0
    assert rscale("explain", plant, ":tank3", ":capacity", "-1").status == 1
    assert rscale("explain", plant, "--violations").status == 1


@pytest.mark.parametrize(
    ("language", "names"),
    [
        (None, ["bomba", "valve", "Kessel"]),
        ("en", ["pump", "valve", "tank"]),
        ("pt", ["bomba", "torneira", "tank"]),
        ("pt-BR", ["bomba", "válvula", "tank"]),
        ("de", ["pump", "valve", "Kessel"]),
    ],
)
def test_labels_are_in_the_language_that_is_asked_for(language, names):
    kb = loaded(""":pump rdfs:label "bomba"@pt . :tank rdfs:label "Kessel"@de-AT .
        :v rdfs:label "valve"@en, "torneira"@pt, "válvula"@pt-BR .
        :pump :feeds :v . :tank a :A .""")
    why = kb.explain((EX.pump, EX.feeds, EX.v), language=language)
    assert why.statement == "{} feeds {}".format(*names)
    assert f"{names[2]} is an A" in kb.report(classes=[EX.A], format="markdown", language=language)


def test_a_language_is_given_as_a_tag():
    with pytest.raises(InputError, match="'German' is not a language tag"):
        loaded(":x a :A .").explain((EX.x, "a", EX.A), language="German")
