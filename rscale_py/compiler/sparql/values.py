"""The value of a SPARQL expression, as a set of SQL expressions.

In SPARQL a value's type can differ from row to row, while a SQL column has one type. So a value is
split into components, such as its text and its number, each NULL in the rows where it does not
apply. A type error is NULL in all of them.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from functools import cache

from rscale_py.compiler import sorts
from rscale_py.model.kinds import INTEGER_CUTS, VALUE_SPACES, Kind
from rscale_py.model.spellings import split_literal
from rscale_py.model.vocabulary import PREFIXES, iri
from rscale_py.storage import literals
from rscale_py.storage.scripts import listed, quoted, script, text_sql

NULL = "NULL"
XSD, RDF = PREFIXES["xsd"], PREFIXES["rdf"]


class Rank(IntEnum):
    """The order of numeric type promotion. Arithmetic gives the higher rank of its operands."""

    INTEGER = 0
    DECIMAL = 1
    FLOAT = 2
    DOUBLE = 3

    @property
    def datatype(self) -> str:
        return XSD + self.name.lower()


def _bounds(space: int) -> tuple[int | None, int | None]:
    """The least and the greatest value of an integer datatype, where it has them."""
    cells = [cell for cell in range(len(INTEGER_CUTS) + 1) if space >> (Kind.INTEGER + cell) & 1]
    least = INTEGER_CUTS[cells[0] - 1] if cells[0] else None
    return least, INTEGER_CUTS[cells[-1]] - 1 if cells[-1] < len(INTEGER_CUTS) else None


_INTEGERS = {
    iri(n): _bounds(space) for n, space in VALUE_SPACES.items() if space < 1 << Kind.FRACTION
}
_RANKS = dict.fromkeys(_INTEGERS, Rank.INTEGER) | {rank.datatype: rank for rank in Rank}
_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)"
_FLOATING = rf"{_DECIMAL}([Ee][+-]?[0-9]+)?|[+-]?INF|NaN"
# XML Schema ignores the blanks around any value but a string.
BLANKS = " \t\n\r"
_NUMERALS = [
    rf"[ \t\n\r]*({form})[ \t\n\r]*" for form in ("[+-]?[0-9]+", _DECIMAL, _FLOATING, _FLOATING)
]
TRUTHS = {"true": True, "1": True, "false": False, "0": False}
STRING_TYPES = [iri(name) for name in literals.STRING_TYPES]

# Each component is computed from the term and from the components of earlier layers.
LAYERS = (
    ("lexical", "datatype"),
    ("language", "rank", "truth", "moment", "duration", "uri", "octets"),
    ("text", "exact", "real", "axis"),
    ("instant",),
)
COMPONENTS = [name for layer in LAYERS for name in layer]


def rank_of(lexical: str, datatype: str) -> Rank | None:
    """A number's rank. None if the text is not valid for the datatype, such as the byte 300."""
    rank = _RANKS.get(datatype)
    if rank is None or not re.fullmatch(_NUMERALS[rank], lexical):
        return None
    least, greatest = _INTEGERS.get(datatype, (None, None))
    is_below = least is not None and Decimal(lexical) < least
    return None if is_below or (greatest is not None and Decimal(lexical) > greatest) else rank


def _is_in_bounds(lexical: str, datatype: str) -> str:
    # Beyond 38 digits, only the sign matters.
    huge = f"CAST(sign(TRY_CAST({lexical} AS DOUBLE)) * 1e30 AS HUGEINT)"
    number = f"coalesce(TRY_CAST({lexical} AS HUGEINT), {huge})"
    cases = []
    for name, (least, greatest) in _INTEGERS.items():
        tests = [f"n {test} {n}" for test, n in ((">=", least), ("<=", greatest)) if n is not None]
        cases += [f"WHEN {quoted(name)} THEN {' AND '.join(tests)}"] if tests else []
    bounded = f"list_transform([{number}], lambda n: CASE {datatype} {' '.join(cases)} END)[1]"
    return f"CASE WHEN {datatype} = '{XSD}integer' THEN true ELSE {bounded} END"


