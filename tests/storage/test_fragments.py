"""Cutting statements into plan fragments, and the rewrites that need no engine to check."""

import duckdb
import pytest

from rscale_py.model.addresses import without_passwords
from rscale_py.storage.engines import fragments
from rscale_py.storage.engines.postgres.dialect import PostgresDialect
from rscale_py.storage.engines.spark.dialect import SparkDialect, outcome

TABLES = """CREATE TABLE t AS FROM (VALUES (1, 'a'), (2, ') FROM u'), (3, NULL)) AS v (k, s);
    CREATE TABLE u AS FROM (VALUES (2), (3), (4)) AS v (k)"""


@pytest.fixture
def database():
    return duckdb.connect().execute(TABLES)


@pytest.mark.parametrize(
    ("select", "tables"),
    [
        ("SELECT k FROM t WHERE s = ') FROM u' /* FROM (u */", "t"),
        ("SELECT k FROM t WHERE s IS NOT DISTINCT FROM t.s AND k IN (SELECT k FROM u)", "t u"),
        ("WITH t AS (SELECT k + 1 AS k FROM t) SELECT t.k FROM t JOIN t AS b USING (k)", "t"),
        ("WITH idle AS (FROM u) SELECT * FROM (WITH u (n) AS (SELECT 5) FROM u) CROSS JOIN t", "t"),
        ("SELECT k FROM t WHERE NOT EXISTS (SELECT 1 FROM (FROM u) AS v WHERE v.k = t.k)", "t u"),
        (
            "WITH RECURSIVE a AS MATERIALIZED (FROM u), r AS ((SELECT 1 AS n) UNION "
            "SELECT k FROM r JOIN a ON k = n + 1) SELECT n FROM r",
            "u",
        ),
    ],
)
def test_a_statement_means_the_same_with_any_fragment_saved_as_a_table(select, tables, database):
    expected = sorted(database.execute(select).fetchall())
    root = fragments.parse(select)
    assert root.reads() == set(tables.split())
    for fragment in root.pending():
        assert sorted(database.execute(root.sql()).fetchall()) == expected
        if not any(outer.is_recursive and fragment in outer.inner for outer in root.pending()):
            database.execute(f"CREATE TABLE {fragment.name} AS {fragment.sql()}")
            fragment.has_table = True


@pytest.mark.parametrize("cell", ["s[2:]", "k / 2", "regexp_matches(s, 'a')", "CAST(s AS DOUBLE)"])
def test_what_engines_compute_differently_runs_locally(cell):
    assert not PostgresDialect().can_run(fragments.parse(f"SELECT {cell} FROM t"))
    quoted = cell.replace("'", "''")
    assert PostgresDialect().can_run(fragments.parse(f"SELECT length('{quoted}') FROM t"))


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM t WHERE s = 'a'",
        "DELETE FROM t USING u AS chosen WHERE chosen.k = t.k",
        "UPDATE t SET s = NULL FROM u WHERE u.k = t.k",
        "UPDATE t SET k = k + 1",
    ],
)
def test_a_change_as_the_rows_that_it_leaves(change, database):
    selects = filter(None, outcome(change, ["k", "s"]))
    rows = {row for select in selects for row in database.execute(select).fetchall()}
    assert rows == set(database.execute(f"{change}; FROM t").fetchall())


def test_text_stays_text_in_spark():
    assert SparkDialect().translated(r"SELECT 'a\''b'") == r"SELECT 'a\\\'b'"


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:s3cret@host/db?schema=a",
        "postgres://me:s3cret@s3cret/s3cret@host:5432/db",
        "postgresql+psycopg://me:s3cret@host/db",
        "postgresql://host/db?password=s3cret&sslpassword=s3cret&schema=a",
    ],
)
def test_passwords_are_hidden(url):
    shown = without_passwords(f"There is no store at {url}. Create one.")
    assert "s3cret" not in shown
    assert "host" in shown
