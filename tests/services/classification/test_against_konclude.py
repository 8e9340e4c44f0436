"""Random OWL 2 RL ontologies, classified and questioned here and by a reasoner for all of OWL 2.

Konclude 0.7 is no judge of two things, which `cases/entailment.txt` covers instead. It overlooks an
irreflexive property that links an individual to itself. And its answers to "at least two" change
with how the question is written.
"""

import shutil
from collections import defaultdict
from itertools import product

import pytest
from rdflib import OWL

from rscale_py import KnowledgeBase
from tests.generators.random_axioms import SCALE
from tests.generators.random_rl_ontologies import CLASSES, Ontology, save
from tests.oracles.konclude import falls_under, konclude
from tests.support import EX

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("Konclude"), reason="Debian's konclude is not installed"),
]
QUESTIONS = 8


@pytest.mark.parametrize("seed", range(12 * SCALE))
def test_classification_and_definite_answers_agree(seed, tmp_path):
    made = Ontology(seed)
    axioms = [made.axiom() for _ in range(made.random.randint(10, 26))]
    kb = KnowledgeBase(threads=1)
    kb.load(save(tmp_path / "ontology.ofn", axioms))
    assert not kb.caveats()
    pairs = [(made.expression("both"), made.expression("both")) for _ in range(QUESTIONS)]
    for n, (sub, super_) in enumerate(pairs):
        axioms += [f"Declaration(Class(:Q{n}))"]
        opposite = f"ObjectIntersectionOf({sub} ObjectComplementOf({super_}))"
        axioms += [f"SubClassOf(:Q{n} {opposite})"]
    theirs = konclude(save(tmp_path / "all.ofn", axioms))
    assert bool(kb.violations()) == (theirs is None)
    if theirs is None:
        return

    classes, ours = kb.classify(max_findings=1).classes, defaultdict(set)
    for name in classes.parents:
        ours[str(name)] = classes.parents[name] | classes.equivalents[name]
    ours |= {str(name): {OWL.Nothing} for name in classes.empty}
    for sub, super_ in product([EX[name] for name in CLASSES], repeat=2):
        assert falls_under(ours, sub, super_) == falls_under(theirs, sub, super_), (sub, super_)

    for n, (sub, super_) in enumerate(pairs):
        answer = kb.entails(save(tmp_path / "question.ofn", [f"SubClassOf({sub} {super_})"])).answer
        wrong = "not entailed" if falls_under(theirs, EX[f"Q{n}"], OWL.Nothing) else "entailed"
        assert answer != wrong, (sub, super_)
