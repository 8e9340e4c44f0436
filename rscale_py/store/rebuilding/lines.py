"""The lines of an update that have blank nodes, and which of them edit a stored anonymous node.

Most do not. They add or delete whole expressions, which staging recognises by their content.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from rscale_py.model.errors import InputError
from rscale_py.model.triples import Triple
from rscale_py.syntax import documents, scanning
from rscale_py.syntax.documents import Document
from rscale_py.syntax.structure import (
    STORE_LABEL,
    STRUCTURE_LABEL,
    Parts,
    distinct,
    is_definition,
    is_forked,
    is_structural,
    is_structure,
    name_of,
    name_structures,
    parts_by_node,
    sort_of,
    stored_label,
    stored_triple,
)
from rscale_py.syntax.unfolding import is_axiom

Part = tuple[str, Document]
"""What is to be done with a document (add, delete or replace), and the document."""

_STRUCTURE = re.compile(STRUCTURE_LABEL.encode())
_BLANK = re.compile(rb"_:")


class Line(NamedTuple):
    document: int
    number: int
    triple: Triple
    """A label that is private to its document has that document's number, as in `_:x 3`."""
    graph: str | None


def _contains(document: Document, pattern: re.Pattern[bytes]) -> bool:
    return not document.awaits_prefixes and scanning.contains(document.lines, pattern)


def lines_with(text: str, index: int, document: Document) -> Iterator[Line]:
    """The lines of a document that contain some text."""
    if not document.is_checked:
        documents.parse(document, "nquads" if document.has_graphs else "ntriples")
    with document.lines.open(encoding="utf-8", newline="\n") as file:
        for number, line in enumerate(file):
            if text in line:
                s, p, o, graph = documents.split_line(line.removesuffix(" .\n"), document)
                yield Line(index, number, (s, p, o), graph or None)


def rewritten(document: Document, changes: Mapping[int, Line | None], path: Path) -> Document:
    """A copy in which the lines of some numbers are replaced or left out."""
    with (
        document.lines.open(encoding="utf-8", newline="\n") as old,
        path.open("w", encoding="utf-8", newline="\n") as new,
    ):
        for number, text in enumerate(old):
            if number not in changes:
                new.write(text)
            elif line := changes[number]:
                terms = (t.partition(" ")[0] if is_private(t) else t for t in line.triple)
                new.write(" ".join([*terms, *filter(None, [line.graph]), ".\n"]))
    return replace(document, file=path)


def is_private(term: str) -> bool:
    return term.startswith("_:") and " " in term


def mentions_in(triples: Iterable[Triple]) -> Counter[str]:
    """How often some triples use each node: as their object, or as the subject of an axiom."""
    return Counter(node for t in triples for node in ([t[0], t[2]] if is_axiom(t) else [t[2]]))


def _parts(lines: Iterable[Line]) -> dict[str, Parts]:
    return parts_by_node({line.triple for line in lines if is_structural(line.triple)})


def stored_parts(triples: Iterable[Triple]) -> dict[str, Parts]:
    parts = parts_by_node(filter(is_structural, triples))
    return {node: distinct(own) for node, own in parts.items()}


