"""The package, installed as users install it, runs the main job outside the checkout."""

import subprocess
import sys
import zipfile

import pytest

from tests.serving import ALARMS, served
from tests.support import PLANT, ROOT

pytestmark = pytest.mark.slow

MIGRATE = """
from rscale_py.storage import opening, versions
with opening.open_database(None).transaction() as session:
    versions.migrate(session)
"""


def output(*line, cwd):
    return subprocess.check_output(list(map(str, line)), cwd=cwd, text=True)


def assert_installs_and_runs(address, folder):
    output(sys.executable, "-m", "venv", "env", cwd=folder)
    output("env/bin/pip", "install", "-q", f"rscale-py[server] @ {address}", cwd=folder)
    output("env/bin/rscale", "load", "a.db", PLANT, cwd=folder)
    assert ":tank3" in output(
        "env/bin/rscale", "query", "a.db", "SELECT * { ?t a :Alarm }", cwd=folder
    )
    assert "Tank 3" in output(
        "env/bin/rscale", "report", "a.db", "--class", ":Alarm", "-o", "-", cwd=folder
    )
    output("env/bin/python", "-c", MIGRATE, cwd=folder)
    with served("a.db", command=[folder / "env/bin/rscale"], cwd=folder) as server:
        assert len(server.ask(ALARMS)) == 1
        for path in ("/", "/static/console.js", "/static/page.css", "/sql?query=SELECT 1"):
            assert server.get(path).is_success


def test_the_wheel(tmp_path):
    output(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=ROOT)
    [wheel] = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.split("/")[0].partition("-")[0] for name in names} == {"rscale_py"}
    assert {"rscale_py/sql/examples/why.sql", "rscale_py/py.typed"} <= set(names)
    assert_installs_and_runs(wheel.as_uri(), tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_installing_from_git(tmp_path):
    assert_installs_and_runs(f"git+file://localhost{ROOT}", tmp_path)
