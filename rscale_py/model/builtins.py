"""The signatures of SWRL built-ins, and the registry of those that users write in Python."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Signature:
    inputs: frozenset[int] | None
    """How many it takes, if that is known."""
    binds: bool = False
    """Whether it has a result, which is written before the inputs."""
    takes_more: bool = False
    """Whether it takes any number of further inputs, as swrlb:add does."""
    has_parts: bool = False
    """Whether it also runs backward, splitting a result into its inputs, as swrlb:date does."""

    def takes(self, arguments: int) -> bool:
        inputs = arguments - self.binds
        if self.inputs is None:
            return inputs >= 0
        return inputs in self.inputs or (self.takes_more and inputs > 2)


Function = Callable[[Sequence[str]], str | None]
"""Maps the inputs' spellings to the result's. None is failure; a test that holds returns ""."""

REGISTERED: dict[str, tuple[Signature, Function]] = {}
"""Users' own built-ins, by their IRI in angle brackets."""
