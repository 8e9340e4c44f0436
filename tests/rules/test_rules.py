import re

import pytest

from rscale_py.model.tables import VIOLATION
from rscale_py.rules import swrl
from rscale_py.rules.owl2rl import RULE_SETS, RULES
from tests.support import CASES, EX, clashes, facts, loaded, stating, triples

TEXT = (CASES / "rules.txt").read_text()
CASES = re.findall(r"^(\w.*)\n +(.*)\n +=> (.*)", TEXT, flags=re.MULTILINE)
UNSTORED = {"eq-ref", "dt-eq"}


def choose(premises, side):
    return re.sub(r"\{(.*?)\|(.*?)\}", rf"\{side}", premises)


@pytest.mark.parametrize(("names", "premises", "conclusion"), CASES, ids=[c[0] for c in CASES])
def test_a_rule_fires_is_needed_is_undone_and_spares_a_near_miss(
    names, premises, conclusion, monkeypatch
):
    group = names.split()

    def concluded(kb):
        if conclusion == "false":
            return group[0] in clashes(kb)
        return stating(conclusion) <= facts(kb, all=True, only="derived")

    kb = loaded(choose(premises, 1))
    assert concluded(kb)
    kb.update(replace=triples(choose(premises, 2)))
    assert not concluded(kb)
    assert not kb.violations()

    monkeypatch.setitem(RULE_SETS, "owl2rl", [rule for rule in RULES if rule.name not in group])
    assert not concluded(loaded(choose(premises, 1)))


def test_the_78_rules_and_that_of_reflexivity_have_a_case():
    standing = [rule for rule in RULES if rule not in swrl.RULES]
    assert len(standing) == 78 + 1
    assert {case[0].split()[0] for case in CASES} | UNSTORED == {rule.name for rule in standing}
    assert {rule.name for rule in standing if not rule.clauses} == UNSTORED


def test_no_two_rules_share_a_kind_of_violation():
    """Else which of them a violation is reported under would depend on the order of updates."""
    heads = {
        (c.head.terms[0], c.rule) for r in RULES for c in r.clauses if c.head.table is VIOLATION
    }
    assert len(heads) == len(dict(heads))
    kb = loaded("[] a owl:AllDifferent ; owl:distinctMembers (:a :a) .")
    changes = kb.update(add=triples("[] a owl:AllDifferent ; owl:members (:a :a) ."))
    assert [violation.rule for violation in changes.violations_added] == ["eq-diff2"]


def test_eq_ref_is_answered_for_resources_in_use():
    kb = loaded(":a :p :b, 1 . :b owl:sameAs :c .")
    same = "SELECT ?x WHERE {{ <{}> owl:sameAs ?x }}"
    assert [row.x for row in kb.query(same.format(EX.a))] == [EX.a]
    assert sorted(row.x for row in kb.query(same.format(EX.b))) == [EX.b, EX.c]
    assert not list(kb.query(same.format(EX.unknown)))
    assert not kb.query("ASK { ?x owl:sameAs 1 }")


def test_the_smaller_rule_sets_are_subsets():
    turtle = """:p rdfs:domain :A ; rdfs:subPropertyOf :q ; owl:inverseOf :r .
        :A rdfs:subClassOf :B . :B rdfs:subClassOf :C . :a :p :b ."""
    rdfs = stating(":a a :A, :B, :C ; :q :b . :A rdfs:subClassOf :C .")
    assert facts(loaded(turtle, rules="none"), all=True) == stating(turtle)
    assert facts(loaded(turtle, rules="rdfs"), all=True, only="derived") == rdfs
    assert facts(loaded(turtle), only="derived") > rdfs | stating(":b :r :a .")
