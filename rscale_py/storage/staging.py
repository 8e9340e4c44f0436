"""Staging: reading documents into scratch tables of text, and giving blank nodes their names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol, runtime_checkable

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import iri, ntriples
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, quoted, script
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.syntax import structure
from rscale_py.syntax.blank_nodes import name_individuals
from rscale_py.syntax.documents import Document, parse_rules
from rscale_py.syntax.limits import (
    LONGEST_LINE,
    LONGEST_LIST,
    has_long_line,
    too_long,
    too_long_a_list,
)

# Above this many bytes, reading the files twice is quicker than a table, and takes no memory.
_READ_AGAIN_ABOVE = 4_000_000

# Terms that are certainly valid N-Triples, and spelled as the parser would write them. A file that
# has only such terms skips the parser.
_CHARACTER = r"(?:[A-Za-z0-9._~!$&'()*+,;=:@-]|%[0-9A-Fa-f]{2})"
_IRI = (
    rf"<[A-Za-z][A-Za-z0-9+.-]*:(?://[A-Za-z0-9._~-]*(?::[0-9]*)?(?:/{_CHARACTER}*)*"
    rf"|{_CHARACTER}+(?:/{_CHARACTER}*)*)(?:\?(?:{_CHARACTER}|[/?])*)?(?:#(?:{_CHARACTER}|[/?])*)?>"
)
_TEXT = r'"(?:[^"\\\x00-\x1f\x7f\x{fffe}\x{ffff}]|\\["\\nrt])*"'
_TAG = r"@[a-z]{2,3}(?:-[a-z]{2})?"
_PLAIN_TERM = rf"{_IRI}|_:[A-Za-z0-9_][A-Za-z0-9_-]*|{_TEXT}(?:{_TAG}|\^\^{_IRI})?"
_LABEL_OF_A_STORE = re.compile(f"{structure.STORE_LABEL}(?:{structure.USE_SUFFIX})? ")


class NeedsParsing(Exception):
    """These documents, by number, are not plain N-Triples: parse them and stage again."""

    def __init__(self, numbers: Sequence[int]) -> None:
        self.numbers = numbers


@runtime_checkable
class LineParser(Protocol):
    """A session whose engine reads files itself."""

    def parse_lines(self, documents: Sequence[Document], table: str) -> None:
        """Fill a temporary table with checked lines, or raise `NeedsParsing`."""


def stage(
    session: Session,
    scratch: Scratch,
    documents: Sequence[Document],
    sources: Sequence[str],
    *,
    is_copy: bool = False,
) -> str:
    """Return a FROM clause for the triples as text. Their terms go to `scratch["spelling"]`.

    A document's number is its place in the list. With `is_copy`, the triples come from another
    store, and their blank nodes keep their labels.
    """
    if any(document.awaits_prefixes for document in documents):
        parse_rules(documents, prefixes(session))
    for document in documents:
        if has_long_line(document.lines):
            raise too_long(document.name)
    if isinstance(session, LineParser) and documents:
        session.parse_lines(documents, scratch.reserve("line"))
        scratch.fill(
            "spelling", scratch.script("duckdb/input:many_spellings", columns=_columns(documents))
        )
    else:
        _split_lines(scratch, documents)
        _check(session, scratch, documents)
    starts = session.column(scratch.script("duckdb/input:special_starts"))
    if "<<" in starts:
        number = session.value(scratch.script("duckdb/input:first_with_triple_term"))
        raise InputError(
            f"{documents[number].name} has triple terms (RDF 1.2), which OWL gives no meaning. "
            "Use owl:Axiom annotations instead."
        )
    if is_copy or "_:" not in starts:
        return scratch["line"]
    _name_blank_nodes(session, scratch, documents, sources)
    return scratch.script("duckdb/input:all_lines")


def _numbers(flags: Sequence[bool]) -> str:
    """The flagged documents' numbers for an IN list. The -1 keeps the list from being empty."""
    return listed([-1, *(number for number, flag in enumerate(flags) if flag)])


def _columns(documents: Sequence[Document]) -> str:
    has_graphs = any(document.has_graphs for document in documents)
    return "subject, predicate, object" + (", graph" if has_graphs else "")


def lines_of(files: Sequence[Path], with_graphs: Sequence[bool]) -> str:
    """A SELECT of the terms on each line of some files."""
    if not files:
        return script("duckdb/input:no_lines")
    select = script(
        "duckdb/input:split_lines",
        files=listed(quoted(str(file)) for file in files),
        longest_line=min(LONGEST_LINE, max(file.stat().st_size for file in files)) + 100,
    )
    if any(with_graphs):
        return script("duckdb/input:split_graphs", lines=select, documents=_numbers(with_graphs))
    return select


