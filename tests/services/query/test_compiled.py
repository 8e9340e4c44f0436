"""A kept parse tree or statement gives the answer of a fresh one, whatever has happened since."""

import random
from collections import Counter

import pytest
from rdflib import Literal, URIRef
from rdflib.plugins.sparql import operators

from rscale_py import InputError, KnowledgeBase
from rscale_py.services.query import compiled, parsing
from rscale_py.services.query.recent import Recent
from tests.generators.random_axioms import SCALE
from tests.services.query.test_random_queries import PROLOGUE
from tests.support import loaded

XML = "\"<b x='1'></b>\"^^rdf:XMLLiteral", '"<b x=\\"1\\"/>"^^rdf:XMLLiteral'
OBJECTS = [":a", ":b", ":new", "1", "01", "2.5", "0.000000001", "1" * 30, '"text"', *XML]
QUERIES = [
    "SELECT * { ?x :p ?y }",
    "SELECT * { ?x :p :new }",
    "SELECT * { ?x :p 1 ; ?q ?y }",
    "SELECT * { ?x a ?y OPTIONAL { ?x :q ?z } MINUS { ?x :p 2.5 } }",
    "SELECT * { VALUES ?y { :new :a } OPTIONAL { ?x :p ?y } }",
    "SELECT * { :a (:p|:q)+ ?y }",
    "SELECT * { ?x :p ?y FILTER (?y > 1) }",
    "SELECT (SUM(?y) AS ?sum) { ?x :p ?y FILTER isNumeric(?y) }",
    "SELECT * { :a :p ?y . :b :p ?z FILTER (?y = ?z || false) }",
    "SELECT ?x (MD5(STR(?y)) AS ?digest) { ?x :q ?y }",
    "CONSTRUCT { ?y :r ?x } { ?x :q ?y }",
]
UPDATES = [
    "DELETE { ?x :p ?y } INSERT { ?x :q ?y } WHERE { ?x :p ?y , :new }",
    "INSERT { ?x :p :new } WHERE { ?x a :a } ; DELETE WHERE { ?x :p :new ; :q ?y }",
]


