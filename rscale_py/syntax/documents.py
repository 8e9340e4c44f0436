"""Converts every input to one form: a `Document`, which is a file of N-Triples or N-Quads."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from urllib.parse import quote

from rscale_py.model.errors import InputError
from rscale_py.syntax import formats, rdf
from rscale_py.syntax.limits import has_long_line
from rscale_py.syntax.terms import from_rdflib
from rscale_py.syntax.unpacking import display_name, unpack_all


@dataclass(frozen=True)
class Options:
    skips_invalid: bool = False
    fetches: bool = False
    """Whether the network may be asked for imports and JSON-LD contexts."""
    engine_parses_quads: bool = False
    """Whether the engine validates N-Quads as it reads them, as all do for N-Triples."""
    is_parallel: bool = False
    """Whether a large RDF/XML file may be parsed in a second process."""


STRICT = Options()

Statement = tuple[str, str, str, str]
"""A subject, predicate and object in N-Triples, and a graph or the empty string."""

_MOST_HELD = 20_000
_LONG_LINE = 300
_GRAPH = re.compile(r' ([<_][^ "]*)$')


@dataclass(slots=True)
class Document:
    name: str
    """How the user named it."""
    file: Path | Callable[[], Path]
    """A scratch file, or a link to the user's file if that can be read as it is. While the
    statements are `held`, this is what names a file for them."""
    location: str | None = None
    """The absolute path, for a file."""
    has_graphs: bool = False
    is_checked: bool = True
    """False for lines that no parser has seen yet."""
    keeps_labels: bool = False
    """Blank-node labels name the store's nodes, instead of being private to the document."""
    is_named: bool = False
    """Its expressions and lists have their final labels, and are not to be named again."""
    prefixes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stamp: tuple[int, int] | None = None
    """The size and modification time of a linked file, to notice a change between two reads."""
    options: Options = STRICT
    base: str = ""
    """What relative IRIs are resolved against."""
    member: str = ""
    """Its path in the zip archive at `location`."""
    is_imported: bool = False
    awaits_prefixes: bool = False
    """True for SWRL as text, until `parse_rules` has been told the store's prefixes."""

    held: Sequence[Statement] | None = None
    """The statements, if they are in memory and nobody has asked for `lines`."""

    @property
    def lines(self) -> Path:
        """The file. Statements that are held are written to it now."""
        if callable(self.file):
            self._write(self.file(), self.held or ())
        assert isinstance(self.file, Path)
        return self.file

    def _write(self, path: Path, statements: Iterable[Statement]) -> None:
        self.file, self.held = path, None
        with path.open("w", encoding="utf-8", newline="\n") as file:
            for subject, predicate, object_, graph in statements:
                self.has_graphs |= bool(graph)
                file.write(f"{subject} {predicate} {object_}{graph and ' '}{graph} .\n")

    def statements(self, most: int) -> Sequence[Statement] | None:
        """Its statements, or None if there are more than so many, or they are not parsed yet."""
        if self.held is None:
            if self.awaits_prefixes or self.lines.stat().st_size > most * _LONG_LINE:
                return None
            if not self.is_checked:
                parse(self, "nquads" if self.has_graphs else "ntriples")
            lines = self.lines.read_bytes().decode().split(" .\n")[:-1]
            return [split_line(line, self) for line in lines] if len(lines) <= most else None
        return self.held if len(self.held) <= most else None

    def assert_unchanged(self) -> None:
        if self.held is None and self.lines.is_symlink() and self.stamp != _stamp(self.lines):
            raise InputError(f"{self.name} changed while it was being read. Try again.")


def split_line(line: str, document: Document) -> Statement:
    """For a checked line of the document, without its full stop."""
    subject, predicate, rest = line.split(" ", 2)
    if document.has_graphs and (graph := _GRAPH.search(rest)):
        return subject, predicate, rest[: graph.start()], graph[1]
    return subject, predicate, rest, ""


def of_statements(
    name: str, statements: Iterable[Statement], new_file: Callable[[], Path]
) -> Document:
    """A document whose blank nodes are the store's. It needs no file unless it is large."""
    rest = iter(statements)
    document = held(name, first := list(islice(rest, _MOST_HELD)), new_file)
    if len(first) == _MOST_HELD:
        document._write(new_file(), chain(first, rest))
    return document


def held(name: str, statements: Sequence[Statement], new_file: Callable[[], Path]) -> Document:
    """As `of_statements`, for statements that are to stay in memory, however many they are."""
    has_graphs = any(map(itemgetter(3), statements))
    return Document(name, new_file, has_graphs=has_graphs, keeps_labels=True, held=statements)


def _stamp(path: Path) -> tuple[int, int]:
    return path.stat().st_size, path.stat().st_mtime_ns


def files_in(path: str) -> Iterator[str]:
    """The path itself, or the ontology and data files anywhere under a folder."""
    if not Path(path).is_dir():
        yield path
        return
    found = sorted(
        str(file)
        for file in Path(path).rglob("*")
        if formats.has_read_suffix(file.name)
        and file.is_file()
        and not formats.is_hidden(file.relative_to(path).parts)
    )
    if not found:
        raise formats.nothing_to_read(path)
    yield from found