def _split_lines(scratch: Scratch, documents: Sequence[Document]) -> None:
    import duckdb

    files, columns = [document.lines for document in documents], _columns(documents)
    select = lines_of(files, [document.has_graphs for document in documents])
    try:
        if sum(file.stat().st_size for file in files) > _READ_AGAIN_ABOVE:
            scratch.view("line", select)
            scratch.fill("spelling", scratch.script("duckdb/input:many_spellings", columns=columns))
        else:
            scratch.fill("line", select)
            scratch.fill("spelling", scratch.script("duckdb/input:spellings", columns=columns))
    except duckdb.Error as error:
        unchecked = [number for number, document in enumerate(documents) if not document.is_checked]
        if unchecked and "CSV" in str(error):
            raise NeedsParsing(unchecked) from None
        raise


def _check(session: Session, scratch: Scratch, documents: Sequence[Document]) -> None:
    unchecked = [not document.is_checked for document in documents]
    odd = scratch.script(
        "duckdb/input:odd_spellings",
        plain=quoted(_PLAIN_TERM),
        string=iri("xsd:string"),
        rdf=iri("rdf:"),
    )
    if any(unchecked) and scratch.fill("odd", odd):
        suspects = scratch.script("duckdb/input:odd_documents", documents=_numbers(unchecked))
        if numbers := session.column(suspects):
            raise NeedsParsing(numbers)


def _name_blank_nodes(
    session: Session, scratch: Scratch, documents: Sequence[Document], sources: Sequence[str]
) -> None:
    """Name expressions and lists by their content, and other blank nodes by their source.

    Until then a label is followed by its document's number, as in `_:x 3`, to keep documents apart.
    """
    lines = session.value(f"SELECT sum(blank_lines) FROM {scratch['spelling']}")
    scratch.fill("blank_line", scratch.script("duckdb/input:blank_lines", count=lines))
    if lines > LONGEST_LIST:
        ends = {"rest": ntriples("rdf:rest"), "nil": ntriples("rdf:nil"), "most": LONGEST_LIST}
        for number in session.column(scratch.script("duckdb/input:overlong_lists", **ends)):
            raise too_long_a_list(documents[number].name)
    structural = scratch.script(
        "duckdb/input:structural",
        predicates=listed(quoted(ntriples(name)) for name in structure.STRUCTURAL),
        type=ntriples("rdf:type"),
        types=listed(quoted(ntriples(name)) for name in structure.STRUCTURAL_TYPES),
    )

    def document_of(label: str) -> Document:
        return documents[int(label.rpartition(" ")[2])]

    def is_constant(term: str) -> bool:
        if not term.startswith("_:"):
            return True
        return document_of(term).keeps_labels or bool(_LABEL_OF_A_STORE.match(term))

    rows = session.rows(structural)
    triples = [(s, p, o) for s, p, o in rows if not document_of(s).is_named]
    subjects = {subject for subject, _, _ in triples}

    def bare(term: str) -> str:
        is_label = term.startswith("_:") and term not in subjects
        if is_label and is_constant(term):
            return structure.stored_label(term.partition(" ")[0])
        return term

    naming = structure.name_structures(
        ((s, p, bare(o)) for s, p, o in triples), lambda t: not t.startswith("_:") or " " not in t
    )
    if naming.too_long:
        raise too_long_a_list(document_of(naming.too_long).name)
    for document in documents:
        if count := sum(document_of(node) is document for node in naming.incomplete_restrictions):
            document.warnings.append(
                f"{document.name}: restrictions that lack their property or their filler: "
                f"{count:,}. They are stored, but nothing follows from them."
            )
    _rename(scratch, naming.names)
    keeping = _numbers([document.keeps_labels for document in documents])
    labels = {"store_label": structure.STORE_LABEL, "use": structure.USE_SUFFIX}
    scratch.fill(
        "blank_line", scratch.script("duckdb/input:keep_labels", documents=keeping, **labels)
    )
    nodes = session.rows(scratch.script("duckdb/input:private_nodes"))
    if nodes:
        links = session.rows(scratch.script("duckdb/input:private_links"))
        described = ((label, sources[number], signature) for label, number, signature in nodes)
        _rename(scratch, name_individuals(described, ((a, how, b) for a, how, b in links)))
    session.execute(scratch.script("duckdb/input:respell_blank_nodes"))


def _rename(scratch: Scratch, names: Mapping[str, str]) -> None:
    if scratch.upload("new_name", "label VARCHAR, name VARCHAR", names.items()):
        scratch.fill("blank_line", scratch.script("duckdb/input:rename"))
