import json

import pytest

from rscale_py import InputError, KnowledgeBase
from rscale_py.services.entailment.tableau import tableau
from rscale_py.services.matchmaking import ranking
from rscale_py.services.matchmaking.trial import Trial
from tests.support import ROOT, facts, loaded, write

CAFES = ROOT / "examples" / "cafes"
WANTS = {"sells some Drink": 3, "sells some Internet": 7}


@pytest.fixture
def kb():
    with KnowledgeBase(threads=1) as kb:
        kb.load(CAFES)
        yield kb


def degrees(kb, wants=WANTS, **options):
    return [(m.individual.fragment, m.degree) for m in kb.match(wants, among=":Shop", **options)]


def test_the_degree_is_the_share_of_the_weight_and_the_store_stays_as_it_was(kb):
    before = facts(kb, all=True), kb.status()
    assert degrees(kb) == [("netcafe", 1), ("library", 0.7), ("corner", 0.3), ("florist", 0)]
    assert (facts(kb, all=True), kb.status()) == before


@pytest.mark.parametrize(
    ("want", "members"),
    [
        ("sells some (Tea or Coffee)", {"corner", "netcafe"}),
        ("sells some Tea", set()),
        ("sells some (not Drink)", {"library", "netcafe"}),
        ("sells value espresso", {"netcafe"}),
        ("minutesAway some integer[< 5]", {"corner", "florist"}),
        ("Cafe or not Cafe", {"corner", "florist", "library", "netcafe"}),
    ],
)
def test_who_meets_a_want(kb, want, members):
    assert {name for name, degree in degrees(kb, {want: 1}) if degree} == members


def test_a_met_want_is_explained_by_each_case(kb):
    [corner] = (m for m in kb.match(WANTS, explain=[":corner"]) if m.justifications)
    texts = {axiom.text for axiom in corner.justifications["sells some Drink"].axioms}
    assert {"Tea SubClassOf Drink", "Coffee SubClassOf Drink"} < texts
    assert len(texts) == 4


def test_at_the_timeout_the_lighter_wants_are_undecided(kb, monkeypatch):
    by_rules = Trial.by_rules

    def slow(trial, candidates):
        by_rules(trial, candidates)
        monkeypatch.setattr(ranking, "time", type("Late", (), {"monotonic": lambda: 1e18}))

    monkeypatch.setattr(Trial, "by_rules", slow)
    found = kb.match(WANTS, among=":Shop", timeout="1h")
    assert (found[0].met, found[0].undecided) == (("sells some Internet",), ("sells some Drink",))
    assert "time ran out" in found.warnings[-1]


def test_outcomes_are_kept_until_a_relevant_update(kb, monkeypatch):
    first = degrees(kb)
    kb.update(sparql="INSERT DATA { :florist :minutesAway 2 }")
    with monkeypatch.context() as patch:
        patch.setattr(Trial, "_tableau", None)
        assert degrees(kb) == first
    kb.update(sparql="INSERT DATA { :florist :sells :espresso }")
    assert dict(degrees(kb))["florist"] == 0.3
    kb.update(sparql="DELETE DATA { :Tea rdfs:subClassOf :Drink }")
    assert dict(degrees(kb))["corner"] == 0


def test_what_is_over_budget_is_undecided(kb, monkeypatch):
    monkeypatch.setattr(tableau, "MOST_STEPS", 0)
    [corner] = (m for m in kb.match(WANTS) if m.individual.fragment == "corner")
    assert "sells some Drink" in corner.undecided


def test_an_endless_existential_ends():
    kb = loaded(":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :A ] . :a a :A .")
    [found] = kb.match({"p some (p some A)": 1, "p only A": 1})
    assert found.met == ("p some (p some A)",)


@pytest.mark.parametrize(
    ("wants", "words"),
    [
        (["sells some Tea"], "is not a want"),
        (["-1 Tea"], "above 0"),
        (["1 sels some Tea"], "Did you mean :sells"),
        (["1 sells some"], "not a class expression"),
        ([], "nothing to match"),
    ],
)
def test_a_bad_request_is_refused(kb, wants, words):
    with pytest.raises(InputError, match=words):
        kb.match(wants)


def test_the_commands(rscale, tmp_path):
    rscale("load", store := tmp_path / "cafes", CAFES)
    result = rscale("match", store, "--want", "2 Wifi", "--want", "2 Tea", "--format", "json")
    assert json.loads(result.out)[0] == {
        "individual": "<http://example.org/cafes#dayPass>",
        "degree": 0.5,
        "met": ["Wifi"],
        "unmet": ["Tea"],
        "undecided": [],
    }
    question = """@prefix : <http://example.org/cafes#> .
        :corner a [ owl:onProperty :sells ; owl:someValuesFrom :Drink ] ."""
    assert rscale("entails", store, write(tmp_path, "q.ttl", question)).status == 0
