"""Output is UTF-8, and a user's text never becomes a formula or steers a terminal."""

import csv
import io
import os
import pty
import re
import subprocess
import sys

import pyoxigraph
import pytest
import rdflib

from rscale_py import KnowledgeBase
from tests.serving import served
from tests.support import EX, ROOT, command, write

NASTY = "Łódź\x1b[2J\x9b2J\x7f\x07\rX"
FORMULAS = ["=1+1", "+A1", "-2+3", '@it\'s "x\\"', "\t=1"]
CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")
VALUES = "SELECT ?v { :a :v ?v }"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inert")
    turtle = f""":a a :A, :B ; rdfs:label {pyoxigraph.Literal(NASTY)} . :A owl:disjointWith :B .
        :a :v -5, {", ".join(str(pyoxigraph.Literal(text)) for text in [*FORMULAS, NASTY])} .
        :v a owl:FunctionalProperty ."""
    with KnowledgeBase(folder / "s") as kb:
        kb.load(write(folder, "a\x1b[2J.ttl", turtle))
        kb.watch("values", VALUES)
    return folder / "s"


@pytest.mark.parametrize(
    "line",
    [
        *(["query", VALUES, "--format", format] for format in ("table", "csv", "tsv", "json")),
        ["query", "CONSTRUCT WHERE { ?s :v ?o }"],
        ["sql", "FROM data_values", "--format", "csv"],
        ["check"],
        ["status"],
        ["watch", "events", "values"],
        ["update", "--sparql", "DELETE WHERE { ?s :v ?o }", "--dry-run", "--changes"],
        *(["explain", ":a", "a", ":A", "--format", format] for format in ("text", "markdown")),
    ],
)
def test_no_command_prints_a_control_character(store, rscale, line):
    done = rscale(line[0], store, *line[1:])
    assert "2J" in done.out
    assert not CONTROLS.search(done.out + done.err)


@pytest.mark.parametrize("name", ["r.html", "r.md"])
def test_a_report_spells_control_characters_out(store, tmp_path, name):
    with KnowledgeBase(store, read_only=True) as kb:
        kb.report(tmp_path / name, max_findings=1)
    page = (tmp_path / name).read_bytes().decode()
    assert "Łódź\\x1b" in page
    assert not CONTROLS.search(page)


def test_an_export_is_exact_in_a_file_and_harmless_on_a_terminal(store, rscale):
    assert "\x9b" in rscale("export", store).out
    screen, terminal = pty.openpty()
    subprocess.run([sys.executable, ROOT / "cli.py", "export", store], stdout=terminal, check=True)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen), os.close(terminal)
    assert "\\x9b2J" in shown


def test_tsv_and_json_stay_exact(store, rscale):
    for format in ("tsv", "json"):
        printed = rscale("query", store, VALUES, "--format", format).out
        syntax = pyoxigraph.QueryResultsFormat.from_extension(format)
        rows = pyoxigraph.parse_query_results(printed, syntax)
        assert {row[0].value for row in rows} == {"-5", NASTY, *FORMULAS}
    printed = rscale(
        "query", store, 'SELECT ?v { VALUES ?v { "=\'\\"" "@a"@en } }', "--format", "tsv"
    )
    assert {cell[0] for [cell] in csv.reader(printed.out.splitlines()[1:], "excel-tab")} == {" "}
    rows = rdflib.query.Result.parse(io.BytesIO(printed.out.encode()), format="tsv")
    assert {row.v for row in rows} == {rdflib.Literal("='\""), rdflib.Literal("@a", "en")}


def test_the_server_passes_no_formula_or_control_character_on(store):
    with served(store, "--read-only") as server:
        answer = server.get("/sparql", params={"query": VALUES}, headers={"Accept": "text/csv"})
        cells = {cell for [cell] in csv.reader(io.StringIO(answer.text, newline=""))}
        assert cells == {"v", "-5", r"Łódź\x1b[2J\x9b2J\x7f\x07\rX", *(f"'{f}" for f in FORMULAS)}
        assert "5 cells began like a spreadsheet formula" in answer.headers["Warning"]
        fact = {"subject": ":a", "predicate": "a", "object": ":A"}
        for response in (
            server.get("/explain", params=fact, headers={"Accept": "text/plain"}),
            server.get("/explain", params=fact | {"object": NASTY}),
            server.get("/sparql", params={"query": "DESCRIBE :a"}),
        ):
            assert "2J" in response.text
            assert not CONTROLS.search(response.text)


@pytest.mark.parametrize(
    "environment",
    [{"PYTHONIOENCODING": "cp1252"}, {"LC_ALL": "C", "PYTHONUTF8": "0"}],
    ids=["Windows", "ASCII"],
)
def test_input_and_output_are_utf8_in_any_locale(tmp_path, environment):
    options = {"env": os.environ | environment, "encoding": "utf-8"}
    store, row = tmp_path / "Łódź.duckdb", f'A <{EX.a}> <{EX.in_}> "Łódź" .'
    assert "Łódź.duckdb" in command("stream", store, stdin=row, **options).stderr
    query = 'SELECT ?Ł { ?s ?p ?Ł, "Łódź" }'
    done = command("query", store, query, "--format", "csv", **options)
    assert (done.returncode, done.stdout) == (0, "Ł\nŁódź\n")


def test_a_command_finishes_though_nobody_reads_its_messages(store):
    reading, writing = os.pipe()
    os.close(reading)
    line = [sys.executable, ROOT / "cli.py", "check", store]
    done = subprocess.run(line, stdout=subprocess.PIPE, stderr=writing, check=False)
    os.close(writing)
    assert (done.returncode, b"cax-dw" in done.stdout) == (1, True)
