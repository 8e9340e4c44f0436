"""What the server refuses. The files and the other server here are the tests' own."""

import gzip
import shutil
import signal
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from rscale_py import InputError, KnowledgeBase, StoreError
from rscale_py.storage.engines.duckdb.database import DuckDBDatabase
from rscale_py.storage.engines.duckdb.settings import confined_to
from rscale_py.storage.query_limits import OutOfTimeError, QueryLimits
from tests.server.owllink_client import OWLLINK
from tests.serving import ALARMS, served
from tests.support import EX, command, loaded

SECRET = "kept-from-clients"
ENDLESS = (
    "SELECT count(*) FROM range(1000000000) a, range(1000000000) b WHERE a.range + b.range < 0"
)
PREFIX = f"PREFIX : <{EX}> "
ADD = {"update": "INSERT DATA { :intruder a :Tank }"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    for name in ("secret.csv", "main.csv", "schema.sql", "load.sql"):
        (folder / name).write_text(f"{SECRET}\n{SECRET}\n")
    (folder / "secret.ttl").write_text(f'<a:secret> <a:is> "{SECRET}" .')
    return folder


@pytest.fixture(scope="module")
def elsewhere():
    """The address of a server that nobody should call."""
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def log_message(self, *words):
            calls.append(words)

    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}"
        mock.shutdown()
    assert not calls


@pytest.fixture(scope="module")
def server(plant_master, folder):
    limits = "--max-body 10KB --max-rows 1000 --max-subscribers 1"
    (folder / "ontologies").mkdir()
    (folder / "ontologies" / "offered.nt").write_text("<a:offered> <a:is> <a:here> .\n")
    options = [*limits.split(), "--ontologies", "ontologies"]
    with served(shutil.copy(plant_master, folder), *options, cwd=folder) as client:
        yield client


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.1.other.example:80"},
    ],
)
def test_a_page_from_elsewhere_can_neither_read_nor_write(server, headers):
    for response in (
        server.get("/sparql", params={"query": ALARMS}, headers=headers),
        server.post("/update", data=ADD, headers=headers),
        server.options("/update", headers=headers),
        server.post("/", headers=headers),
    ):
        assert response.status_code == 403
        assert not any(name.startswith("access-control") for name in response.headers)
    assert server.ask("SELECT * { :intruder ?p ?o }") == []


def test_its_own_pages_and_links_to_the_console_pass(server):
    for host in ("localhost:8080", "[::1]:8080", "LOCALHOST"):
        assert server.get("/watch", headers={"Host": host, "Origin": f"http://{host}"}).is_success
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert server.get("/", headers=link).is_success


@pytest.fixture(scope="module")
def unconfined():
    return loaded(":a :b :c .")


@pytest.mark.parametrize(
    "statement",
    [
        "FROM read_text('secret.csv')",
        "FROM system.main.\"READ_CSV\"('secret.csv')",
        "FROM 'secret.csv'",
        "FROM secret.csv",
        "FROM main.csv",
        "FROM glob('*')",
        "DESCRIBE 'secret.csv'",
        "DESCRIBE secret.csv",
        "SHOW 'secret.csv'",
        "SUMMARIZE secret.csv",
        'WITH "secret.csv" AS (FROM "secret.csv") FROM "secret.csv"',
        "FROM range((SELECT count(*) FROM 'secret.csv'))",
        "FROM query('FROM secret.csv')",
        "FROM histogram('secret.csv', x)",
        "SELECT json_serialize_plan('FROM secret.csv')",
        "SELECT ('FROM secret.csv').json_serialize_plan()",
        "PRAGMA import_database('.')",
        "FROM read_csv('URL/a.csv')",
        "FROM 'URL/a.parquet'",
        "INSTALL absent FROM 'URL'",
        "LOAD './absent.duckdb_extension'",
        "ATTACH 'written.db'",
        "WITH c AS (COPY term TO 'written.csv') SELECT 1",
        "WITH d AS (DELETE FROM term RETURNING id) FROM d",
        "FROM enable_logging(storage = 'file', storage_path = 'written')",
        "FROM enable_profiling(save_location = 'written.json')",
        "SELECT current_setting('temp_directory')",
        "FROM pg_settings",
        "SHOW temp_directory",
        "",
    ],
)
@pytest.mark.duckdb
def test_sql_stays_in_the_store(unconfined, folder, elsewhere, statement, monkeypatch):
    monkeypatch.chdir(folder)
    with pytest.raises(InputError, match=r"not part of the store|only reads|not valid SQL"):
        unconfined.sql(statement.replace("URL", elsewhere))
    assert not list(folder.glob("written*"))


