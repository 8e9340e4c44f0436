"""The axioms relevant to a question that the rules cannot fully use, indexed for the tableau."""

from collections import defaultdict
from collections.abc import Iterator, Set
from itertools import combinations
from typing import NamedTuple

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import LIST_MEMBER
from rscale_py.model.vocabulary import ID, RESERVED
from rscale_py.ontology.expressions import CLASS_DEFINITIONS, RESTRICTION_PARTS, And, Only
from rscale_py.ontology.graph import OntologyGraph, is_anonymous
from rscale_py.ontology.profile import Profile, Side
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.expressions import fact
from rscale_py.services.entailment.question import Question
from rscale_py.storage.dictionary import spell


class Definition(NamedTuple):
    """The class `name` is equivalent to `expression`. An anonymous one is its own name."""

    name: int
    expression: int
    evidence: tuple[Fact, ...] = ()


class Terminology:
    def __init__(self, question: Question, signature: Set[int]) -> None:
        session, self._context = question.context.session, question.context
        self.terms = signature
        stored = OntologyGraph(session)
        own = [triple for triple in stored.triples() if triple.subject in self.terms]
        question.spellings |= spell(
            session, (t for triple in own for t in (triple.object, triple.value))
        )
        # A question's triples about a named class are to be proved, so they must not define it.
        self.graph = OntologyGraph([*own, *(t for t in question.triples if t.is_definition)])
        self.profile = Profile(session, self.graph)
        self.roles = {t.value for t in self.graph.triples() if t.verb == "owl:onProperty"}
        """The properties along which a restriction can reach another individual."""
        self.outside = [
            triple
            for triple, _ in Profile(session, stored).axioms_outside()
            if not self.terms.isdisjoint((triple.subject, triple.value))
            or triple.subject < RESERVED
        ]
        self.partitions = {
            t.as_fact: frozenset(self._partition(t.subject, t.value))
            for t in self.outside
            if t.verb == "owl:disjointUnionOf"
        }
        """Each DisjointUnion, with the union and the disjointness that it amounts to."""
        anonymous = [Definition(n, n) for n in self.graph.nodes() if kind_of(n) == Kind.EXPRESSION]
        named = list(self._definitions())
        self.conclusions: dict[int, list[Definition]] = defaultdict(list)
        """For each class, the expressions that its members are in and the rules cannot apply."""
        for definition in (*anonymous, *named):
            # The rules pass membership on to the operands of these, which are listed themselves.
            is_applied = isinstance(self.graph.expression(definition.expression), And | Only)
            if not is_applied and self.exceeds(definition.expression, "conclusion"):
                self.conclusions[definition.name].append(definition)
        conditions = (Definition(node, node) for node in dict.fromkeys(self._conditions()))
        self.conditions = {
            definition: self._testable_part(definition.expression)
            for definition in (*conditions, *named)
            if self.exceeds(definition.expression, "condition")
        }
        """Conditions that the rules cannot test, each with those of its conjuncts that they can."""

    def exceeds(self, node: int, side: Side) -> bool:
        """Whether it is an expression that the rules cannot fully use on that side."""
        return kind_of(node) == Kind.EXPRESSION and bool(self.profile.fault(node, side))

    def _members(self, cell: int) -> list[int]:
        return self.graph.members(cell) or []

    def _partition(self, whole: int, cell: int) -> Iterator[Fact]:
        yield fact(whole, "owl:unionOf", cell)
        yield from ((LIST_MEMBER, row) for row in self.graph.member_rows(cell))
        for one, other in combinations(self._members(cell), 2):
            yield fact(one, "owl:disjointWith", other)

    def _definitions(self) -> Iterator[Definition]:
        """RDF can spell out an expression on a named class itself."""
        for triple in self.outside:
            if triple.verb == "owl:disjointUnionOf":
                parts = {"owl:unionOf": triple.value}
            elif triple.verb in CLASS_DEFINITIONS:
                parts = {triple.verb: triple.value}
            elif triple.verb == "owl:onProperty":
                own = [t for t in self.graph.parts(triple.subject) if t.verb in RESTRICTION_PARTS]
                is_whole = Question.is_well_formed(own)
                parts = {part.verb: part.value for part in own if is_whole}
            else:
                continue
            if parts and not is_anonymous(triple.subject):
                self.graph.define(node := self._context.fresh(Kind.EXPRESSION), parts)
                yield Definition(triple.subject, node, (triple.as_fact,))

    def _conditions(self) -> Iterator[int]:
        for triple in self.outside:
            if triple.verb in ("rdfs:subClassOf", "owl:equivalentClass", "owl:disjointWith"):
                yield triple.subject
            if triple.verb in ("owl:equivalentClass", "owl:disjointWith"):
                yield triple.value
            if triple.verb in ("owl:members", "owl:disjointUnionOf"):
                yield from self._members(triple.value)

    def _testable_part(self, node: int) -> frozenset[int]:
        intersection = self.graph.find(node, And)
        members = (intersection.members if intersection else None) or ()
        return frozenset(m for m in members if not self.exceeds(m, "condition")) - {ID["owl:Thing"]}
