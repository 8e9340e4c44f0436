"""A statement's shape: its text, with a hole in place of each constant.

Statements of one shape are cut and translated once, and no user's text reaches the parser.
"""

import re
from collections.abc import Iterator

HOLE = "''"
TEXT = r"'[^']*(?:''[^']*)*'"
# Numbers below 100 stay, since they can be positions, as in GROUP BY 1. The pattern starts with one
# class of characters, so that the search skips all others quickly.
_TOKEN = re.compile(
    r"""['"/\d-] (?:
        (?<=') [^']* (?:''[^']*)* '
      | (?<=IN\ \([\d-]) \d* (?:,\ -?\d+)* (?=\))
      | (?<=\d) (?<![\w.].) (?<!\d[eE][+-].) \d\d+ (?![\w.])
      | (?<=") [^"]* "
      | (?<=/) \* .*? \*/
      | (?<=-) - [^\n]*
    )""",
    re.VERBOSE | re.DOTALL,
)
_STATEMENT = re.compile(rf"(?:[^';]+|{TEXT})+")


def shape_of(statement: str) -> tuple[str, list[str]]:
    """The shape, without comments, and the SQL that each of its holes stands for."""
    constants = []

    def replaced(token: re.Match[str]) -> str:
        text = token[0]
        if text.startswith(('"', "/", "--")):
            return text if text[0] == '"' else " "
        constants.append(text)
        return HOLE

    return _TOKEN.sub(replaced, statement), constants


def statements(script: str) -> Iterator[str]:
    parts = _STATEMENT.findall(script) if ";" in script else [script]
    return filter(None, map(str.strip, parts))
