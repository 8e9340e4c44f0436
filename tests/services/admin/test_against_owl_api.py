"""The OWL API reads the same logical axioms and rules from an export as from the input."""

import re

import pytest

from rscale_py import KnowledgeBase
from tests.generators.random_axioms import SCALE
from tests.generators.random_functional import Ontology
from tests.oracles.owl_api import logical_axioms, needs_owl_api
from tests.support import PLANT, SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_owl_api]


def exports(inputs, folder, name, rules="none", only="stated"):
    with KnowledgeBase(rules=rules, threads=1) as kb:
        kb.load(inputs)
        for path in (paths := [folder / f"{name}.ttl", folder / f"{name}.rdf"]):
            kb.export(path, only=only)
    return paths


def assert_read_back(originals, folder):
    written = {path: exports(path, folder, path.stem) for path in originals}
    read = logical_axioms([*originals, *(path for own in written.values() for path in own)])
    for original, own in written.items():
        assert read[original]
        for path in own:
            assert read[path] == read[original], path


@needs_shared
def test_public_ontologies(tmp_path):
    folder = SHARED / "data" / "ontologies"
    assert_read_back([folder / f"{name}.owl" for name in ("pizza", "wine", "family")], tmp_path)


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_derived_facts_only_add_axioms(seed, tmp_path):
    (original := tmp_path / "in.ofn").write_text(Ontology(seed).text(25))
    paths = exports(original, tmp_path, "out", rules="owl2rl", only=None)
    read = logical_axioms([original, *paths])
    for path in paths:
        assert read[original] < read[path]
        assert not [axiom for axiom in read[path] if "owlapi/error" in axiom or "()" in axiom]


def test_random_ontologies(tmp_path):
    originals = [tmp_path / f"{seed}.ofn" for seed in range(12 * SCALE)]
    for seed, path in enumerate(originals):
        path.write_text(Ontology(seed).text(40))
    assert_read_back(originals, tmp_path)


PLANT_RULES = """Prefix(:=<http://example.org/plant#>) Prefix(v:=<urn:swrl:var#>)
Prefix(swrlb:=<http://www.w3.org/2003/11/swrlb#>) Ontology(
DLSafeRule(Annotation(rdfs:label "fill level")
    Body(ClassAtom(:Tank ?t) DataPropertyAtom(:contains ?t ?volume)
        DataPropertyAtom(:capacity ?t ?most) BuiltInAtom(swrlb:divide ?share ?volume ?most)
        BuiltInAtom(swrlb:multiply ?percent ?share "100"^^xsd:integer)
        BuiltInAtom(swrlb:round ?level ?percent))
    Head(DataPropertyAtom(:fillLevel ?t ?level)))
DLSafeRule(Annotation(rdfs:label "low level")
    Body(ClassAtom(:FeedwaterTank ?t) DataPropertyAtom(:fillLevel ?t ?level)
        BuiltInAtom(swrlb:lessThan ?level "20"^^xsd:integer))
    Head(ClassAtom(:LowLevelTank ?t))))"""


def test_the_plant(tmp_path):
    """The OWL API cannot read rules.swrl, so it is given those rules in functional syntax."""
    facts, rules = tmp_path / "facts.ttl", tmp_path / "rules.ofn"
    facts.write_bytes(b"".join(path.read_bytes() for path in sorted(PLANT.glob("*.ttl"))))
    rules.write_text(re.sub(r"\?(\w+)", r"Variable(v:\1)", PLANT_RULES))
    read = logical_axioms([facts, rules, *(paths := exports(PLANT, tmp_path, "plant"))])
    assert len(read[rules]) == 2
    for path in paths:
        assert read[path] == read[facts] | read[rules]
