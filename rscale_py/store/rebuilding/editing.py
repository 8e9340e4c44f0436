"""An update applied to the unfolded graph of the axioms that it touches."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import NamedTuple

from rscale_py.model.errors import InputError
from rscale_py.model.triples import Triple
from rscale_py.storage.structures import Origin
from rscale_py.store.rebuilding.lines import (
    BlankLines,
    Edits,
    Line,
    mentions_in,
    stored_parts,
    unknown_label,
)
from rscale_py.syntax.structure import (
    is_blank_individual,
    is_structural,
    is_structure,
    sort_of,
    stored_label,
    stored_triple,
)
from rscale_py.syntax.unfolding import Unfolding, is_axiom

_MOST_NAMED = 5


class StoredState(NamedTuple):
    """What editing needs to know of the store."""

    origins: Mapping[Triple, Set[Origin]]
    """Who states each triple that is connected to an edited node."""
    is_renamed: Callable[[str], bool]
    """Whether the update replaces an IRI wherever it is stated."""
    readable: Callable[[Triple], str]


class EditedGraph:
    """The graph before and after the edit. A use is one axiom's own copy of a shared node."""

    def __init__(self, store: StoredState, lines: BlankLines, edits: Edits) -> None:
        self._store = store
        self.unfolding = unfolding = Unfolding(store.origins)
        self.stored_parts = stored_parts(store.origins)
        self.before: dict[Triple, list[Triple]] = defaultdict(list)
        """Each triple of the unfolded graph, with the stored ones that it stands for."""
        self.after: dict[Triple, Set[Origin]] = {}
        """The edited graph, with who is to state each triple."""
        self.other: dict[Line, Triple] = {}
        """The added lines that are not part of the edited graph, with their labels resolved."""
        self.consumed: set[Line] = {*edits.added, *edits.deleted}
        """The lines that the edited graph replaces."""
        self.repeated: set[Line] = set()
        """The added lines that state a part of a stored node again."""
        self._node_origins: dict[str, Set[Origin]] = {}
        for stored, copies in unfolding.copies.items():
            for copy in copies:
                self.before[copy].append(stored)
                self.after[copy] = store.origins[unfolding.root_of(copy) or stored]
                if is_structural(copy):
                    self._node_origins[copy[0]] = self.after[copy]
        self._meant = self._uses_meant(lines, edits)
        self._edited = {label for labels in self._meant.values() for label in labels}
        for label in reversed(unfolding.uses):
            if label in self._edited and (parent := unfolding.uses[label].parent):
                self._edited.add(parent)
        self._delete(lines.deleted)
        self._add(lines.added, edits.added)
        self._remove_unused({stored_triple(line.triple) for line in edits.removed})

    def _uses_meant(self, lines: BlankLines, edits: Edits) -> dict[str, list[str]]:
        """For the label of each edited node, the uses that the edit is for.

        A stored label stands for those uses that the update does not name by their own labels.
        """
        by_label: dict[str, Edits] = defaultdict(lambda: Edits([], [], []))
        for line in edits.added:
            by_label[line.triple[0]].added.append(line)
        for line in edits.deleted:
            by_label[line.triple[0]].deleted.append(line)
        terms = {term for line in (*lines.added, *lines.deleted) for term in line.triple}
        named = terms & self.unfolding.uses.keys()
        meant = {}
        for label, own in by_label.items():
            if label != stored_label(label):
                if label not in self.unfolding.uses:
                    raise unknown_label(label)
                meant[label] = [label]
                continue
            uses = self.unfolding.labels.get(label, [label])
            uses = [use for use in uses if use not in named] or uses
            graphs = {line.graph for line in own.deleted} - {None}
            in_graph = [u for u in uses if any(o.graph in graphs for o in self._node_origins[u])]
            uses = in_graph or uses
            if len(uses) > 1 and not self._is_for_every_use(label, own, knows_uses=bool(named)):
                raise self._ambiguous(label, uses)
            meant[label] = uses
        return meant

    def _is_for_every_use(self, node: str, own: Edits, *, knows_uses: bool) -> bool:
        """Whether an edit to a shared node clearly means all of its uses.

        It does if it renames a term, repairs an ill-formed node, or only changes the node's type.

        An update that `knows_uses` was written from an export, where a stored label is that of the
        first use. It would name the others if it meant them.
        """
        old = [line.triple for line in own.deleted if is_structural(line.triple)]
        new = [line.triple for line in own.added if is_structural(line.triple)]
        if not sort_of(self.stored_parts[node]):
            return True
        is_replacement = sorted(t[1] for t in old) == sorted(t[1] for t in new)
        renames = (not knows_uses and self._store.is_renamed(object_) for _, _, object_ in old)
        return is_replacement and all(renames)

    def _ambiguous(self, node: str, uses: list[str]) -> InputError:
        def place(label: str) -> str:
            root = self.unfolding.uses[label].root
            return f"{label} in {self._store.readable(root)}" if root else label

        more = "; and more" if len(uses) > _MOST_NAMED else ""
        return InputError(
            f"The update edits {node}, which has {len(uses):,} uses, and does not say which it "
            "means. Nothing was changed. Edit with SPARQL, whose WHERE can pick the axiom, or "
            f"write the label of one use: {'; '.join(map(place, uses[:_MOST_NAMED]))}{more}."
        )

    def _copies(self, triple: Triple) -> Iterator[Triple]:
        """The triples of the unfolded graph that a line names, whatever its graph."""
        subject, stored = triple[0], stored_triple(triple)
        if not self.unfolding.describes(stored):
            yield from self.unfolding.copies.get(stored, ())
        else:
            uses = self._meant.get(subject, [subject])
            yield from filter(None, (self.unfolding.copy_for(use, stored) for use in uses))

    def _delete(self, lines: Iterable[Line]) -> None:
        in_one_graph: list[Triple] = []
        for line in lines:
            is_edit = line in self.consumed
            if not is_edit and self.unfolding.describes(stored_triple(line.triple)):
                continue
            for copy in self._copies(line.triple):
                origins = self.after.pop(copy, set())
                if staying := {o for o in origins if line.graph not in (None, o.graph)}:
                    self.after[copy] = staying
                    if is_edit and staying != origins:
                        in_one_graph.append(copy)
        for copy in in_one_graph:
            if copy in self.after:
                raise InputError(
                    f"{self._store.readable(copy)} belongs to an axiom that is stated in another "
                    "graph too, so nothing was changed. To edit it everywhere, name no graph."
                )

    def _add(self, lines: Iterable[Line], new_parts: Iterable[Line]) -> None:
        by_subject = defaultdict(list)
        for line in lines:
            if self._is_stored_part(line):
                self._restore(line)
            elif line not in self.consumed:
                by_subject[line.triple[0]].append(line)
        # A new node that becomes a part of a stored one joins that axiom, with its own parts.
        origins = dict(self._node_origins)
        waiting = [(use, line) for line in new_parts for use in self._meant[line.triple[0]]]
        for subject, line in waiting:
            _, predicate, object_ = line.triple
            self.after[subject, predicate, self._one_use(object_)] = origins[subject]
            own = [a for a in by_subject.get(object_, ()) if not is_axiom(a.triple)]
            is_node = any(is_structural(a.triple) for a in own) and not is_blank_individual(object_)
            if is_node and not origins.get(object_, set()) >= origins[subject]:
                origins[object_] = origins.get(object_, set()) | origins[subject]
                waiting += ((object_, a) for a in own)
                self.consumed.update(own)
        for line in (a for own in by_subject.values() for a in own if a not in self.consumed):
            subject, predicate, object_ = line.triple
            self.other[line] = self._one_use(subject), predicate, self._one_use(object_)

    def _is_stored_part(self, line: Line) -> bool:
        stored = stored_triple(line.triple)
        is_part = is_structural(stored) or self.unfolding.describes(stored)
        return is_part and is_structure(stored[0]) and stored in self._store.origins

    def _restore(self, line: Line) -> None:
        """Put back a part that the update states again: what it both deletes and adds stays."""
        self.repeated.add(line)
        for copy in self._copies(line.triple):
            self.after[copy] = self._node_origins[copy[0]]

    def _one_use(self, term: str) -> str:
        """The use that a mention of a label stands for: an unedited one, if there is any."""
        if term in self.unfolding.uses:
            return term
        uses = self._meant.get(term) or self.unfolding.labels.get(stored_label(term), [term])
        return next((use for use in uses if use not in self._edited), uses[0])

    def _remove_unused(self, removed: Set[Triple]) -> None:
        """Of a node that is deleted whole, drop each use that nothing refers to any more."""
        mentions = mentions_in([*self.after, *self.other.values()])
        parts = defaultdict(list)
        for stored in removed:
            for copy in self.unfolding.copies.get(stored, ()):
                parts[copy[0]].append(copy)
        for label in self.unfolding.uses:  # outermost first
            for copy in parts[label] if not mentions[label] else ():
                if self.after.pop(copy, None) is not None:
                    mentions[copy[2]] -= 1
