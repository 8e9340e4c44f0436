"""Facets, SWRL and SPARQL give a value one meaning: that of XML Schema and XPath.

The judge is Saxon, an XPath processor. The values are chosen where implementations differ. The few
on which Saxon itself departs from the standards are in a test of their own, model-labelled.
"""

import random
from itertools import product

import pytest

from tests.generators.random_axioms import SCALE
from tests.oracles.xpath_cases import Operation, disagreements, judged, text, turtle, values
from tests.support import facts, loaded

SEEDS = range(SCALE)

EXACT = [
    *values("integer", "0 1 -1 +007 3 16777216 9007199254740993"),
    *values("byte", "-128 3"),
    *values("decimal", "0.1 -0.0 0.5 -0.5 2.5 -2.5 3.0 0.3 -0.25"),
]
LONG = values("decimal", f"1{'0' * 40} 1{'0' * 39}1 0.1{'0' * 25}1")
FLOATS = values("float", "0.1 0 -0 0.5 -2.5 3 16777216 3e38 INF -INF NaN")
DOUBLES = values("double", "0.1 0 -0 -0.3 2.5 3 16777217 9007199254740992 1e308 INF -INF NaN")
NUMBERS = [*EXACT, *FLOATS, *DOUBLES, ("0.49999999999999994", "double")]
DATE_TIMES = values(
    "dateTime",
    """1999-12-31T24:00:00Z 2000-01-01T00:00:00Z 2000-01-01T00:00:00 2000-01-01T14:00:00+14:00
    1999-12-31T18:30:00-05:30 2000-02-28T24:00:00.0 2000-01-31T23:59:59.999999Z
    2000-01-01T14:00:01Z 2000-01-01T14:00:00Z -0044-03-15T12:00:00Z -0045-12-30T24:00:00Z""",
)
DATES = values("date", "2000-01-01 2000-01-01Z 2000-01-01+14:00 1999-12-31-10:00 2000-02-29")
TIMES = values("time", "24:00:00 00:00:00 00:00:00Z 23:00:00-05:00 09:00:00+09:00 12:00:00.50")
MONTHS = values("yearMonthDuration", "P0Y P1Y P12M -P1M P13M")
SECONDS = values("dayTimeDuration", "PT0S -PT0S P1D PT24H PT1.5S -PT36H PT86400.000001S")
DURATIONS = [*MONTHS, *SECONDS, *values("duration", "P0D P1Y P1Y1D P12MT24H P1D")]
DATE_PARTS = [
    values("gYear", "2000 2000Z 2000+01:00 -0044"),
    values("gYearMonth", "2000-01 2000-01Z 2000-02"),
    values("gMonthDay", "--02-29 --12-25-14:00 --12-26+10:00"),
    values("gMonth", "--02 --02Z --12"),
    values("gDay", "---31 ---25-14:00 ---26+10:00"),
]
STRINGS = [
    *map(text, ["", "a", "B", "ab", "a b", 'a"\\\n', "é", "\ufb01", "\U0001d4b3", "a\U0001d4b3b"]),
    *map(text, ["Straße", "İ", "ΣΑ", "\U00010400"]),
    ("ab", "token"),
]
URIS = values("anyURI", "a ab http://example.org/")
BOOLEANS = values("boolean", "true false 1 0")
BINARY = [values("hexBinary", "0a 0A 0b"), [(f, "base64Binary") for f in ("YQ==", "Y Q==", "Yg==")]]

EQUALITY = [
    Operation("equal(?a, ?b)", "?a = ?b", "?a eq ?b"),
    Operation("notEqual(?a, ?b)", "?a != ?b", "?a ne ?b"),
]
ORDER = {
    "maxExclusive": Operation("lessThan(?a, ?b)", "?a < ?b", "?a lt ?b"),
    "maxInclusive": Operation("lessThanOrEqual(?a, ?b)", "?a <= ?b", "?a le ?b"),
    "minExclusive": Operation("greaterThan(?a, ?b)", "?a > ?b", "?a gt ?b"),
    "minInclusive": Operation("greaterThanOrEqual(?a, ?b)", "?a >= ?b", "?a ge ?b"),
}
ORDERED = [NUMBERS + LONG, DATE_TIMES, DATES, TIMES, MONTHS, SECONDS, STRINGS + URIS, BOOLEANS]

