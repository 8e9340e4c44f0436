"""Finds the facts that would not follow if annotations had no meaning, without any retraction."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from rscale_py.model.errors import InputError
from rscale_py.ontology import annotations
from rscale_py.rules.owl2rl import RULE_SETS
from rscale_py.rules.unification import Fact
from rscale_py.storage import settings
from rscale_py.storage.session import Session
from rscale_py.store.provenance.alternatives import Alternatives
from rscale_py.store.provenance.derivations import Inference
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
        history.read_proofs(ids)
        tainted = set(axioms)
        for number in history.upward(ids):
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
        given = (r.fact for r in reached if not r.rule and r.id not in axioms)
        proved = _closure(given, inferences)
        yield from (number for number in group if history.records[number].fact not in proved)


def _closure(given: Iterable[Fact], inferences: Sequence[Inference]) -> set[Fact]:
    """The facts that follow from the given ones by the inferences."""
    lacking = [set(premises) for _, premises in inferences]
    uses = defaultdict(list)
    for place, premises in enumerate(lacking):
        for premise in premises:
            uses[premise].append(place)
    waiting = [*given, *(conclusion for conclusion, premises in inferences if not premises)]
    proved = set()
    while waiting:
        proved.add(fact := waiting.pop())
        for place in uses.pop(fact, ()):
            lacking[place].remove(fact)
            if not lacking[place]:
                waiting.append(inferences[place][0])
    return proved