@dataclass
class BlankLines:
    """The lines with blank nodes that an update adds, and those that it deletes."""

    added: list[Line]
    deleted: list[Line]

    @staticmethod
    def of(parts: Sequence[Part], *, always: bool) -> "BlankLines":
        """Documents that cannot edit a node are not read, unless `always`."""
        labelled = [_contains(document, _STRUCTURE) for _, document in parts]
        deleting = (d for action, d in parts if action == "delete" and d.keeps_labels)
        found = BlankLines([], [])
        if not (always or any(labelled) or any(_contains(d, _BLANK) for d in deleting)):
            return found
        for wanted in ("delete", "add", "replace"):
            for index, (action, document) in enumerate(parts):
                if action == wanted and (labelled[index] or document.keeps_labels):
                    found._read(action, index, document)
        return found

    def _read(self, action: str, index: int, document: Document) -> None:
        lines = list(lines_with("_:", index, document))
        is_whole = action == "replace" or (action == "add" and not document.keeps_labels)
        restated = self._spelled_out(lines) if is_whole else set()

        def scoped(term: str) -> str:
            is_own = not (document.keeps_labels or re.match(STORE_LABEL, term))
            return f"{term} {index}" if term[0] == "_" and (is_own or term in restated) else term

        (self.deleted if action == "delete" else self.added).extend(
            line._replace(triple=(scoped(line.triple[0]), line.triple[1], scoped(line.triple[2])))
            for line in lines
        )

    def _spelled_out(self, lines: Sequence[Line]) -> set[str]:
        """The nodes that a file defines in full, as an edited export does.

        These are identified by their content, whatever label the file gives them.
        """
        triples = {line.triple for line in lines}
        complete = name_structures(filter(is_structural, triples), lambda _: True).names
        edited = {line.triple[0] for line in self.deleted} - mentions_in(triples).keys()
        return complete.keys() - edited

    def described_nodes(self) -> set[str]:
        """The stored labels of the nodes that may be edited."""
        lines = (line for line in (*self.added, *self.deleted) if _describes(line.triple))
        return {stored_label(line.triple[0]) for line in lines}

    def edits(self, stored: Collection[Triple]) -> "Edits":
        """Pick out the lines that edit a node. `stored` has the triples of `described_nodes`."""
        held = stored_parts(stored)
        self._refuse_absent(held)
        added = [
            line
            for line in self.added
            if _is_edit(line.triple, held) and stored_triple(line.triple) not in stored
            if is_structural(line.triple) or not is_definition(line.triple)  # a type fits each use
        ]
        deleted = [
            line
            for line in self.deleted
            if _is_edit(line.triple, held) and stored_triple(line.triple) in stored
        ]
        # A node that is deleted whole, as an axiom (sort "a") or along with a use, is not edited.
        used, kept = mentions_in(line.triple for line in self.deleted), _parts(added)
        sorts = {node: sort_of(own) for node, own in _parts(self.deleted).items()}
        whole = {node for node, sort in sorts.items() if sort == "a" or (sort and node in used)}
        whole -= kept.keys()
        removed = [d for d in deleted if d.triple[0] in whole and is_definition(d.triple)]
        deleted = sorted(set(deleted) - set(removed))
        losing = {stored_label(line.triple[0]) for line in deleted}
        completed = _being_completed(held, added) - losing
        added = [line for line in added if stored_label(line.triple[0]) not in completed]
        return Edits(added, deleted, removed)

    def _refuse_absent(self, held: Collection[str]) -> None:
        """Replacing a part of a node that is not there would only leave a stray part."""
        losing = _parts(self.deleted)
        for node, parts in _parts(self.added).items():
            is_replacement = not set(losing.get(node, ())) <= set(parts) and not sort_of(parts)
            if is_replacement and stored_label(node) not in held:
                raise unknown_label(node)


def unknown_label(label: str) -> InputError:
    return InputError(
        f"{label} is not an expression or list of this store, so nothing was changed. The store "
        "labels these nodes by their content and their axiom, so each edit gives them new labels. "
        "Query or export the store for the present ones, or edit with SPARQL."
    )


def _describes(triple: Triple) -> bool:
    """Whether a triple can edit its subject.

    An annotation on a stored label does not: it applies to the shared node as it is.
    """
    subject = triple[0]
    is_use = stored_label(subject) != subject
    return not is_private(subject) and (is_definition(triple) or (is_use and not is_axiom(triple)))


def _is_edit(triple: Triple, held: Collection[str]) -> bool:
    return is_structure(triple[0]) and _describes(triple) and stored_label(triple[0]) in held


def _being_completed(held: Mapping[str, Parts], added: Iterable[Line]) -> set[str]:
    """The stored nodes that are incomplete, and that the added lines only help to complete.

    That happens when an export is loaded in several updates. Such a node keeps its label.
    """
    new = parts_by_node({stored_triple(a.triple) for a in added if is_structural(a.triple)})
    sums = {node: held[node] + parts for node, parts in new.items() if not sort_of(held[node])}
    return {
        node
        for node, own in sums.items()
        if (name_of(own) == node if sort_of(own) else not is_forked(own))
    }


class Edits(NamedTuple):
    added: list[Line]
    """New parts of stored nodes."""
    deleted: list[Line]
    removed: list[Line]
    """The parts of nodes that are deleted whole."""
