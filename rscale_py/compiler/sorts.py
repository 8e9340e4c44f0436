"""The sorts (types) of built-ins' inputs and results, and SQL to convert their values.

Values pass between calls as canonical N-Triples spellings. `read` parses one into a SQL value of a
sort, and `write` spells a SQL value. A moment is a dateTime or a part of one, such as a date.
"""

from collections.abc import Mapping
from string import Template
from typing import NamedTuple

from rscale_py.model.vocabulary import PREFIXES
from rscale_py.storage.scripts import quoted, script

_XSD = PREFIXES["xsd"]
PARTS = {"xsd": _XSD, "one": "CAST(1000000000000000000 AS HUGEINT)"}

# The datatypes of each sort, as canonical spellings have them. `@` stands for any language.
_EXACT, _TEXT = "integer decimal", "string @ anyURI"
_DATATYPES = {
    "numeral": _EXACT,
    "decimal": _EXACT,
    "float": f"{_EXACT} float",
    "double": f"{_EXACT} float double",
    "plain": "string anyURI",
    "tagged": "@",
    **dict.fromkeys(["string", "uri"], _TEXT),
    **{sort: f"{sort} duration" for sort in ("yearMonthDuration", "dayTimeDuration")},
    "duration": "duration yearMonthDuration dayTimeDuration",
    "moment": "dateTime date time gYearMonth gMonthDay gMonth gDay",
}
_WITHOUT_ESCAPES = ("numeral", "integer", "decimal", "float", "double", "boolean", "dateTime")
_AS_TEXT = ("numeral", "plain", "string", "literal", "hexBinary", "base64Binary")

_YEAR, _TWO = r"(-?(?:[1-9]\d{3,4}|0\d{3}))", r"(\d\d)"
_TIME = r"((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?|24:00:00(?:\.0+)?)"
_ZONE = r"Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00)"
SHAPES = {
    "dateTime": f"{_YEAR}-{_TWO}-{_TWO}T{_TIME}({_ZONE}|)",
    "dateTimeStamp": f"{_YEAR}-{_TWO}-{_TWO}T{_TIME}({_ZONE})",
    "date": f"{_YEAR}-{_TWO}-{_TWO}()({_ZONE}|)",
    "time": f"()()(){_TIME}({_ZONE}|)",
    "gYearMonth": f"{_YEAR}-{_TWO}()()({_ZONE}|)",
    "gMonthDay": f"()--{_TWO}-{_TWO}()({_ZONE}|)",
    "gMonth": f"()--{_TWO}()()({_ZONE}|)",
    "gDay": f"()()---{_TWO}()({_ZONE}|)",
}
"""The lexical forms of moments. Each has a group for the year, month, day, time and zone."""
# How a moment is written after its year.
_FORMATS = {"dateTime": "-%m-%dT%H:%M:%S.%f", "date": "-%m-%d", "time": "%H:%M:%S.%f"}


class Value(NamedTuple):
    sql: str
    """An expression for the value's canonical spelling."""
    datatypes: frozenset[str] | None = None
    """The datatypes that it may have, if they are known at compile time."""


def constant(spelling: str) -> Value:
    suffix = spelling.rpartition('"')[2] if spelling.startswith('"') else "<"
    datatype = "@" if suffix.startswith("@") else suffix.removeprefix(f"^^<{_XSD}").rstrip(">")
    return Value(quoted(spelling), frozenset([datatype or "string"]))


def datatypes_given(sort: str) -> frozenset[str]:
    return frozenset(_EXACT.split() if sort == "decimal" else [sort.removesuffix("s")])


def fits(value: Value, sort: str) -> str | None:
    """The condition that a value is of a sort; None if it cannot be."""
    if sort == "literal":
        return f"starts_with({value.sql}, '\"')"
    wanted = set(_DATATYPES.get(sort, sort).split())
    if value.datatypes is not None:
        if wanted >= value.datatypes:
            return "true"
        wanted &= value.datatypes
    return f"({' OR '.join(_has(value.sql, name) for name in sorted(wanted))})" if wanted else None


