import csv
import json
import os
import pty
import subprocess
import sys

import duckdb
import pytest

from rscale_py import KnowledgeBase
from tests.support import HEADER, PLANT, ROOT, command, write

TANK3 = "http://example.org/plant#tank3"
ALARMS = "SELECT ?tank { ?tank a :Alarm }"


def test_the_main_job(tmp_path, rscale):
    store = tmp_path / "plant.duckdb"
    loading = rscale("load", store, PLANT)
    assert (loading.status, loading.out) == (0, "")
    assert loading.err.startswith("Loaded: 246 stated, 50 derived, 0 violations, ")
    assert rscale("query", store, ALARMS).out == "tank\n------\n:tank3\n"
    assert rscale("check", store).status == 0

    update = rscale("update", store, "--patch", PLANT / "open-valve3.rdfp", "--changes")
    assert update.err.startswith("Updated: +1 -1 stated, +0 -3 derived")
    assert f"D <{TANK3}> " in update.out
    assert rscale("query", store, "ASK { ?tank a :Alarm }").status == 1
    status = rscale("status", store).out
    assert all(word in status for word in ("class_assertion", "cax-sco", "plant.ttl", "+1 -1"))


def test_the_profile_has_phases_rounds_and_rules(tmp_path, rscale):
    lines = rscale("load", tmp_path / "a.db", PLANT, "--profile").out.splitlines()
    last_column = {line.split("  ")[0]: line.split()[-1] for line in lines if line}
    assert {"Reading", "Encoding", "Reasoning, round 1", "Saving"} <= set(last_column)
    assert last_column["prp-inv2"] == "3"


def test_result_formats(plant, rscale, tmp_path):
    (query := tmp_path / "alarms.rq").write_text(ALARMS)

    def answer(format_):
        return rscale("query", plant, query, "--format", format_).out

    assert answer("csv") == f"tank\r\n{TANK3}\r\n"
    assert answer("tsv") == f"?tank\n<{TANK3}>\n"
    assert json.loads(answer("json"))["results"]["bindings"] == [
        {"tank": {"type": "uri", "value": TANK3}}
    ]
    assert f"<uri>{TANK3}</uri>" in answer("xml")
    statement = rscale("query", plant, query, "--show-sql").out
    assert json.loads(rscale("sql", plant, statement, "--format", "json").out) == [
        {"ntriples": f"<{TANK3}>"}
    ]


def test_users_text_stays_text_in_spreadsheets_and_terminals(tmp_path, rscale):
    rscale(
        "load",
        store := tmp_path / "a.db",
        write(tmp_path, "a.ttl", r':a :p "=1+1", -5, "\u001b[2J" .'),
    )
    select = "SELECT value FROM data_values ORDER BY 1"
    as_csv = rscale("sql", store, select, "--format", "csv")
    assert list(csv.reader(as_csv.out.splitlines()))[2:] == [["-5"], ["'=1+1"]]
    assert "1 cell began like a spreadsheet formula" in as_csv.err
    assert "\x1b" not in rscale("sql", store, select).out


def test_an_inconsistent_store_loads_and_check_says_no(plant, rscale, tmp_path):
    (clash := tmp_path / "a.ttl").write_text(f"<{TANK3}> a <http://example.org/plant#Valve> .")
    assert rscale("update", plant, "--add", clash, "--reject-inconsistent").status == 1
    assert rscale("check", plant).status == 0
    loading = rscale("load", plant, clash)
    assert (loading.status, "inconsistent" in loading.err) == (0, True)
    check = rscale("check", plant)
    assert check.status == 1
    assert (
        check.out == "cax-dw: :tank3 belongs to both :Tank and :Valve, which exclude each other\n"
    )


def test_each_unusable_store_has_its_own_message(plant, rscale, tmp_path):
    def failure(*arguments):
        result = rscale(*arguments)
        return result.status, result.err.removeprefix("Error: ").replace(str(arguments[1]), "S")[
            :30
        ]

    assert failure("status", tmp_path / "no.db") == (2, "There is no store at S. Create")
    assert failure("update", tmp_path / "no.db", "--drop", "x")[0] == 2
    assert failure("load", tmp_path / "no.db", tmp_path / "no.ttl")[0] == 2
    assert not (tmp_path / "no.db").exists()

    text = write(tmp_path, "a.ttl", ":a a :C .")
    with duckdb.connect(foreign := tmp_path / "foreign.db") as db:
        db.execute("CREATE TABLE mine (x INTEGER)")
    for other in (text, foreign):
        content = other.read_bytes()
        assert failure("load", other, text) == (2, "S is not an rscale store. Name")
        assert other.read_bytes() == content

    assert failure("load", plant, text, "--rules", "rdfs") == (2, "S was created with the rules o")
    assert failure("export", plant, "-o", plant) == (2, "S is the store itself. Name an")
    with KnowledgeBase(plant):
        locked = command("status", plant)
    assert (locked.returncode, "in use by another process" in locked.stderr) == (3, True)
    with duckdb.connect(plant) as db:
        db.execute("UPDATE alembic_version SET version_num = '9999'")
    assert failure("status", plant) == (2, "S was written by a newer versi")


def test_standard_input_and_a_closed_pipe(tmp_path):
    store = tmp_path / "a.db"
    many = " ".join(f":a :p {n} ." for n in range(5000))
    assert command("load", store, "-", stdin=HEADER + many).returncode == 0
    line = [sys.executable, ROOT / "cli.py", "export", store]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
        assert export.stdout.readline().startswith(b"<http://example.org/a>")
        export.stdout.close()
        assert export.stderr.read() == b""
    assert export.returncode == 0


def test_progress_shows_on_a_terminal(tmp_path):
    screen, terminal = pty.openpty()
    line = [sys.executable, ROOT / "cli.py", "load", tmp_path / "a.db", PLANT]
    shown = b""
    with subprocess.Popen(line, stderr=terminal, env={**os.environ, "TERM": "xterm"}):
        while b"Loaded" not in shown:
            shown += os.read(screen, 4096)
    assert b"Reasoning, round" in shown


def test_help_imports_no_database():
    script = "import sys; from rscale_py.commands import run; run(['--help']); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert not {"duckdb", "sqlalchemy", "rdflib"} & set(output.split())


@pytest.mark.parametrize("arguments", [["load"], ["update", "a.db"], ["explain", "a.db", ":a"]])
def test_bad_usage_has_status_2(arguments, rscale):
    assert rscale(*arguments).status == 2


def test_the_sql_of_every_rule_runs(plant, rscale):
    script = rscale("rules", "--show-sql").out
    with duckdb.connect(plant, read_only=True) as db:
        db.execute(script)
    assert (
        len({line.split()[2] for line in script.splitlines() if line.startswith("SELECT /*")}) == 78
    )
