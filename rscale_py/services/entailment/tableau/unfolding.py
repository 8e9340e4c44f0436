"""Lazy unfolding: expressions taken apart one level at a time, so unions do not multiply out."""

from functools import cache

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.vocabulary import ID
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.profile import Side
from rscale_py.ontology.user_rules.reading import read_rules
from rscale_py.services.entailment.cases import ANYTHING, Cases, Undecided, assume, deny, together
from rscale_py.services.entailment.expressions import Expressions, fact
from rscale_py.services.entailment.question import Question
from rscale_py.services.entailment.tableau.terminology import Terminology


class Unfolding(Expressions):
    def __init__(self, question: Question, terminology: Terminology) -> None:
        super().__init__(question, terminology.profile)
        self._graph = terminology.graph
        self.lineages: dict[int, tuple[int, ...]] = {}
        """For each witness of an individual, the expressions that led to it."""
        self._lineage: tuple[int, ...] = ()
        self._defined = cache(lambda parts: Expressions.defined(self, dict(parts)))
        self._definition = cache(super().definition)
        # The question's own data ranges need facet rules, which the store does not have.
        asked = OntologyGraph(triple for triple in question.triples if triple.is_definition)
        context, swrl_rules = question.context, asked.rules()
        rules = read_rules(context.session, asked).rules
        self._facet_rules = {r.node: context.adopt(r) for r in rules if r.node not in swrl_rules}

    def unfold(self, x: int, node: int, holds: bool) -> Cases:
        """The cases in which `x` is in the expression, or is not. Operands stay folded."""
        self._lineage = (*self.lineages.get(x, ()), node)
        try:
            return self._decompose(x, node, holds)
        except Undecided:
            return ANYTHING
        finally:
            self._lineage = ()

    def member(self, x: int, node: int, *, holds: bool) -> Cases:
        if kind_of(node) == Kind.EXPRESSION:
            return (assume if holds else deny)(fact(x, "rdf:type", node))
        self._steps = 0
        return super().member(x, node, holds=holds)

    def witness(self, *, is_value: bool = False, kind: Kind = Kind.WITNESS) -> tuple[int, Cases]:
        term, exists = super().witness(is_value=is_value, kind=kind)
        if not is_value:
            self.lineages[term] = self._lineage
        return term, exists

    def individual(self, term: int) -> Cases:
        """A stored anonymous individual is a constant, unlike one in the question."""
        is_stored = kind_of(term) == Kind.BLANK and term not in self.question.spellings
        return ANYTHING if is_stored else super().individual(term)

    def defined(self, parts: dict[str, int]) -> int:
        return self._defined(tuple(parts.items()))

    def definition(self, node: int, side: Side) -> Cases:
        [case] = cases = self._definition(node, side)
        nodes = {terms[0] for _, terms in case.assumed} if self._facet_rules else set()
        return together(
            cases, assume(*(self._facet_rules[n] for n in nodes & self._facet_rules.keys()))
        )

    def _at_least(self, x: int, role: int, filler: int, count: int, holds: bool) -> Cases:
        if count != 1 or holds:
            return super()._at_least(x, role, filler, count, holds)
        some = {"owl:onProperty": role, "owl:someValuesFrom": filler or ID["owl:Thing"]}
        return self.member(x, self.defined(some), holds=False)