def _has(spelling: str, datatype: str) -> str:
    if datatype == "@":
        return f"regexp_matches({spelling}, '\"@[\\w-]+$')"
    suffix = '"' if datatype == "string" else f'"^^<{_XSD}{datatype}>'
    return f"ends_with({spelling}, '{suffix}')"


def is_string(spelling: str) -> bool:
    return fits(constant(spelling), "string") == "true"


def read(value: Value, sort: str) -> str:
    """SQL that parses a value's spelling as a sort."""
    text = script("duckdb/values:text", x=value.sql)
    # A CASE would make the database read a constant anew for each row.
    is_plain_constant = value.sql.startswith("'") and "\\" not in value.sql
    if sort in _WITHOUT_ESCAPES or is_plain_constant:
        text = f"split_part({value.sql}, '\"', 2)"
    if sort in _AS_TEXT:
        return text
    if sort in SHAPES:
        return moment(fields(text, sort))
    if sort == "gYear":
        return year(text)
    if sort == "moment":
        names = [n for n in _DATATYPES[sort].split() if n in (value.datatypes or [n])]
        cases = " ".join(f"WHEN {_has(value.sql, n)} THEN {fields(text, n)}" for n in names)
        its_fields = fields(text, names[0]) if len(names) == 1 else f"CASE {cases} END"
        instant = f"CAST(epoch_us(its.utc) AS HUGEINT) * {10**12} + its.finer"
        return _let("its", moment(its_fields), instant)
    length = duration(text, value.sql, end=">")
    if sort == "duration":
        return length
    return script(f"duckdb/values:read_{sort}", text=text, spelling=value.sql, duration=length)


def fields(text: str, datatype: str) -> str:
    return script("duckdb/values:fields", text=text, shape=SHAPES[datatype])


def moment(its_fields: str) -> str:
    return script(
        "duckdb/values:read_moment",
        fields=its_fields,
        zone_minutes=script("duckdb/values:zone_minutes", zone="m.zone"),
        finer=script("duckdb/values:finer", text="m.time", skipped=len("00:00:00.000000")),
    )


def year(text: str) -> str:
    minutes = script("duckdb/values:zone_minutes", zone="m.zone")
    return script("duckdb/values:read_gYear", text=text, zone=_ZONE, zone_minutes=minutes)


def duration(text: str, datatype: str, end: str = "") -> str:
    """`datatype` is SQL for a text that ends with the datatype's IRI, followed by `end`."""
    finer = script("duckdb/values:finer", text="p.fraction", skipped=6)
    return script("duckdb/values:read_duration", text=text, datatype=datatype, end=end, finer=finer)


def write(sql: str, sort: str) -> str:
    """The spelling of a SQL value; for `strings`, a list of spellings."""
    if sort == "strings":
        return f"list_transform({sql}, lambda each: {write('each', 'string')})"
    name, parts = sort, {**PARTS, "sort": sort, "x": "made"}
    if sort in _FORMATS:
        its_year = script("duckdb/values:write_year", year="year(made.clock)")
        name = "moment"
        parts |= {"format": _FORMATS[sort], "zone": _ZONE}
        parts["year"] = "''" if sort == "time" else its_year
    elif sort in ("integer", "boolean"):
        name = "unescaped"
    elif sort in ("float", "double"):
        name = "unescaped"
        parts["x"] = script("duckdb/values:real_numeral", real=f"CAST(made AS {sort})")
    return _let("made", sql, script(f"duckdb/values:write_{name}", **parts))


def filled(template: Template, values: Mapping[str, str], **parts: str) -> str:
    """The template with each value put in; one that is long and used again is worked out once."""
    shared = {
        name: sql
        for name, sql in values.items()
        if len(sql) > 60 and template.template.count(f"${name}") > 1
    }
    put = {name: f"input_{name}" if name in shared else f"({sql})" for name, sql in values.items()}
    body = template.substitute(PARTS | parts | put)
    for name, sql in shared.items():
        body = _let(f"input_{name}", sql, body)
    return body


def _let(name: str, sql: str, body: str) -> str:
    """Bind a name inside an expression. SQL has no `let`, so this maps over a list of one."""
    return f"list_transform([{sql}], lambda {name}: {body})[1]"
