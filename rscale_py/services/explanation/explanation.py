"""What an explanation consists of. All of it is plain text, and needs no open store."""

from collections import deque
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

# JSON readers recurse, so a proof is cut into trees no deeper than this.
_DEEPEST_JSON = 50
_MOST_REPEATED = 2000


@dataclass(frozen=True)
class Axiom:
    text: str
    kind: str
    """`fact` if it is about individuals, else `background`."""
    source: str
    stated_at: datetime
    """In UTC. Of a streamed axiom, its latest event time or arrival."""
    streamed: bool
    """Whether streams alone state it."""
    other_sources: tuple[str, ...]
    ntriples: str
    """The axiom as a document that loads alone."""


@dataclass(frozen=True)
class Justification:
    axioms: tuple[Axiom, ...]
    minimal: bool = True
    """False only if the search for a proof from fewer axioms was cut short."""

    @property
    def streamed(self) -> list[Axiom]:
        return [axiom for axiom in self.axioms if axiom.streamed]

    @property
    def facts(self) -> list[Axiom]:
        return [axiom for axiom in self.axioms if axiom.kind == "fact" and not axiom.streamed]

    @property
    def background(self) -> list[Axiom]:
        return [axiom for axiom in self.axioms if axiom.kind != "fact" and not axiom.streamed]

    def as_dict(self) -> dict[str, Any]:
        return {"axioms": list(map(_plain, self.axioms)), "minimal": self.minimal}


@dataclass(frozen=True, eq=False)
class Step:
    """A fact in a proof: derived by a `rule`, or stated as a `kind` of axiom."""

    fact: str
    rule: str | None = None
    because: str | None = None
    kind: str | None = None
    premises: tuple["Step", ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class NearMiss:
    """A rule that would derive `fact`, if what is `missing` held."""

    fact: str
    rule: str
    holds: tuple[str, ...]
    missing: tuple[str, ...]
    further: tuple["NearMiss", ...]
    """How close the missing facts came in turn."""

    @property
    def lacking(self) -> list[str]:
        """What is missing in the end."""
        followed = {miss.fact: miss.lacking for miss in self.further}
        return list(dict.fromkeys(f for fact in self.missing for f in followed.get(fact, [fact])))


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
        from rscale_py.services.explanation.formats import render_explanations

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
            "repairs": [{"axioms": list(map(_plain, repair))} for repair in self.repairs],
            "near_misses": list(map(asdict, self.near_misses)),
            "notes": list(self.notes),
        }


def _plain(axiom: Axiom) -> dict[str, Any]:
    return asdict(axiom) | {"stated_at": f"{axiom.stated_at:%Y-%m-%dT%H:%M:%S}Z"}


def _trees(proof: Step) -> list[dict[str, Any]]:
    """A step that is too deep, or repeated too often, has `see`: the `step` that spells it out."""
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
