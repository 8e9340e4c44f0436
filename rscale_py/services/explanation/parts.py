"""The parts of an explanation. All of them are plain text, and need no open store."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class Axiom:
    text: str
    kind: str
    """`fact` if it is about individuals, else `background`."""
    source: str
    stated_at: datetime
    """In UTC. For a streamed axiom, its latest event time or arrival time."""
    streamed: bool
    """Whether streams alone state it."""
    other_sources: tuple[str, ...]
    ntriples: str
    """The axiom as N-Triples that can be loaded on their own."""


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
        return {"axioms": list(map(axiom_as_dict, self.axioms)), "minimal": self.minimal}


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
        """The missing facts at the leaves: stating these would make `fact` hold."""
        followed = {miss.fact: miss.lacking for miss in self.further}
        return list(dict.fromkeys(f for fact in self.missing for f in followed.get(fact, [fact])))


def axiom_as_dict(axiom: Axiom) -> dict[str, Any]:
    return asdict(axiom) | {"stated_at": f"{axiom.stated_at:%Y-%m-%dT%H:%M:%S}Z"}
