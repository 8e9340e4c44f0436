"""The SPARQL functions that compile to SQL, by rdflib's names. The others run in Python."""

from collections.abc import Callable
from functools import partial

from rscale_py.compiler import texts
from rscale_py.compiler.regexes.operations import Operation
from rscale_py.compiler.sparql.comparisons import same_term
from rscale_py.compiler.sparql.values import (
    NULL,
    Value,
    boolean,
    first_of,
    integer,
    resource,
    strict,
    string,
    when,
)


def _starts(mark: str, value: Value) -> Value:
    return boolean(strict(f"starts_with({{}}, '{mark}')", value.term))


def _search(function: str, text: Value, part: Value) -> Value:
    found = strict(f"{function}({{}}, {{}})", text.text, part.text)
    if part.language == "''":
        return boolean(found)
    return boolean(when(f"{part.language} IN ('', {text.language})", found))


def _concatenation(*parts: Value) -> Value:
    if not parts or any(part.text == NULL for part in parts):
        return string(NULL if parts else "''")
    first, *others = languages = [part.language for part in parts]
    agree = " AND ".join(f"{first} = {other}" for other in others) or "true"
    language = "''" if "''" in languages else when(agree, first, "''")
    return string(f"({' || '.join(part.text for part in parts)})", language)


def _language(value: Value) -> Value:
    return string(when(f"{value.datatype} IS NOT NULL", first_of(value.language, "''")))


def _language_matches(tag: Value, wanted: Value) -> Value:
    template = (
        "CASE WHEN {1} = '*' THEN {0} <> '' "
        "ELSE starts_with(lower({0}) || '-', lower({1}) || '-') END"
    )
    return boolean(strict(template, tag.plain_text, wanted.plain_text))


def _field(name: str, value: Value) -> Value:
    """A date has a year, a month and a day. A dateTime also has the rest."""
    if value.moment == NULL:
        return Value()
    axes = "'dateTime'" if name in ("hour", "minute") else "'dateTime', 'date'"
    return integer(when(f"{value.axis} IN ({axes})", f"{name}({value.moment}.clock)"))


def _in_case(convert: Callable[[str], str], value: Value) -> Value:
    return Value() if value.text == NULL else string(convert(value.text), value.language)


def _substring(text: Value, *numbers: Value) -> Value:
    operands = [text.text, *(number.real for number in numbers)]
    return Value() if NULL in operands else string(texts.substring(*operands), text.language)


def _around(cut: str, text: Value, part: Value) -> Value:
    """STRBEFORE or STRAFTER. Where the part is not found, the result has no language tag."""
    if NULL in (text.text, part.text):
        return Value()
    found = _search("contains", text, part).truth
    text_part = cut.format(text=text.text, at=f"strpos({text.text}, {part.text})", part=part.text)
    language = "''" if text.language == "''" else when(found, text.language, "''")
    return string(f"CASE {found} WHEN true THEN {text_part} WHEN false THEN '' END", language)


def regex_result(operation: Operation, text: Value) -> Value | None:
    """The result of REGEX or REPLACE, or None if SQL cannot give it."""
    if (sql := NULL if text.text == NULL else operation.sql(text.text)) is None:
        return None
    return boolean(sql) if operation.name == "matches" else string(sql, text.language)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "BOUND": lambda value: boolean(value.is_bound),
    "sameTerm": lambda left, right: boolean(same_term(left, right)),
    "isIRI": partial(_starts, "<"),
    "isURI": partial(_starts, "<"),
    "isBLANK": partial(_starts, "_"),
    "isLITERAL": partial(_starts, '"'),
    "isNUMERIC": lambda value: boolean(when(value.is_bound, f"{value.rank} IS NOT NULL")),
    "STR": lambda value: string(value.lexical),
    "LANG": _language,
    "DATATYPE": lambda value: resource(value.datatype),
    "LANGMATCHES": _language_matches,
    "STRLEN": lambda value: integer(strict("length({})", value.text)),
    "LCASE": partial(_in_case, texts.lower),
    "UCASE": partial(_in_case, texts.upper),
    "SUBSTR": _substring,
    "STRBEFORE": partial(_around, "left({text}, {at} - 1)"),
    "STRAFTER": partial(_around, "substring({text}, {at} + length({part}))"),
    "CONCAT": _concatenation,
    "CONTAINS": partial(_search, "contains"),
    "STRSTARTS": partial(_search, "starts_with"),
    "STRENDS": partial(_search, "ends_with"),
    "YEAR": partial(_field, "year"),
    "MONTH": partial(_field, "month"),
    "DAY": partial(_field, "day"),
    "HOURS": partial(_field, "hour"),
    "MINUTES": partial(_field, "minute"),
}
