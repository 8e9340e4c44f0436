"""Collects what a parser leaves out, for warnings that give a count and examples per reason."""

from collections import Counter, defaultdict

_EXAMPLES = 3
_LONGEST_EXAMPLE = 80


class Omissions:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, reason: str, example: str) -> None:
        """The reason reads as a heading, such as "left out, keys that look like keywords"."""
        self._counts[reason] += 1
        if len(self._examples[reason]) <= _EXAMPLES:
            printable = "".join(c if c.isprintable() else " " for c in example[:_LONGEST_EXAMPLE])
            self._examples[reason][printable] = None

    def total(self) -> int:
        return self._counts.total()

    def lines(self) -> list[str]:
        def shown(examples: list[str]) -> str:
            return ", ".join(examples[:_EXAMPLES]) + (", …" if len(examples) > _EXAMPLES else "")

        return [
            f"{reason}: {count:,} ({shown(list(self._examples[reason]))})"
            for reason, count in self._counts.items()
        ]

    def warnings(self, name: str) -> list[str]:
        return [f"{name}: {line}." for line in self.lines()]
