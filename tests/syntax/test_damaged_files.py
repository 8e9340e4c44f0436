"""Seeded damage to whole files. The quick way through N-Triples has its own in test_loading."""

import random

import pyoxigraph
import pytest

from rscale_py import InputError
from rscale_py.syntax import formats, swrl
from rscale_py.syntax.patch import read_patch
from rscale_py.syntax.rdf import Conversion
from tests.generators.random_axioms import SCALE
from tests.support import CASES, read

ZOO = sorted((CASES / "zoo").iterdir())
SPLINTERS = [b"", *(bytes([c]) for c in b" \t\r\n\0\\\"'<>()[]{}#!.,@^%&:/=_9\xc3\xff")]
PATCH = b"""H id <a:1> .\nTX .\nPA "a" "a:" .\nA <a:s> <a:p> "x <_:y>"@en .
A <_:b> <a:p> <a:o> <a:g> .
D <a:s> <a:p> "1"^^<a:d> .\nTC .\nTX .\nA <a:no> <a:p> <a:o> .\nTA .\n"""
RULES = b"""@prefix : <a:> .
[high] Tank(?t) ^ p(?t, ?p) ^ swrlb:add(?q, ?p, 8.5e0) -> High(?t), q(?t, "x"@en) # why
(Tank and p some Valve)(?x) ^ xsd:integer[> 1](?v) ^ <a:r>(?x, ?v) ^ sameAs(?x, :b) ->
"""


def damaged(chance, content):
    for _ in range(chance.randint(1, 2)):
        place, other = chance.randrange(len(content)), chance.randrange(len(content))
        splinter = chance.choice([*SPLINTERS, *[content[other : other + 12]] * 8])
        content = content[:place] + splinter + content[place + chance.choice([0, 1, 1, 9]) :]
    return content


@pytest.mark.parametrize("seed", range(SCALE))
@pytest.mark.parametrize("file", ZOO, ids=lambda file: file.name)
def test_a_damaged_ontology_gives_valid_triples_or_a_clear_error(file, seed, tmp_path, capfd):
    chance, path = random.Random(seed), tmp_path / "zoo.owl"
    for _ in range(150):
        path.write_bytes(damaged(chance, file.read_bytes()))
        try:
            read(path, skips_invalid=chance.random() < 0.5)
        except InputError as error:
            assert "zoo.owl" in str(error)
        assert not capfd.readouterr().err


@pytest.mark.parametrize("seed", range(SCALE))
def test_a_damaged_patch_gives_valid_quads_or_a_clear_error(seed, tmp_path):
    chance, path = random.Random(seed), tmp_path / "a.rdfp"
    for n in range(500):
        path.write_bytes(content := damaged(chance, PATCH))
        try:
            files = [tmp_path / f"{n}-{number}.nt" for number in range(3)]
            sides = read_patch([str(path)], files.pop)
        except InputError as error:
            assert "a.rdfp" in str(error)
            continue
        for side in sides:
            lines = side.lines.read_bytes()
            quads = pyoxigraph.parse(lines, pyoxigraph.RdfFormat.N_QUADS)
            assert pyoxigraph.serialize(quads, format=pyoxigraph.RdfFormat.N_QUADS) == lines
            assert b"<a:no> <a:p> <a:o> ." not in lines or not content.endswith(PATCH[-36:])


@pytest.mark.parametrize("seed", range(SCALE))
def test_damaged_rules_give_valid_triples_or_a_clear_error(seed, tmp_path, capfd):
    chance, job = random.Random(seed), Conversion("a.swrl", tmp_path / "a", "a:", tmp_path / "b")
    for _ in range(500):
        job.source.write_bytes(damaged(chance, RULES))
        try:
            swrl.convert(job, {})
        except InputError as error:
            assert "a.swrl" in str(error)
        else:
            list(pyoxigraph.parse(path=job.target, format=pyoxigraph.RdfFormat.N_TRIPLES))
        assert not capfd.readouterr().err


@pytest.mark.parametrize("seed", range(SCALE))
def test_whatever_a_parser_accepts_is_recognised_without_a_name(seed):
    chance = random.Random(seed)
    quads = list(
        pyoxigraph.parse('<a:s> <a:p> "x y"@en, _:b . _:b a <a:C> .', pyoxigraph.RdfFormat.TURTLE)
    )
    in_graph = [pyoxigraph.Quad(*quad.triple, pyoxigraph.NamedNode("a:g")) for quad in quads]
    for syntax, media_type in formats.MEDIA_TYPES.items():
        parser = pyoxigraph.RdfFormat.from_media_type(media_type)
        whole = pyoxigraph.serialize(in_graph if parser.supports_datasets else quads, format=parser)
        for _ in range(500):
            content = damaged(chance, whole)
            try:
                found = formats.recognise("a", content)
                expected = len(list(pyoxigraph.parse(content, parser, base_iri="a:/")))
            except (InputError, SyntaxError):
                continue
            if expected and (syntax != "rdfxml" or content.startswith(b"<?xml")):
                other = pyoxigraph.RdfFormat.from_media_type(formats.MEDIA_TYPES[found])
                assert len(list(pyoxigraph.parse(content, other, base_iri="a:/"))) == expected, (
                    content
                )
