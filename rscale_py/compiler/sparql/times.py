"""Sums and differences of dates, times and durations: a common extension of SPARQL 1.1."""

from rscale_py.compiler import sorts
from rscale_py.compiler.sparql.values import NULL, XSD, Value, first_of, when
from rscale_py.storage.scripts import script


def time_arithmetic(operator: str, left: Value, right: Value) -> str:
    """The spelling of the result, in the rows that have one."""
    if operator in "*/" or NULL in (left.axis, right.axis):
        return NULL
    other_way = _shifted(right, "+", left) if operator == "+" else NULL
    return first_of(_length(left, operator, right), _shifted(left, operator, right), other_way)


def share_an_axis(left: Value, right: Value) -> str:
    """Whether two values are comparable. A zero xsd:duration counts as seconds and as months."""
    zeros = (
        f"{one.axis} = 'months' AND {other.datatype} = '{XSD}duration' AND {other.instant} = 0"
        for one, other in ((left, right), (right, left))
    )
    return f"({left.axis} = {right.axis} OR {' OR '.join(zeros)})"


def signed_duration(sign: str, value: Value) -> str:
    zero = Value(axis=when(f"{value.duration} IS NOT NULL", value.axis), instant="0")
    return _length(zero, sign, value)


def _length(left: Value, operator: str, right: Value) -> str:
    """The sum or difference of two durations, or the time between two dates or times."""
    total = f"({left.instant} {operator} {right.instant})"
    in_seconds = "'seconds', 'dateTime', 'date', 'time'" if operator == "-" else "'seconds'"
    seconds = sorts.write(f"TRY(CAST({total} * 1000000 AS BIGINT))", "dayTimeDuration")
    months = sorts.write(f"TRY_CAST({total} AS BIGINT)", "yearMonthDuration")
    in_months = f"'months' IN ({left.axis}, {right.axis})"
    length = when(in_months, months, when(f"{left.axis} IN ({in_seconds})", seconds))
    return when(share_an_axis(left, right), length)


def _shifted(start: Value, operator: str, length: Value) -> str:
    parts = {"moment": start.moment, "duration": length.duration, "operator": operator}
    end = script("duckdb/sparql:shifted", **parts)
    spellings = (
        f"WHEN '{sort}' THEN {sorts.write(end, sort)}" for sort in ("dateTime", "date", "time")
    )
    are_fit = f"{start.instant} IS NOT NULL AND {length.duration} IS NOT NULL"
    return when(are_fit, f"CASE {start.axis} {' '.join(spellings)} END")
