"""Comparisons and arithmetic on everyday values, worked out in Python.

`sql/duckdb/builtins.sql` defines every built-in for every value. One statement of that kind takes
longer than a whole small transaction, so thresholds and unit conversions are handled here too. A
property test holds the two equal. Anything else raises `Uncommon`, and SQL decides.
"""

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from rscale_py.model.kinds import Kind
from rscale_py.model.vocabulary import ID, VALUE_SPACE_OF, ntriples
from rscale_py.rules.calls import COMPARISONS
from rscale_py.rules.language import Argument, Call, Constant, Parameter
from rscale_py.storage import common_literals
from rscale_py.storage.common_literals import BOOLEAN, DATE_TIME, DECIMAL, DOUBLE, FLOAT, INTEGER

_SCALE = 18
_ONE = 10**_SCALE
# Well within what SQL computes without overflow, which it would report as an error.
_LARGEST = 10**15 * _ONE
_USUAL_DECIMAL = re.compile(
    rf'"((-?(?:0|[1-9][0-9]{{0,13}}))\.([0-9]{{0,17}}[1-9])){re.escape(DECIMAL)}'
)
_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_VALUE_SPACES = {ntriples(n): VALUE_SPACE_OF[t] for n, t in ID.items() if t in VALUE_SPACE_OF}


class Uncommon(Exception):
    """The built-in, or one of its values, is left to SQL."""


class _Number(NamedTuple):
    type: str
    """`DECIMAL`, which includes integers, `FLOAT` or `DOUBLE`."""
    units: int
    """Of a decimal, its exact value in units of 10^-18."""
    real: float


def apply_calls(calls: Iterable[Call], spellings: dict[str, str]) -> bool:
    """Whether all calls succeed, given the spellings of variables and of parameters' columns.

    The results are added to `spellings`. One that is there already must agree.
    """
    for call in calls:
        if call.result is None:
            if not _truth(call, spellings):
                return False
        else:
            made = _result(call.name, [_spelling(part, spellings) for part in call.arguments])
            if spellings.setdefault(call.result, made) != made:
                return False
    return True


def _spelling(argument: Argument, spellings: Mapping[str, str]) -> str:
    if isinstance(argument, Constant):
        return argument.spelling
    return spellings[argument.column if isinstance(argument, Parameter) else str(argument)]


def _truth(call: Call, spellings: Mapping[str, str], *, is_facet: bool = False) -> bool:
    if call.name in ("and", "or", "not"):
        inner = (part for part in call.arguments if isinstance(part, Call))
        parts = [_truth(part, spellings, is_facet=True) for part in inner]
        return any(parts) if call.name == "or" else all(parts) != (call.name == "not")
    values = [_spelling(argument, spellings) for argument in call.arguments]
    if call.name == "datatype":
        return _is_of_datatype(*values)
    if call.name not in COMPARISONS:
        raise Uncommon
    one, other = values
    sign = COMPARISONS[call.name]
    if one.endswith(DATE_TIME) and other.endswith(DATE_TIME) and not is_facet:
        return _OPERATORS[sign](_instant(one), _instant(other))
    are_texts = _is_plain_text(one) and _is_plain_text(other)
    if are_texts or (one.endswith(BOOLEAN) and other.endswith(BOOLEAN)):
        return _OPERATORS[sign](one.split('"')[1], other.split('"')[1])
    _, *numbers = _promoted(_number(one), _number(other))
    return _OPERATORS[sign](*numbers)


def _is_plain_text(spelling: str) -> bool:
    return spelling.endswith('"') and "\\" not in spelling


def _is_of_datatype(spelling: str, datatype: str) -> bool:
    found = common_literals.classified(spelling)
    if not found or not Kind.INTEGER <= found[0] < Kind.UNKNOWN or datatype not in _VALUE_SPACES:
        raise Uncommon
    return bool(_VALUE_SPACES[datatype] >> found[0] & 1)


def _instant(spelling: str) -> datetime:
    """A time without a zone counts as UTC."""
    text = spelling.split('"')[1]
    fraction = text.partition(".")[2]
    if common_literals.classified(spelling) is None or (fraction[:7].isdigit() and fraction[6:]):
        raise Uncommon  # ill-formed, or finer than a microsecond
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


@lru_cache(maxsize=1024)
def _number(spelling: str) -> _Number:
    if usual := _USUAL_DECIMAL.fullmatch(spelling):
        return _Number(DECIMAL, int(usual[2] + usual[3].ljust(_SCALE, "0")), float(usual[1]))
    found = common_literals.classified(spelling)
    if not found or found[1] != spelling or not Kind.INTEGER <= found[0] <= Kind.DOUBLE:
        raise Uncommon
    text = spelling.split('"')[1]
    if found[0] == Kind.DOUBLE:
        return _Number(DOUBLE, 0, float(text))
    if found[0] == Kind.FLOAT:
        return _Number(FLOAT, 0, _as_float(float(text)))
    whole, _, fraction = text.partition(".")
    units = int(whole + fraction.ljust(_SCALE, "0"))
    if len(fraction) > _SCALE or abs(units) > _LARGEST:
        raise Uncommon
    return _Number(DECIMAL, units, float(text))


def _as_float(number: float) -> float:
    if (rounded := common_literals.as_float(number)) is None:
        raise Uncommon
    return rounded


def _promoted(*numbers: _Number) -> tuple[Any, ...]:
    """The widest of the numbers' types, then their values in that type."""
    types = {number.type for number in numbers}
    if DOUBLE in types:
        return DOUBLE, *(number.real for number in numbers)
    if FLOAT in types:
        return FLOAT, *(_as_float(number.real) for number in numbers)
    return DECIMAL, *(number.units for number in numbers)


def _truncated(dividend: int, divisor: int) -> int:
    quotient = abs(dividend) // abs(divisor)
    return quotient if (dividend < 0) == (divisor < 0) else -quotient


_ON_REALS: dict[tuple[str, int], Callable[..., Any]] = {
    ("add", 2): operator.add,
    ("subtract", 2): operator.sub,
    ("multiply", 2): operator.mul,
    ("divide", 2): operator.truediv,
    ("unaryMinus", 1): operator.neg,
    ("abs", 1): abs,
}
_ON_DECIMALS = _ON_REALS | {
    ("multiply", 2): lambda a, b: _truncated(a * b, _ONE),
    ("divide", 2): lambda a, b: _truncated(a * _ONE, b),
}


def _result(name: str, inputs: list[str]) -> str:
    if (key := (name, len(inputs))) not in _ON_REALS:
        raise Uncommon
    sort, *values = _promoted(*map(_number, inputs))
    if name == "divide" and not values[1]:
        raise Uncommon
    if sort == DECIMAL:
        spelling = _spell_decimal(_ON_DECIMALS[key](*values))
    elif sort == DOUBLE:
        spelling = common_literals.spell_double(_ON_REALS[key](*values))
    else:
        spelling = common_literals.spell_float(_as_float(_ON_REALS[key](*values)))
    if spelling is None:
        raise Uncommon
    return spelling


def _spell_decimal(units: int) -> str | None:
    if abs(units) > _LARGEST:
        return None
    whole, fraction = divmod(abs(units), _ONE)
    text = f"{'-' if units < 0 else ''}{whole}"
    return (
        f'"{text}.{fraction:0{_SCALE}}'.rstrip("0") + DECIMAL if fraction else f'"{text}{INTEGER}'
    )