# Each operation, with the values to choose from for each input.
COMPARISONS = [
    *((own, pool, pool) for own in [*EQUALITY, *ORDER.values()] for pool in ORDERED),
    *((own, pool, pool) for own in EQUALITY for pool in [DURATIONS, *DATE_PARTS, *BINARY]),
]
ARITHMETIC = [
    (Operation("add(?r, ?a, ?b)", "?a + ?b", "?a + ?b"), NUMBERS, NUMBERS),
    (Operation("subtract(?r, ?a, ?b)", "?a - ?b", "?a - ?b"), NUMBERS, NUMBERS),
    (Operation("multiply(?r, ?a, ?b)", "?a * ?b", "?a * ?b"), NUMBERS, NUMBERS),
    (Operation("divide(?r, ?a, ?b)", "?a / ?b", "?a div ?b"), NUMBERS, NUMBERS),
    (Operation("mod(?r, ?a, ?b)", None, "?a mod ?b"), NUMBERS, NUMBERS),
    (Operation("unaryMinus(?r, ?a)", "-?a", "-?a"), NUMBERS),
    (Operation("abs(?r, ?a)", "ABS(?a)", "abs(?a)"), NUMBERS),
    (Operation("ceiling(?r, ?a)", "CEIL(?a)", "ceiling(?a)"), NUMBERS),
    (Operation("floor(?r, ?a)", "FLOOR(?a)", "floor(?a)"), NUMBERS),
    (Operation("round(?r, ?a)", "ROUND(?a)", "round(?a)"), NUMBERS),
    (Operation("roundHalfToEven(?r, ?a)", None, "round-half-to-even(?a)"), NUMBERS),
]
PLACES = [
    *values("integer", "-1 0 1 2 3"),
    *values("double", "1.5 NaN -INF"),
]
ON_STRINGS = [
    (Operation("stringLength(?r, ?a)", "STRLEN(?a)", "string-length(?a)"), STRINGS),
    (Operation("upperCase(?r, ?a)", "UCASE(?a)", "upper-case(?a)"), STRINGS),
    (Operation("lowerCase(?r, ?a)", "LCASE(?a)", "lower-case(?a)"), STRINGS),
    (Operation("substring(?r, ?a, ?b)", "SUBSTR(?a, ?b)", "substring(?a, ?b)"), STRINGS, PLACES),
    (
        Operation("substring(?r, ?a, ?b, ?c)", "SUBSTR(?a, ?b, ?c)", "substring(?a, ?b, ?c)"),
        *(STRINGS, PLACES, PLACES),
    ),
    (Operation("translate(?r, ?a, ?b, ?c)", None, "translate(?a, ?b, ?c)"), *[STRINGS] * 3),
    *(
        (Operation(f"{builtin}?a, ?b)", f"{sparql}(?a, ?b)", f"{name}(?a, ?b)"), STRINGS, STRINGS)
        for builtin, sparql, name in [
            ("contains(", "CONTAINS", "contains"),
            ("startsWith(", "STRSTARTS", "starts-with"),
            ("endsWith(", "STRENDS", "ends-with"),
            ("stringConcat(?r, ", "CONCAT", "concat"),
            ("substringBefore(?r, ", "STRBEFORE", "substring-before"),
            ("substringAfter(?r, ", "STRAFTER", "substring-after"),
        ]
    ),
]


def field(place, sparql, name):
    parts = ", ".join("?r" if own == place else f"?part{own}" for own in range(6))
    return Operation(f"dateTime(?a, {parts})", f"{sparql}(?a)", f"{name}-from-dateTime(?a)")


def on_times(builtin, sign):
    return Operation(f"{builtin}(?r, ?a, ?b)", f"?a {sign} ?b", f"?a {sign} ?b")


