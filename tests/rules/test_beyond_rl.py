"""Axioms outside OWL 2 RL of which the rules apply the half that they can express."""

import pytest

from rscale_py import KnowledgeBase
from rscale_py.model.tables import TABLELESS_AXIOMS
from rscale_py.model.vocabulary import ID
from rscale_py.rules import beyond_rl
from tests.support import EX, assert_sound_history, clashes, facts, loaded, stating, triples, write

UNION = ":Pump owl:disjointUnionOf (:Piston :Rotary :Jet) ."


def restriction(parts):
    return f"[ a owl:Restriction ; owl:onProperty :p ; {parts} ]"


def under(parts):
    return f":C rdfs:subClassOf {restriction(parts)} ."


def over(parts):
    return f"{restriction(parts)} rdfs:subClassOf :C ."


ONE_D = "owl:qualifiedCardinality 1 ; owl:onClass :D"
ONE_INTEGER = "owl:qualifiedCardinality 1 ; owl:onDataRange xsd:integer"
SOME = "owl:minQualifiedCardinality 1 ; "
# The axiom, the facts, and what follows: triples, the rule of a violation, or nothing.
CASES = [
    (UNION, ":x a :Jet .", ":x a :Pump . :Jet rdfs:subClassOf :Pump ."),
    (UNION, ":x a :Jet .", ":Piston owl:disjointWith :Rotary, :Jet ."),
    (UNION, ":x a :Jet, :Piston .", "cax-dw"),
    (under("owl:cardinality 1"), ":x a :C ; :p :a, :b .", ":a owl:sameAs :b ."),
    (under("owl:cardinality 1"), ":x a :C ; :p 1, 2 .", "dt-diff"),
    (under("owl:cardinality 0"), ":x a :C ; :p :a .", "cls-maxc1"),
    (under(ONE_D), ":x a :C ; :p :a, :b . :a a :D . :b a :D .", ":a owl:sameAs :b ."),
    (under(ONE_INTEGER), ":x a :C ; :p 1, 2 .", "dt-diff"),
    (
        under("owl:qualifiedCardinality 0 ; owl:onClass :D"),
        ":x a :C ; :p :a . :a a :D .",
        "cls-maxqc1",
    ),
    (over("owl:minCardinality 1"), ":x :p :a .", ":x a :C ."),
    (over(SOME + "owl:onClass :D"), ":x :p :a . :a a :D .", ":x a :C ."),
    (over(SOME + "owl:onClass owl:Thing"), ":x :p :a .", ":x a :C ."),
    (over(SOME + "owl:onDataRange xsd:integer"), ":x :p 4 .", ":x a :C ."),
]


@pytest.mark.parametrize(("axiom", "data", "conclusion"), CASES)
def test_the_half_is_applied_justified_and_retracted(axiom, data, conclusion):
    is_clash = not conclusion.startswith(":")

    def holds():
        return conclusion in clashes(kb) if is_clash else stating(conclusion) <= facts(kb)

    kb = loaded(data)
    kb.update(add=triples(axiom))
    assert holds()
    assert_sound_history(kb)
    why = kb.explain(violations=True)[0] if is_clash else kb.explain(triples(conclusion)[0])
    [cited] = why.justifications[0].background
    assert any(word in cited.text for word in ("DisjointUnionOf", " exactly ", " min "))
    kb.update(delete=triples(axiom))
    assert not holds()
    assert facts(kb) == stating(data)


@pytest.mark.parametrize(
    "turtle",
    [
        UNION + ":x a :Pump .",
        under("owl:cardinality 2") + ":x a :C ; :p :a, :b .",
        under(ONE_D) + ":x a :C ; :p :a, :b . :a a :D .",
        over("owl:cardinality 1") + ":x :p :a .",
        over("owl:minCardinality 2") + ":x :p :a, :b .",
        over(SOME + "owl:onDataRange xsd:integer") + ':x :p "four" .',
    ],
)
def test_the_other_half_concludes_nothing(turtle):
    kb = loaded(turtle)
    assert not [fact for fact in facts(kb, only="derived") if fact[0] in (":x", ":a", ":b")]
    assert not kb.violations()


def test_a_disjoint_union_over_a_list_that_the_store_already_has():
    kb = loaded(":menu :items (:Piston :Rotary :Jet) . :x a :Jet .")
    kb.update(add=triples(UNION))
    assert stating(":x a :Pump .") <= facts(kb)
    assert kb.check_integrity() == []
    assert {ID[name] for name in beyond_rl.CONSTRUCTS} == TABLELESS_AXIOMS


def test_the_caveat_names_what_is_left():
    kb = loaded(UNION + under("owl:cardinality 1"))
    assert [caveat.reason for caveat in kb.caveats()] == [
        "`exactly` is outside OWL 2 RL, and is applied as `max 1` only",
        "OWL 2 RL cannot conclude that a member is in one of the parts",
    ]


def test_under_a_focus_and_in_a_sub_store(tmp_path):
    turtle = f"""{UNION} {under("owl:cardinality 1")} :x a :Jet . :y a :Valve .
        :owner a :C ; :p :x, :z ."""
    query = f"SELECT ?x {{ ?x a <{EX.Pump}> }}"
    focused = KnowledgeBase(threads=1)
    focused.load(write(tmp_path, "a.ttl", turtle), focus=query)
    whole = loaded(turtle)
    whole.extract(tmp_path / "part", focus=query)
    with KnowledgeBase(tmp_path / "part") as part:
        for kb in (whole, focused, part):
            assert {row.x for row in kb.query(query)} == {EX.x, EX.z}


def test_a_store_that_was_written_without_them_says_so_and_catches_up(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, KnowledgeBase(tmp_path / "old") as kb:
        patch.setattr(beyond_rl, "CONSTRUCTS", ())
        kb.load(triples(UNION + ":x a :Jet ."))
    with KnowledgeBase(tmp_path / "old") as kb:
        assert "an earlier version" in kb.caveats()[0].reason
        assert kb.check_integrity() == []
        assert kb.entails((EX.Jet, *triples(":a rdfs:subClassOf :Pump .")[0][1:]))
        kb.update(add=triples(":Valve a owl:Class ."))
        assert stating(":x a :Pump .") <= facts(kb)
        assert len(kb.caveats()) == 1
        assert kb.check_integrity() == []
