import pytest

from tests.generators.random_axioms import SCALE, Axioms
from tests.oracles import plain_evaluator
from tests.support import assert_sound_history, clashes, facts, loaded, stating


@pytest.mark.parametrize("seed", range(30 * SCALE))
def test_a_load_agrees_with_the_plain_evaluator(seed):
    turtle = "\n".join(Axioms(seed).ontology(16 + seed % 20))
    kb = loaded(turtle)
    expected, expected_clashes = plain_evaluator.closure(facts(kb, only="stated"))
    found = plain_evaluator.comparable(facts(kb, all=True))
    assert (found, clashes(kb)) == (expected, expected_clashes), turtle
    assert {fact for fact in stating(turtle) if "_:" not in "".join(fact)} <= facts(kb)
    assert_sound_history(kb)
