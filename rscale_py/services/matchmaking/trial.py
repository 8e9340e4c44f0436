"""Decides one want for all candidates: by the rules where they suffice, else by the tableau."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.ontology.graph import StoredTriple
from rscale_py.ontology.profile import Profile
from rscale_py.services.entailment.cases import Case, Undecided, assume, together
from rscale_py.services.entailment.expressions import Expressions
from rscale_py.services.entailment.question import Question
from rscale_py.services.entailment.tableau.branches import exists
from rscale_py.services.entailment.tableau.relevant_signature import relevant_signature
from rscale_py.services.entailment.tableau.tableau import Tableau
from rscale_py.services.entailment.tableau.terminology import Terminology
from rscale_py.services.matchmaking import cache

if TYPE_CHECKING:
    from rscale_py.services.explanation.parts import Justification


class Trial:
    def __init__(self, question: Question, asked: StoredTriple) -> None:
        """`asked` has the want's expression as its object."""
        self._context, self._question, self._node = question.context, question, asked.value
        self._signature = relevant_signature(question, [asked])
        state = cache.state_of(self._context.session, self._signature)
        self.key = cache.Key(question.spellings[self._node], state)
        self.outcomes = cache.read(self._context.session, self.key)
        self._cached = set(self.outcomes)

    def new_outcomes(self) -> dict[int, cache.Outcome]:
        return {x: outcome for x, outcome in self.outcomes.items() if x not in self._cached}

    @cached_property
    def _terminology(self) -> Terminology:
        return Terminology(self._question, self._signature)

    @cached_property
    def _tableau(self) -> Tableau:
        return Tableau(self._question, self._terminology)

    def incompleteness(self) -> str | None:
        """Why the want may hold where it is not shown to, even in a store without caveats."""
        profile = Profile(self._context.session, self._question.graph)
        expressions = Expressions(self._question, profile)
        try:
            cases = expressions.member(self._context.fresh(), self._node, holds=False)
        except Undecided as reason:
            return str(reason)
        return min((reason for case in cases for reason in case.incompleteness), default=None)

    def by_rules(self, candidates: Collection[int]) -> None:
        """Define the want as a class, and read off the members that the rules derive.

        The other candidates count as unmet only if the rules are complete for this want.
        """
        if not (untried := set(candidates) - self.outcomes.keys()):
            return
        self._context.check_time()
        meaning, terminology = Case(), self._terminology
        if kind_of(self._node) == Kind.EXPRESSION:
            [meaning] = self._tableau.expressions.definition(self._node, "condition")
        with self._context.assuming(meaning.assumed):
            select = f"SELECT individual FROM class_assertion WHERE class = {self._node}"
            members = untried.intersection(self._context.session.column(select))
        self.outcomes.update(dict.fromkeys(members, "met"))
        if not (
            meaning.incompleteness
            or terminology.profile.fault(self._node, "condition")
            or terminology.outside
        ):
            self.outcomes.update(dict.fromkeys(untried - members, "unmet"))

    def by_cases(self, candidates: Collection[int]) -> None:
        """Try to refute, for each candidate still open, that it lies outside the want."""
        negations = {}
        for x in (x for x in candidates if x not in self.outcomes):
            self._context.check_time()
            if negation := self._negation(x):
                negations[negation] = x
            else:
                self.outcomes[x] = "met"
        for outcome in self._tableau.decide(negations) if negations else ():
            x = negations[outcome.case]
            if outcome.refutation:
                self.outcomes[x] = "contradictory" if self._tableau.is_contradictory(x) else "met"
            else:
                self.outcomes[x] = "undecided" if outcome.is_over_budget else "unmet"

    def justification(self, x: int) -> "Justification | None":
        from rscale_py.services.entailment.tableau.justifying import justify
        from rscale_py.services.explanation.parts import Justification

        if not (negation := self._negation(x)):
            return Justification(())
        [outcome] = self._tableau.decide([negation])
        return justify(self._context, outcome.refutation) if outcome.refutation else None

    def _negation(self, x: int) -> Case | None:
        """The case that `x` lies outside the want. None if everything meets the want."""
        cases = self._tableau.expressions.member(x, self._node, holds=False)
        return together(assume(exists(x).fact), cases)[0] if cases else None
