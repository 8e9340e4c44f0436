"""The protocols, as clients speak them."""

import gzip
import io
import json
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import rdflib
import SPARQLWrapper
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from rdflib.query import Result

from tests.server.owllink_client import OWLLINK
from tests.serving import ALARMS, PLANT, served
from tests.support import ROOT

P = rdflib.Namespace(PLANT)
PATCH = "application/rdf-patch"
AWKWARD = 'a\tb\r\nc "d" <e> & \\ \u2028 é 🙂'


@pytest.fixture(scope="module")
def server(plant_master, tmp_path_factory):
    """Each test leaves the plant's own facts as they were."""
    with served(shutil.copy(plant_master, tmp_path_factory.mktemp("served"))) as client:
        yield client


def test_a_query_arrives_in_three_ways(server):
    for response in (
        server.get("/sparql", params={"query": ALARMS + " " * 30_000}),
        server.post("/sparql", data={"query": ALARMS}),
        server.send_text("/sparql", "application/sparql-query; charset=UTF-8", ALARMS),
    ):
        assert response.headers["Content-Type"] == "application/sparql-results+json"
        assert response.json() == {
            "head": {"vars": ["tank"]},
            "results": {"bindings": [{"tank": {"type": "uri", "value": f"{PLANT}tank3"}}]},
        }


@pytest.mark.parametrize(
    ("accept", "chosen"),
    [
        ("text/csv;q=0.5, application/sparql-results+xml", "application/sparql-results+xml"),
        ("*/*, TEXT/CSV", "text/csv"),
        ("text/*", "text/tab-separated-values"),
        ("*/*, application/sparql-results+json;q=0", "application/sparql-results+xml"),
        ("text/html, image/gif, *; q=.2, */*; q=.2", "application/sparql-results+json"),
    ],
)
def test_the_format_is_negotiated(server, accept, chosen):
    response = server.get("/sparql", params={"query": ALARMS}, headers={"Accept": accept})
    assert response.headers["Content-Type"].partition(";")[0] == chosen


def answer(server, query, accept):
    return server.post("/sparql", data={"query": query}, headers={"Accept": accept})


def test_terms_come_back_as_written(server):
    text = json.dumps(AWKWARD, ensure_ascii=False)
    server.update(f'INSERT DATA {{ :note :says {text}, 0, false, "", "x"@en }}')
    query = "SELECT ?o ?unbound { :note :says ?o }"
    said = {rdflib.Literal(value) for value in (AWKWARD, 0, False, "")} | {
        rdflib.Literal("x", "en")
    }
    for format_ in ("json", "xml"):
        content = answer(server, query, f"application/sparql-results+{format_}").content
        assert set(Result.parse(io.BytesIO(content), format_)) == {(term, None) for term in said}
    for syntax in (
        "text/turtle",
        "application/n-triples",
        "application/rdf+xml",
        "application/ld+json",
    ):
        content = answer(server, "CONSTRUCT WHERE { :note :says ?o }", syntax).content
        assert set(rdflib.Graph().parse(data=content, format=syntax).objects()) == said
    assert answer(server, "SELECT ?n { :tank3 :capacity ?n }", "text/csv").text == "n\r\n85.5\r\n"
    assert server.ask("SELECT ?unbound { :note :says 0 }") == [[]]
    assert server.ask("SELECT * { :note :says 0 }") == [[]]
    assert server.ask("SELECT * { :note :says 1 }") == []


def test_what_a_format_cannot_hold_is_refused(server):
    control = r'SELECT ?x { BIND ("\u0001" AS ?x) }'
    assert answer(server, control, "application/sparql-results+xml").status_code == 406
    assert server.ask(control) == [["\x01"]]
    nameless = "CONSTRUCT { :a <http://example.org/1> :b } {}"
    assert answer(server, nameless, "application/rdf+xml").status_code == 406
    assert answer(server, ALARMS, "image/png").status_code == 406


def test_a_warning_stays_one_header(server):
    response = server.get("/sparql", params={"query": r'ASK { ?t a :Alarn ; ?p "é\r\nEvil: 1" }'})
    warnings = [json.loads(w.removeprefix("199 - ")) for w in response.headers.get_list("Warning")]
    assert (len(warnings), "Evil" in response.headers) == (2, False)
    assert "Did you mean :Alarm" in " ".join(warnings)


@pytest.mark.parametrize("how", [SPARQLWrapper.URLENCODED, SPARQLWrapper.POSTDIRECTLY])
def test_sparqlwrapper(server, how):
    client = SPARQLWrapper.SPARQLWrapper(f"{server.url}/sparql", f"{server.url}/update")
    client.setRequestMethod(how)

    def run(text, format_=SPARQLWrapper.JSON, method=SPARQLWrapper.GET):
        client.setQuery(text)
        client.setReturnFormat(format_)
        client.setMethod(method)
        return client.queryAndConvert()

    run("INSERT DATA { :spare a :Tank }", method=SPARQLWrapper.POST)
    assert run("ASK { :spare a :Equipment }", method=SPARQLWrapper.POST)["boolean"] is True
    run("DELETE DATA { :spare a :Tank }", method=SPARQLWrapper.POST)
    assert run("ASK { :spare a :Equipment }")["boolean"] is False
    assert run(ALARMS, SPARQLWrapper.CSV) == f"tank\r\n{P.tank3}\r\n".encode()
    assert len(run(ALARMS, SPARQLWrapper.XML).getElementsByTagName("result")) == 1
    assert (P.tank3, rdflib.RDF.type, P.Alarm) in run("DESCRIBE :tank3", SPARQLWrapper.RDFXML)
    with pytest.raises(SPARQLWrapper.SPARQLExceptions.QueryBadFormed, match="line 1"):
        run("SELECT ?x { ?x")