def read_files(
    name: str,
    new_file: Callable[[], Path],
    options: Options,
    address: str | None = None,
    base: str = "",
) -> Iterator[Document]:
    """Read a file, or each file of a zip archive. For a download, `address` is its URL."""
    for member, lines in unpack_all(name, new_file, shown=address):
        document = _document(name, lines, options)
        if address:
            document.name, document.location, document.base = address, None, base
        if member:
            document.name, document.member = f"{document.name}/{member}", member
            document.base += f"/{quote(member)}"
        yield _read(document)


def _document(name: str, lines: Path, options: Options) -> Document:
    document = Document(display_name(name), lines, options=options)
    document.stamp = _stamp(lines)
    if name != "-" and Path(name).is_file():
        document.location = str(Path(name).resolve())
    document.base = Path(document.location or "-").absolute().as_uri()
    return document


def _read(document: Document) -> Document:
    with document.lines.open("rb") as file:
        syntax = formats.recognise_file(document.name, file)
    is_for_engine = syntax == "ntriples" or (
        syntax == "nquads" and document.options.engine_parses_quads
    )
    if is_for_engine and not has_long_line(document.lines):
        document.is_checked, document.has_graphs = False, syntax == "nquads"
    elif syntax == "swrl":
        document.awaits_prefixes = True
    else:
        parse(document, syntax)
    return document


def parse(document: Document, syntax: str) -> None:
    with _converting(document) as job:
        if syntax in formats.OWL_SYNTAXES:
            from rscale_py.syntax.owl.reading import convert

            convert(job, syntax)
        else:
            _convert_rdf(job, syntax, document.options)


def parse_rules(documents: Sequence[Document], prefixes: Mapping[str, str]) -> None:
    """Convert the SWRL text files, which may use the prefixes of the store and of the others."""
    from rscale_py.syntax.swrl import convert

    known = {n: iri for d in reversed(documents) for n, iri in d.prefixes.items()} | dict(prefixes)
    for document in documents:
        if document.awaits_prefixes:
            with _converting(document) as job:
                convert(job, known)
            document.awaits_prefixes = False


@contextmanager
def _converting(document: Document) -> Iterator[rdf.Conversion]:
    """Yield a conversion for the block to run, then make its output the document's lines."""
    written, base = document.lines.with_suffix(".parsed"), document.base or "file:///"
    job = rdf.Conversion(document.name, document.lines, base, written, document.options.is_parallel)
    yield job
    written.replace(document.lines)
    document.prefixes, document.has_graphs = job.prefixes, job.has_graphs
    document.warnings += job.warnings
    document.is_checked = True


def _convert_rdf(job: rdf.Conversion, syntax: str, options: Options) -> None:
    try:
        rdf.convert(job, syntax)
    except rdf.RemoteContext:
        if not options.fetches:
            raise
        from rscale_py.syntax.fetching import inline_contexts

        job.warnings += inline_contexts(job.name, job.source, job.base)
        job.name += " (with its contexts inlined)"
        rdf.convert(job, syntax)
    except rdf.InvalidSyntax as error:
        if syntax in ("ntriples", "nquads") and not options.skips_invalid:
            raise InputError(f"{error} To go on without such lines: --skip-invalid.") from None
        if not options.skips_invalid or syntax == "jsonld":
            raise
        from rscale_py.syntax.skipping import convert_what_is_valid

        if not convert_what_is_valid(job, syntax):
            raise


def read_triples(triples: Iterable[object], new_file: Callable[[], Path]) -> Document:
    """Read an rdflib graph or dataset, or any triples of rdflib terms."""
    import rdflib

    document = of_statements("python", map(_statement, triples), new_file)
    if isinstance(triples, rdflib.Graph):
        built_in = set(rdflib.Graph().namespaces())
        document.prefixes = {p: str(n) for p, n in triples.namespaces() if (p, n) not in built_in}
    return document


def _statement(triple: object) -> Statement:
    terms = spell_statement(triple)
    return terms[0], terms[1], terms[2], terms[3] if len(terms) > 3 else ""


def spell_statement(triple: object) -> list[str]:
    if not isinstance(triple, (tuple, list)) or len(triple) not in (3, 4):
        raise InputError(f"{triple!r} is not a triple. Give (subject, predicate, object) tuples.")
    terms = [from_rdflib(triple[0]), from_rdflib(triple[1]), from_rdflib(triple[2])]
    if len(triple) == 4 and triple[3] is not None and str(triple[3]) != "urn:x-rdflib:default":
        terms.append(from_rdflib(triple[3]))
    if terms[0][0] == '"' or terms[1][0] != "<":
        raise InputError(
            f"{' '.join(terms)} is not RDF: the subject must not be a literal, and the predicate "
            "must be an IRI."
        )
    return terms
