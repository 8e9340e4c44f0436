"""The metadata, the DDL generated from it and the migrations agree, and `alembic` runs."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import duckdb
import psycopg
import pytest

from bench import postgres
from rscale_py import KnowledgeBase
from rscale_py.storage import schema, versions
from rscale_py.storage.metadata import METADATA
from rscale_py.storage.opening import exists, open_database
from tests.references import DIALECTS, schema_file
from tests.support import PLANT, ROOT, triples, views_of

LAYOUT = """SELECT table_name, column_name, data_type, is_nullable, collation_name
    FROM information_schema.columns WHERE table_schema = current_schema()
    ORDER BY table_name, ordinal_position"""
CONSTRAINTS = """SELECT table_name, constraint_type FROM information_schema.table_constraints
    WHERE table_schema = current_schema() ORDER BY 1, 2"""
INDEXES = "SELECT tablename, indexname FROM pg_indexes WHERE schemaname = current_schema()"


@pytest.fixture(params=["duckdb", "sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def new_address(request, tmp_path):
    """Each call gives an address at which there is no store yet."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres_server").new_store
    return (str(tmp_path / f"{number}.{request.param}") for number in range(9)).__next__


@pytest.fixture
def store(new_address):
    with KnowledgeBase(address := new_address(), threads=1) as kb:
        kb.load(triples(":A rdfs:subClassOf :B . :a a :A ."))
    return address


@contextmanager
def client_of(address):
    """A plain connection, as an administrator would make."""
    url, _, name = address.partition("?schema=")
    if ".sqlite" in url:
        with closing(sqlite3.connect(url, isolation_level=None)) as client:
            yield client
        return
    with psycopg.connect(url, autocommit=True) if name else duckdb.connect(url) as client:
        if name:
            client.execute(f"SET search_path = {name}")
        yield client


def alembic(*arguments, store=None, cwd=ROOT):
    line = [sys.executable, "-m", "alembic", *(["-x", f"store={store}"] if store else [])]
    return subprocess.run([*line, *arguments], cwd=cwd, capture_output=True, text=True, check=False)


def assert_refused(result, message):
    assert result.returncode
    assert message in result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    assert postgres.PASSWORD not in result.stdout + result.stderr


@pytest.mark.parametrize("engine", DIALECTS)
def test_the_generated_ddl_is_current(engine):
    stored = (ROOT / "sql" / engine / "schema.sql").read_text()
    assert stored == schema_file(engine), "run: make references"


def test_run_time_code_sees_the_columns_of_the_metadata():
    assert {name: list(columns.items()) for name, columns in schema.COLUMNS.items()} == {
        name: [(column.name, str(column.type)) for column in table.columns]
        for name, table in METADATA.tables.items()
    }


@pytest.mark.parametrize(
    "new_address", ["duckdb", pytest.param("postgres", marks=pytest.mark.slow)], indirect=True
)
def test_the_migrations_make_what_the_metadata_declares(new_address):
    """No SQLite store is made by the first migration, which has none of its keys."""

    def from_metadata(session):
        with session.sqlalchemy_engine().begin() as connection:
            METADATA.create_all(connection, checkfirst=False)
        session.execute("INSERT INTO alembic_version VALUES (?)", schema.REVISION)
        versions.migrate(session)  # has only the views left to make

    def made_by(create):
        with (
            closing(open_database(address := new_address())) as database,
            database.transaction(writes=True) as session,
        ):
            create(session)
        with client_of(address) as client:
            selects = LAYOUT, CONSTRAINTS, f"{INDEXES} ORDER BY 2", "SELECT * FROM alembic_version"
            return [client.execute(select).fetchall() for select in selects]

    migrated = made_by(versions.migrate)
    assert migrated == made_by(from_metadata) == made_by(versions.create_schema)
    assert {row[0] for row in migrated[0]} > set(METADATA.tables)


def test_creating_and_opening_a_store_import_neither_sqlalchemy_nor_alembic(new_address):
    script = """if True:
        import sys
        from rscale_py.commands import run
        store, files = sys.argv[1:]
        assert run(["load", store, files]) == run(["status", store]) == 0
        print(*sys.modules)"""
    line = [sys.executable, "-c", script, new_address(), PLANT]
    modules = set(subprocess.check_output(line, cwd=ROOT, text=True).split())
    assert "duckdb" in modules
    assert not {"sqlalchemy", "alembic"} & modules


def test_alembic_history_needs_no_store():
    assert f"-> {schema.REVISION} (head)" in alembic("history").stdout


def test_alembic_current_only_reads(store, tmp_path):
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert alembic("current", store=store).stdout == f"{schema.REVISION} (head)\n"
    assert "(current)" in alembic("history", "--indicate-current", store=store).stdout
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("command", ["current", "upgrade head"])
def test_alembic_creates_no_store(command, new_address):
    assert_refused(alembic(*command.split(), store=(address := new_address())), "There is no store")
    assert not exists(address)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("current", "alembic -x store=plant.duckdb current"),
        ("-x store=a.duckdb downgrade base", "restore the backup"),
        ("-x store=a.duckdb upgrade head --sql", "without --sql"),
    ],
)
def test_alembic_says_what_it_cannot_do(command, message):
    assert_refused(alembic(*command.split()), message)


def test_alembic_upgrade_renews_the_views_of_a_current_store(store):
    with KnowledgeBase(store) as kb:
        before = views_of(kb)
    with client_of(store) as client:
        client.execute("DROP VIEW instances")
    result = alembic("upgrade", "head", store=store)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr
    with KnowledgeBase(store) as kb:
        assert views_of(kb) == before


def test_alembic_upgrade_backs_up_an_earlier_store_and_is_atomic(store, tmp_path):
    """In a copy of the environment, the newest revision follows a made-up revision 0000."""
    (folder := tmp_path / "migrations" / "versions").mkdir(parents=True)
    shutil.copy(ROOT / "migrations" / "env.py", folder.parent)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "rscale_py").symlink_to(ROOT / "rscale_py")
    (tmp_path / "sql").symlink_to(ROOT / "sql")
    (folder / "old.py").write_text("revision, down_revision = '0000', None")
    with client_of(store) as client:
        client.execute("UPDATE alembic_version SET version_num = '0000'")
        client.execute("DROP VIEW instances")

    def upgrade(*statements):
        (folder / "new.py").write_text(
            f"from alembic import op\nrevision, down_revision = '{schema.REVISION}', '0000'\n"
            f"def upgrade():\n    for statement in {statements}:\n        op.execute(statement)\n"
        )
        return alembic("upgrade", "head", store=store, cwd=tmp_path)

    create = "CREATE TABLE later AS SELECT 7 AS n"
    assert_refused(upgrade(create, "SELECT * FROM no_such_table"), "Nothing was changed")
    assert alembic("current", store=store, cwd=tmp_path).stdout == "0000\n"
    result = upgrade(create)
    backup = result.stdout.partition("Its backup is")[2].split()[-1].removesuffix(".")
    if "?schema=" in store:
        backup = f"{store.rpartition('=')[0]}={backup}"
    with client_of(backup) as client:
        assert client.execute("SELECT * FROM alembic_version").fetchall() == [("0000",)]
    with KnowledgeBase(store) as kb:
        assert kb.sql("SELECT n FROM later") == [(7,)]
        assert kb.sql("SELECT count(*) FROM instances") == [(2,)]
