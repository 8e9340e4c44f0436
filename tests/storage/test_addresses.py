"""What is taken for a store's address, and that no password in one shows."""

import pytest

from rscale_py import InputError, KnowledgeBase
from rscale_py.model.addresses import engine_of, is_connection_string, without_passwords
from tests.support import PLANT

CONNECTION_STRINGS = [
    "host=127.0.0.1 dbname=plant user=me password=s3cret",
    "password = 's3cret s3cret' host = 127.0.0.1",
    "application_name=plant dbname=plant",
    "service=plant",
    "Host=127.0.0.1;Username=me;Password=s3cret",
    "Driver={PostgreSQL};Server=127.0.0.1;UID=me;PWD=s3cret",
    "jdbc:postgresql://127.0.0.1/plant?user=me&password=s3cret",
    "jdbc:postgresql:plant",
    "postgres:dbname=plant password=s3cret",
    "postgresql:/me:s3cret@127.0.0.1/plant",
    " postgresql://me:s3cret@127.0.0.1/plant",
    "'postgresql://me:s3cret@127.0.0.1/plant'",
    "DATABASE_URL=postgresql://me:s3cret@127.0.0.1/plant",
    "mysql+pymysql://me:s3cret@127.0.0.1/plant",
    "sqlite:plant.db",
    "md:plant",
    "me:s3cret@127.0.0.1",
    "localhost:5432",
]


@pytest.mark.parametrize("address", CONNECTION_STRINGS)
def test_a_connection_string_is_never_a_file(address, plant_master, rscale, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="postgresql://USER@HOST") as refusal:
        KnowledgeBase(address)
    assert "s3cret" not in str(refusal.value)
    for line in [
        ("load", address, PLANT),
        ("status", address),
        ("update", address, "--drop", "a"),
        ("copy", plant_master, address),
        ("sync", plant_master, address),
    ]:
        result = rscale(*line)
        assert (result.status, "postgresql://USER@HOST" in result.err) == (2, True)
        assert "s3cret" not in result.out + result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "path",
    [
        "plant",
        "user=ann/plant.duckdb",
        "run=3",
        "backup-2024-01-01T10:00.duckdb",
        "ann@work.duckdb",
        "passwords.duckdb",
        "postgres/plant.duckdb",
        "C:\\Users\\ann@work\\plant.duckdb",
        "./host=a password=b",
    ],
)
def test_an_unusual_file_name_stays_one(path):
    assert (engine_of(path), is_connection_string(path)) == ("file", False)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("host=a password=s3cret user=b", "host=a password=*** user=b"),
        (r"password = 's3 \' cret' user=b", "password = *** user=b"),
        ("mysql://me:s3cret@host/db", "mysql://me:***@host/db"),
        ("<http://example.org:80/a@b> and http://example.org/password", None),
    ],
)
def test_only_passwords_are_hidden(text, shown):
    assert without_passwords(text) == (shown or text)


@pytest.mark.parametrize("url", ["postgresql://me:s3cret", "postgres://me:s3cret/plant"])
def test_a_password_that_would_be_read_as_the_port_is_not_shown(url):
    with pytest.raises(InputError, match="no PostgreSQL URL") as refusal:
        KnowledgeBase(url)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["postgres", "postgresql+psycopg", "PostgreSQL"])
def test_other_spellings_of_the_scheme_name_the_same_store(scheme, postgres_server):
    KnowledgeBase(url := postgres_server.new_store(), rules="rdfs").close()
    with KnowledgeBase(url.replace("postgresql", scheme), read_only=True) as kb:
        assert kb.rules == "rdfs"