FIELDS = enumerate(["year", "month", "day", "hours", "minutes", "seconds"])
ON_TIMES = [
    *((field(place, name.upper(), name), DATE_TIMES) for place, name in FIELDS),
    (on_times("subtractDateTimesYieldingDayTimeDuration", "-"), DATE_TIMES, DATE_TIMES),
    (on_times("subtractDates", "-"), DATES, DATES),
    (on_times("subtractTimes", "-"), TIMES, TIMES),
    (on_times("addDayTimeDurationToDateTime", "+"), DATE_TIMES, SECONDS),
    (on_times("subtractYearMonthDurationFromDateTime", "-"), DATE_TIMES, MONTHS),
    (on_times("subtractDayTimeDurationFromDate", "-"), DATES, SECONDS),
    (on_times("addDayTimeDurationToTime", "+"), TIMES, SECONDS),
    (on_times("addDayTimeDurations", "+"), SECONDS, SECONDS),
    (on_times("subtractYearMonthDurations", "-"), MONTHS, MONTHS),
]
NUMERALS = [text(form) for form in ("1", " 1 ", "1.5", "1e2", "true", "INF", "inf", "")]
CASTS = [
    *(
        (Operation(None, f"xsd:{name}(?a)", f"xs:{name}(?a)"), NUMBERS + BOOLEANS + NUMERALS)
        for name in ("boolean", "float", "double")
    ),
    (Operation(None, "xsd:integer(?a)", "xs:integer(?a)"), NUMBERS + BOOLEANS + NUMERALS),
    *(
        (Operation(None, f"xsd:{name}(?a)", f"xs:{name}(?a)"), DATE_TIMES + DATES)
        for name in ("dateTime", "date")
    ),
    *(
        (Operation(None, "xsd:string(?a)", "xs:string(?a)"), pool)
        for pool in (DATE_TIMES + TIMES, DURATIONS, EXACT + BOOLEANS, STRINGS, *BINARY)
    ),
    (Operation(None, "ENCODE_FOR_URI(?a)", "encode-for-uri(?a)"), STRINGS),
]
GROUPS = {
    "comparisons": COMPARISONS,
    "arithmetic": ARITHMETIC,
    "strings": ON_STRINGS,
    "times": ON_TIMES,
    "casts": CASTS,
}


def sampled(group, chance, most):
    cases = []
    for operation, *pools in group:
        inputs = list(product(*pools))
        cases += ((operation, own) for own in chance.sample(inputs, min(most, len(inputs))))
    return cases


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("group", GROUPS)
def test_swrl_and_sparql_agree_with_xpath(group, seed, tmp_path):
    cases = sampled(GROUPS[group], random.Random(seed), 25)
    assert disagreements(judged(cases), tmp_path) == []


