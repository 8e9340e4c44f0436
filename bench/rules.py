"""SWRL on an open store, beside `sparq-rdf` asked each rule's body as a query."""

import random
from collections.abc import Iterator
from statistics import median

from rdflib import XSD, Literal, Namespace

from bench import workloads
from bench.generators import PLANT, line
from bench.jobs import timed
from rscale_py import KnowledgeBase

_RULE = "Sensor{0}(?s) ^ measures(?s, ?v) ^ swrlb:greaterThan(?v, {1}) -> High{0}(?s)\n"
_QUERY = (
    "PREFIX : <{2}> SELECT (COUNT(*) AS ?n) {{ ?s a :Sensor{0} ; :measures ?v FILTER (?v > {1}) }}"
)
_PLANT = Namespace(PLANT)


def _readings(count: int, kinds: int) -> Iterator[str]:
    chance = random.Random(0)
    for n in range(count):
        yield line(f"sensor{n}", "rdf:type", f"Sensor{n % kinds}")
        yield line(f"sensor{n}", "measures", f'"{chance.uniform(0, 10):.5f}"^^<{XSD.decimal}>')


def thresholds(readings: int, rules: int) -> list[float]:
    """Seconds to load the data, to add the rules, to ask the peer, and to add one reading."""
    import sparq

    data, text, store = (workloads.FOLDER / f"rules.{end}" for end in ("nt", "swrl", "duckdb"))
    workloads.FOLDER.mkdir(parents=True, exist_ok=True)
    limits = [f"{8.5 + kind / rules:.3f}" for kind in range(rules)]
    data.write_text("".join(_readings(readings, rules)))
    text.write_text(
        f"@prefix : <{PLANT}> .\n" + "".join(_RULE.format(*p) for p in enumerate(limits))
    )
    store.unlink(missing_ok=True)
    with KnowledgeBase(store) as kb:
        loading, adding = timed(kb.load, data), timed(kb.load, text)
        [(ours,)] = kb.sql("SELECT count(*) FROM instances WHERE NOT stated")
        new = ((_PLANT[f"sensor{n}"], _PLANT.measures, Literal(11 + n)) for n in range(11))
        one = median(timed(kb.update, add=reading) for reading in new)
    graph, counts = sparq.Graph.load(data), list[int]()
    queries = (_QUERY.format(*pair, PLANT) for pair in enumerate(limits))
    asking = timed(counts.extend, (int(graph.query(q).rows[0]["n"].value) for q in queries))
    assert ours == sum(counts), (ours, sum(counts))
    return [loading, adding, asking, one]
