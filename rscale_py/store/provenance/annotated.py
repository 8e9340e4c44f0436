"""Finds the facts that would not follow if annotations had no meaning, without any retraction."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from rscale_py.model.errors import InputError
from rscale_py.ontology import annotations
from rscale_py.rules.owl2rl import RULE_SETS
from rscale_py.storage import settings
from rscale_py.storage.session import Session
from rscale_py.store.provenance.alternatives import Alternatives
from rscale_py.store.provenance.derivations import Derivations
from rscale_py.store.provenance.history import History

# The search for other proofs has a budget, which this many facts share.
_AT_ONCE = 1000


def resting_on_annotations(session: Session, ids: Sequence[int]) -> set[int]:
    """Those of the fact ids whose every proof uses an axiom about an annotation property.

    Where there are too many proofs to look at, those that were looked at decide.
    """
    if not ids or not (axioms := set(annotations.axioms(session))):
        return set()
    with suppress(InputError):  # proofs cannot be read while a rule lacks its built-in
        history = History(session)
        tainted = set(axioms)
        for number in history.read_proofs(ids):
            if not tainted.isdisjoint(history.premises[number]):
                tainted.add(number)
        suspects = [n for n in ids if n in tainted and n not in axioms]
        return set(_without_other_proof(session, history, suspects, axioms)) if suspects else set()
    return set()


def _without_other_proof(
    session: Session, history: History, suspects: Sequence[int], axioms: set[int]
) -> Iterator[int]:
    rules = RULE_SETS[str(settings.read(session, "rules"))]
    alternatives = Alternatives(session, history, history.clauses(rules))
    for start in range(0, len(suspects), _AT_ONCE):
        group = suspects[start : start + _AT_ONCE]
        inferences, reached, _ = alternatives.explore(group)
        goals = [history.records[number].fact for number in group]
        given = [r.fact for r in reached if not r.rule and r.id not in axioms]
        unproved = Derivations(goals, inferences, [given]).unproved()
        yield from (number for number in group if history.records[number].fact in unproved)
