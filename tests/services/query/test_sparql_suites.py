"""The W3C tests of SPARQL 1.1, on stores without rules."""

import csv
import io
import json
import re
import tarfile
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlparse

import pyoxigraph
import pytest
import rdflib
from rdflib import RDF

from rscale_py import InputError, KnowledgeBase
from rscale_py.syntax.terms import from_rdflib, to_rdflib
from tests.oracles.sparql_answers import by_value, same_rows
from tests.support import SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_shared]

TESTS = "http://www.w3.org/2001/sw/DataAccess/tests/"
MF, QT, RS = (
    rdflib.Namespace(f"{TESTS}{name}#") for name in ("test-manifest", "test-query", "result-set")
)
UT = rdflib.Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
NAMES_GRAPHS = re.compile(
    r"(?im)^[^#\n]*(?<![\w:/])(GRAPH|NAMED|FROM|WITH|USING|SERVICE|LOAD|TO)[\s<]"
)

# How many tests of each suite use only the default graph.
SUITES = {
    "aggregates": 46,
    "basic-update": 2,
    "bind": 10,
    "bindings": 10,
    "cast": 6,
    "construct": 5,
    "csv-tsv-res": 6,
    "delete": 3,
    "delete-data": 2,
    "delete-insert": 16,
    "delete-where": 2,
    "exists": 4,
    "functions": 75,
    "grouping": 6,
    "json-res": 4,
    "negation": 11,
    "project-expression": 7,
    "property-path": 29,
    "subquery": 8,
    "syntax-query": 93,
    "syntax-update-1": 22,
    "update-silent": 2,
}
EXCEPTIONS = {
    ("syntax-query", "test_4"): "An unknown function is refused, not left without a value."
}


@pytest.fixture(scope="module")
def suites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("w3c")
    with tarfile.open(SHARED / "data/w3c/rdf-tests.tar.gz") as archive:
        wanted = [file for file in archive if file.name.startswith("sparql/sparql11/")]
        archive.extractall(folder, wanted, filter="data")
    return folder / "sparql/sparql11"


def path_of(iri):
    return Path(unquote(urlparse(iri).path))


def triples_in(iri):
    quads = pyoxigraph.parse(path=path_of(iri), base_iri=str(iri)) if iri else ()
    return [[str(term) for term in quad.triple] for quad in quads]


def store_of(iri):
    kb = KnowledgeBase(rules="none", threads=1)
    kb.load(tuple(map(to_rdflib, triple)) for triple in triples_in(iri))
    return kb


def solutions_in(content, suffix):
    """The variables and the rows of a document in a result format, or its truth value."""
    if suffix == "csv":
        names, *rows = csv.reader(io.StringIO(content.decode(), newline=""))
        return set(names), [[row[names.index(name)] for name in sorted(names)] for row in rows]
    results = pyoxigraph.parse_query_results(
        content, pyoxigraph.QueryResultsFormat.from_extension(suffix)
    )
    if isinstance(results, pyoxigraph.QueryBoolean):
        return set(), [[json.dumps(bool(results))]]
    names = sorted(variable.value for variable in results.variables)
    return set(names), [
        [by_value(row[name] and str(row[name])) for name in names] for row in results
    ]


def solutions_in_rdf(iri):
    graph = rdflib.Graph().parse(path_of(iri))
    names = sorted(map(str, graph.objects(None, RS.resultVariable)))
    solutions = (
        {str(graph.value(b, RS.variable)): graph.value(b, RS.value) for b in graph[s : RS.binding]}
        for s in graph.objects(None, RS.solution)
    )
    rows = [[by_value(from_rdflib(s[n])) if n in s else None for n in names] for s in solutions]
    return set(names), rows


class Case:
    def __init__(self, manifest, test):
        self.name = test.fragment
        self._manifest = manifest
        self._action = action = manifest.value(test, MF.action)
        self._result = manifest.value(test, MF.result)
        self._kind = manifest.value(test, RDF.type).fragment
        self._file = manifest.value(action, QT.query | UT.request) or action
        self._text = path_of(self._file).read_bytes().decode()

    def has_one_graph(self):
        named = self._manifest.value(self._action, QT.graphData | UT.graphData)
        return not named and not NAMES_GRAPHS.search(self._text)

    def passes(self, shared_store):
        text, is_update = f"BASE <{self._file}> {self._text}", self._file.endswith(".ru")
        data = self._manifest.value(self._action, QT.data | UT.data)
        kb = store_of(data) if is_update else shared_store(data)
        try:
            answer = kb.update(sparql=text) if is_update else kb.query(text)
        except InputError:
            return "Negative" in self._kind
        if "Syntax" in self._kind:
            return "Positive" in self._kind
        if is_update:
            expected = triples_in(self._manifest.value(self._result, UT.data))
            return same_rows([list(map(from_rdflib, triple)) for triple in kb.graph], expected)
        return self._is_expected(answer)

    def _is_expected(self, answer):
        if answer.type == "CONSTRUCT":
            return same_rows(answer.spellings(), triples_in(self._result))
        suffix = self._result.rpartition(".")[2]
        format_ = {"srx": "xml", "srj": "json", "ttl": "json"}.get(suffix, suffix)
        names, rows = solutions_in(answer.serialize(format=format_), format_)
        if suffix == "ttl":
            expected_names, expected = solutions_in_rdf(self._result)
        else:
            expected_names, expected = solutions_in(path_of(self._result).read_bytes(), format_)
        is_ordered = bool(re.search(r"(?i)ORDER BY[^}]*$", self._text))
        return names == expected_names and same_rows(rows, expected, is_ordered)


@pytest.mark.parametrize("suite", SUITES)
def test_a_suite_passes(suites, suite):
    manifest = rdflib.Graph().parse(suites / suite / "manifest.ttl")
    tests = manifest.items(next(manifest.objects(None, MF.entries)))
    cases = [case for test in tests if (case := Case(manifest, test)).has_one_graph()]
    shared_store = cache(store_of)
    failed = {case.name for case in cases if not case.passes(shared_store)}
    assert failed == {name for own, name in EXCEPTIONS if own == suite}
    assert len(cases) == SUITES[suite]