def test_the_values_that_are_easiest_to_get_wrong(tmp_path):
    equal, unequal = EQUALITY
    midnight, nan = ("1999-12-31T24:00:00Z", "dateTime"), ("NaN", "double")
    instant = "2000-01-01T00:00:00.000000{}Z".format
    cases = {
        (equal, (("0.1", "float"), ("0.1", "double"))): False,
        (equal, (("0.1", "float"), ("0.1", "decimal"))): True,
        (equal, (("16777217", "integer"), ("16777216", "float"))): True,
        (equal, ((f"1{'0' * 40}", "integer"), ("INF", "float"))): True,
        (equal, (nan, nan)): False,
        (unequal, (nan, nan)): True,
        (equal, (("PT0S", "dayTimeDuration"), ("P0Y", "yearMonthDuration"))): True,
        (equal, (("P1Y1D", "duration"), ("P12MT24H", "duration"))): True,
        (equal, (("PT0.0000001S", "duration"), ("PT0S", "duration"))): False,
        (equal, ((instant(1), "dateTime"), (instant(2), "dateTimeStamp"))): False,
        (equal, (("24:00:00", "time"), ("00:00:00", "time"))): True,
        (equal, ((" 5\n", "integer"), ("5", "byte"))): True,
        (equal, (("-0001-12-31T24:00:00", "dateTime"), ("0000-01-01T00:00:00", "dateTime"))): True,
        (field(0, "YEAR", "year"), (midnight,)): (2000, "decimal"),
        (field(2, "DAY", "day"), (midnight,)): (1, "decimal"),
        (field(3, "HOURS", "hours"), (midnight,)): (0, "decimal"),
    }
    lower_case, substring = ON_STRINGS[2][0], ON_STRINGS[4][0]
    cases[lower_case, (text("ΟΔΟΣ ΣΑΣ"),)] = text("οδος σας")
    cases[substring, (text("abc"), ("2", "integer"), ("INF", "double"))] = text("bc")
    cases[substring, (text("abc"), ("0.49999999999999994", "double"), ("2.4", "float"))] = text("a")
    less = ORDER["maxExclusive"]
    cases[less, (("P0D", "duration"), ("P1Y", "duration"))] = True
    cases[less, (("9999-12-31", "date"), ("10000-01-01", "date"))] = True
    cases[less, (("-65000000", "gYear"), ("0001Z", "gYear"))] = True
    for ill_typed, valid in [
        (("300", "byte"), ("400", "integer")),
        (("-1", "nonNegativeInteger"), ("0", "integer")),
        (("a b", "NCName"), text("b")),
        (("2000-01-01T24:00:01", "dateTime"), ("2001-01-01T00:00:00", "dateTime")),
        (("2000-01-01T00:00:00", "dateTimeStamp"), ("2001-01-01T00:00:00", "dateTime")),
        (("2000-01-01+14:30", "date"), ("2001-01-01", "date")),
        (("P1DT", "duration"), ("P2D", "duration")),
        (("P0M1D", "dayTimeDuration"), ("P2D", "dayTimeDuration")),
    ]:
        cases[less, (ill_typed, valid)] = None
    assert disagreements(cases, tmp_path) == []


def has_zone(value):
    return value[0].endswith("Z") or value[0][-6] in "+-"


def lies_within(value, facet, bound):
    """XPath's order, except that in a facet a time without a zone may be 14 hours off."""
    test = ORDER[facet].xpath
    if value[1] == "dateTime" and has_zone(value) != has_zone(bound):
        test += " and abs((?a - ?b) div xs:dayTimeDuration('PT1H')) gt 14"
    return Operation(None, None, test), (value, bound)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_facet_agrees_with_xpath_within_its_own_datatype(seed):
    """OWL keeps the values of decimal, float and double apart, where XPath promotes them."""
    chance = random.Random(seed)
    spaces = {"decimal": EXACT + LONG, "float": FLOATS, "double": DOUBLES, "dateTime": DATE_TIMES}
    everything = [value for pool in [*spaces.values(), STRINGS] for value in pool]
    bounds = [
        (datatype, facet, bound)
        for datatype, facet in product(spaces, ORDER)
        for bound in chance.sample(spaces[datatype], 2)
    ]
    holds = judged(lies_within(value, *own) for name, *own in bounds for value in spaces[name])
    ranges = [
        (name, *own, [value for value in spaces[name] if holds[lies_within(value, *own)]])
        for name, *own in bounds
    ]
    ranges += [
        ("string", "length", (str(n), "integer"), [s for s in STRINGS if len(s[0]) == n])
        for n in range(4)
    ]
    data = [f":v{place} :p {turtle(value)} ." for place, value in enumerate(everything)]
    data += (
        f"""[ owl:onProperty :p ; owl:someValuesFrom [ owl:onDatatype xsd:{datatype} ;
        owl:withRestrictions ([ xsd:{facet} {turtle(bound)} ]) ] ] rdfs:subClassOf :C{number} ."""
        for number, (datatype, facet, bound, _) in enumerate(ranges)
    )
    members = {(s, o) for s, _, o in facts(loaded("\n".join(data))) if s[:2] + o[:2] == ":v:C"}
    assert members == {
        (f":v{everything.index(value)}", f":C{number}")
        for number, (*_, inside) in enumerate(ranges)
        for value in inside
    }
