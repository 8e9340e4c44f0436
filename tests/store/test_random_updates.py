"""A store is edited at random, and after each step must equal one made from nothing."""

import pytest
from rdflib import BNode, Graph

from rscale_py import InputError, KnowledgeBase
from rscale_py.syntax.structure import stored_triple
from tests.generators.random_axioms import SCALE, Axioms
from tests.generators.random_edits import STEPS, Editor
from tests.oracles import plain_evaluator
from tests.oracles.axiom_trees import assert_states, exported, is_part, model_of, patch_of
from tests.support import EX, assert_sound_history, facts, loaded, short, triples


def unordered(violations):
    """A message may name two terms in either order."""
    return sorted((v.rule, sorted(v.message.replace(",", "").split())) for v in violations)


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_each_update_leaves_what_a_fresh_run_gives(seed):
    editor = Editor(seed, with_rules=seed % 2 == 1)
    kb = editor.kb
    empty = KnowledgeBase(rules="none", threads=1)
    after, violations = facts(kb), kb.violations()
    for _ in range(STEPS):
        before, violations_before = after, violations
        changes = editor.step()
        after, violations = facts(kb), kb.violations()

        stated = facts(kb, only="stated")
        afresh = empty.update(add=triples(editor.turtle), dry_run=True)
        assert stated == set(map(short, afresh.added))
        found = plain_evaluator.comparable(facts(kb, all=True)), {v.rule for v in violations}
        assert found == plain_evaluator.closure(stated), editor.turtle
        assert set(map(short, changes.added)) == after - before
        assert set(map(short, changes.removed)) == before - after
        assert unordered(violations_before + changes.violations_added) == unordered(
            violations + changes.violations_removed
        )
        assert_sound_history(kb)

    assert kb.check_integrity() == []
    fresh = loaded(editor.turtle)
    assert facts(kb, all=True) == facts(fresh, all=True)
    assert unordered(kb.violations()) == unordered(fresh.violations())


class RecurringAxioms(Axioms):
    """Most expressions are among a few, so that many nodes are shared."""

    def __init__(self, seed, **options):
        super().__init__(seed, **options)
        plain = Axioms(seed)
        concepts = (plain.concept() for _ in range(200))
        self.pool = [concept for concept in concepts if 50 < len(concept) < 250][:4]

    def concept(self, depth=0):
        return self.pick(self.pool) if self.random.random() < 0.6 else super().concept(depth)

    def axiom(self):
        """Equality of classes or properties would let a WHERE match what is only derived."""
        while "owl:sameAs" in (axiom := super().axiom()) and not axiom.startswith(":i"):
            pass
        return axiom


class PartEditor:
    """Edits the parts of anonymous nodes. The model is an rdflib graph, where no node is shared."""

    def __init__(self, seed, folder):
        self.axioms = RecurringAxioms(seed, with_rules=seed % 2 == 1)
        self.random, self.folder = self.axioms.random, folder
        turtle = "\n".join(self.axioms.ontology(14))
        self.kb, self.model = loaded(turtle), model_of(turtle)

    def edit(self):
        """A SPARQL update: a rename, or the change of a name that is reached along one path."""
        names = {EX[f"{letter}{number}"] for letter in "Cpi" for number in range(6)}
        paths = sorted(self.path_to(t) for t in self.model if is_part(t) and t[2] in names)
        *path, (node, predicate, old) = self.random.choice(paths)
        new = f"{old[:-2]}{self.random.randrange(6)}>"
        if self.random.random() < 0.3:
            patterns = ("?s ?p {}", "{} ?p ?o", "?s {} ?o")
            steps = ((pattern.format(old), pattern.format(new)) for pattern in patterns)
            return ";".join(f"DELETE {{{a}}} INSERT {{{b}}} WHERE {{{a}}}" for a, b in steps)
        deleted, inserted = f"{node} {predicate} {old}", f"{node} {predicate} {new}"
        where = " . ".join([*map(" ".join, path), deleted])
        return f"DELETE {{ {deleted} }} INSERT {{ {inserted} }} WHERE {{ {where} }}"

    def path_to(self, triple):
        """Patterns from the axiom down to a triple. Variables are numbered from the bottom."""
        path = [triple]
        while is_part(path[0]):
            node = path[0][0]
            users = [*self.model.triples((None, None, node))]
            users += (t for t in self.model.triples((node, None, None)) if not is_part(t))
            if not users:
                break
            path.insert(0, users[0])
        variables = {}
        return [
            tuple(
                variables.setdefault(t, f"?n{len(variables)}") if isinstance(t, BNode) else t.n3()
                for t in triple
            )
            for triple in reversed(path)
        ][::-1]

    def step(self):
        if self.random.random() < 0.2:
            turtle = self.axioms.axiom()
            self.kb.update(add=triples(turtle))
            self.model += model_of(turtle)
        update = self.edit()
        way = self.random.choice(["sparql", "patch", "rdflib"])
        if way == "sparql":
            self.kb.update(sparql=update)
        elif way == "rdflib":
            graph, shown, stated = self.kb.graph, Graph(), facts(self.kb, only="stated")
            shown += (t for t in graph if stored_triple(short(t)) in stated)
            deleted, added = difference(shown, update)
            graph -= deleted
            graph += added
        else:
            try:
                self.kb.update(patch=patch_of(self.folder, *difference(exported(self.kb), update)))
            except InputError as error:  # the first use has the label of the shared node
                assert "does not say which it means" in str(error)
                return
        self.model.update(update)


def difference(graph, update):
    before = set(graph)
    graph.update(update)
    return before - set(graph), set(graph) - before


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_edits_of_anonymous_nodes_do_what_they_do_in_rdflib(seed, tmp_path):
    editor = PartEditor(seed, tmp_path)
    kb = editor.kb
    for _ in range(STEPS // 2):
        editor.step()
        assert_states(kb, editor.model)
        stated = facts(kb, only="stated")
        found = plain_evaluator.comparable(facts(kb, all=True)), {v.rule for v in kb.violations()}
        assert found == plain_evaluator.closure(stated)
    afresh = KnowledgeBase(rules="none", threads=1).update(add=editor.model)
    assert stated == set(map(short, afresh.added))
    assert_sound_history(kb)
