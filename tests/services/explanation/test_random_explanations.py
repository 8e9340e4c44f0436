"""Explanations in stores that were edited at random, checked by the plain evaluator."""

import pytest

from rscale_py.model.tables import ALL_TABLES
from rscale_py.rules.unification import ground
from rscale_py.store.provenance.history import History
from rscale_py.syntax.terms import parse_term, readable, to_rdflib
from tests.generators.random_axioms import SCALE
from tests.generators.random_edits import Editor
from tests.oracles import plain_evaluator
from tests.support import PREFIXES, facts


def closure(axioms):
    lines = (line for axiom in axioms for line in axiom.ntriples.splitlines())
    stated = {tuple(readable(t, PREFIXES) for t in line[:-2].split(" ", 2)) for line in lines}
    found, clashes = plain_evaluator.closure(stated)
    return found | clashes, stated


def assert_each_step_is_an_instance_of_its_rule(kb):
    with kb._store.reading() as session:
        history = History(session)
        derived = (f"SELECT fact FROM {table} WHERE rule IS NOT NULL" for table in ALL_TABLES)
        history.read_proofs(ids := session.column(" UNION ALL ".join(derived)))
    for number in ids:
        clause, binding = history.step(number)
        found = [history.records[n].fact for n in (number, *history.premises[number])]
        assert clause.rule == history.records[number].rule.name
        assert [ground(atom, binding) for atom in (clause.head, *clause.body)] == found


@pytest.mark.parametrize("seed", range(1000, 1000 + 6 * SCALE))
def test_justifications_entail_and_are_minimal_and_repairs_repair(seed):
    editor = Editor(seed, with_rules=seed % 2 == 1)
    for _ in range(seed % 3):
        editor.step()
    kb = editor.kb
    assert_each_step_is_an_instance_of_its_rule(kb)
    everything = facts(kb, only="stated")
    derived = sorted(fact for fact in facts(kb, only="derived") if "_:" not in "".join(fact))

    for place, fact in enumerate(editor.random.sample(derived, min(6, len(derived)))):
        why = kb.explain([parse_term(term, PREFIXES) for term in fact], all=place < 2, limit=3)
        assert why.justifications
        for justification in why.justifications:
            axioms = set(justification.axioms)
            assert fact in closure(axioms)[0]
            assert closure(axioms)[1] <= everything
            for spared in axioms if justification.minimal else ():
                assert fact not in closure(axioms - {spared})[0], (fact, axioms, spared)
        for repair in why.repairs[:1]:
            removed = [tuple(_terms(line)) for a in repair for line in a.ntriples.splitlines()]
            assert tuple(_terms(" ".join(parse_term(t, PREFIXES) for t in fact) + " .")) in (
                kb.update(delete=removed, dry_run=True).removed
            )

    for why in kb.explain(violations=True, max_findings=3):
        assert why.proof.rule in closure(why.justifications[0].axioms)[0]


def _terms(line):
    return map(to_rdflib, line[:-2].split(" ", 2))
