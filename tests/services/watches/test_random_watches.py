"""A store is edited at random. Replaying each watch's events must give its query's answers."""

import pytest

from rscale_py.services.watches.snapshot import snapshot
from rscale_py.syntax.terms import to_rdflib
from tests.generators.random_axioms import SCALE
from tests.generators.random_edits import Editor
from tests.support import EX, assert_sound_history, triples

STEPS = 8
SHAPES = [
    "?x { ?x a CLASS }",
    "?x ?c { ?x a ?c }",
    "?x { ?x LINK ?y . ?y a CLASS }",
    "* { ?x LINK ?y . ?y LINK ?z FILTER (?x != ?z) }",
    "?x { ?x LINK ?x }",
    "* { THING ?p ?o }",
    "?p { [] ?p THING }",
    "* { ?x ?p ?y . ?y ?q ?z . ?z a ?c ; LINK THING }",
    "* { ?x ATTRIBUTE ?v }",
    "?x { ?x ATTRIBUTE 1.0 }",
    "DISTINCT ?x ?v { ?x ATTRIBUTE ?v FILTER (?v > 1) }",
    "* { ?x ATTRIBUTE ?v . ?y ATTRIBUTE ?v }",
    "?x ?unbound { ?x ATTRIBUTE ?v FILTER (STR(?v) = '01' || !isNumeric(?v)) }",
    "?c { ?c rdfs:subClassOf CLASS FILTER isIRI(?c) }",
    "* { ?x owl:sameAs ?y FILTER isIRI(?x) }",
    "* { ?x a CLASS OPTIONAL { ?x LINK ?y } }",
    "* { { ?x a CLASS } UNION { ?x LINK THING } }",
    "* { ?x LINK ?y MINUS { ?y a CLASS } }",
    "?x { ?x LINK ?y FILTER NOT EXISTS { ?y LINK ?z } }",
    "?x ?is { ?x LINK ?y BIND (EXISTS { ?x a CLASS } AS ?is) }",
    "?x (COUNT(*) AS ?n) { ?x LINK ?y } GROUP BY ?x",
    "?x { { SELECT DISTINCT ?x { ?x LINK ?y } ORDER BY STR(?x) LIMIT 2 } }",
    "DISTINCT ?y { THING (LINK|^LINK)+ ?y }",
    "* { ?x LINK* ?y }",
    "* { THING !LINK ?y }",
    "?x (EXISTS { ?x a CLASS } AS ?is) { ?x LINK ?y }",
    "?y { THING LINK* ?y }",
    "* { ?x ATTRIBUTE 1, 2 }",
    "* { THING LINK [] }",
    "* { ?x LINK ?y FILTER (?x != ?y) ?y ?p ?v FILTER isLiteral(?v) } ORDER BY ?x",
]


def query_of(shape, axioms):
    fillers = {
        "CLASS": lambda: axioms.name("C", 5),
        "LINK": axioms.link,
        "ATTRIBUTE": axioms.attribute,
        "THING": axioms.individual,
    }
    for word, filler in fillers.items():
        while word in shape:
            shape = shape.replace(word, filler(), 1)
    return f"PREFIX : <{EX}> SELECT {shape}"


class Replay:
    def __init__(self):
        self.rows, self.transaction, self.is_net = set(), 0, True

    def __call__(self, event):
        added, removed = ({frozenset(r.items()) for r in rs} for rs in (event.added, event.removed))
        self.is_net = (
            self.is_net
            and event.transaction > self.transaction
            and len(added | removed) == len(event.added + event.removed) > 0
            and removed <= self.rows
            and added.isdisjoint(self.rows)
        )
        self.rows, self.transaction = self.rows - removed | added, event.transaction


def answers(kb, query):
    return {frozenset(row.asdict().items()) for row in kb.query(query)}


@pytest.mark.parametrize("seed", range(3 * SCALE))
def test_replaying_the_events_gives_the_current_answers(seed):
    editor = Editor(seed)
    kb, axioms = editor.kb, editor.axioms
    queries = [query_of(shape, axioms) for shape in SHAPES[seed % 3 :: 3]]
    replays = {query: Replay() for query in queries}
    for number, query in enumerate(queries):
        kb.watch(f"w{number}", query, replays[query], since=0)

    def readings():
        spellings = ["1", "01", "1.0", "2", "2.50", '"a"']
        triple = f"{axioms.individual()} {axioms.attribute()} {axioms.pick(spellings)} ."
        return triples(triple + axioms.assertion())

    earlier = []
    for step in range(STEPS):
        if step % 2:
            editor.step()
        else:
            earlier += (new := readings() + readings())
            kb.update(add=new, delete=editor.random.sample(earlier, 2), source="readings")
        for query, replay in replays.items():
            assert replay.rows == answers(kb, query), query
    assert_sound_history(kb)
    for number, query in enumerate(queries):
        kb.watch(f"w{number}", callback=(from_log := Replay()), since=0)
        assert vars(from_log) == vars(replays[query])
        assert from_log.is_net
        kept = snapshot(kb._store, f"w{number}")["answers"]
        assert {frozenset((v, to_rdflib(t)) for v, t in r.items()) for r in kept} == from_log.rows
