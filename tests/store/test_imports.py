import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from rscale_py import InputError, KnowledgeBase
from rscale_py.syntax import fetching, headers
from tests.generators.importing import CATALOG, ontology
from tests.support import EX, HEADER, facts, write

OWL = "http://www.w3.org/2002/07/owl#"


def load(*paths, **options):
    kb = KnowledgeBase(threads=1)
    warnings = kb.load(*paths, **options).warnings
    return kb, sorted(kb.status().sources), " ".join(warnings)


@pytest.fixture
def web(monkeypatch):
    """A server on the loopback. A page is its text, or a function that answers by itself."""
    pages, asked = {}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if callable(page := pages.get(self.path)):
                return page(self)
            self.send_response(404 if page is None else 200)
            self.end_headers()
            return self.wfile.write((page or "").encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield SimpleNamespace(
            url=f"http://127.0.0.1:{server.server_port}", pages=pages, asked=asked
        )
        server.shutdown()


def answering(status, header, value):
    def answer(handler):
        handler.send_response(status)
        handler.send_header(header, value)
        handler.end_headers()

    return answer


def test_neighbours_are_found_by_their_iri_in_any_syntax_and_load_once(tmp_path):
    first = ontology(tmp_path, "a", "b", "v2", "<http://purl.obolibrary.org/obo/d.owl>")
    ontology(tmp_path, "b", "a", "e", file="unrelated name.owl")
    ontology(tmp_path, "other", "b")
    (tmp_path / "c.ofn").write_text(f"Ontology(<{EX.c}> <{EX.v2}> Import(<{EX.b}>))")
    (tmp_path / "d.obo").write_text("ontology: d\n")
    (tmp_path / "e.xml").write_text(
        f'<Ontology xmlns="{OWL}" xmlns:r="{EX}" ontologyIRI="{EX.e}"/>'
    )
    (tmp_path / "broken.ttl").write_text("an Ontology <")
    _, sources, warnings = load(first)
    assert sources == ["a.ttl", "c.ofn", "d.obo", "e.xml", "unrelated name.owl"]
    assert not warnings


def test_given_files_come_first_then_the_store_then_the_catalog(tmp_path):
    (inner := tmp_path / "my imports").mkdir()
    first, given = ontology(tmp_path, "a", "b"), ontology(inner, "b", file="given.ttl")
    ontology(tmp_path, "b", file="neighbour.ttl")
    ontology(inner, "b", file="listed.ttl")
    entry = f'<uri name="{EX.b}" uri="my%20imports/listed.ttl"/>'
    (tmp_path / "catalog-v001.xml").write_text(CATALOG % entry)
    assert load(first, given)[1] == ["a.ttl", "given.ttl"]
    assert load(first)[1] == ["a.ttl", "listed.ttl"]
    kb, _, _ = load(given)
    kb.load(first)
    assert sorted(kb.status().sources) == ["a.ttl", "given.ttl"]
    (inner / "listed.ttl").unlink()
    _, sources, warnings = load(first)
    assert sources == ["a.ttl", "neighbour.ttl"]
    assert "no such file" in warnings


def test_a_file_may_stand_in_for_an_ontology_of_another_name(tmp_path):
    first, other = ontology(tmp_path, "a", "b.ttl", "<c.ttl>"), ontology(tmp_path, "b")
    write(tmp_path, "c.ttl", ":c1 a :C .")
    (tmp_path / "catalog-v001.xml").write_text(CATALOG % '<nextCatalog catalog="more.xml"/>')
    rewrite = f'<rewriteURI uriStartString="{EX}" rewritePrefix="./"/>'
    (tmp_path / "more.xml").write_text(CATALOG % rewrite)
    for given in ([first], [first, other]):
        kb, sources, warnings = load(*given)
        assert (sources, warnings, kb.caveats()) == (["a.ttl", "b.ttl", "c.ttl"], "", [])
    kb.update(drop="b.ttl")
    assert "b.ttl>: not loaded" in str(kb.caveats()[0])


def test_an_import_is_its_own_source_and_outlives_a_replacement(tmp_path):
    first = ontology(tmp_path, "a", "b")
    ontology(tmp_path, "b")
    ontology(tmp_path, "c")
    kb, sources, _ = load(first, source="plant")
    assert sources == ["b.ttl", "plant"]
    assert kb.update(replace=first, source="plant").transaction is None
    kb.update(replace=ontology(tmp_path, "a", "c"), source="plant")
    assert sorted(kb.status().sources) == ["b.ttl", "c.ttl", "plant"]
    kb.update(delete=first)
    assert (":c1", "rdf:type", ":C") in facts(kb)


def test_a_missing_import_is_named_by_load_check_and_status(tmp_path, rscale):
    store = tmp_path / "kb.duckdb"
    assert f"<{EX.b}>: not loaded" in rscale("load", store, ontology(tmp_path, "a", "b")).err
    for asking in (["check"], ["status"], ["status", "--format", "json"]):
        assert str(EX.b) in rscale(*asking, store).out


def test_a_mere_declaration_does_not_meet_an_import(tmp_path):
    first = write(tmp_path, "a.ttl", ":a owl:imports :b . :b a owl:Ontology .")
    kb, _, warnings = load(first)
    assert "only declared" in warnings
    ontology(tmp_path, "b")
    ontology(tmp_path, "b", file="copy.ttl")
    assert "is in 2 files" in kb.load(first).warnings[0]
    assert sorted(kb.status().sources) == ["a.ttl", "b.ttl"]


def test_large_ntriples_are_searched_through_only_for_a_wanted_ontology(tmp_path, monkeypatch):
    monkeypatch.setattr(headers, "PREVIEW_BYTES", 1000)
    filler = "<a:s> <a:p> <a:o> .\n" * 200
    (path := tmp_path / "a.nt").write_text(
        f"{filler}<a:b> <{OWL}versionIRI> <{EX.b}> .\n{filler}<a:a> <{OWL}imports> <{EX.b}> .\n"
        f"<a:a> <{OWL}imports> <{EX.c}> .\n"
    )
    ontology(tmp_path, "b")
    ontology(tmp_path, "c")
    assert load(path)[1] == ["a.nt", "c.ttl"]


def test_the_network_is_asked_only_on_request(tmp_path, web):
    local = ontology(tmp_path, "secret").as_uri()
    web.pages["/b"] = answering(303, "Location", "/files/b")
    web.pages["/files/b"] = f"{HEADER} </b> a owl:Ontology ; owl:imports <c>, <{local}> ."
    web.pages["/files/c"] = f"Ontology(<{EX.c}> Import(<{web.url}/b>))"
    first = ontology(tmp_path, "a", f"<{web.url}/b>")
    kb, _, warnings = load(first)
    assert "--fetch-imports" in warnings
    assert not web.asked
    [warning] = kb.load(first, fetch_imports=True).warnings
    assert warning.startswith(f"owl:imports <{local}>: not loaded")
    assert sorted(kb.status().sources) == ["a.ttl", f"{web.url}/b", f"{web.url}/files/c"]
    kb.load(first, fetch_imports=True)
    assert web.asked == ["/b", "/files/b", "/files/c"]


def test_a_failed_download_leaves_the_import_missing_and_says_why(tmp_path, web, monkeypatch):
    monkeypatch.setattr(fetching, "LARGEST_DOWNLOAD", 1000)
    monkeypatch.setattr(fetching, "LONGEST_SILENCE", 2)
    over = threading.Event()
    cases = {
        "404": None,
        "an HTML page": "<!DOCTYPE html>",
        "over 1,000 bytes": " " * 2000,
        "cut short": answering(200, "Content-Length", "50"),
        "not allowed": answering(302, "Location", ontology(tmp_path, "secret").as_uri()),
        "timed out": lambda _: over.wait(),
    }
    web.pages |= {f"/{n}": page for n, page in enumerate(cases.values())}
    first = ontology(tmp_path, "a", *(f"<{web.url}{path}>" for path in web.pages))
    try:
        kb, sources, warnings = load(first, fetch_imports=True)
    finally:
        over.set()
    assert [cause for cause in cases if cause not in warnings] == []
    assert (sources, len(kb.caveats())) == (["a.ttl"], len(cases))


def test_remote_contexts_are_fetched_only_on_request(tmp_path, web):
    web.pages["/c"] = json.dumps({"@context": ["d", {"@version": 1.1, "@import": "e"}]})
    web.pages["/d"] = json.dumps({"@context": {"p": EX.p}})
    web.pages["/e"] = json.dumps({"@context": {"q": EX.q}})
    path = tmp_path / "a.jsonld"
    path.write_text(
        text := json.dumps({"@context": f"{web.url}/c", "@id": EX.a, "p": "1", "q": "2"})
    )
    with pytest.raises(InputError, match="--fetch-imports"):
        load(path)
    assert not web.asked
    assert facts(load(path, fetch_imports=True)[0]) == {(":a", ":p", '"1"'), (":a", ":q", '"2"')}
    assert path.read_text() == text
    web.pages["/d"] = json.dumps({"@context": "c"})
    with pytest.raises(InputError, match="includes itself"):
        load(path, fetch_imports=True)