@dataclass(frozen=True)
class Width:
    """Bounds on the digits before and after the point.

    Arithmetic that may not fit SQL's 38 digits is done in Python.
    """

    whole: int
    scale: int

    def __or__(self, other: "Width") -> "Width":
        return Width(max(self.whole, other.whole), max(self.scale, other.scale))

    @property
    def fits(self) -> bool:
        return self.whole + self.scale <= 38

    @property
    def type(self) -> str:
        if not self.fits:
            return "DECIMAL(38, 18)"
        return f"DECIMAL({max(1, self.whole + self.scale)}, {self.scale})"

    @staticmethod
    def of(spellings: Iterable[str | None]) -> "Width":
        form = re.compile(r'"[ \\nrt]*([-+0-9]*)\.?([0-9]*)[ \\nrt]*"\^')
        numerals = (form.match(text or "") for text in spellings)
        sizes = [(len(numeral[1]), len(numeral[2])) for numeral in numerals if numeral]
        return Width(*map(max, zip((0, 0), *sizes, strict=True)))


class WidthOnUse(Width):
    """Read only if some SQL depends on it, since finding a store's width takes a scan."""

    def __init__(self, read: Callable[[], Width]) -> None:
        self._read = cache(read)

    def __getattr__(self, name: str) -> int:
        return int(getattr(self._read(), name))


NO_DIGITS = Width(0, 0)
COUNT_WIDTH = Width(12, 0)


@dataclass(frozen=True)
class Value:
    """SQL for each component of a value. `NULL` marks one that it lacks in every row."""

    term: str = NULL
    """The N-Triples spelling."""
    id: str = NULL
    """The term's id, if it has one in every row where it is bound."""
    lexical: str = NULL
    """What STR gives."""
    datatype: str = NULL
    language: str = NULL
    """A string's language tag, or '' if it has none."""
    text: str = NULL
    rank: str = NULL
    exact: str = NULL
    """An integer or decimal, as a DECIMAL."""
    real: str = NULL
    """Any number, as a DOUBLE."""
    truth: str = NULL
    uri: str = NULL
    """The text of an xsd:anyURI, which compares as a string."""
    octets: str = NULL
    """The canonical form of binary data."""
    moment: str = NULL
    duration: str = NULL
    axis: str = NULL
    """For a date, time or duration: the name of its scale. Only values on one scale compare."""
    instant: str = NULL
    """The position on that scale."""
    width: Width = NO_DIGITS

    @property
    def is_resource(self) -> bool:
        return self.datatype == NULL

    @property
    def is_bound(self) -> str:
        return f"({self.term if self.id == NULL else self.id} IS NOT NULL)"

    @property
    def plain_text(self) -> str:
        """The text, if the value is a string without a language tag."""
        return (
            self.text if self.language in ("''", NULL) else when(f"{self.language} = ''", self.text)
        )


def when(condition: str, then: str, otherwise: str = NULL) -> str:
    rest = "" if otherwise == NULL else f" ELSE {otherwise}"
    return NULL if then == otherwise == NULL else f"CASE WHEN {condition} THEN {then}{rest} END"


def first_of(*choices: str) -> str:
    possible = [choice for choice in choices if choice != NULL] or [NULL]
    return possible[0] if len(possible) == 1 else f"coalesce({listed(possible)})"


def strict(template: str, *operands: str) -> str:
    """Fill in a template that is NULL whenever an operand is."""
    return NULL if NULL in operands else template.format(*operands)


def component(name: str, value: Value) -> str:
    """The SQL for one component, from the term and the components before it."""
    return script(f"duckdb/sparql:{name}", **vars(value), **_parts(name, value), xsd=XSD, rdf=RDF)


def _parts(name: str, value: Value) -> dict[str, str]:
    """What a component's SQL needs beside the other components."""
    lexical, datatype = value.lexical, value.datatype
    match name:
        case "lexical":
            return {"read_text": script("duckdb/values:text", x=value.term)}
        case "language":
            content = f"""regexp_extract({value.term}, '^"(.*)"', 1)"""
            return {
                "string_types": listed(map(quoted, STRING_TYPES)),
                "is_in_string_type": literals.is_in_string_type(content, datatype),
            }
        case "rank":
            return {
                "integers": listed(map(quoted, _INTEGERS)),
                "is_in_bounds": _is_in_bounds(lexical, datatype),
                **dict(zip(("integer", "decimal", "floating"), _NUMERALS, strict=False)),
            }
        case "exact":
            return {"decimal_type": value.width.type}
        case "truth" | "octets":
            return {"blanks": "chr(32) || chr(9) || chr(10) || chr(13)", "base64": literals.BASE64}
        case "moment":
            fields = {quoted(XSD + own): sorts.fields(lexical, own) for own in sorts.SHAPES}
            cases = " ".join(f"WHEN {own} THEN {sql}" for own, sql in fields.items())
            moment = sorts.moment(f"CASE {datatype} {cases} END")
            return {"moments": listed(fields), "read_moment": moment}
        case "duration":
            return {"read_duration": sorts.duration(lexical, datatype)}
        case "instant":
            return {"read_year": sorts.year(lexical)}
    return {}


