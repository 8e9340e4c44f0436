"""SPARQL's operators on values: truth, equality, order and arithmetic."""

from dataclasses import replace

from rdflib.plugins.sparql.parserutils import CompValue

from rscale_py.compiler import texts
from rscale_py.compiler.sparql.scope import Scope
from rscale_py.compiler.sparql.times import share_an_axis, time_arithmetic
from rscale_py.compiler.sparql.values import (
    NULL,
    RDF,
    Rank,
    Value,
    Width,
    first_of,
    number,
    strict,
    when,
)
from rscale_py.storage.scripts import script

QUOTIENT_SCALE = 18
_XML = f"'{RDF}XMLLiteral'"
ROUNDINGS = {
    "ABS": "abs({0})",
    "CEIL": "ceil({0})",
    "FLOOR": "floor({0})",
    "ROUND": texts.rounded("{0}"),
}


def effective_truth(value: Value) -> str:
    return first_of(
        value.truth,
        strict("({} <> '')", value.plain_text),
        strict("({0} <> 0 AND NOT isnan({0}))", value.real),
    )


def same_term(left: Value, right: Value) -> str:
    if NULL not in (left.id, right.id):
        return f"({left.id} = {right.id})"
    return strict("({} = {})", left.term, right.term)


def equal(scope: Scope, left: Value, right: Value) -> str:
    """SPARQL's `=`. Two different literals are an error, unless their values can be compared."""
    if left.is_resource or right.is_resource:
        return same_term(left, right)
    differ = (
        f"{left.term} IS NOT NULL AND {right.term} IS NOT NULL AND ("
        f"{left.datatype} IS NULL OR {right.datatype} IS NULL "
        f"OR {left.language} <> '' OR {right.language} <> '' "
        f"OR {_is_understood(left)} AND {_is_understood(right)})"
    )
    by_term = when(same_term(left, right), "true", when(differ, "false"))
    return first_of(
        compare(scope, "=", left, right),
        strict("({} = {})", left.duration, right.duration),
        strict("({} = {})", left.octets, right.octets),
        _same_xml(scope, left, right),
        by_term,
    )


def _same_xml(scope: Scope, left: Value, right: Value) -> str:
    """Compare XML literals. This runs in Python, so it is left out unless one can occur."""
    datatypes = left.datatype, right.datatype
    may_be_xml = all(own == _XML or own.endswith("__datatype") for own in datatypes)
    if not (may_be_xml and scope.plan.source.has_xml):
        return NULL
    are_xml = " AND ".join(f"{own} = {_XML}" for own in datatypes)
    return scope.evaluated(CompValue("sameXML"), [left, right], where=are_xml).truth


def _is_understood(value: Value) -> str:
    names = ("text", "rank", "truth", "instant", "duration", "uri", "octets")
    components = (getattr(value, name) for name in names)
    return f"({' OR '.join(f'{f} IS NOT NULL' for f in components if f != NULL) or 'false'})"


def compare(scope: Scope, operator: str, left: Value, right: Value) -> str:
    template = f"({{}} {operator} {{}})"
    return first_of(
        _compare_numbers(scope, template, left, right),
        when(f"{left.language} = {right.language}", strict(template, left.text, right.text)),
        strict(template, left.uri, first_of(right.uri, right.plain_text)),
        strict(template, left.plain_text, right.uri),
        strict(template, left.truth, right.truth),
        when(share_an_axis(left, right), strict(template, left.instant, right.instant)),
    )


def _compare_numbers(scope: Scope, template: str, left: Value, right: Value) -> str:
    if NULL in (left.rank, right.rank):
        return NULL
    if (left.width | right.width).fits:
        exactly = strict(template, left.exact, right.exact)
    else:
        difference = arithmetic(scope, "-", left, right)
        exactly = when(f"{difference.rank} < 2", template.format(difference.real, 0))
    reals = _promoted(left, right), _promoted(right, left)
    # DuckDB takes NaN for the greatest number.
    has_order = f"NOT isnan({left.real}) AND NOT isnan({right.real})"
    are_numbers = f"{left.rank} + {right.rank} IS NOT NULL"
    return first_of(exactly, when(are_numbers, f"{has_order} AND {template.format(*reals)}"))


def _promoted(value: Value, other: Value) -> str:
    """An integer or decimal becomes a float where it meets one."""
    meets_float = f"{value.rank} < {Rank.FLOAT:d} AND {other.rank} = {Rank.FLOAT:d}"
    return when(meets_float, f"TRY_CAST({value.lexical} AS FLOAT)", value.real)


def arithmetic(scope: Scope, operator: str, left: Value, right: Value) -> Value:
    time = time_arithmetic(operator, left, right)
    if NULL in (left.rank, right.rank):
        return Value() if time == NULL else scope.spelled(time)
    a, b = left.width, right.width
    width = {
        "*": Width(a.whole + b.whole, a.scale + b.scale),
        "/": Width(a.whole + b.scale, max(QUOTIENT_SCALE, a.scale)),
    }.get(operator, Width((a | b).whole + 1, (a | b).scale))
    if not all((w | Width(0, 1)).fits for w in (a, b, width)) or (
        operator == "/" and a.scale > QUOTIENT_SCALE
    ):
        long = scope.evaluated(CompValue(operator), [left, right])
        return long if time == NULL else scope.spelled(first_of(long.term, time), long.width)
    first, second = (f"CAST({v.exact} AS DECIMAL(38, {v.width.scale}))" for v in (left, right))
    exact, least = f"({first} {operator} {second})", Rank.INTEGER
    if operator == "/":
        shift, unit = 10 ** (QUOTIENT_SCALE + b.scale - a.scale), f"0.{1:0{QUOTIENT_SCALE}}"
        parts = {"dividend": first, "divisor": second, "shift": shift, "unit": unit}
        exact, least = script("duckdb/sparql:quotient", **parts), Rank.DECIMAL
    real = f"({_promoted(left, right)} {operator} {_promoted(right, left)})"
    rank = f"greatest({left.rank}, {right.rank}, {least:d})"
    result = scope.spelled(first_of(number(rank, exact, real, width), time), width)
    return _numeric(result) if time == NULL else result


def _numeric(value: Value) -> Value:
    """Set the components that no number has to NULL, so that no SQL is made for them."""
    absent = ("language", "text", "uri", "octets", "truth", "moment", "duration", "axis", "instant")
    return replace(value, **dict.fromkeys(absent, NULL))  # type: ignore[arg-type]


def rounded(scope: Scope, name: str, value: Value) -> Value:
    if value.rank == NULL:
        return Value()
    width = Width(value.width.whole + 1, value.width.scale or 1)
    if not (width | Width(width.whole + 1, 0)).fits:
        return scope.evaluated(CompValue(name), [value])
    exact = ROUNDINGS[name].format(f"CAST({value.exact} AS {width.type})")
    return scope.spelled(
        number(value.rank, exact, ROUNDINGS[name].format(value.real), width), width
    )


def sort_keys(value: Value) -> list[str]:
    """The keys for ORDER BY: unbound, blank nodes, IRIs, then literals. NULL must sort first."""
    sort = strict("""strpos('_<"', left({}, 1))""", value.term)
    keys = (sort, value.real, value.exact, value.instant, value.truth, value.lexical, value.term)
    return [key for key in keys if key != NULL]
