"""Parses the RDF syntaxes with pyoxigraph, and writes them as canonical N-Triples or N-Quads."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import ntriples
from rscale_py.syntax import formats
from rscale_py.syntax.limits import (
    LONGEST_LIST,
    check_json_depth,
    check_turtle_depth,
    too_long,
    too_long_a_list,
)
from rscale_py.syntax.scanning import occurrences
from rscale_py.syntax.xml import check_xml

if TYPE_CHECKING:
    import pyoxigraph

_PARALLEL_ABOVE = 4_000_000  # bytes of RDF/XML


@dataclass
class Conversion:
    """The conversion of `source` into lines at `target`. A parser sets the last three fields."""

    name: str
    source: Path
    base: str
    target: Path
    is_parallel: bool = False
    has_graphs: bool = False
    prefixes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class InvalidSyntax(InputError):
    """A syntax error, which `--skip-invalid` may be able to skip."""


class RemoteContext(InputError):
    """A JSON-LD document needs a context that it does not hold."""


def parser_of(syntax: str) -> "pyoxigraph.RdfFormat":
    import pyoxigraph

    found = pyoxigraph.RdfFormat.from_media_type(formats.MEDIA_TYPES[syntax])
    assert found
    return found


def convert(job: Conversion, syntax: str) -> None:
    import pyoxigraph

    if syntax == "jsonld":
        check_json_depth(job.name, job.source)
    if syntax in ("turtle", "trig"):
        check_turtle_depth(job.name, job.source)
    if syntax == "rdfxml":
        if _converts_in_parallel(job):
            return _check_lists(job)
        job.prefixes = check_xml(job.name, job.source)
    try:
        quads = pyoxigraph.parse(path=job.source, format=parser_of(syntax), base_iri=job.base)
        pyoxigraph.serialize(quads, job.target, pyoxigraph.RdfFormat.N_QUADS)
    except MemoryError:  # how the parser reports a token that overflows its buffer
        raise too_long(job.name) from None
    except SyntaxError as error:
        if syntax == "ntriples" and "No scheme found" in error.msg:
            return _with_relative_iris(job, error.lineno)
        if syntax == "turtle" and opens_a_graph(job.source, error):
            return convert(job, "trig")
        line = error.lineno or _line_of_failure(job, syntax)
        if syntax == "jsonld" and "LoadDocumentCallback" in error.msg:
            raise RemoteContext(
                f"{job.name}, line {line}: its @context lies in another document. "
                "Inline the context, or allow the download with --fetch-imports."
            ) from None
        raise syntax_error(job.name, line, error) from None
    _check_lists(job)
    if syntax == "jsonld":
        from rscale_py.syntax.jsonld import discarded

        job.warnings += discarded(job.name, job.source, job.base, job.target)
    job.prefixes = job.prefixes or quads.prefixes
    job.has_graphs = syntax in formats.WITH_GRAPHS
    return None


def _converts_in_parallel(job: Conversion) -> bool:
    """Return whether it succeeded. If not, the caller parses the file and reports any error."""
    if not job.is_parallel or job.source.stat().st_size < _PARALLEL_ABOVE:
        return False
    from rscale_py.syntax.parallel_rdf_xml import check_and_convert

    prefixes = check_and_convert(job.name, job.source, job.base, job.target)
    job.prefixes = prefixes or {}
    return prefixes is not None


def _check_lists(job: Conversion) -> None:
    """Refuse a huge list, which a small file can expand to, before it reaches the database."""
    if job.target.stat().st_size > max(100 * LONGEST_LIST, 8 * job.source.stat().st_size):
        cells = occurrences(job.target, f" {ntriples('rdf:rest')} ".encode())
        end = f" {ntriples('rdf:rest')} {ntriples('rdf:nil')}".encode()
        if cells > LONGEST_LIST and cells > LONGEST_LIST * occurrences(job.target, end):
            raise too_long_a_list(job.name)


def _with_relative_iris(job: Conversion, line: int | None) -> None:
    convert(job, "turtle")
    scheme = f"<{job.base.partition(':')[0]}:".encode()
    count = occurrences(job.target, scheme) - occurrences(job.source, scheme)
    job.warnings.append(
        f"{job.name}: relative IRIs, which N-Triples does not allow: {max(count, 1):,}, the first "
        f"on line {line}. Each was resolved against the file's own address."
    )


def opens_a_graph(path: Path, error: SyntaxError) -> bool:
    """Whether Turtle failed at the start of a graph block, so that the file may be TriG."""
    with path.open("rb") as file:
        line = next((line for n, line in enumerate(file, 1) if n == error.lineno), b"")
    rest = line.decode(errors="replace")[(error.offset or 1) - 1 :]
    return bool(re.match(r"(?i)\{|graph\s", rest))


def fault_of(line: int | None, error: SyntaxError) -> tuple[str, str]:
    """The position and the cause of a syntax error, worded for a message."""
    cause = re.sub(r"^Parser error (at|between) line .*?: ", "", error.msg).rstrip(".")
    column = f", column {error.offset}" if error.lineno and error.offset else ""
    if line and line > 1 and error.offset == 1 and cause.startswith("Quads must be followed"):
        line, column = line - 1, ""  # the parser only notices at the start of the next line
    return f"line {line}{column}", cause[:300]


def syntax_error(name: str, line: int | None, error: SyntaxError) -> InputError:
    place, cause = fault_of(line, error)
    remedy = "Save the file as UTF-8" if "UTF-8" in cause else "Correct it and try again"
    return InvalidSyntax(f"{name}, {place}: {cause}. {remedy}.")


class _LineFeeder:
    """A file that gives out one line at a time, and counts them."""

    def __init__(self, lines: Iterator[bytes]) -> None:
        self._lines, self._rest, self.count = lines, b"", 0

    def read(self, size: int) -> bytes:
        if not self._rest:
            self._rest = next(self._lines, b"")
            self.count += bool(self._rest)
        part, self._rest = self._rest[:size], self._rest[size:]
        return part


def _line_of_failure(job: Conversion, syntax: str) -> int:
    """Some parsers name no line: see how far one reads before it fails."""
    import pyoxigraph

    with job.source.open("rb") as file:
        feeder = _LineFeeder(file)
        with suppress(SyntaxError):
            for _ in pyoxigraph.parse(feeder, parser_of(syntax), base_iri=job.base):  # type: ignore[arg-type]
                pass
    return feeder.count