def constant(spelling: str) -> Value:
    if not spelling.startswith('"'):
        return Value(quoted(spelling), lexical=quoted(spelling[1:-1]))
    lexical, datatype, language = split_literal(spelling)
    value = Value(quoted(spelling), lexical=text_sql(lexical), datatype=quoted(datatype))
    if not datatype:
        return replace(string(value.lexical, quoted(language)), term=value.term)
    if (rank := rank_of(lexical, datatype)) is not None:
        real = f"TRY_CAST({value.lexical} AS {'FLOAT' if rank == Rank.FLOAT else 'DOUBLE'})"
        exact = f"({Decimal(lexical):f})" if rank < Rank.FLOAT else NULL
        width = Width.of([spelling]) | Width(1, 0)
        real = f"CAST({real} AS DOUBLE)" if rank == Rank.FLOAT else real
        return replace(value, rank=f"{rank:d}", exact=exact, real=real, width=width)
    if datatype == f"{XSD}boolean" and (word := lexical.strip(BLANKS)) in TRUTHS:
        return replace(value, truth=str(TRUTHS[word]).lower())
    return value


def _typed(lexical: str, datatype: str) -> Value:
    term = f"""('"' || {lexical} || '"^^<' || {datatype} || '>')"""
    return Value(term, lexical=lexical, datatype=when(f"{lexical} IS NOT NULL", datatype))


def boolean(truth: str) -> Value:
    truth = f"CAST({truth} AS BOOLEAN)" if truth == NULL else f"({truth})"
    word = f"CASE {truth} WHEN true THEN 'true' WHEN false THEN 'false' END"  # SQLite casts to 1
    return replace(_typed(word, f"'{XSD}boolean'"), truth=truth)


def string(text: str, language: str = "''") -> Value:
    if NULL in (text, language):
        return Value()
    term = script("duckdb/values:write_string", x=f"CAST({text} AS VARCHAR)")
    datatype = f"'{XSD}string'"
    if language != "''":
        term = f"({term} || coalesce('@' || nullif({language}, ''), ''))"
        datatype = when(f"{language} = ''", datatype, f"'{RDF}langString'")
        language = when(f"{text} IS NOT NULL", language)
    datatype = when(f"{text} IS NOT NULL", datatype)
    return Value(term, lexical=text, datatype=datatype, language=language, text=text)


def resource(name: str) -> Value:
    return Value(strict("('<' || {} || '>')", name), lexical=name)


def integer(exact: str) -> Value:
    return replace(
        _typed(f"CAST({exact} AS VARCHAR)", quoted(Rank.INTEGER.datatype)),
        rank=when(f"{exact} IS NOT NULL", "0"),
        exact=exact,
        real=f"CAST({exact} AS DOUBLE)",
        width=COUNT_WIDTH,
    )


def number(rank: str, exact: str, real: str, width: Width) -> str:
    """The spelling of a number: `exact` in the rows of a low rank, and `real` in the others."""
    decimal = f"CAST({exact} AS {Width(38 - (width.scale or 1), width.scale or 1).type})"
    infinite = f"CAST({real} * CAST('inf' AS DOUBLE) AS FLOAT)"  # for what overflows a float
    single = f"coalesce(TRY_CAST({real} AS FLOAT), {infinite})"
    numerals = (
        f"CAST(CAST({exact} AS HUGEINT) AS VARCHAR)",
        script("duckdb/sparql:exact_numeral", exact=decimal),
        script("duckdb/values:real_numeral", real=single),
        script("duckdb/values:real_numeral", real=f"CAST({real} AS DOUBLE)"),
    )
    cases = (f"""\n  WHEN {r:d} THEN {numerals[r]} || '"^^<{r.datatype}>'""" for r in Rank)
    return f"""('"' || CASE {rank}{"".join(cases)} END)"""
