"""Random ontologies in ALC, and a little beyond. Konclude confirms all that is shown to follow."""

import random
import shutil
import subprocess

import pytest
from rdflib import OWL

from rscale_py import KnowledgeBase
from tests.generators.random_axioms import SCALE
from tests.generators.random_rl_ontologies import CLASSES, save
from tests.oracles.konclude import falls_under, konclude
from tests.support import EX

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("Konclude"), reason="Debian's konclude is not installed"),
]
INDIVIDUALS = [":i0", ":i1", ":i2"]


class Alc:
    """An expression is a pair: its functional syntax, and its Manchester syntax."""

    def __init__(self, seed, beyond=False):
        self.random = random.Random(seed)
        self.pick, self.beyond = self.random.choice, beyond

    def name(self):
        return f":{self.pick(CLASSES[:6])}"

    def role(self):
        role = self.pick([":p0", ":p0", ":p1", ":t" if self.beyond else ":p1"])
        is_inverse = self.beyond and self.random.random() < 0.2
        return (f"ObjectInverseOf({role})", f"inverse ({role})") if is_inverse else (role, role)

    def expression(self, depth=0):
        if self.random.random() < 0.15 + 0.35 * depth:
            return (name := self.name()), name
        (a, one), (b, two), (r, role) = *(self.expression(depth + 1) for _ in "ab"), self.role()
        x = self.pick(INDIVIDUALS)
        alc = [
            (f"ObjectIntersectionOf({a} {b})", f"({one}) and ({two})"),
            *[(f"ObjectUnionOf({a} {b})", f"({one}) or ({two})")] * 2,
            (f"ObjectComplementOf({a})", f"not ({one})"),
            *[(f"ObjectSomeValuesFrom({r} {a})", f"{role} some ({one})")] * 2,
            (f"ObjectAllValuesFrom({r} {a})", f"{role} only ({one})"),
        ]
        more = [
            (f"ObjectHasValue({r} {x})", f"{role} value {x}"),
            (f"ObjectOneOf({x} :i0)", f"{{{x}, :i0}}"),
            (f"ObjectMinCardinality(1 :p1 {a})", f":p1 min 1 ({one})"),
            (f"ObjectMaxCardinality(0 :p1 {a})", f":p1 max 0 ({one})"),
        ]
        return self.pick(alc * 2 + more * self.beyond)

    def axiom(self):
        one, two = self.expression()[0], self.expression(1)[0]
        x, y = self.pick(INDIVIDUALS), self.pick(INDIVIDUALS)
        alc = [
            *[f"SubClassOf({self.name()} {one})"] * 4,
            *[f"SubClassOf({one} {two})"] * 2,
            f"SubClassOf({self.name()} {self.name()})",
            f"EquivalentClasses({self.name()} {one})",
            f"DisjointClasses(:C0 :C{self.random.randint(1, 5)})",
            f"ObjectProperty{self.pick(['Domain', 'Range'])}(:p0 {two})",
            *[f"ClassAssertion({one} {x})"] * 3,
            *[f"ObjectPropertyAssertion({self.role()[0]} {x} {y})"] * 2,
        ]
        more = [
            "SubObjectPropertyOf(:p1 :p0)",
            "TransitiveObjectProperty(:t)",
            "FunctionalObjectProperty(:p1)",
            f"DisjointUnion(:C5 :C{self.pick('012')} :C{self.pick('34')})",
        ]
        return self.pick(alc + more * self.beyond)

    def ontology(self):
        declared = [f"Declaration(NamedIndividual({x}))" for x in INDIVIDUALS]
        return declared + [self.axiom() for _ in range(self.random.randint(9, 18))]


def follow(folder, axioms, pairs):
    """By Konclude, whether each first class falls under its second. None if inconsistent."""
    probes = [
        f"Declaration(Class(:Q{n})) "
        f"SubClassOf(:Q{n} ObjectIntersectionOf({sub} ObjectComplementOf({super_})))"
        for n, (sub, super_) in enumerate(pairs)
    ]
    try:
        above = konclude(save(folder / "all.ofn", axioms + probes))
    except subprocess.TimeoutExpired:
        pytest.skip("Konclude never ends on some ontologies with nominals, as on seed 0's")
    if above is None:
        return None
    return [falls_under(above, EX[f"Q{n}"], OWL.Nothing) for n in range(len(pairs))]


def questioned(seed, beyond, folder):
    """Our answers to the axioms that Konclude finds true, and to those that it finds false."""
    made = Alc(seed, beyond)
    axioms = made.ontology()
    subs = [*(made.expression(made.pick([1, 3]))[0] for _ in range(60)), *INDIVIDUALS * 30]
    made.random.shuffle(subs)
    pairs = [(sub, made.expression(made.pick([0, 1, 1]))[0]) for sub in subs]
    classes = [(f"ObjectOneOf({a})" if a in INDIVIDUALS else a, b) for a, b in pairs]
    asked = [
        f"ClassAssertion({b} {a})" if a in INDIVIDUALS else f"SubClassOf({a} {b})" for a, b in pairs
    ]
    if theirs := follow(folder, axioms, classes):
        kb = KnowledgeBase(threads=1)
        kb.load(save(folder / "ontology.ofn", axioms))
        for is_true in (True, False):
            own = [axiom for axiom, answer in zip(asked, theirs, strict=True) if answer == is_true]
            yield is_true, kb.entails(save(folder / "question.ofn", own[:20]))


def matched(seed, beyond, folder):
    """For each want and individual of a consistent ontology, our match and Konclude's answer."""
    made = Alc(f"match {seed}", beyond)
    axioms, wants = made.ontology(), dict(made.expression() for _ in range(3))
    pairs = [(x, want) for x in INDIVIDUALS for want in wants]
    if theirs := follow(folder, axioms, [(f"ObjectOneOf({x})", want) for x, want in pairs]):
        kb = KnowledgeBase(threads=1)
        kb.load(save(folder / "ontology.ofn", axioms))
        ranking = kb.match(dict.fromkeys(wants.values(), 1), explain=[":i0"])
        found = {match.individual: match for match in ranking}
        for (x, want), is_true in zip(pairs, theirs, strict=True):
            yield f"ClassAssertion({want} {x})", wants[want], found[EX[x[1:]]], is_true


@pytest.mark.parametrize("beyond", [False, True], ids=["ALC", "beyond"])
@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_no_answer_is_wrong(seed, beyond, tmp_path):
    for is_true, ours in questioned(seed, beyond, tmp_path):
        if is_true:
            assert ours.answer != "not entailed"
        else:
            assert len(ours.unproved) == ours.axioms


@pytest.mark.parametrize("beyond", [False, True], ids=["ALC", "beyond"])
@pytest.mark.parametrize("seed", range(1, 1 + 2 * SCALE))
def test_a_met_want_holds_and_follows_from_its_justification(seed, beyond, tmp_path):
    for axiom, want, match, is_true in matched(seed, beyond, tmp_path):
        assert is_true or want not in match.met, axiom
        if match.individual == EX.i0 and want in match.met:
            path = tmp_path / "justification.nt"
            path.write_text("".join(a.ntriples for a in match.justifications[want].axioms))
            alone = KnowledgeBase(threads=1)
            alone.load(path)
            assert alone.entails(save(tmp_path / "question.ofn", [axiom])), axiom
