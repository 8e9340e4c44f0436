"""The kind and canonical spelling of everyday terms, worked out in Python.

`literals.py` does this in SQL for every term. One statement there takes longer than a whole small
transaction, so the usual readings (numbers, booleans, times and plain text) are handled here too.
A property test holds the two equal. For anything else the answer is None, and SQL decides.
"""

import re
import struct
from bisect import bisect_right
from collections.abc import Callable
from datetime import date

from rscale_py.model.kinds import INTEGER_CUTS, VALUE_SPACES, Kind
from rscale_py.model.vocabulary import iri, ntriples

Classified = tuple[int, str]
"""A term's kind, and the canonical spelling of its value."""

INTEGER, DECIMAL, FLOAT, DOUBLE, BOOLEAN, DATE_TIME = (
    f'"^^<{iri(f"xsd:{name}")}>' for name in "integer decimal float double boolean dateTime".split()
)
"""What follows the text in a literal of each type."""

_NUMERAL = re.compile(r"([+-]?)([0-9]{1,30})(?:\.([0-9]*))?")
_REAL = re.compile(r"[+-]?[0-9]{1,20}(\.[0-9]{0,20})?([Ee][+-]?[0-9]{1,2})?")
_MOMENT = re.compile(
    r"(?a)(\d{4})-(\d\d)-(\d\d)T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?"
    r"(Z|[+-](?:0\d|1[0-3]):[0-5]\d|)"
)
_NAME_CHARACTERS = re.compile(r"[-.0-9:A-Z_a-z]+")
_LANGUAGE = re.compile(r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*")
_STRUCTURE = re.compile(r"_:[ela][0-9a-f]{24}")
_STRUCTURE_KINDS = {"e": Kind.EXPRESSION, "l": Kind.LIST, "a": Kind.AXIOM}
_SPACES = {f'"^^{ntriples(name)}': space for name, space in VALUE_SPACES.items()}


def classified(spelling: str) -> Classified | None:
    if spelling[0] == "<":
        return Kind.IRI, spelling
    if spelling[0] == "_":
        is_structure = _STRUCTURE.fullmatch(spelling)
        return _STRUCTURE_KINDS[spelling[2]] if is_structure else Kind.BLANK, spelling
    end = spelling.rindex('"')
    text, suffix = spelling[1:end], spelling[end:]
    if suffix == '"':
        return _string(text)
    if suffix[1] == "@":
        return Kind.LANG_STRING, spelling
    if suffix not in _SPACES:
        return Kind.UNKNOWN, spelling
    found = _READERS[suffix](text) if suffix in _READERS else None
    return found if found and _SPACES[suffix] >> found[0] & 1 else None


def _string(text: str) -> Classified | None:
    if not text.isascii() or "\\" in text:
        return None
    if text.startswith(" ") or text.endswith(" ") or "  " in text:
        kind = Kind.NORMALIZED_STRING
    elif not _NAME_CHARACTERS.fullmatch(text):
        kind = Kind.TOKEN
    elif text[0] in "-.0123456789":
        kind = Kind.NMTOKEN
    elif ":" in text:
        kind = Kind.NAME
    else:
        kind = Kind.LANGUAGE if _LANGUAGE.fullmatch(text) else Kind.NCNAME
    return kind, f'"{text}"'


def _decimal(text: str) -> Classified | None:
    if not (numeral := _NUMERAL.fullmatch(text)):
        return None
    sign, whole, fraction = numeral.groups("")
    if fraction := fraction.rstrip("0"):
        return Kind.FRACTION, f'"{sign.strip("+")}{int(whole)}.{fraction}{DECIMAL}'
    number = int(sign + whole)
    return Kind.INTEGER + bisect_right(INTEGER_CUTS, number), f'"{number}{INTEGER}'


def _integer(text: str) -> Classified | None:
    return None if "." in text else _decimal(text)


def _double(text: str) -> Classified | None:
    spelling = spell_double(float(text)) if _REAL.fullmatch(text) else None
    return (Kind.DOUBLE, spelling) if spelling else None


def _float(text: str) -> Classified | None:
    number = as_float(float(text)) if _REAL.fullmatch(text) else None
    spelling = None if number is None else spell_float(number)
    return (Kind.FLOAT, spelling) if spelling else None


def spell_double(number: float) -> str | None:
    """None where an exponent would be written, since Python and SQL might differ there."""
    return f'"{number!r}{DOUBLE}' if number == 0 or 1e-4 <= abs(number) < 1e15 else None


def spell_float(number: float) -> str | None:
    """As `spell_double`, and None unless six digits suffice: only those are sure to be shortest."""
    short = float(f"{number:.6g}")
    if (number == 0 or 1e-4 <= abs(short) < 1e7) and as_float(short) == number:
        return f'"{short!r}{FLOAT}'
    return None


def as_float(number: float) -> float | None:
    """The nearest xsd:float. None if rounding the double might not give what its numeral would."""
    if number and not 1e-30 < abs(number) < 1e30:
        return None
    (bits,) = struct.unpack("<Q", struct.pack("<d", number))
    is_halfway = bits & (1 << 29) - 1 == 1 << 28
    return None if is_halfway else float(struct.unpack("<f", struct.pack("<f", number))[0])


def _boolean(text: str) -> Classified | None:
    value = {"true": "true", "1": "true", "false": "false", "0": "false"}.get(text)
    return (Kind.BOOLEAN, f'"{value}{BOOLEAN}') if value else None


def _date_time(text: str) -> Classified | None:
    if not (moment := _MOMENT.fullmatch(text)):
        return None
    year, month, day, fraction, zone = moment.groups("")
    try:
        date(int(year), int(month), int(day))
    except ValueError:
        return None
    zone = "Z" if zone[1:] == "00:00" else zone
    spelling = f'"{text[:19]}{fraction.rstrip("0").rstrip(".")}{zone}{DATE_TIME}'
    return Kind.DATE_TIME_STAMP if zone else Kind.DATE_TIME, spelling


_READERS: dict[str, Callable[[str], Classified | None]] = {
    **{suffix: _integer for suffix, space in _SPACES.items() if space < 1 << Kind.FRACTION},
    DECIMAL: _decimal,
    FLOAT: _float,
    DOUBLE: _double,
    BOOLEAN: _boolean,
    DATE_TIME: _date_time,
    f'"^^{ntriples("xsd:dateTimeStamp")}': _date_time,
}
