"""Random OWL 2 RL ontologies, classified and questioned here and by a reasoner for all of OWL 2.

Konclude 0.7 is no judge of two things, which `cases/entailment.txt` covers instead. It overlooks an
irreflexive property that links an individual to itself. And its answers to "at least two" change
with how the question is written.
"""

import random
import shutil
import subprocess
from collections import defaultdict
from itertools import product
from xml.etree import ElementTree

import pytest
from rdflib import OWL

from rscale_py import KnowledgeBase
from tests.generators.random_axioms import SCALE
from tests.support import EX

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("Konclude"), reason="Debian's konclude is not installed"),
]
CLASSES = [f"C{n}" for n in range(9)]
QUESTIONS = 8


class Ontology:
    """In functional syntax. Only `:t` is composite, since OWL 2 DL limits where that may stand."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def name(self):
        return f":{self.pick(CLASSES)}"

    def individual(self):
        return f":i{self.random.randrange(3)}"

    def simple(self):
        role = f":p{self.random.randrange(3)}"
        return f"ObjectInverseOf({role})" if self.random.random() < 0.2 else role

    def role(self):
        return ":t" if self.random.random() < 0.2 else self.simple()

    def expression(self, sides, depth=0):
        """On the `left` of a subclass axiom as RL allows, on the `right`, or with `both` any."""
        if self.random.random() < 0.35 + 0.3 * depth:
            return self.name()

        def inner(side=sides):
            return self.expression("both" if sides == "both" else side, depth + 1)

        most = 0 if sides == "both" else self.pick("0111")
        shared = [
            lambda: f"ObjectIntersectionOf({inner()} {inner()})",
            lambda: f"ObjectHasValue({self.role()} {self.individual()})",
        ]
        left = [
            lambda: f"ObjectUnionOf({inner()} {inner()})",
            lambda: f"ObjectSomeValuesFrom({self.role()} {inner()})",
            lambda: f"ObjectOneOf({self.individual()})",
        ]
        right = [
            lambda: f"ObjectComplementOf({inner('left')})",
            lambda: f"ObjectAllValuesFrom({self.role()} {inner()})",
            lambda: f"ObjectMaxCardinality({most} {self.simple()} {inner('left')})",
        ]
        more = [lambda: f"ObjectMinCardinality(1 {self.simple()} {inner()})"]
        own = {"left": left, "right": right, "both": left + right + more}[sides]
        return self.pick(shared * 2 + own)()

    def axiom(self):
        left, right = self.expression("left"), self.expression("right")
        trait = self.pick(["Functional", "InverseFunctional", "Symmetric"])
        return self.pick(
            [
                *[f"SubClassOf({self.name()} {right})"] * 6,
                *[f"SubClassOf({left} {self.name()})"] * 4,
                f"SubClassOf({left} {right})",
                f"DisjointClasses({self.name()} {left})",
                f"ObjectProperty{self.pick(['Domain', 'Range'])}({self.role()} {right})",
                f"SubObjectPropertyOf({self.simple()} {self.role()})",
                f"{trait}ObjectProperty({self.simple()})",
                self.pick(
                    [
                        "TransitiveObjectProperty(:t)",
                        f"SubObjectPropertyOf(ObjectPropertyChain(:p0 {self.simple()}) :t)",
                    ]
                ),
                f"ClassAssertion({self.name()} {self.individual()})",
                f"ObjectPropertyAssertion({self.role()} {self.individual()} {self.individual()})",
                "DifferentIndividuals(:i0 :i1)",
            ]
        )


def save(path, axioms):
    declared = [f"Declaration(Class(:{name}))" for name in CLASSES]
    declared += [f"Declaration(ObjectProperty(:{name}))" for name in ("p0", "p1", "p2", "t")]
    prefixes = f"Prefix(:=<{EX}>) Prefix(owl:=<{OWL}>)"
    path.write_text("\n".join([prefixes, "Ontology(", *declared, *axioms, ")"]))
    return path


def konclude(path):
    """For each class, all that it falls under; None for an inconsistent ontology."""
    result = path.with_suffix(".owx")
    line = ["Konclude", "classification", "-w", "2", "-i", path, "-o", result]
    done = subprocess.run(line, capture_output=True, text=True, check=True, timeout=60)
    if "inconsistent" in done.stdout:
        return None
    above = defaultdict(set)
    for axiom in ElementTree.parse(result).getroot():
        names = [part.get("IRI") for part in axiom]
        if axiom.tag.endswith("SubClassOf"):
            above[names[0]].add(names[1])
        elif axiom.tag.endswith("EquivalentClasses"):
            for name in names:
                above[name].update(names)
    return above


def falls_under(above, sub, super_):
    reached, waiting = set(), [str(sub), str(OWL.Thing)]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += map(str, above[name])
    return not reached.isdisjoint([str(super_), str(OWL.Nothing)])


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
