"""Query results in each output format."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from rscale_py.commands.terminal import say, show_table, warn
from rscale_py.model.escaping import CsvSanitiser, with_unicode_escapes
from rscale_py.model.words import counted
from rscale_py.syntax.terms import readable

if TYPE_CHECKING:
    from rscale_py.services.query.answers import Answer


def print_answer(answer: "Answer", format_: str, prefixes: Mapping[str, str]) -> None:
    from rscale_py.services.query.result_formats import plain

    names = answer.vars or []
    if answer.type in ("CONSTRUCT", "DESCRIBE"):
        answer.serialize(sys.stdout.buffer, format="nt")
    elif answer.type == "ASK" or format_ not in ("table", "csv"):
        answer.serialize(sys.stdout.buffer, format=format_.replace("table", "tsv"))
    elif format_ == "csv":
        print_csv(names, (list(map(plain, row)) for row in answer.spellings()))
    else:
        rows = [[term and readable(term, prefixes) for term in row] for row in answer.spellings()]
        show_table(names, rows)
        say(counted(len(rows), "row"))


def print_ntriples(lines: Iterable[str]) -> None:
    sys.stdout.buffer.writelines(f"{with_unicode_escapes(line)}\n".encode() for line in lines)


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    guard = CsvSanitiser()

    def cell(value: object) -> object:
        return guard.cell(value) if isinstance(value, str) else value

    csv.writer(sys.stdout).writerows(map(cell, row) for part in ([header], rows) for row in part)
    warn(*guard.warnings())


def print_json(value: object) -> None:
    print(json.dumps(_plain(value), indent=2, default=str))


def _plain(value: object) -> object:
    """Write NaN and the infinities as strings, since JSON has no such numbers."""
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
