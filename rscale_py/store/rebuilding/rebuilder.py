"""From the edits of an update to the axioms that it must delete and state."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from rscale_py.engine.facts import Facts
from rscale_py.model.errors import InputError
from rscale_py.model.triples import EncodedTriple, Triple
from rscale_py.model.vocabulary import NAMESPACES
from rscale_py.storage import dictionary, structures
from rscale_py.storage.sources import prefixes
from rscale_py.storage.structures import Origin
from rscale_py.store.rebuilding.editing import EditedGraph, StoredState
from rscale_py.store.rebuilding.folding import Folding, new_labels, used_nodes
from rscale_py.store.rebuilding.lines import (
    BlankLines,
    Edits,
    Line,
    Part,
    is_private,
    lines_with,
    rewritten,
    stored_parts,
)
from rscale_py.syntax.documents import Document
from rscale_py.syntax.structure import (
    is_definition,
    is_forked,
    is_structural,
    name_structures,
    sort_of,
    stored_label,
    stored_triple,
)
from rscale_py.syntax.terms import readable
from rscale_py.syntax.unfolding import TooLargeToUnfold, is_axiom, is_shareable


@dataclass
class Rebuilt:
    """What an update does in place of its edits."""

    documents: dict[int, Document] = field(default_factory=dict)
    """Replacements for the request's documents, by number: without the edits, with new labels."""
    stated: dict[Origin, Document] = field(default_factory=dict)
    """The rebuilt axioms, by who stated the old ones. They keep their sources and graphs."""
    deleted: Document | None = None
    """The triples of the old axioms."""
    gone: set[int] = field(default_factory=set)
    """The deleted facts that no axiom needs afterwards, even if their node is still in use."""