@pytest.mark.parametrize(
    "statement",
    [
        "SHOW TABLES",
        "DESCRIBE triples",
        "SHOW triples",
        "SUMMARIZE main.triples",
        "FROM information_schema.columns",
        "FROM main.equivalent_names, range(2)",
        'WITH "a b" AS (VALUES (1) UNION SELECT 2) FROM "a b", unnest([1, 2]);',
        "PIVOT triples ON stated IN (true) USING count(*)",
        "SELECT 'read_csv(''a.csv'')' AS current_setting",
    ],
)
@pytest.mark.duckdb
def test_other_sql_passes(unconfined, statement):
    assert unconfined.sql(statement).columns


def test_a_confined_database_refuses_what_read_only_validation_might_miss(folder, tmp_path):
    with confined_to(tmp_path):
        database = DuckDBDatabase(None)
    for statement in (f"FROM '{folder}/secret.csv'", "SET enable_external_access = true"):
        with pytest.raises(StoreError), database.transaction() as session:
            session.rows(statement)


def test_sparql_and_patches_read_no_file_and_fetch_nothing(server, folder, elsewhere):
    for address in (elsewhere, (folder / "secret.ttl").as_uri()):
        for query in ("ASK FROM <%s> {}", "ASK FROM NAMED <%s> {}", "ASK { SERVICE <%s> {} }"):
            assert server.get("/sparql", params={"query": query % address}).status_code == 400
        for update in ("LOAD <%s>", "INSERT { ?s ?p ?o } USING <%s> WHERE { ?s ?p ?o }"):
            assert server.post("/update", data={"update": update % address}).status_code == 400
        imports = f"<a:o> <http://www.w3.org/2002/07/owl#imports> <{address}> ."
        server.send_text("/update", "application/rdf-patch", f"A {imports}").raise_for_status()
        server.update(f"DELETE DATA {{ {imports} }}; INSERT DATA {{ {imports} }}")
    assert server.get("/sql", params={"query": "FROM 'secret.csv'"}).status_code == 400
    for path, parameter in (("/sparql", "query"), ("/sql", "query"), ("/update", "update")):
        assert SECRET not in server.post(path, data={parameter: "secret.ttl"}).text
    assert server.ask("SELECT * { <a:secret> ?p ?o }") == []


def load_by_owllink(server, iri):
    request = f'<LoadOntologies kb="urn:rscale:store"><OntologyIRI IRI="{iri}"/></LoadOntologies>'
    message = f'<RequestMessage xmlns="{OWLLINK}">{request}</RequestMessage>'
    return server.send_text("/owllink", "text/xml", message).text


def test_owllink_loads_from_its_folder_alone(server, folder, elsewhere):
    assert "<OK" in load_by_owllink(server, (folder / "ontologies" / "offered.nt").as_uri())
    for iri in (
        (folder / "secret.ttl").as_uri(),
        f"{folder.as_uri()}/ontologies/../secret.ttl",
        elsewhere,
    ):
        assert "Error" in load_by_owllink(server, iri)
    assert server.ask("SELECT ?s { ?s <a:is> ?o }") == [["a:offered"]]


def test_the_limit_on_a_body_holds_however_it_is_sent(server):
    def status(body, **headers):
        return server.send_text("/update", "application/rdf-patch", body, **headers).status_code

    packed = {"Content-Encoding": "gzip"}
    assert status(b" " * 10_000) == status(gzip.compress(b" " * 10_000), **packed) == 200
    assert status(b" " * 10_001) == status(iter([b" " * 6000] * 2)) == 413
    assert status(gzip.compress(b" " * 10_001), **packed) == 413
    assert status(gzip.compress(b" ")) == status(gzip.compress(b" ")[:-4], **packed) == 400
    assert status(b" ", **{"Content-Encoding": "br"}) == 415


def test_an_answer_is_whole_or_refused(server):
    assert len(server.get("/sql?query=FROM range(1000)").json()["rows"]) == 1000
    for path in ("/sql?query=FROM range(1e12::BIGINT)", "/sparql?query=SELECT*{?a ?b ?c.?d ?e ?f}"):
        response = server.get(path)
        assert (response.status_code, "--max-rows" in response.text) == (400, True)


def test_a_subscriber_who_leaves_makes_room(server):
    server.add_watch("alarms", ALARMS)
    with server.events("alarms"):
        assert server.get("/watch/alarms").status_code == 503
    assert any(server.head("/watch/alarms").is_success for _ in range(1000))


