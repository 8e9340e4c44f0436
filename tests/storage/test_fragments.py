"""Cutting statements into plan fragments, and the rewrites that need no engine to check."""

import duckdb
import pytest

from rscale_py.model.addresses import without_passwords
from rscale_py.storage.engines.fragments import Statement
from rscale_py.storage.engines.postgres.dialect import PostgresDialect
from rscale_py.storage.engines.spark.dialect import SparkDialect, outcome

TABLES = """CREATE TABLE t AS FROM (VALUES (1, 'a'), (2, ') FROM u'), (3, NULL)) AS v (k, s);
    CREATE TABLE u AS FROM (VALUES (2), (3), (4)) AS v (k);
    CREATE TABLE history AS FROM (VALUES (2, 7, 1), (3, 8, 1)) AS v (premise, fact, place)"""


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
        ("SELECT t.k, u.k FROM t, u", "t u"),
        ("WITH w AS (FROM u) select a.k, w.k from t a, w, (select 1)", "t u"),
        ("SELECT extract(year FROM d) FROM (SELECT DATE '2020-01-01' AS d FROM u)", "u"),
        ("SELECT k, (SELECT count(*) FROM (FROM u WHERE u.k > t.k)) FROM t", "t u"),
        ("SELECT k FROM u WHERE 7 IN (SELECT fact FROM history WHERE premise = k)", "history u"),
        ("SELECT * FROM t, (SELECT upper(left(t.s, 1)) AS initial FROM u)", "t u"),
        ("SELECT * FROM ((FROM u) AS a JOIN ((FROM t) AS b JOIN u USING (k)) USING (k))", "t u"),
        ("(FROM u) UNION ((SELECT k FROM t) EXCEPT (SELECT 100))", "t u"),
        ("SELECT {a: 1000}.a, '{0}', -100 AS \"it's\", 1.250, 1e-100 FROM u -- FROM t's", "u"),
        ("SELECT CASE WHEN sqrt(k) > 1 THEN (SELECT max(k) FROM u) END FROM t", "t u"),
        (
            "WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT k FROM (FROM r) JOIN u ON k = n + 1) "
            "SELECT n FROM r",
            "u",
        ),
    ],
)
def test_a_statement_means_the_same_with_any_fragment_saved_as_a_table(select, tables, database):
    expected = sorted(database.execute(select).fetchall(), key=str)
    statement = Statement(select)
    assert statement.reads() == set(tables.split())
    for fragment in statement.root.pending():
        assert sorted(database.execute(statement.sql()).fetchall(), key=str) == expected
        database.execute(f"CREATE TABLE {fragment.name} AS {statement.sql(fragment)}")
        statement.saved |= {fragment}


def test_a_fragment_has_the_text_that_was_written():
    """SQLGlot's generator would write most of this otherwise."""
    select = "select s[:-2]::TEXT, len(s) // 2, k ** 2, [x FOR x IN [k]] FROM (FROM t) WHERE k != 1"
    assert Statement(select).sql() == select


def test_statements_that_differ_in_their_constants_are_cut_once():
    select = "SELECT k FROM t WHERE k IN ({}) OR s = '{}' OR k > {}"
    one, other = select.format("1, 2", "a", 100), select.format("-1, 30, 4", "b''c", 2000)
    assert Statement(one).root is Statement(other).root
    assert Statement(other).sql() == other


@pytest.mark.parametrize(
    "step",
    ["SELECT k FROM ({})", "({} + 1)", "NOT ({})", "coalesce({}, 1)", "CASE k WHEN {} THEN 1 END"],
)
def test_deep_nesting_needs_no_recursion(step):
    text = "SELECT k FROM u" if step.startswith("SELECT") else "k"
    for _ in range(1200):
        text = step.format(text)
    select = f"SELECT * FROM ({text})" if step.startswith("SELECT") else f"SELECT {text} FROM u"
    assert Statement(select).sql() == select
    assert Statement(select).reads() == {"u"}


@pytest.mark.parametrize(
    "cell",
    [
        "s[2:]",
        "k / 2",
        "k * 0.5",
        "regexp_matches(s, 'a')",
        "len(upper(s))",
        "s::DOUBLE",
        "s ILIKE 'a'",
        "unnest([1]), unnest([2])",
    ],
)
def test_what_engines_compute_differently_runs_locally(cell):
    assert not PostgresDialect().can_run(Statement(f"SELECT {cell} FROM t").root)
    quoted = cell.replace("'", "''")
    assert PostgresDialect().can_run(Statement(f"SELECT length('{quoted}') FROM t").root)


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
