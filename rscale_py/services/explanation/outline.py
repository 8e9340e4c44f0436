"""Cuts a proof down to a tree that is small enough to print."""

from collections import deque
from dataclasses import dataclass, field

from rscale_py.model.reachability import reachable
from rscale_py.services.explanation.parts import Step

_DEEPEST = 14
_MOST_STEPS = 60


@dataclass
class Branch:
    step: Step
    premises: list["Branch"] = field(default_factory=list)
    remark: str = ""
    """Why the premises are left out, if they are."""


def outline(proof: Step) -> Branch:
    """Open the steps nearest the conclusion first, and each only once."""
    root, opened = Branch(proof), set[Step]()
    waiting, size = deque([(root, 0)]), 1
    while waiting:
        branch, depth = waiting.popleft()
        step = branch.step
        if step.premises and step in opened:
            branch.remark = "derived elsewhere in this proof"
        elif step.premises and (depth == _DEEPEST or size >= _MOST_STEPS):
            branch.remark = f"{_size(step):,} more steps, which the JSON format has"
        else:
            opened.add(step)
            branch.premises = list(map(Branch, step.premises))
            size += len(step.premises)
            waiting += ((premise, depth + 1) for premise in branch.premises)
    return root


def _size(step: Step) -> int:
    return sum(each.rule is not None for each in reachable([step], lambda own: own.premises))