@pytest.mark.duckdb
def test_the_time_limit_stops_the_database_and_python_alike():
    kb = loaded(" ".join(f":a{n} :p {n} ." for n in range(100)))
    product = "?a :p ?m . ?b :p ?n . ?c :p ?o . ?d :p ?q . ?e :p ?r . ?f :p ?s"
    endless = f"{{ {product} FILTER (?m + ?n + ?o + ?q + ?r + ?s < 0) }}"
    kb.update(sparql=f"{PREFIX} INSERT DATA {{ :a :b :first }}")
    with QueryLimits(0.1, 10**6) as limits, limits.applied():
        for call in (
            lambda: kb.sql(ENDLESS),
            lambda: kb.query(PREFIX + "ASK {" + "{ ?a :p ?b } " * 100_000 + "}"),
            lambda: kb.update(
                sparql=f"{PREFIX} INSERT DATA {{ :a :b :c }}; INSERT {{ :a :b :d }} WHERE {endless}"
            ),
        ):
            with pytest.raises(OutOfTimeError, match="time limit"):
                call()
    assert not kb.query(PREFIX + "ASK { :a :b :c }")
    assert kb.update(sparql=PREFIX + "INSERT DATA { :a :b :c }").stated_added == 1


@pytest.mark.duckdb
def test_a_token_a_time_limit_and_read_only(plant, rscale):
    rscale("watch", plant, "add", "alarms", ALARMS)
    with served(plant, "--read-only", "--timeout", "1s", RSCALE_TOKEN=SECRET) as server:
        for wrong in ("", "Bearer", "Bearer kept", "Basic !", f"Digest {SECRET}"):
            assert server.get("/", headers={"Authorization": wrong}).status_code == 401
        assert server.get(
            "/", auth=("anyone", SECRET), headers={"Host": "plant.example"}
        ).is_success
        server.headers["Authorization"] = f"Bearer {SECRET}"
        assert server.get("/", headers={"Origin": "http://other.example"}).status_code == 403
        assert server.get("/sql", params={"query": ENDLESS}).status_code == 503
        for response in (
            server.post("/update", data=ADD),
            server.put("/watch/new", data={"query": ALARMS}),
            server.delete("/watch/alarms"),
        ):
            assert (response.status_code, "--read-only" in response.text) == (403, True)
        assert "read-only" in load_by_owllink(server, "a:any")
        with server.events("alarms") as events:
            assert len(next(events)["data"]["answers"]) == 1
        assert rscale("query", plant, ALARMS).status == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--host 0.0.0.0 --port TAKEN", "needs a token"),
        ("--token é", "ASCII"),
        ("--timeout 0", "above 0"),
        ("--max-body 1XB", "KB, MB"),
        ("--port TAKEN", "Choose another --port"),
        ("--port 0 --read-only", "no store"),
    ],
)
def test_a_bad_start_leaves_no_store(rscale, tmp_path, options, words, monkeypatch):
    monkeypatch.delenv("RSCALE_TOKEN", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = options.replace("TAKEN", str(taken.getsockname()[1]))
        result = rscale("serve", tmp_path / "new.duckdb", *options.split())
    assert (result.status, words in result.err) == (2, True), result.err
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(rscale, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "rscale-py[server]" in rscale("serve", tmp_path / "new.duckdb").err


def test_ctrl_c_ends_subscriptions_and_keeps_a_new_store(tmp_path):
    store, scratch = tmp_path / "new.duckdb", tmp_path / "scratch"
    scratch.mkdir()
    with served(store, TMPDIR=str(scratch)) as server:
        server.update("INSERT DATA { <a:a> <a:b> <a:c> }")
        server.add_watch("all", "SELECT * { ?s <a:b> ?o }")
        with server.events("all") as events:
            server.process.send_signal(signal.SIGINT)
            assert len(list(events)) == 1
        server.process.wait(60)
    assert set(tmp_path.rglob("*")) == {store, scratch}
    with KnowledgeBase(store) as kb:
        assert kb.query("ASK { <a:a> <a:b> <a:c> }")


@pytest.mark.slow
def test_shutdown_outlasts_neither_a_long_query_nor_a_silent_client(plant):
    with (
        served(plant) as server,
        socket.socket() as silent,
        server.unanswered("/sql", query=ENDLESS) as long,
    ):
        silent.connect(("127.0.0.1", server.base_url.port))
        silent.sendall(b"POST /sql HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        server.get("/watch").raise_for_status()
        server.process.terminate()
        assert "shutting down" in long()
        server.process.wait(60)
    assert command("check", plant).returncode == 0
