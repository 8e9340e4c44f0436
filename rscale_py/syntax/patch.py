"""RDF Patch, Apache Jena's format for changes, to and from a store's documents.

Reading goes in three steps: `patch_rows`, `patch_operations` and `patch_transactions`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import starmap
from pathlib import Path

from rscale_py.model.errors import InputError
from rscale_py.model.escaping import escape_controls, with_unicode_escapes
from rscale_py.model.words import counted
from rscale_py.syntax.documents import Document, Statement, of_statements
from rscale_py.syntax.patch_operations import Operation
from rscale_py.syntax.patch_transactions import Skipped, transactions
from rscale_py.syntax.unpacking import display_name, unpack

CHUNK = 1 << 16  # bytes read at a time


def patch_document(
    name: str, statements: Iterable[tuple[str, str]], new_file: Callable[[], Path]
) -> Document:
    return of_statements(name, starmap(as_statement, statements), new_file)


def as_statement(triple: str, graph: str) -> Statement:
    subject, predicate, object_ = triple.split(" ", 2)
    return subject, predicate, object_, graph


def read_patch(paths: Sequence[str], new_file: Callable[[], Path]) -> tuple[Document, Document]:
    """The net effect of some patches, as what they add and what they delete."""
    last_code: dict[tuple[str, str], str] = {}
    graphs: dict[str, set[str]] = defaultdict(set)
    prefixes: dict[str, str] = {}
    prefix_deletions = 0
    for path in paths:
        for operation in _committed(path, new_file()):
            if operation.is_change:
                triple, graph = operation.statement
                if graph:
                    graphs[triple].add(graph)
                elif operation.code == "D":  # a deletion that names no graph applies to all
                    for earlier in graphs.pop(triple, ()):
                        del last_code[triple, earlier]
                last_code[triple, graph] = operation.code
            elif operation.code == "PA":
                prefixes.update([operation.prefix])
            prefix_deletions += operation.code == "PD"
    added, deleted = (
        patch_document("patch", (s for s, code in last_code.items() if code == wanted), new_file)
        for wanted in ("A", "D")
    )
    added.prefixes = prefixes
    added.warnings += prefix_deletion_warnings(prefix_deletions)
    return added, deleted


def _committed(path: str, unpacked: Path) -> Iterator[Operation]:
    unpack(path, unpacked)
    with unpacked.open("rb") as file:
        for outcome in transactions(display_name(path), iter(partial(file.read, CHUNK), b"")):
            if isinstance(outcome, Skipped):
                raise InputError(outcome.cause)
            yield from outcome


def prefix_deletion_warnings(deletions: int) -> list[str]:
    """The warning for some PD rows, if there were any."""
    warning = f"{counted(deletions, 'PD row')} had no effect: a store keeps its prefixes."
    return [warning] if deletions else []


def write_patch(
    removed: Iterable[Iterable[str]], added: Iterable[Iterable[str]], comments: Iterable[str]
) -> Iterator[str]:
    yield "TX ."
    for operation, triples in (("D", removed), ("A", added)):
        for triple in triples:
            yield with_unicode_escapes(f"{operation} {' '.join(triple)} .")
    for comment in comments:
        yield "# " + escape_controls(" ".join(comment.splitlines()))
    yield "TC ."
