"""The W3C syntax suites of RDF 1.1, through the loader."""

import io
import tarfile

import pyoxigraph
import pytest
import rdflib

from rscale_py import InputError, KnowledgeBase
from tests.support import SHARED, canonical, needs_shared, read

pytestmark = [pytest.mark.slow, needs_shared]

QUADS = pyoxigraph.RdfFormat.N_QUADS
MANIFEST = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SUITES = {"n-triples": 70, "n-quads": 87, "turtle": 313, "trig": 356, "xml": 166}
RELATIVE = "A relative IRI in N-Triples loads with a warning."
MISNAMED = "It is valid in another syntax, and content outweighs the name."
NAMESPACES = "pyoxigraph keeps unused namespace declarations in an XML literal."
EXCEPTIONS = {
    **{f"nt-syntax-bad-uri-0{number}.nt": RELATIVE for number in range(6, 10)},
    "nt-syntax-bad-base-01.nt": MISNAMED,
    "nt-syntax-bad-prefix-01.nt": MISNAMED,
    "nt-syntax-bad-base-01.nq": MISNAMED,
    "nt-syntax-bad-prefix-01.nq": MISNAMED,
    "turtle-syntax-bad-struct-01.ttl": MISNAMED,
    "turtle-syntax-bad-struct-03.ttl": MISNAMED,
    "trig-syntax-bad-struct-03.trig": MISNAMED,
    "xml-canon/test001.rdf": NAMESPACES,
    "xml-canon/test002.rdf": NAMESPACES,
}


def cases(folder):
    """Each test's name and input, whether that is valid, and the file of its triples."""
    manifest = rdflib.Graph().parse(folder / "manifest.ttl", publicID="http://suite/")
    for test in manifest.items(next(manifest.objects(None, MANIFEST.entries))):
        action, result = (
            file and folder / file.removeprefix("http://suite/")
            for file in (
                manifest.value(test, MANIFEST.action),
                manifest.value(test, MANIFEST.result),
            )
        )
        yield action, "Negative" not in manifest.value(test, rdflib.RDF.type), result


def passes(action, is_valid, result, folder):
    try:
        _, graph = read(action)
    except InputError:
        return not is_valid
    if not is_valid or not result:
        return is_valid
    # A file's base is its own address, and the suite takes that to be on the web.
    home = f"https://w3c.github.io/rdf-tests/rdf/rdf11/{folder.name}/"
    expected = result.read_bytes().replace(home.encode(), f"{folder.as_uri()}/".encode())
    return graph == canonical(pyoxigraph.parse(expected, QUADS))


def exported(kb):
    kb.export(output := io.BytesIO(), format="nquads", only="stated")
    return list(pyoxigraph.parse(output.getvalue(), QUADS))


def without_labels(quads):
    """The store names blank nodes itself, and makes equal lists one."""
    return {
        tuple("_" if isinstance(term, pyoxigraph.BlankNode) else str(term) for term in quad)
        for quad in quads
    }


@pytest.mark.parametrize("suite", SUITES)
def test_a_suite_passes(suite, tmp_path):
    with tarfile.open(SHARED / "data/w3c/rdf-tests.tar.gz") as archive:
        wanted = [file for file in archive if file.name.startswith(f"rdf/rdf11/rdf-{suite}/")]
        archive.extractall(tmp_path, wanted, filter="data")
    folder = (tmp_path / "rdf/rdf11" / f"rdf-{suite}").resolve()
    tests = list(cases(folder))
    failed = {test[0] for test in tests if not passes(*test, folder)}
    assert failed == {folder / name for name in EXCEPTIONS} & {test[0] for test in tests}
    assert len(tests) == SUITES[suite]

    # What was read comes back out of a store. N-Triples has a way of its own into it.
    kb = KnowledgeBase(rules="none", threads=1)
    valid = [action for action, is_valid, _ in tests if is_valid and action not in failed]
    kb.load(valid)
    lines = "".join(f"{line} .\n" for action in valid for line in read(action)[1])
    assert without_labels(exported(kb)) == without_labels(pyoxigraph.parse(lines, QUADS))
    for action, is_valid, _ in tests:
        if suite == "n-triples" and not is_valid and action not in failed:
            with pytest.raises(InputError):
                kb.load(action)
