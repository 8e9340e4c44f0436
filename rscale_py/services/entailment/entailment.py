"""Deciding whether a store entails each axiom of a question.

An axiom is looked up first. Otherwise its negation is refuted with the rules, and where those are
incomplete, with the tableau.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Literal

from rscale_py.compiler.patterns import Visible, pattern_select
from rscale_py.model.kinds import Kind, is_literal, kind_of
from rscale_py.model.tables import VIOLATION
from rscale_py.model.vocabulary import ID
from rscale_py.ontology.annotations import RESTS_ON_AN_ANNOTATION
from rscale_py.ontology.manchester import Manchester
from rscale_py.ontology.profile import Profile
from rscale_py.rules.language import Atom
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.cases import Case, Undecided, incomplete, together
from rscale_py.services.entailment.expressions import Expressions, fact
from rscale_py.services.entailment.negation import Negation
from rscale_py.services.entailment.question import Axiom, Question
from rscale_py.services.entailment.refutation import Refuter
from rscale_py.services.entailment.tableau.relevant_signature import relevant_signature
from rscale_py.services.entailment.tableau.tableau import Tableau
from rscale_py.services.entailment.tableau.terminology import Terminology
from rscale_py.storage.session import Session
from rscale_py.store.hypothetical import HypotheticalContext
from rscale_py.store.store import Store
from rscale_py.syntax.documents import Document, parse

Answer = Literal["entailed", "not entailed", "not shown"]


@dataclass(frozen=True)
class Verdict:
    """An axiom that was not shown to follow."""

    axiom: str
    answer: Answer
    reason: str | None = None
    """For "not shown": why it may follow all the same."""

    def __str__(self) -> str:
        return f"{self.answer}: {self.axiom}" + (f" ({self.reason})" if self.reason else "")


@dataclass(frozen=True)
class Entailment:
    """True if every logical axiom of the question is shown to follow."""

    axioms: int
    unproved: tuple[Verdict, ...]
    warnings: tuple[str, ...]

    @property
    def answer(self) -> Answer:
        if not self.unproved:
            return "entailed"
        is_refuted = any(verdict.answer == "not entailed" for verdict in self.unproved)
        return "not entailed" if is_refuted else "not shown"

    def __bool__(self) -> bool:
        return not self.unproved


def decide(store: Store, documents: Sequence[Document]) -> Entailment:
    for document in documents:
        if not document.is_checked:
            parse(document, "ntriples")
    with store.reading() as session:
        return decide_in(session, documents)


def decide_in(session: Session, documents: Sequence[Document]) -> Entailment:
    context = HypotheticalContext(session)
    question = Question(context, documents)
    axioms, rules = question.axioms(), question.rules()
    warnings = [warning for document in documents for warning in document.warnings]
    if not axioms and not rules:
        warnings.append("The question has only declarations and annotations, which are ignored.")
    if context.violation_since(0) is not None:
        warnings.append("The store is inconsistent, so everything follows. See `rscale check`.")
        return Entailment(len(axioms) + rules, (), tuple(warnings))
    if VIOLATION in context.facts.shrunk:
        warnings.append(f"Each violation in the store {RESTS_ON_AN_ANNOTATION}.")
    unproved = _Prover(question).unproved(axioms)
    unproved += [Verdict("a SWRL rule", "not shown", "rules are not decided")] * rules
    return Entailment(len(axioms) + rules, tuple(unproved), tuple(warnings))


class _Prover:
    def __init__(self, question: Question) -> None:
        self._context, self._question = question.context, question
        self._profile = Profile(question.context.session, question.graph)
        self._refuter = Refuter(question.context)
        self._known: dict[Fact, bool] = {}

    def unproved(self, axioms: Sequence[Axiom]) -> list[Verdict]:
        context, question = self._context, self._question
        stored = context.holding(triple.as_fact for axiom in axioms for triple in axiom)
        axioms = [
            a for a in axioms if any(t.as_fact not in stored for t in a) or self._has_blank_nodes(a)
        ]
        if not axioms:
            return []
        writer = Manchester(context.session, question.graph, with_labels=False)
        writer.learn(triple for axiom in axioms for triple in axiom)
        has_caveats = bool(Profile(context.session).caveats())
        with context.assuming(self._existence(axioms)) as mark:
            if context.violation_since(mark):
                return []
            # Plain assertions need no assumption, and are looked up all at once.
            asked = {axiom[0].as_fact for axiom in axioms}
            self._known = dict.fromkeys(asked, False) | dict.fromkeys(context.holding(asked), True)
            remaining = {axiom: case for axiom in axioms if (case := self._open_case(axiom))}
            if uncertain := [
                a for a, case in remaining.items() if case.incompleteness or has_caveats
            ]:
                self._try_tableau(uncertain, remaining)
        return [self._verdict(writer, *pair, has_caveats) for pair in remaining.items()]

    def _try_tableau(self, axioms: Sequence[Axiom], remaining: dict[Axiom, Case]) -> None:
        """Remove from `remaining` the axioms that the tableau proves."""
        question = self._question
        terminology = Terminology(question, relevant_signature(question, chain(*axioms)))
        tableau, negations = Tableau(question, terminology), {}
        for axiom in axioms:
            may_help = terminology.outside or remaining[axiom].incompleteness
            if may_help and not self._is_query(axiom):
                with suppress(Undecided, RecursionError):
                    negations[axiom] = list(Negation(tableau.expressions).of(axiom))
        outcomes = {o.case: o for o in tableau.decide(chain(*negations.values()))}
        for axiom, cases in negations.items():
            unrefuted = [outcomes[case] for case in cases if not outcomes[case].refutation]
            if not unrefuted:
                del remaining[axiom]
            elif all(o.is_over_budget for o in unrefuted) and not remaining[axiom].incompleteness:
                [remaining[axiom]] = incomplete("reasoning by cases ran out of its budget")

    def _is_query(self, axiom: Axiom) -> bool:
        return self._question.is_assertion(axiom[0]) and bool(self._question.variables(axiom[0]))

    def _has_blank_nodes(self, axiom: Axiom) -> bool:
        """Whether it has blank nodes. A stored node with the same label is not the same node."""
        return any(kind_of(term) == Kind.BLANK for t in axiom for term in (t.subject, t.value))

    def _existence(self, axioms: Iterable[Axiom]) -> Iterable[Fact]:
        """True in every model: the named individuals are things, and the domain is not empty."""
        assertions = [t for axiom in axioms for t in axiom if self._question.is_assertion(t)]
        terms = {t.subject for t in assertions} | {t.value for t in assertions if not t.verb}
        named = sorted(term for term in terms if kind_of(term) == Kind.IRI)
        return (fact(x, "rdf:type", ID["owl:Thing"]) for x in (*named, self._context.fresh()))

    def _open_case(self, axiom: Axiom) -> Case | None:
        """A case of the axiom's negation that is not refuted. None if the axiom follows."""
        expressions = Expressions(self._question, self._profile)
        try:
            if self._is_query(axiom):
                return self._without_match(axiom, expressions)
            cases = Negation(expressions).of(axiom)
            return next(filter(None, map(self._unless_refuted, cases)), None)
        except Undecided as reason:
            return incomplete(str(reason))[0]
        except RecursionError:
            return incomplete("it is nested too deeply")[0]

    def _unless_refuted(self, case: Case) -> Case | None:
        if not case.assumed and all(goal in self._known for goal in case.goals):
            return None if any(map(self._known.get, case.goals)) else case
        return self._refuter.remainder(case)

    def _without_match(self, axiom: Axiom, expressions: Expressions) -> Case | None:
        """Assertions about anonymous individuals are a conjunctive query: any match proves them."""
        is_variable = self._question.is_variable
        atoms, conditions = [], []
        for triple in axiom:
            subject, predicate, value = triple.as_fact[1]
            if triple.verb == "rdf:type" and value == ID["owl:Thing"]:
                continue
            if triple.verb == "rdf:type" and kind_of(value) != Kind.IRI:
                conditions.append(expressions.definition(value, "condition"))
            elif triple.verb not in ("", "rdf:type", "owl:sameAs"):
                conditions.append(
                    incomplete(f"{triple.verb} of an anonymous individual is not decided")
                )
            elif is_literal(value):
                conditions.append(expressions.individual(value))
            terms = (f"x{t}" if is_variable(t) else t for t in (subject, predicate, value))
            atoms.append(Atom(tuple(terms)))
        [case] = together(*conditions)
        with self._context.assuming(case.assumed):
            select = pattern_select(atoms, [], Visible(reflexive_same_as=True, computed={}))
            select += "\nLIMIT 1"
            return None if self._context.session.rows(select) else case

    def _verdict(self, writer: Manchester, axiom: Axiom, case: Case, has_caveats: bool) -> Verdict:
        text = "; ".join(dict.fromkeys(map(writer.axiom, axiom)))
        if case.incompleteness:
            return Verdict(text, "not shown", min(case.incompleteness))
        if has_caveats:
            return Verdict(text, "not shown", "the store has caveats, which `rscale check` names")
        return Verdict(text, "not entailed")
