import shutil
import signal
from itertools import count
from types import SimpleNamespace

import pytest

from bench import postgres
from rscale_py import KnowledgeBase
from rscale_py.commands import run
from rscale_py.storage.engines.duckdb.session import DuckDBSession
from rscale_py.storage.engines.postgres.session import PostgresSession
from rscale_py.storage.engines.sqlite.database import SQLiteDatabase
from rscale_py.storage.engines.sqlite.session import SQLiteSession
from rscale_py.storage.engines.whole_tables import WholeTables
from rscale_py.store import store as stores
from tests.support import PLANT

# A shell has its background jobs ignore Ctrl-C, and the processes that tests start would too.
signal.signal(signal.SIGINT, signal.default_int_handler)
WholeTables.are_refused = True

PATHS = {"bulk": {"triples": -1}, "small": {"triples": 10**7, "facts": 10**9}}


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="make new stores on PostgreSQL")
    parser.addoption("--sqlite", action="store_true", help="make new stores on SQLite")
    parser.addoption(
        "--path", choices=PATHS, help="have each change take that path, if it can take both"
    )


def pytest_runtest_setup(item):
    is_elsewhere = item.config.getoption("postgres") or item.config.getoption("sqlite")
    if item.get_closest_marker("duckdb") and is_elsewhere:
        pytest.skip("it is about DuckDB")


@pytest.fixture(scope="session")
def postgres_server():
    if not postgres.programs():
        pytest.skip("PostgreSQL is not installed")
    with postgres.running("fsync = off\nautovacuum = off\nmax_connections = 300") as server:
        yield server


@pytest.fixture(scope="session", autouse=True)
def other_engine(request, tmp_path_factory):
    """With --postgres or --sqlite, each store that would be in memory is on that engine.

    This is then a function that gives a new address there.
    """
    new_store, real = None, stores.open_database
    if request.config.getoption("postgres"):
        new_store = request.getfixturevalue("postgres_server").new_store
    elif request.config.getoption("sqlite"):
        folder = tmp_path_factory.mktemp("stores")
        new_store = (str(folder / f"{number}.sqlite") for number in count()).__next__

    def opened(address, **options):
        return real(address or new_store(), **options)

    with pytest.MonkeyPatch.context() as patch:
        if new_store:
            patch.setattr(stores, "open_database", opened)
        yield new_store
    if request.config.getoption("sqlite"):
        shutil.rmtree(folder, ignore_errors=True)  # stores that were left open may close meanwhile


@pytest.fixture(scope="session", autouse=True)
def forced_path(request):
    with pytest.MonkeyPatch.context() as patch:
        if path := request.config.getoption("path"):
            for session in (DuckDBSession, SQLiteSession, PostgresSession):
                patch.setattr(session, "small_change", session.small_change._replace(**PATHS[path]))
            patch.setattr(SQLiteDatabase, "offloads", path != "bulk")
        yield


@pytest.fixture(scope="session")
def plant_master(tmp_path_factory):
    store = tmp_path_factory.mktemp("plant") / "plant.duckdb"
    with KnowledgeBase(store) as kb:
        kb.load(PLANT)
    return store


@pytest.fixture
def plant(plant_master, tmp_path, other_engine):
    """The address of a store of the example plant, for this test alone."""
    if not other_engine:
        return shutil.copy(plant_master, tmp_path / "plant.duckdb")
    address = other_engine()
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