class Rebuilder:
    """Turns edits of anonymous nodes into whole axioms. One serves all steps of a transaction."""

    def __init__(
        self, facts: Facts, new_file: Callable[[], Path], moved: dict[str, str] | None
    ) -> None:
        """`moved`, if given, is filled with the new label for each one that the update changes."""
        self._facts, self._session, self._new_file = facts, facts.session, new_file
        self._moved = moved
        self.drafts: set[str] = set()
        """The labels of the nodes that any step has left ill-formed."""

    def rebuild(self, parts: Sequence[Part], emptied: Collection[int]) -> Rebuilt:
        """`emptied` has the sources that the same update drops or replaces."""
        if not self._facts.next_serial and self._moved is None:  # a first load can edit nothing
            return Rebuilt()
        lines = BlankLines.of(parts, always=self._moved is not None)
        nodes = dictionary.look_up(self._session, lines.described_nodes())
        edits = lines.edits(structures.about(self._session, nodes.values()))
        try:
            if edits.added or edits.deleted:
                edited = {stored_label(line.triple[0]) for line in (*edits.added, *edits.deleted)}
                rows = structures.connected(self._session, (nodes[node] for node in edited))
                return self._rebuild(parts, lines, edits, rows, emptied)
            if self._moved is not None:
                triples = {line.triple for line in lines.added}
                names = name_structures(filter(is_structural, triples), lambda _: True).names
                self._moved.update(new_labels(triples, names))
        except TooLargeToUnfold:
            raise InputError(
                "The update edits expressions or lists that are nested in each other so often that "
                "their uses cannot be told apart. Delete the axioms and state them anew."
            ) from None
        return Rebuilt()

    def _rebuild(
        self,
        parts: Sequence[Part],
        lines: BlankLines,
        edits: Edits,
        rows: dict[Triple, EncodedTriple],
        emptied: Collection[int],
    ) -> Rebuilt:
        is_renamed = cache(partial(self._is_renamed, parts))
        store = StoredState(structures.origins(self._session, rows), is_renamed, self._readable)
        graph = EditedGraph(store, lines, edits)
        folding = Folding(graph)
        self.drafts |= folding.drafts
        surviving = set(map(folding.folded, graph.after))
        self._refuse_annotating_one_use(graph, folding, surviving)
        changed = {
            stored
            for copy, own in graph.before.items()
            if copy not in graph.after or folding.folded(copy) not in own
            for stored in own
        }
        stated = defaultdict(list)
        for triple, origins in graph.after.items():
            if (new := folding.folded(triple)) not in graph.before.get(triple, ()):
                for origin in origins:
                    stated[origin].append(new)
        for source in (origin.source for origin in stated if origin.source.id in emptied):
            raise InputError(
                f"The update edits an axiom of {source.name}, and drops or replaces that source "
                "too. Nothing was changed. Make two updates of it."
            )
        # These are deleted too, and `spare_shared` then keeps them for the sources that use them.
        spared = {t for t in changed & surviving if is_shareable(t[0]) and is_definition(t)}
        gone = changed - surviving
        if self._moved is not None:
            self._moved.update(_moved(graph, folding))
        return Rebuilt(
            self._without_edits(parts, graph, folding, gone),
            {origin: self._document(own, origin.graph) for origin, own in stated.items()},
            self._document(gone | spared, None),
            {rows[triple].fact for triple in gone},
        )

    def _without_edits(
        self, parts: Sequence[Part], graph: EditedGraph, folding: Folding, gone: Set[Triple]
    ) -> dict[int, Document]:
        changes: dict[int, dict[int, Line | None]] = defaultdict(dict)
        outdated = {line for line in graph.repeated if stored_triple(line.triple) in gone}
        for line in graph.consumed | outdated:
            changes[line.document][line.number] = None
        for line, triple in graph.other.items():
            if (folded := folding.folded(triple)) != line.triple:
                changes[line.document][line.number] = line._replace(triple=folded)
        return {n: rewritten(parts[n][1], own, self._new_file()) for n, own in changes.items()}

    def _document(self, triples: Iterable[Triple], graph: str | None) -> Document:
        document = Document("The edited axioms", self._new_file(), has_graphs=graph is not None)
        document.keeps_labels = document.is_named = True
        ending = f" {graph} .\n" if graph else " .\n"
        with document.lines.open("w", encoding="utf-8", newline="\n") as file:
            for triple in sorted(triples):
                if is_private(triple[2]):
                    raise InputError(
                        "A file's own blank node cannot become part of a stored expression or "
                        "list. Nothing was changed. Delete the axiom and state it anew."
                    )
                file.write(" ".join(triple) + ending)
        return document

    def _is_renamed(self, parts: Sequence[Part], name: str) -> bool:
        """Whether the update deletes every stated triple that mentions an IRI.

        If only one triple mentions it, that is no sign that all uses of its node are meant.
        """
        if not name.startswith("<"):
            return False
        deleted = {
            stored_triple(line.triple)
            for index, (action, document) in enumerate(parts)
            if action == "delete"
            for line in lines_with(name, index, document)
        }
        stated = structures.mentioning(self._session, name, limit=len(deleted) + 1)
        return len(stated) > 1 and stated <= deleted

    def _refuse_annotating_one_use(
        self, graph: EditedGraph, folding: Folding, surviving: set[Triple]
    ) -> None:
        """A digest leaves out labels, comments and types, so equal uses must agree on them."""
        alive = {triple[0] for triple in graph.after if is_structural(triple)}
        lost = graph.before.keys() - graph.after.keys()
        for use, predicate, object_ in sorted(lost | (graph.after.keys() - graph.before.keys())):
            annotation = use, predicate, object_
            if use not in alive or use not in graph.unfolding.uses or is_structural(annotation):
                continue
            uses = graph.unfolding.labels[stored_label(use)]
            equal = (t for t in uses if t in alive and folding.names[t] == folding.names[use])
            if annotation in lost:
                is_partial = folding.folded(annotation) in surviving
            else:
                is_partial = any((t, predicate, object_) not in graph.after for t in equal)
            if is_partial and not is_axiom(annotation):
                raise InputError(
                    f"{self._readable(annotation)} cannot change for one use alone: equal "
                    "expressions and lists share what is said of them. Nothing was changed. "
                    "Annotate the axiom instead, or change every use."
                )

    def require_well_formed(self) -> None:
        """Refuse a transaction that leaves a node with two values, or breaks one that is in use."""
        drafts = dictionary.look_up(self._session, self.drafts)
        triples = structures.connected(self._session, drafts.values())
        parts, used = stored_parts(triples), used_nodes(triples)
        for draft in sorted(drafts):
            own = parts.get(draft, [])
            if is_forked(own):
                problem, remedy = "with two values", "Delete the old value in the same update"
            elif draft in used and not sort_of(own) and self._moved is None:
                problem = "ill-formed while it is in use"
                remedy = "Replace the part in the same update, or delete the whole axiom"
            else:
                continue
            content = " ; ".join(f"{name} {self._short(term)}" for name, term in sorted(own))
            raise InputError(
                f"The update would leave an expression or list {problem}: [ {content} ]. "
                f"Nothing was changed. {remedy}."
            )

    def _short(self, term: str) -> str:
        is_node = term.startswith("_:")
        return "[…]" if is_node else readable(term, NAMESPACES | prefixes(self._session))

    def _readable(self, triple: Triple) -> str:
        return " ".join(map(self._short, triple))


def _moved(graph: EditedGraph, folding: Folding) -> Iterator[tuple[str, str]]:
    """Each old label with its new one. A node with one use was known by its stored label too."""
    for node, label in new_labels(folding.triples, folding.names).items():
        if label != node:
            yield node, label
            if graph.unfolding.labels.get(stored_label(node)) == [node]:
                yield stored_label(node), label
