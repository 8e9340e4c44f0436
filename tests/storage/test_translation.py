"""SQL that is translated for PostgreSQL gives there what the original gives on DuckDB."""

import re
from collections import Counter

import duckdb
import psycopg
import pytest

from rscale_py.storage.engines.exactness import EXACT_FUNCTIONS
from rscale_py.storage.engines.fragments import Statement
from rscale_py.storage.engines.postgres.dialect import PostgresDialect
from rscale_py.storage.scripts import scripts

TABLES = r"""
    CREATE TEMP TABLE t (k BIGINT, s VARCHAR);
    INSERT INTO t VALUES (1, 'a'), (2, ') FROM u'), (3, NULL), (NULL, 'é "b\" ''c'), (1, 'a');
    CREATE TEMP TABLE u (k BIGINT);
    INSERT INTO u VALUES (2), (3), (4), (4);
    CREATE TEMP TABLE numeral (n VARCHAR);
    INSERT INTO numeral VALUES ('1.50'), (' -.5E3 '), ('-INF'), ('1e999'), ('1e-400'), ('x'), ('')
"""

# What the planner may send to PostgreSQL.
SELECTS = [
    "SELECT * FROM (SELECT k, s FROM t) SEMI JOIN u USING (k)",
    "SELECT * FROM t ANTI JOIN u USING (k)",
    "SELECT s FROM t ANTI JOIN (FROM u) AS o ON o.k = t.k + 1 WHERE k = 1 OR s IS NULL",
    "SELECT k & 1, 1000, count(*) FROM u GROUP BY ALL ORDER BY ALL",
    "SELECT k FROM t WHERE s <> 'it''s \"_hole_0\"' AND k NOT IN (SELECT k FROM u)",
    "SELECT k FROM u QUALIFY row_number() OVER (PARTITION BY k % 2 ORDER BY k) = 1",
    "SELECT DISTINCT ON (k) k FROM u",
    "SELECT (k * 17179869184) >> 33, 64 >> k FROM u",
    "SELECT list, object FROM (SELECT k AS list, 3 AS object FROM u) WHERE list < object",
    "SELECT k, s, count(*) FROM t GROUP BY GROUPING SETS (k, s)",
    "WITH RECURSIVE r AS ((SELECT CAST(1 AS BIGINT) AS n) UNION "
    "SELECT k FROM r JOIN u ON k = n + 1) SELECT n FROM r",
    "SELECT unnest([k, k + 1]) FROM u",
    "SELECT k, count_if(k > 2) FROM u GROUP BY ALL",
    "SELECT s, bit_and(k), bool_and(k > 1), bool_or(k > 1) FROM t GROUP BY ALL",
    "SELECT min(k), max(k), sum(k), count(s) FROM t",
    "SELECT greatest(k, 2), least(k, 2), nullif(k, 1), coalesce(s, chr(233)) FROM t",
    "SELECT concat(s, k), concat_ws(' ', s, k), s || 'x', replace(s, '\\', '%') FROM t",
    "SELECT length(s), left(s, 2), substr(s, 2, 3), rtrim(s, 'uc'), split_part(s, '\"', -1) FROM t",
    "SELECT starts_with(s, 'é'), ends_with(s, 'u'), ends_with(s, '') FROM t",
    "SELECT make_timestamp(k * 1700000000000001) + to_microseconds(k) FROM t",
    "SELECT epoch_us(make_timestamp(-k * 1700000000000001)) FROM t",
    "SELECT count(DISTINCT hash(s)) FROM t WHERE s IS NOT NULL",
]
# Only the views use these, on values for which the engines agree.
IN_VIEWS = [
    "SELECT regexp_extract(s, '\"(.*)\"', 1) FROM t WHERE s IS NOT NULL",
    r"""SELECT json_extract_string('"a\"\\u0000\né"', '$')""",
    "SELECT n, TRY_CAST(n AS DOUBLE) FROM numeral",
]
CHANGES = [
    "INSERT INTO t SELECT k, 'new' FROM u ANTI JOIN t USING (k)",
    "DELETE FROM t WHERE k NOT IN (SELECT k FROM u)",
    "DELETE FROM t USING u AS chosen WHERE chosen.k = t.k",
    "UPDATE t SET s = NULL FROM u WHERE u.k = t.k",
]


@pytest.fixture
def local():
    with duckdb.connect() as connection:
        yield connection.execute(TABLES)


@pytest.fixture
def server(postgres_server):
    with psycopg.connect(postgres_server.url) as connection:
        connection.execute(TABLES)
        yield connection


@pytest.mark.parametrize("select", SELECTS + IN_VIEWS)
def test_a_translated_query_gives_the_same_rows(select, local, server):
    assert all(map(PostgresDialect().can_run, Statement(select).root.pending())) == (
        select in SELECTS
    )
    expected = local.execute(select).fetchall()
    found = server.execute(PostgresDialect().translated(select)).fetchall()
    assert Counter(found) == Counter(expected)
    assert found == expected or not select.endswith("ORDER BY ALL")


@pytest.mark.parametrize("change", CHANGES)
def test_a_translated_change_leaves_the_same_rows(change, local, server):
    [(count,)] = local.execute(change).fetchall()
    assert server.execute(PostgresDialect().translated(change)).rowcount == count > 0
    found, expected = (side.execute("SELECT * FROM t").fetchall() for side in (server, local))
    assert Counter(found) == Counter(expected)


def test_each_function_that_postgres_may_run_has_a_case():
    called = set(re.findall(r"(\w+)\(", " ".join(SELECTS + IN_VIEWS).lower()))
    respelled = scripts("postgres/functions", a="", b="", c="").keys() - {"try_double"}
    assert called >= EXACT_FUNCTIONS | respelled
