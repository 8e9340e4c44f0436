"""The kind of a term (IRI, blank node, integer and so on), which is encoded in its id.

A term id is `serial * KINDS + kind`. The value spaces of the datatypes overlap, so they are cut
into disjoint cells, such as the integers from 128 to 255. A literal's kind is the cell of its
value, and each datatype is a set of cells. So a rule tests "is a literal" or "lies in xsd:byte" by
arithmetic on the id, without reading the dictionary.

The numbers are part of the store format.
"""

from collections.abc import Iterable
from enum import IntEnum

KINDS = 64


class Kind(IntEnum):
    IRI = 0
    BLANK = 1
    EXPRESSION = 2  # this and the next two are blank nodes that encode OWL's structure
    LIST = 3
    AXIOM = 4
    WITNESS = 5  # a fresh individual (Skolem constant) in hypothetical reasoning; never committed
    INTEGER = 8  # the first of the cells that INTEGER_CUTS makes
    FRACTION = 23
    FLOAT = 24
    DOUBLE = 25
    BOOLEAN = 26
    DATE_TIME = 27
    DATE_TIME_STAMP = 28
    STRING = 29
    NORMALIZED_STRING = 30
    TOKEN = 31
    NMTOKEN = 32
    NAME = 33
    NCNAME = 34
    LANGUAGE = 35
    LANG_STRING = 36
    ANY_URI = 37
    HEX_BINARY = 38
    BASE64_BINARY = 39
    XML = 40
    UNKNOWN = 62  # of a datatype outside OWL 2 RL
    ILL_TYPED = 63


FIRST_LITERAL = int(Kind.INTEGER)

# Each cut is the least integer of a cell.
INTEGER_CUTS = (
    *(-(2**bits) for bits in (63, 31, 15, 7)),
    0,
    *(2**bits for bits in (0, 7, 8, 15, 16, 31, 32, 63, 64)),
)


def kind_of(term: int) -> int:
    return term % KINDS


def is_literal(term: int) -> bool:
    return term % KINDS >= FIRST_LITERAL


def has_known_value(term: int) -> bool:
    return FIRST_LITERAL <= term % KINDS < Kind.UNKNOWN


def integer_kind(number: int) -> int:
    return Kind.INTEGER + sum(number >= cut for cut in INTEGER_CUTS)


def _cells(kinds: Iterable[int]) -> int:
    return sum(1 << kind for kind in kinds)


def _span(first: int, last: int) -> int:
    return _cells(range(first, last + 1))


def _integers(low: int, high: int) -> int:
    return _span(integer_kind(low), integer_kind(high))


_HUGE = 2**65

# The datatypes of OWL 2 RL, each with its value space as a bit mask over kinds.
VALUE_SPACES = {
    "rdfs:Literal": _span(FIRST_LITERAL, Kind.UNKNOWN),
    "rdf:PlainLiteral": _span(Kind.STRING, Kind.LANG_STRING),
    "rdf:langString": _cells([Kind.LANG_STRING]),
    "rdf:XMLLiteral": _cells([Kind.XML]),
    "xsd:decimal": _span(Kind.INTEGER, Kind.FRACTION),
    "xsd:integer": _integers(-_HUGE, _HUGE),
    "xsd:nonNegativeInteger": _integers(0, _HUGE),
    "xsd:positiveInteger": _integers(1, _HUGE),
    "xsd:nonPositiveInteger": _integers(-_HUGE, 0),
    "xsd:negativeInteger": _integers(-_HUGE, -1),
    "xsd:long": _integers(-(2**63), 2**63 - 1),
    "xsd:int": _integers(-(2**31), 2**31 - 1),
    "xsd:short": _integers(-(2**15), 2**15 - 1),
    "xsd:byte": _integers(-(2**7), 2**7 - 1),
    "xsd:unsignedLong": _integers(0, 2**64 - 1),
    "xsd:unsignedInt": _integers(0, 2**32 - 1),
    "xsd:unsignedShort": _integers(0, 2**16 - 1),
    "xsd:unsignedByte": _integers(0, 2**8 - 1),
    "xsd:float": _cells([Kind.FLOAT]),
    "xsd:double": _cells([Kind.DOUBLE]),
    "xsd:boolean": _cells([Kind.BOOLEAN]),
    "xsd:dateTime": _span(Kind.DATE_TIME, Kind.DATE_TIME_STAMP),
    "xsd:dateTimeStamp": _cells([Kind.DATE_TIME_STAMP]),
    "xsd:string": _span(Kind.STRING, Kind.LANGUAGE),
    "xsd:normalizedString": _span(Kind.NORMALIZED_STRING, Kind.LANGUAGE),
    "xsd:token": _span(Kind.TOKEN, Kind.LANGUAGE),
    "xsd:NMTOKEN": _span(Kind.NMTOKEN, Kind.LANGUAGE),
    "xsd:Name": _span(Kind.NAME, Kind.LANGUAGE),
    "xsd:NCName": _span(Kind.NCNAME, Kind.LANGUAGE),
    "xsd:language": _cells([Kind.LANGUAGE]),
    "xsd:anyURI": _cells([Kind.ANY_URI]),
    "xsd:hexBinary": _cells([Kind.HEX_BINARY]),
    "xsd:base64Binary": _cells([Kind.BASE64_BINARY]),
}