@pytest.fixture
def afresh(monkeypatch):
    def call(function, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(compiled, "_KEPT", Recent(0))
            patch.setattr(parsing, "_TREES", Recent(0))
            return function(*arguments, **options)

    return call


def answers(kb, query, **options):
    answer = kb.query(PROLOGUE + query, **options)
    return Counter(answer.spellings()), answer.warnings


def outcome(kb, update):
    changes = kb.update(sparql=PROLOGUE + update, dry_run=True)
    return set(changes.added), set(changes.removed)


@pytest.mark.parametrize("seed", range(3 * SCALE))
def test_a_kept_statement_answers_as_a_fresh_one(seed, afresh, monkeypatch):
    """Two stores take turns, and terms are swept or rolled back, so that ids change meaning."""
    monkeypatch.setattr("rscale_py.store.transaction._SWEEP_FROM", 1)
    monkeypatch.setattr("rscale_py.store.transaction._SWEEP_SHARE", 0)
    chance = random.Random(seed)
    stores = [loaded(data, rules="none") for data in (":a :p :b .", ":b a :a ; :p 1 .")]
    queries, kb = [*QUERIES[:2], *QUERIES[2 + seed % 3 :: 3]], stores[0]
    for _ in range(12):
        kb = chance.choice([kb, kb, kb, *stores])
        subject, predicate = chance.choice([":a", ":b"]), chance.choice([":p", ":p", ":q", "a"])
        edit = f"INSERT DATA {{ {subject} {predicate} {', '.join(chance.sample(OBJECTS, 2))} }}"
        if chance.random() < 0.3:
            edit = f"DELETE WHERE {{ ?x {predicate} ?y }}"
        update = chance.choice(UPDATES)
        kb.update(sparql=[PROLOGUE + edit, PROLOGUE + update], dry_run=True)
        assert outcome(kb, update) == afresh(outcome, kb, update), update
        kb.update(sparql=PROLOGUE + edit, dry_run=chance.random() < 0.2)
        for query in queries:
            assert answers(kb, query) == afresh(answers, kb, query), query


@pytest.mark.parametrize(
    ("query", "more"),
    [
        ("SELECT ?y { :a :p ?y }", "1"),
        ("SELECT (SUM(?y) AS ?sum) { :b :q ?y }", "0.000000001"),
        ("SELECT (COUNT(*) AS ?n) { :b :q ?y , ?z FILTER (?y = ?z || false) }", ", ".join(XML)),
    ],
)
def test_a_new_sort_of_value_is_seen_though_the_terms_stay(query, more, afresh):
    kb = loaded(":a :p :b . :b :q 1 .", rules="none")
    before = answers(kb, query)
    kb.update(sparql=f"{PROLOGUE} INSERT DATA {{ :a :p {more} . :b :q {more} }}")
    assert before != answers(kb, query) == afresh(answers, kb, query)


def test_a_repeated_query_is_neither_parsed_nor_compiled_again(monkeypatch):
    kb, query = loaded(":a :p :b ."), "SELECT ?x (COUNT(?y) AS ?n) { ?x :p ?y } GROUP BY ?x"
    answers(kb, query), outcome(kb, UPDATES[0])
    kb.update(sparql=PROLOGUE + "INSERT DATA { :a :p :c }")
    monkeypatch.delattr("rscale_py.services.query.grammar.parse")
    monkeypatch.delattr(compiled, "StoreSource")
    assert [row.n.value for row in kb.query(PROLOGUE + query)] == [2]
    assert outcome(kb, UPDATES[0]) == (set(), set())


def test_the_view_and_the_prefixes_choose_the_statement(tmp_path):
    kb = loaded(":a a :A . :A rdfs:subClassOf :B .")
    assert len(kb.query(PROLOGUE + "SELECT * { ?x a :B }")) == 1
    assert len(kb.query(PROLOGUE + "SELECT * { ?x a :B }", only="stated")) == 0
    for namespace in ("urn:one:", "urn:other:"):
        (file := tmp_path / "own.ttl").write_text(f"@prefix own: <{namespace}> . own:a own:p 1 .")
        with KnowledgeBase() as other:
            with pytest.raises(InputError, match="unknown prefix"):
                other.query("SELECT ?x { ?x own:p 1 }")
            other.load(file)
            assert list(other.query("SELECT ?x { ?x own:p 1 }")) == [(URIRef(f"{namespace}a"),)]


@pytest.mark.parametrize(
    "query",
    [
        "SELECT (NOW() AS ?x) {}",
        'SELECT (NOW() - "PT1H"^^xsd:duration AS ?x) {}',
        "SELECT (RAND() AS ?x) {}",
        "SELECT (BNODE('a') AS ?x) {}",
        "CONSTRUCT { [] :p 1 } {}",
    ],
)
def test_what_is_new_in_each_run_is_not_kept(query):
    kb = loaded(":a :p :b .", rules="none")
    assert answers(kb, query) != answers(kb, query)


def test_a_function_that_is_registered_anew_is_used(monkeypatch):
    kb = loaded(":a :p :b .", rules="none")
    for number in (1, 2):
        function = (lambda number=number: Literal(number), False)
        monkeypatch.setitem(operators._CUSTOM_FUNCTIONS, URIRef("urn:f"), function)
        assert [row.x.value for row in kb.query("SELECT (<urn:f>() AS ?x) {}")] == [number]


def test_the_cache_drops_what_was_used_longest_ago():
    recent = Recent(room=160)
    for key in range(16):
        recent.put(key, str(key), 10)
    recent.get(0)
    recent.put("one more", "kept", 10)
    recent.put("too large", "not kept", 11)
    found = [recent.get(key) for key in (0, 1, 2, "one more", "too large")]
    assert found == ["0", None, "2", "kept", None]
