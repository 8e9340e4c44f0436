"""Seeded random edits of a store."""

from rscale_py import KnowledgeBase
from tests.generators.random_axioms import Axioms
from tests.support import facts, triples

STEPS = 12


class Editor:
    """Edits a store, and keeps in `sources` which axioms each source ought to state."""

    def __init__(self, seed, *, with_rules=False):
        self.axioms = Axioms(seed, with_rules=with_rules)
        self.random = self.axioms.random
        self.sources = {"a": set(self.axioms.ontology(12)), "b": set(self.axioms.ontology(12))}
        self.kb = KnowledgeBase(threads=1)
        for name, axioms in self.sources.items():
            self.kb.load(triples("\n".join(sorted(axioms))), source=name)

    @property
    def turtle(self):
        return "\n".join(sorted(set().union(*self.sources.values())))

    def some(self, axioms, most):
        return set(
            self.random.sample(sorted(axioms), min(len(axioms), self.random.randint(0, most)))
        )

    def step(self):
        name = self.random.choice("ab")
        stated = set().union(*self.sources.values())
        derived = {" ".join(f) + " ." for f in facts(self.kb, only="derived")}
        derived = {
            axiom.replace(" rdf:type ", " a ", axiom.split()[1] == "rdf:type") for axiom in derived
        }
        added = set(self.axioms.ontology(self.random.randint(0, 3))) | self.some(stated, 1)
        added |= self.some({axiom for axiom in derived if "_:" not in axiom}, 1)
        if self.random.random() < 0.25:
            self.sources[name] = self.sources[name] - self.some(self.sources[name], 5) | added
            request = {"replace": self.sources[name]}
        else:
            deleted = self.some(stated, 4)
            self.sources = {source: own - deleted for source, own in self.sources.items()}
            self.sources[name] |= added
            request = {"add": added, "delete": deleted}
        parsed = {option: triples("\n".join(sorted(axioms))) for option, axioms in request.items()}
        return self.kb.update(source=name, **parsed)