@pytest.mark.parametrize("context_aware", [False, True])
def test_an_rdflib_graph(server, context_aware):
    endpoints = f"{server.url}/sparql", f"{server.url}/update"
    store = SPARQLUpdateStore(*endpoints, context_aware=context_aware)
    graph = rdflib.Graph(store, DATASET_DEFAULT_GRAPH_ID if context_aware else None)
    size = len(graph)
    graph.add((P.probe, P.monitors, P.tank1))
    assert (P.probe, rdflib.RDF.type, P.Sensor) in graph
    assert set(graph.objects(P.tank1, P.monitoredBy)) == {P.probe, P.sensor1}
    graph.remove((P.probe, P.monitors, None))
    assert [row.tank for row in graph.query(ALARMS)] == [P.tank3]
    assert len(graph) == size


def test_a_patch_is_one_transaction(server):
    patch = (ROOT / "examples" / "plant" / "open-valve3.rdfp").read_text()
    refused = server.send_text("/update", PATCH, patch + "A <a:b> .\n")
    assert (refused.status_code, refused.text[:17]) == (400, "The patch, line 5")
    assert server.ask(ALARMS) == [[f"{PLANT}tank3"]]
    packed = gzip.compress(patch.encode())
    done = server.send_text("/update", PATCH, packed, **{"Content-Encoding": "gzip"}).json()
    assert done.pop("transaction") == server.get("/status").json()["transactions"][0]["id"]
    assert done == {
        "stated_added": 1,
        "stated_removed": 1,
        "derived_added": 0,
        "derived_removed": 3,
        "violations": 0,
        "warnings": [],
    }
    assert server.ask(ALARMS) == []
    server.turn("valve3", "closed")


def test_owllink(server):
    def send(requests, path="/owllink", **headers):
        text = f'<RequestMessage xmlns="{OWLLINK}">{requests}</RequestMessage>'.encode()
        body = gzip.compress(text) if "Content-Encoding" in headers else text
        response = server.send_text(path, "text/xml", body, Accept="text/html", **headers)
        assert (response.status_code, response.headers["Content-Type"][:8]) == (200, "text/xml")
        return response

    classes = '<GetAllClasses kb="urn:rscale:store"/>'
    assert f"{PLANT}Alarm" in send(classes, **{"Content-Encoding": "gzip"}).text
    assert "<KBError" in send('<Classify kb="urn:none"/>').text
    assert "<KB kb=" in send("<CreateKB/>", "/").text  # the client's default URL
    assert "<SyntaxError" in send("<unclosed>").text
    many = "<GetDescription/>" * 20
    packed, plain = send(many), send(many, **{"Accept-Encoding": "gzip;q=0"})
    assert packed.text == plain.text
    assert [r.headers.get("Content-Encoding") for r in (packed, plain)] == ["gzip", None]


def test_sql(server):
    query = """SELECT number, 'inf'::DOUBLE AS a, NULL AS a, [1.5] AS list,
        TIMESTAMP '2020-01-01' AS t FROM data_values WHERE subject = ? AND number > 80"""
    assert server.get("/sql", params={"query": query, "parameter": P.tank3}).json() == {
        "columns": ["number", "a", "a", "list", "t"],
        "rows": [[85.5, "inf", None, ["1.5"], "2020-01-01T00:00:00Z"]],
    }
    assert server.send_text("/sql", "application/sql", "SELECT 1").json()["rows"] == [[1]]


def test_explanations(server):
    fact = {"subject": ":tank3", "predicate": "a", "object": ":Alarm"}
    explained = server.get("/explain", params=fact | {"all": "true"}).json()
    assert (explained["proof"]["rule"], explained["complete"]) == ("cax-sco", True)
    assert server.get("/explain", params=fact | {"subject": ":tank2"}).json()["near_misses"]
    assert server.update("INSERT DATA { :odd a :Tank, :Valve }")["violations"] == 1
    assert [e["proof"]["rule"] for e in server.get("/explain?violations").json()] == ["cax-dw"]
    server.update("DELETE DATA { :odd a :Tank, :Valve }")


