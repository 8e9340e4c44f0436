"""The W3C formats for query results, written batch by batch from N-Triples spellings."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from rscale_py.model.errors import InputError
from rscale_py.model.escaping import CsvSanitiser, is_formula, with_unicode_escapes
from rscale_py.model.spellings import split_literal
from rscale_py.model.vocabulary import ntriples
from rscale_py.storage.session import Row
from rscale_py.syntax.xml import NOT_IN_XML

Batch = Sequence[Row]

_XML_START = '<?xml version="1.0"?>\n<sparql xmlns="http://www.w3.org/2005/sparql-results#">\n'
_XML_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
    | {chr(code): f"&#{code};" for code in (13, *range(0x7F, 0xA0))}
)
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def spelled_truth(holds: bool) -> str:
    return f'"{str(holds).lower()}"^^{ntriples("xsd:boolean")}'


def plain(spelling: str | None) -> str:
    """An IRI without its brackets, a literal's text, or a blank node as it is."""
    if not spelling or spelling[0] == "_":
        return spelling or ""
    return spelling[1:-1] if spelling[0] == "<" else split_literal(spelling)[0]


def _parts(spelling: str) -> tuple[str, str, str, str]:
    """A term's type and value, and the name and value of its attribute if it has one."""
    if spelling[0] == "<":
        return "uri", spelling[1:-1], "", ""
    if spelling[0] != '"':
        return "bnode", spelling[2:], "", ""
    text, datatype, language = split_literal(spelling)
    if language:
        return "literal", text, "xml:lang", language
    return "literal", text, "datatype" if datatype else "", datatype


def _cells(
    names: Sequence[str], batch: Batch, column: Callable[[str, Iterable[Any]], list[str]]
) -> Iterable[Sequence[str]]:
    """The text of each row's cells. It is made a column at a time, to spare a call for each."""
    columns = [column(name, map(itemgetter(place), batch)) for place, name in enumerate(names)]
    return zip(*columns, strict=True) if names else [()] * len(batch)


def _json(names: Sequence[str], batches: Iterable[Batch]) -> Iterator[str]:
    quoted = json.JSONEncoder(ensure_ascii=False).encode

    def term(spelling: str) -> str:
        sort, value, key, detail = _parts(spelling)
        more = f', "{key}": "{detail}"' if key else ""
        return f'{{"type": "{sort}", "value": {quoted(value)}{more}}}'

    def column(name: str, spellings: Iterable[str | None]) -> list[str]:
        iri = f'"{name}": {{"type": "uri", "value": "'  # an IRI has nothing to escape
        return [
            "" if not s else f'{iri}{s[1:-1]}"}}' if s[0] == "<" else f'"{name}": {term(s)}'
            for s in spellings
        ]

    yield f'{{"head": {{"vars": {quoted(names)}}}, "results": {{"bindings": ['
    for number, batch in enumerate(batches):
        rows = [", ".join(filter(None, row)) for row in _cells(names, batch, column)]
        yield ("," if number else "") + "\n{" + with_unicode_escapes("},\n{".join(rows)) + "}"
    yield "\n]}}\n"


def _xml(names: Sequence[str], batches: Iterable[Batch]) -> Iterator[str]:
    def term(spelling: str) -> str:
        sort, value, key, detail = _parts(spelling)
        if NOT_IN_XML.search(value):
            raise InputError(f"XML cannot hold the characters of {spelling[:200]}. Ask for json.")
        more = f' {key}="{detail.translate(_XML_ESCAPES)}"' if key else ""
        return f"<{sort}{more}>{value.translate(_XML_ESCAPES)}</{sort}>"

    def column(name: str, spellings: Iterable[str | None]) -> list[str]:
        return [f'<binding name="{name}">{term(s)}</binding>' if s else "" for s in spellings]

    variables = "".join(f'<variable name="{name}"/>' for name in names)
    yield f"{_XML_START}<head>{variables}</head>\n<results>\n"
    for batch in batches:
        yield "".join(f"<result>{''.join(r)}</result>\n" for r in _cells(names, batch, column))
    yield "</results>\n</sparql>\n"


def sanitised_csv(
    names: Sequence[str], batches: Iterable[Batch], sanitiser: CsvSanitiser
) -> Iterator[str]:
    def column(_: str, spellings: Iterable[str | None]) -> list[str]:
        texts = map(sanitiser.cell, map(plain, spellings))
        return ['"' + t.replace('"', '""') + '"' if _NEEDS_QUOTES.search(t) else t for t in texts]

    yield ",".join(names) + "\r\n"
    for batch in batches:
        yield "".join(",".join(row) + "\r\n" for row in _cells(names, batch, column))


def _tsv(names: Sequence[str], batches: Iterable[Batch]) -> Iterator[str]:
    def column(_: str, spellings: Iterable[str | None]) -> list[str]:
        return ["" if not s else _out_of_formula(s) if s[0] == '"' else s for s in spellings]

    yield "\t".join(f"?{name}" for name in names) + "\n"
    for batch in batches:
        rows = _cells(names, batch, column)
        yield with_unicode_escapes("".join("\t".join(row) + "\n" for row in rows))


def _out_of_formula(literal: str) -> str:
    """Put a space before a literal that a spreadsheet would run as a formula, such as "=1+1".

    Readers of SPARQL results skip the space. Escapes and single quotes would be as safe, but rdflib
    does not read the former in TSV, nor Oxigraph the latter.
    """
    return f" {literal}" if is_formula(literal[1 : literal.rindex('"')]) else literal


SOLUTIONS = {"json": _json, "xml": _xml, "tsv": _tsv}
TRUTHS = {
    "json": '{"head": {}, "boolean": %s}\n',
    "xml": f"{_XML_START}<head/>\n<boolean>%s</boolean>\n</sparql>\n",
    "csv": "%s\n",
    "tsv": "%s\n",
}
