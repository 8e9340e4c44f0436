"""Numbers in Python: for casts, and for arithmetic on more digits than SQL has."""

import ctypes
import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from rdflib import Literal

from rscale_py.compiler.sparql.comparisons import QUOTIENT_SCALE
from rscale_py.compiler.sparql.values import Rank, rank_of

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_WORDS = {"inf": "INF", "-inf": "-INF", "nan": "NaN"}


class Number(NamedTuple):
    rank: Rank
    value: Fraction | float

    @staticmethod
    def read(lexical: str, datatype: object) -> "Number":
        if (rank := rank_of(lexical, str(datatype))) is None:
            raise ValueError("not a number")
        value = Fraction(Decimal(lexical)) if rank < Rank.FLOAT else float(lexical)
        return Number(rank, value).to(rank)

    @staticmethod
    def of(term: object) -> "Number":
        return Number.read(str(term), getattr(term, "datatype", None))

    def to(self, rank: Rank) -> "Number":
        if rank >= Rank.FLOAT:
            real = float(
                Decimal(_numeral(self.value)) if isinstance(self.value, Fraction) else self.value
            )
            return Number(rank, ctypes.c_float(real).value if rank == Rank.FLOAT else real)
        if rank == Rank.INTEGER:
            return Number(rank, Fraction(int(self.value)))
        exact = self.value if isinstance(self.value, Fraction) else Fraction(Decimal(self.lexical))
        return Number(rank, exact)

    @property
    def lexical(self) -> str:
        """As compiled SQL spells it."""
        if isinstance(self.value, Fraction):
            numeral = _numeral(self.value)
            return f"{numeral}.0" if self.rank == Rank.DECIMAL and "." not in numeral else numeral
        real = self.value
        if self.rank == Rank.FLOAT and math.isfinite(real):
            shorter = (float(f"{real:.{digits}g}") for digits in range(1, 10))
            real = next(short for short in shorter if ctypes.c_float(short).value == self.value)
        return _WORDS.get(repr(real), repr(real))

    @property
    def literal(self) -> Literal:
        return Literal(self.lexical, datatype=self.rank.datatype, normalize=False)


def _numeral(exact: Fraction) -> str:
    scale = exact.denominator.bit_length()  # a product of twos and fives has no more of either
    sign, digits, _ = Decimal(int(exact * 10**scale)).as_tuple()
    return f"{Decimal((sign, digits, -scale)):f}".rstrip("0").removesuffix(".")


def arithmetic(symbol: str, left: Number, right: Number) -> Number:
    rank = max(left.rank, right.rank, Rank.DECIMAL if symbol == "/" else Rank.INTEGER)
    first, second = left.to(rank).value, right.to(rank).value
    if symbol == "/" and rank >= Rank.FLOAT and not second:
        return Number(rank, first * math.copysign(math.inf, second))
    result = _OPERATORS[symbol](first, second)
    if symbol == "/" and rank == Rank.DECIMAL:
        scale = max(QUOTIENT_SCALE, len(left.lexical.partition(".")[2]))
        result = Fraction(int(result * 10**scale), 10**scale)
    return Number(rank, result).to(rank)


def _whole(function: Callable[[Fraction], int]) -> Callable[[Any], Any]:
    def rounded(value: Any) -> Any:
        if isinstance(value, Fraction):
            return Fraction(function(value))
        return math.copysign(function(Fraction(value)), value) if math.isfinite(value) else value

    return rounded


ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    "ABS": abs,
    "CEIL": _whole(math.ceil),
    "FLOOR": _whole(math.floor),
    "ROUND": _whole(lambda value: math.floor(value + Fraction(1, 2))),
}
