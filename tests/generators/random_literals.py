"""Seeded random literals, in N-Triples, mostly well-formed and often near a boundary."""

from rscale_py.model.kinds import INTEGER_CUTS
from rscale_py.model.vocabulary import iri


def typed(text, datatype):
    return f'"{text}"^^<{iri(f"xsd:{datatype}")}>'


def digits(chance, most):
    return "".join(chance.choices("0001234567899", k=chance.randint(1, most)))


def numeral(chance):
    sign, most = chance.choice(["", "", "", "-", "+"]), chance.choice([1, 2, 3, 7, 20])
    return sign + digits(chance, most) + chance.choice(["", ".", *[f".{digits(chance, most)}"] * 3])


def number(chance):
    if chance.random() < 0.1:
        return typed(chance.choice(INTEGER_CUTS) + chance.choice([-1, 0]), "integer")
    datatype = chance.choice(["decimal"] * 4 + "double float integer int unsignedByte".split())
    text = numeral(chance)
    if datatype in ("double", "float") and chance.random() < 0.3:
        text += f"{chance.choice('eE')}{chance.randint(-9, 18)}"
    elif datatype not in ("decimal", "double", "float") and chance.random() < 0.9:
        text = text.partition(".")[0]
    return typed(text, datatype)


def date_time(chance):
    day = f"{chance.choice(['2000', '2001', '0001', '9999'])}-{chance.choice(['02', '12', '13'])}"
    time = f"{chance.choice(['01', '29', '31'])}T{chance.choice(['00', '13', '23', '24'])}:00:00"
    fraction = chance.choice(["", "", f".{digits(chance, 8)}"])
    zone = chance.choice(["", "Z", "+00:00", "-00:00", "+13:00", "-05:30", "+14:00", "+15:00"])
    return typed(
        f"{day}-{time}{fraction}{zone}", chance.choice(["dateTime"] * 4 + ["dateTimeStamp"])
    )


def text(chance):
    letters = chance.choices([*"aaBb1 -.:_!é", "\\n", '\\"'], k=chance.choice([0, 1, 2, 3, 10]))
    return f'"{"".join(letters)}"{chance.choice(["", "", "", "@en"])}'


def other(chance):
    return chance.choice(
        [
            typed(chance.choice(["true", "false", "0", "1", "yes"]), "boolean"),
            typed(chance.choice(["NaN", "INF", "-0", "1e400", "16777217"]), "float"),
            typed("2000-01-01", "date"),
            typed("0a", "hexBinary"),
            typed(" 1 ", "integer"),
        ]
    )


def literal(chance):
    return chance.choice([number, number, number, date_time, text, other])(chance)
