"""Annotations count for the RL/RDF rules, and have no meaning under the Direct Semantics."""

from contextlib import closing

import pytest

from rscale_py import KnowledgeBase
from rscale_py.server.owllink import OwlLink
from rscale_py.server.owllink.knowledge_bases import SERVED
from tests.server.owllink_client import Client
from tests.support import EX, facts, loaded, stating, triples, views_of

NOTE = ":note a owl:AnnotationProperty . :A a owl:Class . :B a owl:Class ."
ILL_NOTED = NOTE + ':note rdfs:range xsd:integer . :A :note "see the manual" .'
REAL = ":A owl:disjointWith :B . :x a :A, :B ."
MARK = "rests on an annotation"


def answer(kb, turtle):
    return kb.entails(triples(turtle)).answer


@pytest.fixture(params=["writable", "read-only"])
def opened(request, tmp_path):
    """A store open for reading hides its tables behind copies to ask "what if"."""

    def open_(turtle):
        with KnowledgeBase(tmp_path / "store", threads=1) as kb:
            kb.load(triples(turtle))
        kb = KnowledgeBase(tmp_path / "store", threads=1, read_only=request.param == "read-only")
        request.addfinalizer(kb.close)
        return kb

    return open_


def test_the_violation_stays_and_says_what_it_rests_on(opened):
    kb = opened(ILL_NOTED)
    assert answer(kb, ":A rdfs:subClassOf :B .") == "not entailed"
    assert kb.classify().warnings == kb.match({"A": 1}).warnings == ()
    [violation] = kb.violations()
    assert (violation.rule, MARK in violation.message) == ("dt-not-type", True)
    assert MARK in str(kb.explain(violations=True)[0])
    assert MARK in kb.report(format="markdown")


def test_a_real_inconsistency_beside_it_is_found():
    kb = loaded(ILL_NOTED)
    [added] = kb.update(add=triples(REAL)).violations_added
    assert MARK not in added.message
    assert {v.rule: MARK in v.message for v in kb.violations()} == {
        "cax-dw": False,
        "dt-not-type": True,
    }
    assert answer(kb, ":A rdfs:subClassOf :Anything .") == "entailed"


def test_a_violation_with_a_second_proof_rests_on_no_annotation():
    kb = loaded(NOTE + ":note rdfs:domain :A . :x :note 1 ; a :B . :A owl:disjointWith :B .")
    assert MARK in kb.violations()[0].message
    kb.update(add=triples(":p rdfs:domain :A . :x :p :y ."))  # the history keeps the first proof
    assert MARK not in kb.violations()[0].message
    assert MARK not in str(kb.explain(violations=True)[0])
    assert answer(kb, ":y a :Anything .") == "entailed"


@pytest.mark.parametrize(
    ("turtle", "derived"),
    [
        (":note rdfs:domain :A . :x :note 1 .", ":x a :A ."),
        (":note rdfs:range :A . :y :note :x .", ":x a :A ."),
        ("rdfs:comment rdfs:domain :A . :note rdfs:subPropertyOf rdfs:comment . :x :note 1 .",
         ":x a :A ."),
        (":note rdfs:subPropertyOf :p . :p a owl:ObjectProperty . :x :note :y .", ":x :p :y ."),
        (":note rdfs:subPropertyOf rdfs:subClassOf . :A :note :B .", ":A rdfs:subClassOf :B ."),
        (":note a owl:FunctionalProperty . :A :note :x, :y .", ":x owl:sameAs :y ."),
    ],
)  # fmt: skip
def test_what_the_rules_derive_from_an_annotation_is_not_entailed(turtle, derived):
    kb = loaded(NOTE + turtle)
    assert answer(kb, derived) == "not entailed"
    assert kb.classify().classes.parents[EX.A] != {EX.B}
    assert stating(derived) <= facts(kb)


def test_a_property_that_is_also_declared_logical_keeps_its_meaning():
    kb = loaded(NOTE + ":note a owl:ObjectProperty ; rdfs:domain :A . :x :note :y .")
    assert answer(kb, ":x a :A .") == "entailed"


def test_a_date_in_an_annotation_leaves_no_doubt():
    kb = loaded(NOTE + ':A :note "2020-01-01"^^xsd:date .')
    assert answer(kb, ":A rdfs:subClassOf :B .") == "not entailed"


TYPED = f"""{NOTE} :note rdfs:domain :A . :A rdfs:subClassOf :B .
    :x a :B ; :note 1 . :y :note 1 ; :p :y . :p rdfs:domain :A ."""
DIRECT = "SELECT ?x ?c { ?x sesame:directType ?c }"


def test_most_specific_classes_and_matches(opened):
    kb = opened(TYPED)
    assert kb.classify(individuals=True).types == {EX.x: {EX.B}, EX.y: {EX.A}}
    assert set(map(tuple, kb.query(DIRECT))) == {(EX.x, EX.B), (EX.y, EX.A)}
    both = f"SELECT ?x {{ ?x a <{EX.A}> ; sesame:directType <{EX.B}> }}"
    assert [row.x for row in kb.query(both)] == [EX.x]
    ranking = kb.match({"A": 1}, explain=[EX.y])
    assert [(match.individual, match.degree) for match in ranking] == [(EX.y, 1), (EX.x, 0)]
    assert {axiom.text for axiom in ranking[0].justifications["A"].background} == {"p Domain A"}
    assert [match.individual for match in kb.match({"B": 1}, among=EX.A)] == [EX.y]


def test_owllink_answers_without_annotations(opened):
    kb = opened(TYPED + ILL_NOTED)
    with closing(OwlLink(kb, folder=None, read_only=True)) as link:
        client = Client(link, SERVED)
        assert client.ask("IsKBSatisfiable") == "true"
        assert client.ask("GetFlattenedInstances A") == "SetOfIndividuals y"
        assert client.ask("GetFlattenedInstances ObjectUnionOf(A A)") == "SetOfIndividuals y"
    assert len(kb.violations()) == 1


def test_a_kept_classification_follows_and_leaves_the_store_as_it_was():
    kb = loaded(TYPED)
    before = views_of(kb)
    kb.classify(keep=True)
    assert views_of(kb) == before
    changes = kb.update(add=triples(":z a :B ; :note 2 ."), delete=triples(":y :p :y ."))
    assert stating(":z a :A . :y a :A .") <= facts(kb)
    assert len(changes.removed) == 1
    assert set(kb.sql("SELECT * FROM direct_types")) == {
        (str(name), str(EX.B)) for name in (EX.x, EX.z)
    }
    assert kb.check_integrity() == []


def test_functional_syntax_needs_no_declaration_to_say_what_an_annotation_is(tmp_path):
    (file := tmp_path / "a.ofn").write_text(
        f"Prefix(:=<{EX}>) Ontology(AnnotationPropertyDomain(:n :A) AnnotationAssertion(:n :x :y))"
    )
    kb = KnowledgeBase(threads=1)
    kb.load(file)
    assert answer(kb, ":x a :A .") == "not entailed"
