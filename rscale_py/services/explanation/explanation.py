"""An explanation as users get it: a value that can be rendered, and needs no open store."""

import json
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rscale_py.model.errors import InputError
from rscale_py.services.explanation import formats
from rscale_py.services.explanation.parts import Axiom, Justification, NearMiss, Step, axiom_as_dict

# JSON parsers recurse, so a proof is cut into trees no deeper than this.
_DEEPEST_JSON = 50
# Beyond this many nodes, a step that recurs is referred to instead of repeated.
_MOST_REPEATED = 2000


@dataclass(frozen=True)
class Explanation:
    """True if the fact holds. `str()` gives it as text."""

    fact: str
    statement: str
    """The fact in plain words."""
    proof: Step | None = None
    justifications: tuple[Justification, ...] = ()
    complete: bool | None = None
    """Whether there are no other justifications; None unless all were asked for."""
    repairs: tuple[tuple[Axiom, ...], ...] = ()
    """Sets of statements whose removal would end the fact, the smallest first."""
    near_misses: tuple[NearMiss, ...] = ()
    notes: tuple[str, ...] = ()
    is_violation: bool = False

    @property
    def holds(self) -> bool:
        return self.proof is not None

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return self.render()

    def render(self, format: str = "text") -> str:
        """As text, json, markdown or html."""
        return render_explanations(self, format)

    def as_dict(self) -> dict[str, Any]:
        trees = _trees(self.proof) if self.proof else []
        return {
            "fact": self.fact,
            "statement": self.statement,
            "holds": self.holds,
            "is_violation": self.is_violation,
            "proof": trees[0] if trees else None,
            "proof_continued": trees[1:],
            "justifications": [justification.as_dict() for justification in self.justifications],
            "complete": self.complete,
            "repairs": [{"axioms": list(map(axiom_as_dict, repair))} for repair in self.repairs],
            "near_misses": list(map(asdict, self.near_misses)),
            "notes": list(self.notes),
        }


def render_explanations(explained: Explanation | Sequence[Explanation], format_: str) -> str:
    several = [explained] if isinstance(explained, Explanation) else explained
    if format_ == "json":
        plain = [explanation.as_dict() for explanation in several]
        return (
            json.dumps(plain[0] if isinstance(explained, Explanation) else plain, indent=1) + "\n"
        )
    if format_ not in formats.SUFFIXES:
        raise InputError(f"There is no format {format_}. Choose text, json, markdown or html.")
    return formats.render("explanations", format_, explanations=several)


def _trees(proof: Step) -> list[dict[str, Any]]:
    """A proof as JSON trees.

    A step that is too deep, or repeated too often, has no premises. Its `see` gives the number of
    the `step` that has them.
    """
    numbers: dict[Step, int] = {}
    spelled, postponed, size = set[Step](), deque([proof]), 0

    def tree(step: Step, depth: int) -> dict[str, Any]:
        nonlocal size
        size += 1
        number = numbers.setdefault(step, len(numbers) + 1)
        node = {"step": number, "fact": step.fact, "rule": step.rule, "because": step.because}
        is_repeat = step in spelled and size > _MOST_REPEATED
        if step.premises and (is_repeat or depth == _DEEPEST_JSON):
            postponed.append(step)
            return node | {"premises": [], "see": number}
        spelled.add(step)
        return node | {"kind": step.kind, "premises": [tree(p, depth + 1) for p in step.premises]}

    trees = []
    while postponed:
        if (step := postponed.popleft()) not in spelled:
            trees.append(tree(step, 0))
    return trees
