"""Names the nodes of an edited graph after their content, so that equal ones are shared again.

A node that an edit leaves ill-formed becomes a draft. Its label has the usual form but is not a
digest of its content, so nothing else ever shares it. A later step may still complete it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from rscale_py.model.errors import InputError
from rscale_py.model.reachability import reachable
from rscale_py.model.triples import Triple
from rscale_py.store.rebuilding.editing import EditedGraph
from rscale_py.store.rebuilding.lines import is_private
from rscale_py.syntax.limits import too_long_a_list
from rscale_py.syntax.structure import (
    Parts,
    digest,
    is_blank_individual,
    is_forked,
    is_structural,
    is_structure,
    name_structures,
    parts_by_node,
    sort_of,
    stored_label,
)
from rscale_py.syntax.unfolding import Unfolding, is_axiom, is_shareable


class Folding:
    def __init__(self, graph: EditedGraph) -> None:
        self._graph = graph
        self.triples = [*graph.after, *graph.other.values()]
        stored = [*graph.unfolding.uses, *filter(_is_axiom_node, graph.stored_parts)]
        # The store's other blank nodes are not shared, and keep their labels.
        fixed = graph.stored_parts.keys() - stored
        structural = {
            triple
            for triple in self.triples
            if is_structural(triple) and not (triple[0] in fixed or is_blank_individual(triple[0]))
        }
        parts = parts_by_node(structural)
        self.drafts: set[str] = set()
        self.names: dict[str, str] = {}
        """The label that each node is to have in the store."""
        in_use = used_nodes(self.triples)
        for node in stored:
            if not sort_of(own := parts.get(node, [])):
                self.names[node] = self._ill_formed(node, own, is_used=node in in_use)
        complete = {node for node, own in parts.items() if sort_of(own)}
        naming = name_structures(
            ((s, p, self.names.get(o, o)) for s, p, o in structural if s in complete),
            lambda term: not is_private(term),
        )
        if naming.too_long:
            raise too_long_a_list("The update")
        self.names |= naming.names
        if not self.names.keys() >= set(stored):
            raise InputError(
                "The update would make an expression or list a part of itself, or put a file's own "
                "blank individual into one. Nothing was changed. Delete the axiom and state it "
                "anew."
            )

    def _ill_formed(self, use: str, parts: Parts, *, is_used: bool) -> str:
        """The label for an ill-formed node: a draft's, or else its old one.

        It keeps the old one if it was ill-formed before, or is being deleted a triple at a time.
        """
        node = stored_label(use)
        before = self._graph.stored_parts.get(node, [])
        has_shrunk = {(name, stored_label(term)) for name, term in parts} <= set(before)
        if sort_of(before):
            keeps_label = has_shrunk and not is_used
        else:
            keeps_label = has_shrunk or not is_forked(parts)
        if keeps_label:
            return node
        self.drafts.add(draft := node[:3] + digest("draft", use, *sorted(parts)))
        return draft

    def folded(self, triple: Triple) -> Triple:
        subject, predicate, object_ = triple
        return self.names.get(subject, subject), predicate, self.names.get(object_, object_)


def _is_axiom_node(term: str) -> bool:
    return is_structure(term) and not is_shareable(term)


def used_nodes(triples: Iterable[Triple]) -> set[str]:
    """The terms that an axiom or an assertion mentions, directly or inside its expressions."""
    parts, used = defaultdict(list), []
    for triple in triples:
        if is_shareable(triple[0]) and not is_axiom(triple):
            parts[triple[0]].append(triple[2])
        else:
            used += [triple[0], triple[2]] if is_shareable(triple[0]) else [triple[2]]
    return set(reachable(used, lambda node: parts.get(node, ())))


def new_labels(triples: Iterable[Triple], names: Mapping[str, str]) -> dict[str, str]:
    """For each node that gets one of the `names`, the label by which its use is then known."""
    unfolding = Unfolding(triples, names)
    labels = {node: own[0] for node, own in unfolding.labels.items() if unfolding.uses[own[0]].root}
    return {node: labels.get(node, name) for node, name in names.items()}
