"""Escaping of users' text, so that a terminal or a spreadsheet shows it and does not execute it."""

import re
from collections import Counter

from rscale_py.model.words import counted

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_CONTROLS_BUT_LAYOUT = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")
_UNESCAPED_IN_DATA = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Spreadsheets in East Asian locales also take the full-width forms of = + - and @.
_FORMULA = re.compile("[=+\\-@\t\r\n\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-](INF|(\d+\.?\d*|\.\d+)([Ee][+-]?\d+)?)")


def escape_controls(text: str) -> str:
    r"""Spell out each control character but the line feed, as in `\x1b`."""
    return _CONTROLS.sub(_spelled_out, text)


def escape_controls_in_layout(text: str) -> str:
    """As `escape_controls`, but keep tabs and CRLF, which lay out a document or a table."""
    return _CONTROLS_BUT_LAYOUT.sub(_spelled_out, text)


def _spelled_out(control: re.Match[str]) -> str:
    return repr(control[0])[1:-1]


def with_unicode_escapes(text: str) -> str:
    r"""Escape control characters as in `\u009B`: lossless in N-Triples, Turtle and JSON."""
    return _UNESCAPED_IN_DATA.sub(lambda control: f"\\u{ord(control[0]):04X}", text)


def is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


class CsvSanitiser:
    """Defuses formulas and control characters in CSV cells.

    CSV has no escapes, so this alters the data. The changes are counted, for a warning.
    """

    def __init__(self) -> None:
        self._changed: Counter[str] = Counter()

    def cell(self, text: str) -> str:
        if is_formula(text):
            self._changed["began like a spreadsheet formula, and got an apostrophe in front"] += 1
            text = f"'{text}"
        if not text.isprintable() and (spelled := escape_controls_in_layout(text)) != text:
            self._changed[r"had control characters, which are spelled out as in \x1b"] += 1
            text = spelled
        return text

    def warnings(self) -> list[str]:
        return [
            f"{counted(count, 'cell')} {change}. The format JSON is exact."
            for change, count in self._changed.items()
        ]
