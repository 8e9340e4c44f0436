"""The stated axioms behind a refutation."""

from collections.abc import Iterator

from rscale_py.model.reachability import reachable
from rscale_py.model.tables import LIST_MEMBER
from rscale_py.rules.language import Rule
from rscale_py.rules.owl2rl import RULES
from rscale_py.rules.unification import Fact
from rscale_py.services.entailment.tableau.branches import CLASH, Signed, Visit
from rscale_py.services.entailment.tableau.choices import Constraint
from rscale_py.services.explanation.explainer import Explainer
from rscale_py.services.explanation.parts import Justification
from rscale_py.store.hypothetical import HypotheticalContext


def justify(context: HypotheticalContext, refutation: Constraint) -> Justification:
    """Each step's axioms are minimised, but their union over several steps may not be minimal."""
    rules = [*RULES, Rule("adopted", tuple(context.added_clauses))]
    explainer = Explainer(context.session, rules, with_labels=False)
    parts = [
        part
        for step in reversed(reachable([refutation], lambda step: step.parents))
        if step.evidence and not any(isinstance(item, Visit) for item in step.alternatives)
        for part in _justified(context, explainer, step)
        if part.axioms
    ]
    axioms = tuple(dict.fromkeys(axiom for part in parts for axiom in part.axioms))
    return Justification(axioms, len(parts) <= 1 and all(part.minimal for part in parts))


def _justified(
    context: HypotheticalContext, explainer: Explainer, step: Constraint
) -> list[Justification]:
    assumed = [item.fact for item in step.premises if isinstance(item, Signed) and item.holds]
    with context.assuming(assumed) as mark:
        numbers = [
            context.violation_since(mark) if fact is CLASH else explainer.find(fact)[0].id
            for fact in step.evidence
        ]
        return [
            explainer.justification(number, {*assumed, *_definitions(explainer, number)})
            for number in filter(None, numbers)
        ]


def _definitions(explainer: Explainer, number: int) -> Iterator[Fact]:
    """The facts in a proof that only spell out an expression, and so need no justification."""
    history = explainer.history
    for record in map(history.records.__getitem__, history.read_proofs([number])):
        if record.fact[0] is LIST_MEMBER or (record.triple and record.triple.is_definition):
            yield record.fact
