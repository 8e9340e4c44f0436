"""On SQLite no operator is quadratic, and a look-up does not grow with the store.

Work is counted in steps of SQLite's virtual machine, which do not depend on the machine's load.
"""

from collections import Counter

import pytest

from rscale_py import KnowledgeBase
from rscale_py.knowledge_base import store_of
from tests.services.query.test_random_queries import PROLOGUE
from tests.support import loaded

SIZES = (150, 600)
LINEAR = [
    "* { ?x a :Tank ; :partOf ?y ; rdfs:label ?z . ?s :monitors ?x }",
    "* { ?x :mixed ?y . ?z :mixed ?y }",
    "* { ?x a :Tank ; ?p ?y . ?s ?q ?x }",
    "* { ?x a :Tank OPTIONAL { ?s :monitors ?x ; :reads ?v } OPTIONAL { ?s rdfs:label ?z } }",
    "* { ?x a :Tank OPTIONAL { ?s :monitors ?x OPTIONAL { ?s :reads ?v } } }",
    "* { ?x a :Tank OPTIONAL { { ?x :partOf ?y } UNION { ?y :monitors ?x } } }",
    "* { ?x rdfs:label ?z OPTIONAL { ?y :mixed ?z } }",
    "* { ?x :partOf ?y MINUS { ?z :partOf ?y ; a :Tank } }",
    "* { ?x :partOf ?y MINUS { ?x a :Tank OPTIONAL { ?x :mixed ?y } } }",
    "* { ?x :partOf ?y FILTER EXISTS { ?z :partOf ?y } }",
    "* { ?x :partOf ?y FILTER NOT EXISTS { ?x :mixed ?y } }",
    "* { ?x a :Tank FILTER NOT EXISTS { { ?x :mixed ?y } UNION { ?x :reads ?y } } }",
    "* { :tank0 :feeds+ ?x }",
    "* { ?x (:feeds|:mixed)* :tank100 }",
    "* { ?s :monitors ?x . ?x (:feeds/:feeds)? ?y }",
    "* { ?x :partOf* ?y }",
    "* { ?x :reads+ 7 }",
    "?x (COUNT(?s) AS ?n) { ?x a :Tank OPTIONAL { ?s :monitors ?x } } GROUP BY ?x",
    "* { { SELECT DISTINCT ?x { ?x :mixed ?y } } { SELECT ?x (COUNT(*) AS ?n) { ?x ?p ?o } "
    "GROUP BY ?x } }",
    "* { ?x a :Tank ; owl:sameAs ?y . ?y rdfs:label ?z }",
    "* { ?x a :Tank BIND (:unseen AS ?y) ?x rdfs:label ?z }",
]
CONSTANT = [
    "* { ?x a :Tank ; rdfs:label ?z . :sensor7 :monitors ?x }",
    '* { ?s :monitors ?x ; :reads ?v . ?x a :Tank ; rdfs:label "Tank 7" }',
    "* { ?x a :Rare ; ?p ?y }",
    "* { ?x a :Rare OPTIONAL { ?s :reads ?v ; :monitors ?x } MINUS { ?x :mixed ?y } }",
    "* { ?x a :Rare FILTER EXISTS { ?s :reads ?v ; :monitors ?x } }",
    "* { VALUES ?x { :tank1 :tank2 } ?s :monitors ?x }",
    "* { :tank7 :partOf+ ?y }",
    "* { ?x a :Rare ; rdfs:label ?z OPTIONAL { ?y rdfs:label ?z } }",
    "(COUNT(*) AS ?n) { ?x a :Tank . ?x a :Rare }",
    "DESCRIBE :tank8 ?x { ?x a :Rare }",
]


def plant(size):
    for n in range(size):
        yield f':tank{n} a :Tank ; :partOf :unit{n % 2} ; rdfs:label "Tank {n}" .'
        yield f":tank{n} :feeds :tank{n + 1} . :sensor{n} :monitors :tank{n} ; :reads {n} ."
        yield f":tank{n} :mixed {n if n % 2 else f':valve{n}'} ."
    yield ":tank7 a :Rare . :tank8 :has [ a :Gauge ; :marks (1 [ :at 2 ]) ] ."


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """For each size, a store on SQLite and its original."""
    pairs = []
    for size in SIZES:
        original = loaded(" ".join(plant(size)))
        original.copy(file := tmp_path_factory.mktemp("loops") / "store.sqlite")
        pairs.append((KnowledgeBase(file), original))
    yield pairs
    for kb, _ in pairs:
        kb.close()


def steps(kb, query):
    """Of the second run, since the first one also counts rows to choose an order."""
    kb.query(query)
    with store_of(kb).reading() as session:
        connection, taken = session._cursor.connection, []
    connection.set_progress_handler(lambda: taken.append(None), 20)
    kb.query(query)
    connection.set_progress_handler(None, 0)
    assert taken
    return len(taken)


@pytest.mark.parametrize(
    ("query", "most"), [*((query, 5.5) for query in LINEAR), *((query, 1.2) for query in CONSTANT)]
)
def test_the_work_at_four_times_the_data(stores, query, most):
    query = PROLOGUE + (query if query.startswith("DESCRIBE") else f"SELECT {query}")
    small, large = (steps(kb, query) for kb, _ in stores)
    assert large <= most * small
    ours, expected = (Counter(kb.query(query).spellings()) for kb in stores[0])
    assert ours == expected


@pytest.mark.parametrize(
    ("step", "count"),
    [
        ("?x{0} :feeds ?x{1} .", 70),
        ("OPTIONAL {{ ?x0 :feeds ?x{1} }}", 70),
        ("OPTIONAL {{ ?x0 :feeds ?x{1} ; a :Tank }}", 12),
        ("FILTER EXISTS {{ ?x0 :feeds ?y{1} }}", 18),
        ("?x0 ?p{1} :unit1 .", 12),
    ],
)
def test_a_long_query_stays_within_sqlites_limits(stores, step, count):
    steps = " ".join(step.format(n, n + 1) for n in range(count))
    query = f"{PROLOGUE} SELECT * {{ :tank0 :feeds ?x0 . {steps} }}"
    [ours], [expected] = (kb.query(query).spellings() for kb in stores[0])
    assert ours == expected
