"""`--skip-invalid`: converts the valid parts of a file, and lists the others as warnings."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import IO

import pyoxigraph

from rscale_py.model.errors import InputError
from rscale_py.syntax import formats
from rscale_py.syntax.limits import too_long
from rscale_py.syntax.rdf import Conversion, fault_of, parser_of

_LISTED = 1000
_BLOCK = 1000
_QUADS = pyoxigraph.RdfFormat.N_QUADS


class _Faults:
    def __init__(self, name: str) -> None:
        self.name, self.count, self.listed = name, 0, list[str]()

    def add(self, place: str, cause: str) -> None:
        self.count += 1
        if self.count <= _LISTED:
            self.listed.append(f"{self.name}, {place}: {cause}. Skipped.")


def convert_what_is_valid(job: Conversion, syntax: str) -> bool:
    """Return whether the errors could be skipped, with something left to load."""
    faults = _Faults(job.name)
    try:
        with job.target.open("wb") as output:
            if syntax in ("turtle", "trig"):
                unit = "statements, each from its fault to its full stop"
                _statements(job, output, faults)
            elif syntax == "rdfxml":
                unit = "triples"
                _triples(job, output, faults)
            else:
                unit = "lines"
                _lines(job, syntax, output, faults)
    except MemoryError:
        raise too_long(job.name) from None
    except SyntaxError:
        return False
    more = f" The first {_LISTED:,} are listed." if faults.count > _LISTED else ""
    job.warnings += [*faults.listed, f"{job.name}: skipped {unit}: {faults.count:,}.{more}"]
    job.has_graphs = syntax == "turtle" or syntax in formats.WITH_GRAPHS
    return job.target.stat().st_size > 0


def _checked(content: bytes, syntax: str, base: str | None = None) -> bytes:
    quads = pyoxigraph.parse(content, parser_of(syntax), base_iri=base)
    return pyoxigraph.serialize(quads, format=_QUADS) or b""


def _lines(job: Conversion, syntax: str, output: IO[bytes], faults: _Faults) -> None:
    """Keep or skip each line whole. Relative IRIs are resolved, as they are without skipping."""
    relative = 0

    def checked(line: bytes) -> bytes:
        nonlocal relative
        try:
            return _checked(line, syntax)
        except SyntaxError as error:
            if syntax != "ntriples" or "No scheme found" not in error.msg:
                raise
        resolved = _checked(line, "turtle", job.base)
        relative += 1
        return resolved

    with job.source.open(encoding="latin-1", newline="") as file:  # any bytes, any line ends
        number = 0
        while block := [line.encode("latin-1") for line in islice(file, _BLOCK)]:
            try:
                output.write(_checked(b"".join(block), syntax))
            except SyntaxError:
                for place, line in enumerate(block, number + 1):
                    try:
                        output.write(checked(line.rstrip(b"\r\n")))
                    except SyntaxError as error:
                        faults.add(f"line {place}", fault_of(None, error)[1])
            number += len(block)
    if relative:
        job.warnings.append(
            f"{job.name}: lines with relative IRIs, which N-Triples does not allow: {relative:,}. "
            "Each was resolved against the file's own address."
        )


def _statements(job: Conversion, output: IO[bytes], faults: _Faults) -> None:
    """The parser itself resumes after the next full stop."""
    quads = pyoxigraph.parse(path=job.source, format=parser_of("trig"), base_iri=job.base)
    failed: set[int | None] = set()
    while True:
        try:
            for quad in quads:
                output.write(f"{quad} .\n".encode())
            break
        except SyntaxError as error:
            if error.lineno not in failed:
                faults.add(*fault_of(error.lineno, error))
            failed.add(error.lineno)
    job.prefixes = quads.prefixes
    with job.source.open(encoding="latin-1") as file:
        for number, line in enumerate(file, 1):
            if number in failed and re.match(r"(?i)\s*@?(prefix|base)[\s<]", line):
                raise InputError(
                    f"{job.name}, line {number}: a faulty prefix or base cannot be skipped, since "
                    "the rest depends on it. Correct it and try again."
                )


def _triples(job: Conversion, output: IO[bytes], faults: _Faults) -> None:
    """Only a bad IRI or language tag can be skipped: the XML itself must be well-formed."""
    quads: Iterable[pyoxigraph.Quad] = pyoxigraph.parse(
        path=job.source, format=parser_of("rdfxml"), base_iri=job.base, lenient=True
    )
    for quad in quads:
        try:
            line = _checked(f"{quad} .".encode(), "ntriples")
            if line.count(b"\n") != 1 or any(
                isinstance(term, pyoxigraph.NamedNode) and set(term.value) & set("<>\\")
                for term in quad.triple
            ):
                raise SyntaxError("an IRI holds a bracket or a backslash")
            output.write(line)
        except SyntaxError as error:
            faults.add(" ".join(str(quad).split())[:300], fault_of(None, error)[1])
