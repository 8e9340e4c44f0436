"""The same random changes go to two stores, one on each path. They must not differ in anything."""

import io
from dataclasses import asdict
from datetime import datetime, timedelta

import pytest

from rscale_py import KnowledgeBase
from rscale_py.store import applying
from rscale_py.store.small.transaction import SmallTransaction
from rscale_py.syntax.terms import from_rdflib
from tests.generators.random_axioms import SCALE, Axioms
from tests.support import EX, assert_sound_history, facts, loaded, triples

STEPS = 12
WATCHES = [
    "?x ?c { ?x a ?c }",
    "* { ?x :d0 ?v FILTER (?v > 1 && ?v <= 2.5) }",
    "* { ?x :d2 ?v FILTER (?v < 8) }",
    "* { ?x ?p ?y FILTER (?x != ?y && (?p = :p2 || :i1 = ?y)) }",
    "?x { ?x :p0 ?y . ?y ?p ?v FILTER isLiteral(?v) }",
    "?x (COUNT(*) AS ?n) { ?x :p1 ?y } GROUP BY ?x",
]
STATEMENTS = """SELECT fact, source, graph, transaction_id, streamed, expires_at FROM statements"""


class NamedAxioms(Axioms):
    """Changes without anonymous nodes, which alone can take the path for small changes."""

    def value(self):
        unusual = ['"x"^^xsd:integer', '"0a"^^xsd:hexBinary', '"NaN"^^xsd:double']
        return self.pick(["1", "2", "2.5", "3e0", '"a"', self.pick(unusual)])

    def statement(self):
        """Which spelling a derived value gets is left open, so only `:d2` has several for one."""
        value = f"{self.attribute()} {self.value()}", f":d2 {self.pick(['7', '07', '7.0', '8.50'])}"
        reading = f"{self.individual()} {self.pick(value)} ."
        while (
            "[" in (axiom := self.pick([self.assertion(), self.axiom(), reading])) or "(" in axiom
        ):
            pass
        return triples(axiom)[0]


class Side:
    def __init__(self, ontology):
        self.kb, self.events = KnowledgeBase(threads=1), []
        self.kb.load(ontology, source="ontology")
        for number, query in enumerate(WATCHES):
            self.kb.watch(f"w{number}", f"PREFIX : <{EX}> SELECT {query}", self.events.append)

    def state(self):
        return (
            facts(self.kb, all=True),
            set(self.kb.sql(STATEMENTS)),
            self.kb.status().sources,
            len(self.kb.violations()),
            [event.as_dict() for event in self.events],
        )


def outcome(changes):
    """All but the effort, and the violations' messages, which may name terms in either order."""
    summary = asdict(changes)
    for name in ("rounds", "seconds", "_itemised"):
        del summary[name]
    began, ended = changes.violations_added, changes.violations_removed
    return summary, changes.added, changes.removed, len(began), len(ended)


def requests(axioms, stated):
    """Functions from a store to the results of one call."""
    chance, time = axioms.random, datetime(2030, 1, 1)

    def some(most):
        """New statements and earlier ones, now and then in a graph."""
        new = [axioms.statement() for _ in range(chance.randint(0, most))]
        found = new + chance.sample(stated, chance.randint(0, most))
        stated.extend(new)
        return [(*s, chance.choice([None, None, None, EX.g1, EX.g2])) for s in found]

    def rows(code, statements):
        lines = (" ".join(map(from_rdflib, filter(lambda t: t is not None, s))) for s in statements)
        return "".join(f"{code} {line} .\n" for line in lines)

    for _ in range(STEPS):
        if chance.random() < 0.3:
            text = ""
            for _ in range(3):
                time += timedelta(seconds=chance.choice([-30, 0, 10, 25, 40]))
                text += f'H time "{time.isoformat()}Z" .\nTX .\n'
                text += f"{rows('D', some(1))}{rows('A', some(2))}TC .\n"
            options = {
                "window": "1m",
                "batch": chance.choice([1, 3]),
                "source": chance.choice("as"),
            }
            yield lambda kb, t=text, o=options: list(kb.stream(io.BytesIO(t.encode()), **o))
        else:
            edits = {"replace": some(3)} if chance.random() < 0.15 else {"delete": some(4)}
            edits |= {
                "add": some(3),
                "source": chance.choice("ab"),
                "dry_run": chance.random() < 0.1,
            }
            yield lambda kb, edits=edits: [kb.update(**edits)]


@pytest.mark.parametrize("seed", range(3 * SCALE))
def test_the_paths_agree(seed, monkeypatch):
    kept, committed = [], SmallTransaction.committed
    monkeypatch.setattr(SmallTransaction, "committed", lambda t: kept.append(committed(t)))
    axioms = NamedAxioms(seed, with_rules=seed % 3 > 0)
    ontology = triples("\n".join(Axioms(seed, with_rules=axioms.with_rules).ontology(14)))
    small, bulk = Side(ontology), Side(ontology)
    session, may_be_small = small.kb._store.database.session_type, applying.may_be_small
    unlimited = session.small_change._replace(triples=1000, step=0)
    monkeypatch.setattr(session, "small_change", unlimited)
    monkeypatch.setattr(
        applying, "may_be_small", lambda s, r: s is small.kb._store and may_be_small(s, r)
    )
    for request in requests(axioms, [axioms.statement() for _ in range(4)]):
        assert list(map(outcome, request(small.kb))) == list(map(outcome, request(bulk.kb)))
        assert small.state() == bulk.state()
    assert_sound_history(small.kb)
    assert small.kb.check_integrity() == []
    assert kept, "no change took the path for small changes"


def test_ids_that_were_rolled_back_are_forgotten_before_a_bulk_change_takes_them():
    kb = loaded(":a :p :b .")
    kb.update(add=triples(":a :p :tried ."), dry_run=True)
    kb.update(add=triples(":other rdfs:subClassOf [ owl:unionOf (:x :y :z) ] ."))
    kb.update(add=triples(":a :p :tried ."))
    assert (":a", ":p", ":tried") in facts(kb)


def test_ids_that_were_rolled_back_are_forgotten_before_a_new_watch_takes_them():
    kb = loaded(":a :p :b .")
    kb.update(add=triples(":a :p :tried ."), dry_run=True)
    kb.watch("other", f"SELECT * {{ ?x <{EX.other}> ?y }}")
    kb.update(add=triples(":a :p :tried ."))
    assert (":a", ":p", ":tried") in facts(kb)
