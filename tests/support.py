"""What many tests need: small graphs from Turtle, and a store's content as plain sets."""

import io
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import pytest
import rdflib

from rscale_py import KnowledgeBase
from rscale_py.model.vocabulary import NAMESPACES
from rscale_py.storage import views
from rscale_py.syntax import documents
from rscale_py.syntax.structure import stored_triple
from rscale_py.syntax.terms import from_rdflib, readable, to_rdflib

ROOT = Path(__file__).parent.parent
PLANT = ROOT / "examples" / "plant"
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared has the public test data")

PREFIXES = {"": "http://example.org/", **NAMESPACES}
HEADER = "".join(f"@prefix {name}: <{iri}> . " for name, iri in PREFIXES.items())
EX = rdflib.Namespace(PREFIXES[""])


def triples(turtle):
    """The triples as rdflib terms, with literals as written and blank nodes fresh."""
    import pyoxigraph

    quads = pyoxigraph.parse(HEADER + turtle, pyoxigraph.RdfFormat.TURTLE, rename_blank_nodes=True)
    return [tuple(to_rdflib(str(term)) for term in quad.triple) for quad in quads]


def loaded(turtle, **options):
    kb = KnowledgeBase(threads=1, **options)
    kb.load(triples(turtle))
    return kb


def write(folder, name, turtle):
    path = folder / name
    path.write_text(HEADER + "\n" + turtle, encoding="utf-8")
    return path


def read(path, **options):
    """A file as the loader reads it, with no store: the document, and its graph."""
    import pyoxigraph

    with tempfile.TemporaryDirectory() as folder:
        names = (Path(folder, f"{number}.nt") for number in count())
        [document] = documents.read_files(str(path), names.__next__, documents.Options(**options))
        if not document.is_checked:
            documents.parse(document, "ntriples")
        quads = pyoxigraph.parse(document.lines.read_bytes(), pyoxigraph.RdfFormat.N_QUADS)
    return document, canonical(quads)


def canonical(quads):
    """The statements as text, with blank nodes named so that equal graphs are equal sets."""
    import pyoxigraph

    dataset = pyoxigraph.Dataset(quads)
    dataset.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return set(map(str, dataset))


def graph_of(turtle):
    import pyoxigraph

    return canonical(pyoxigraph.parse(HEADER + turtle, pyoxigraph.RdfFormat.TRIG))


def short(triple):
    return tuple(readable(from_rdflib(term), PREFIXES) for term in triple)


def facts(kb, **options):
    """An export, as triples of Turtle terms. Equal expressions are one node, as they are stored."""
    output = io.BytesIO()
    kb.export(output, **options)
    lines = output.getvalue().decode().split("\n")[:-1]
    found = [tuple(readable(t, PREFIXES) for t in line[:-2].split(" ", 2)) for line in lines]
    assert len(found) == len(set(found)), "a triple is exported twice"
    return set(map(stored_triple, found))


def stating(turtle):
    return set(map(short, triples(turtle)))


def clashes(kb):
    return {violation.rule for violation in kb.violations()}


def assert_sound_history(kb):
    """Each derived fact has one support, whose premises exist and come before it."""
    from rscale_py.model.tables import ALL_TABLES

    everything = " UNION ALL ".join(f"SELECT fact, rule FROM {table}" for table in ALL_TABLES)
    rows = kb.sql(f"SELECT fact, name FROM ({everything}) AS f LEFT JOIN rule ON id = f.rule")
    rule_of = dict(rows)
    assert len(rule_of) == len(rows)
    premises = {}
    for fact, place, premise in kb.sql("SELECT fact, place, premise FROM history ORDER BY 1, 2"):
        premises.setdefault(fact, []).append(premise)
        assert place == len(premises[fact]), "a second support, or a gap in one"
        assert rule_of.get(fact), "a support for a fact that is stated or gone"
    axiomatic = {None, "prp-ap", "cls-thing", "cls-nothing1", "dt-type1"}
    grounded = {fact for fact, rule in rule_of.items() if rule in axiomatic}
    while ready := [f for f in premises if f not in grounded and grounded.issuperset(premises[f])]:
        grounded.update(ready)
    assert grounded == set(rule_of), "a support is missing, dangling or cyclic"
    stated = kb.sql("SELECT fact FROM encoded_triple WHERE rule IS NULL")
    assert set(stated) == set(kb.sql("SELECT fact FROM statement"))


def command(*arguments, stdin=None, **options):
    """Run the command line as a process of its own."""
    line = [sys.executable, ROOT / "cli.py", *map(str, arguments)]
    return subprocess.run(line, input=stdin, capture_output=True, text=True, check=False, **options)


# Terms and a violation on which engines might differ.
VIEWS = r"""
    :odd :text "a\"b\\u0000\né\U0001F600 {1}", "", "x"@en-GB, "1e999"^^xsd:double,
        "-INF"^^xsd:float, "x"^^xsd:integer, 1.50, 1e-400, true ; :link [ a :Thing ] .
    :one a owl:FunctionalProperty . :odd :one 1, "{0}"^^xsd:token ."""


def views_of(kb):
    return {name: set(kb.sql(f"SELECT * FROM {name}")) for name in views.PUBLIC}