@pytest.mark.parametrize(
    ("request_", "body", "status", "words"),
    [
        ("GET /sparql", "", 400, "parameter `query`"),
        ("GET /sparql?query=ASK{}&query=ASK{}", "", 400, "got 2"),
        ("GET /sparql?query=%FF", "", 400, "UTF-8"),
        ("GET /sparql?query=ASK{}&default-graph-uri=a:g", "", 400, "all graphs as one"),
        ("GET /sparql?query=ASK{?s rdff:a ?o}", "", 400, "Did you mean rdf:"),
        ("GET /sparql?update=CLEAR ALL", "", 400, "/update"),
        ("POST /sparql", "text/plain ASK {}", 415, "application/sparql-query"),
        ("POST /update", "text/turtle :a :b :c .", 415, PATCH),
        ("POST /update", f"{PATCH} TX .", 400, "The patch ends inside"),
        ("POST /update", "application/sparql-update ASK {}", 400, "is a query"),
        ("GET /update?update=CLEAR ALL", "", 405, "Use POST"),
        ("GET /sql?query=SELECT error('Query interrupted')", "", 400, "Query interrupted"),
        ("GET /sql?query=SELECT ?", "", 400, "parameter"),
        ("GET /explain?subject=:a", "", 400, "one subject, predicate and object"),
        ("GET /explain?violations=perhaps", "", 400, "true or false"),
        ("GET /explain?violations&limit=0", "", 400, "whole number"),
        ("GET /watch/none", "", 404, "no watch none"),
        ("DELETE /watch/none", "", 404, "no watch none"),
        ("PUT /watch/ask", "application/sparql-query ASK {}", 400, "SELECT"),
        ("GET /static/%2e%2e/app.py", "", 404, "/sparql"),
    ],
)
def test_mistakes_are_explained(server, request_, body, status, words):
    media_type, _, text = body.partition(" ")
    headers = {"Content-Type": media_type}
    response = server.request(*request_.split(" ", 1), content=text, headers=headers)
    assert (response.status_code, words in response.text) == (status, True), response.text
    assert response.headers["Content-Type"].startswith("text/plain")


def test_a_subscriber_gets_the_answers_then_their_changes_and_can_resume(server):
    server.add_watch("alarms", ALARMS)
    assert server.get("/watch").json() == {"alarms": ALARMS}
    assert server.head("/watch/alarms").status_code == 200
    tank2, tank3 = ({"tank": f"<{PLANT}tank{n}>"} for n in (2, 3))
    with server.events("alarms") as events:
        first = next(events)
        assert (first["event"], first["data"]["answers"]) == ("answers", [tank3])
        number = server.turn("valve2", "closed")["transaction"]
        assert next(events) == {
            "event": "message",
            "id": number,
            "data": {"transaction": number, "query": "alarms", "added": [tank2], "removed": []},
        }
    server.turn("valve2", "open")
    with server.events("alarms", last=number) as events:
        assert next(events)["data"]["removed"] == [tank2]
        for last, status in (("soon", 400), ("999999", 410)):
            assert (
                server.get("/watch/alarms", headers={"Last-Event-ID": last}).status_code == status
            )
        assert server.delete("/watch/alarms").status_code == 204
        assert list(events) == []


def test_readers_and_subscribers_never_see_half_a_transaction(server):
    """Each transaction moves a token by one place, in two operations, and derives its type."""
    places = (
        "SELECT ?held ?typed { { :token :monitors ?held } UNION { ?typed :monitoredBy :token } }"
    )
    move = """INSERT { :token :monitors ?next } WHERE { :token :monitors ?at . ?at :next ?next };
        DELETE { :token :monitors ?at } WHERE { :token :monitors ?at, ?next . ?at :next ?next }"""
    moves, is_done = 8, threading.Event()
    track = " ".join(f":place{n} :next :place{n + 1} ." for n in range(moves))
    server.update(f"INSERT DATA {{ :token :monitors :place0 . {track} }}")
    server.add_watch("token", "SELECT ?at { ?at :monitoredBy :token }")
    in_sql = "SELECT count(*) FROM relations WHERE ? IN (subject, object)"

    def read():
        while not is_done.is_set():
            [[stated], [derived]] = server.ask(places)
            assert stated == derived
            counted = server.post("/sql", data={"query": in_sql, "parameter": P.token})
            assert counted.json()["rows"] == [[2]]

    def subscribe():
        with server.events("token") as events:
            answers = next(events)["data"]["answers"]
            while answers != [{"at": f"<{PLANT}place{moves}>"}]:
                change = next(events)["data"]
                assert (change["removed"], len(change["added"])) == (answers, 1)
                answers = change["added"]

    with ThreadPoolExecutor(3 + moves) as onlookers, ThreadPoolExecutor(2) as writers:
        looking = [onlookers.submit(read) for _ in range(3)]
        try:
            for _ in writers.map(server.update, [move] * moves):
                looking.append(onlookers.submit(subscribe))
        finally:
            is_done.set()
        try:
            assert server.ask(places) == [[f"{PLANT}place{moves}"]] * 2
            for future in looking:
                future.result(timeout=60)
        finally:
            server.delete("/watch/token")


def test_the_console_is_served_with_the_look_of_the_report(server):
    page = server.get("/")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    for path in re.findall(r'(?:href|src)="([^#"]+)"', page.text):
        assert server.get(path).status_code == 200
    assert ".proof" in server.get("/static/page.css").text
