"""A store's times are in UTC, whatever the zone or locale of the process, client or server."""

import json
import os
from datetime import UTC, datetime, timedelta

import pytest

from rscale_py import KnowledgeBase
from tests.support import command, triples

QUERY = """SELECT count(*) AS recent,
                  CAST(TIMESTAMPTZ '2024-01-02 23:30:00+00' AS DATE) AS day,
                  TIMESTAMPTZ '2024-01-02 23:30:00' AS moment,
                  CAST(extract(year FROM TIMESTAMPTZ '2024-06-01 00:00:00+00') AS INTEGER) AS year,
                  INTERVAL '1 hour' AS span
           FROM transactions WHERE time BETWEEN now() - INTERVAL '1 hour' AND now()"""


def assert_in_utc(store, **environment):
    with KnowledgeBase(store) as kb:
        kb.load(triples(":a :p :b ."))
    result = command("sql", store, QUERY, "--format", "csv", env=os.environ | environment)
    assert result.stdout.splitlines()[1:] == [
        "1,2024-01-02,2024-01-02 23:30:00+00:00,2024,1:00:00"
    ], result.stderr
    result = command("status", store, "--format", "json", env=os.environ | environment)
    logged = datetime.fromisoformat(json.loads(result.stdout)["transactions"][0]["time"])
    assert abs(logged.replace(tzinfo=UTC) - datetime.now(UTC)) < timedelta(hours=1)


def test_on_duckdb(tmp_path):
    assert_in_utc(tmp_path / "store", TZ="Asia/Tokyo", LC_ALL="th_TH.UTF-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "environment",
    [
        {"TZ": "America/Denver", "PGTZ": "Asia/Tokyo", "PGDATESTYLE": "German, DMY"},
        {"PGOPTIONS": "-c TimeZone=America/Denver -c DateStyle=SQL -c IntervalStyle=iso_8601"},
    ],
)
def test_on_postgres(postgres_server, environment):
    assert_in_utc(postgres_server.new_store(), **environment)
