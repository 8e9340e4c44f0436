import shutil
import signal
from types import SimpleNamespace

import pytest

from bench import postgres
from rscale_py import KnowledgeBase
from rscale_py.commands import run
from rscale_py.store import store as stores
from tests.support import PLANT

# A shell has its background jobs ignore Ctrl-C, and the processes that tests start would too.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="make new stores on PostgreSQL")


def pytest_runtest_setup(item):
    if item.get_closest_marker("duckdb") and item.config.getoption("postgres"):
        pytest.skip("it is about DuckDB")


@pytest.fixture(scope="session")
def postgres_server():
    if not postgres.programs():
        pytest.skip("PostgreSQL is not installed")
    with postgres.running("fsync = off\nautovacuum = off\nmax_connections = 300") as server:
        yield server


@pytest.fixture(scope="session", autouse=True)
def engine(request):
    """With --postgres, each store that would be in memory is on that server."""
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("postgres"):
            server, real = request.getfixturevalue("postgres_server"), stores.open_database

            def opened(address, **options):
                return real(address or server.new_store(), **options)

            patch.setattr(stores, "open_database", opened)
        yield


@pytest.fixture(scope="session")
def plant_master(tmp_path_factory):
    store = tmp_path_factory.mktemp("plant") / "plant.duckdb"
    with KnowledgeBase(store) as kb:
        kb.load(PLANT)
    return store


@pytest.fixture
def plant(plant_master, tmp_path, request):
    """The address of a store of the example plant, for this test alone."""
    if not request.config.getoption("postgres"):
        return shutil.copy(plant_master, tmp_path / "plant.duckdb")
    address = request.getfixturevalue("postgres_server").new_store()
    with KnowledgeBase(plant_master) as kb:
        kb.copy(address)
    return address


@pytest.fixture
def rscale(capfd):
    """Run the command line in this process."""

    def call(*arguments):
        status = run(list(map(str, arguments)))
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call
