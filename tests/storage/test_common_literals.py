"""Where Python gives a literal its kind and its canonical spelling, SQL gives the same."""

import random

import pytest

from rscale_py import KnowledgeBase
from rscale_py.storage import common_literals, literals
from tests.generators.random_axioms import SCALE
from tests.generators.random_literals import literal, typed


@pytest.mark.duckdb
@pytest.mark.parametrize("seed", range(SCALE))
def test_python_and_sql_agree(seed):
    chance = random.Random(seed)
    suffixes = {s: s.rpartition('"')[2] for s in (literal(chance) for _ in range(20_000))}
    with KnowledgeBase(threads=1) as kb, kb._store.reading() as session:
        session.upload("sought", "ntriples VARCHAR, suffix VARCHAR", suffixes.items())
        rows = session.rows(literals.classified("sought", set(suffixes.values())))
    common = {spelling: common_literals.classified(spelling) for spelling in suffixes}
    assert [row for row in rows if common[row[0]] not in (None, row[1:])] == []
    assert sum(map(bool, common.values())) > len(common) / 2


def test_the_usual_readings_need_no_sql():
    readings = [typed("21.50", datatype) for datatype in ("decimal", "double", "float")]
    readings += [typed(7, "int"), typed("true", "boolean"), '"open"']
    readings.append(typed("2030-01-01T00:00:00.500+00:00", "dateTime"))
    assert all(map(common_literals.classified, readings))
