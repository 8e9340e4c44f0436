"""Unfolds shared expressions and lists, so that each use has blank nodes of its own.

A store holds equal expressions and lists once. The OWL 2 mapping to RDF gives each use its own
nodes, and other tools rely on that: the OWL API consumes a list as it reads it. So whatever shows
or edits these nodes works on the unfolded graph.

A use's label is the stored node's label plus a digest of the path to it from its axiom. So the
label is the same in every export, for as long as that axiom is unchanged.
"""

from base64 import b32encode
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rscale_py.model.tables import CHARACTERISTIC
from rscale_py.model.triples import Triple
from rscale_py.model.vocabulary import NAME, ntriples
from rscale_py.syntax.structure import (
    bottom_up,
    digest,
    identity_of,
    is_structural,
    is_structure,
    parts_by_node,
)

# Each level that uses a node twice doubles the unfolded size, so that can grow exponentially.
MOST_COPIES = 1_000_000
MOST_GROWTH = 100
"""Above `MOST_COPIES`, the unfolded graph may have this many times the stored triples."""

_TYPE = ntriples("rdf:type")
_ANNOTATED = tuple(ntriples(f"owl:annotated{part}") for part in ("Source", "Property", "Target"))
_AXIOM_PREDICATES = frozenset(
    ntriples(name)
    for name in """rdfs:subClassOf owl:equivalentClass owl:disjointWith owl:hasKey
        rdfs:subPropertyOf owl:equivalentProperty owl:propertyDisjointWith owl:propertyChainAxiom
        rdfs:domain rdfs:range""".split()
)
_CHARACTERISTICS = frozenset(ntriples(NAME[trait]) for trait in CHARACTERISTIC.form[2].members)


class TooLargeToUnfold(Exception):
    pass


class Use(NamedTuple):
    node: str
    parent: str | None
    """The use that this one is a part of."""
    root: Triple | None
    """The stored triple that uses the outermost node; None if no triple does."""


def is_shareable(term: str) -> bool:
    """Whether a term is an expression or a list. An axiom's own node has only one use: itself."""
    return is_structure(term) and term[2] != "a"


def is_axiom(triple: Triple) -> bool:
    """Whether a triple is an axiom about its subject, such as `rdfs:subClassOf`.

    Otherwise it describes the subject, and is copied for each use.
    """
    _, predicate, object_ = triple
    if predicate == _TYPE and object_ in _CHARACTERISTICS:
        return True
    return predicate in _AXIOM_PREDICATES or (is_shareable(object_) and not is_structural(triple))


def _short(path: str) -> str:
    return b32encode(bytes.fromhex(path[:10])).decode().lower()[:6]


class Unfolding:
    """The unfolded graph of some stated triples.

    They must include every triple that mentions one of their expressions or lists.
    """

    def __init__(self, triples: Iterable[Triple], names: Mapping[str, str] | None = None) -> None:
        """`names` has the labels that nodes are about to get in a store, where those differ."""
        self.uses: dict[str, Use] = {}
        """By label."""
        self.labels: dict[str, list[str]] = defaultdict(list)
        """The labels of each stored node's uses, outermost first."""
        self.copies: dict[Triple, list[Triple]] = defaultdict(list)
        """What each stored triple unfolds to."""
        self._names = names or {}
        self._descriptions: dict[str, list[Triple]] = {}
        self._parts: dict[tuple[str, Triple], Triple] = {}
        self._waiting: list[tuple[str, str]] = []
        roots = self._partition(sorted(set(triples), key=self._named))
        used = {term for root in roots for term in root}
        used |= {object_ for own in self._descriptions.values() for _, _, object_ in own}
        unused = [node for node in self._descriptions if node not in used]
        self._check_size(roots, unused)
        self._unfold_roots(roots)
        for node in unused:
            self._use(node, digest(self._name(node)), None, None)
        for label, path in self._waiting:  # it grows as parts are met
            self._unfold_use(label, path)

    def _name(self, term: str) -> str:
        return self._names.get(term, term)

    def _named(self, triple: Triple) -> Triple:
        return self._name(triple[0]), triple[1], self._name(triple[2])

    def _partition(self, triples: list[Triple]) -> list[Triple]:
        """Keep the triples that describe a node, and return the others: the roots."""
        descriptions = defaultdict(list)
        for triple in triples:
            if is_shareable(self._name(triple[0])) and not is_axiom(self._named(triple)):
                descriptions[triple[0]].append(triple)
        # A node on a cycle has no finite unfolding, so its triples stay as they are.
        acyclic = bottom_up({node: [t[1:] for t in own] for node, own in descriptions.items()})
        self._descriptions = {node: descriptions[node] for node in acyclic}
        return [triple for triple in triples if not self.describes(triple)]

    def describes(self, triple: Triple) -> bool:
        """Whether a stored triple is repeated for each use of its subject."""
        return triple[0] in self._descriptions and not is_axiom(self._named(triple))

    def _check_size(self, roots: list[Triple], unused: list[str]) -> None:
        most = max(MOST_COPIES, MOST_GROWTH * (len(roots) + len(self._descriptions)))
        sizes: dict[str, int] = {}
        for node, own in self._descriptions.items():
            sizes[node] = min(most + 1, sum(1 + sizes.get(object_, 0) for _, _, object_ in own))
        outermost = [*unused, *(term for root in roots for term in root)]
        if sum(sizes.get(term, 0) for term in outermost) > most:
            raise TooLargeToUnfold

    def _unfold_roots(self, roots: list[Triple]) -> None:
        """By the OWL 2 mapping, an axiom's annotation refers to the same nodes as the axiom."""
        ends: dict[str, dict[str, str]] = defaultdict(dict)
        for node, predicate, object_ in roots:
            if predicate in _ANNOTATED:
                ends[node][predicate] = object_
        stated, following = set(roots), {}
        for node, own in ends.items():
            source, predicate, target = (own.get(end, "") for end in _ANNOTATED)
            if (axiom := (source, predicate, target)) in stated and predicate not in _ANNOTATED:
                following[node, _ANNOTATED[0], source] = axiom, 0
                following[node, _ANNOTATED[2], target] = axiom, 2
        for root in roots:
            if root not in following:
                subject, object_ = (
                    self._use(root[place], digest(*self._named(root), place), None, root)
                    for place in (0, 2)
                )
                self.copies[root].append((subject, root[1], object_))
        for root, (axiom, place) in following.items():
            self.copies[root].append((root[0], root[1], self.copies[axiom][0][place]))

    def _use(self, term: str, path: str, parent: str | None, root: Triple | None) -> str:
        if term not in self._descriptions:
            return term
        while (label := f"{self._name(term)}u{_short(path)}") in self.uses:
            path = digest(path)
        self.uses[label] = Use(term, parent, root)
        self.labels[term].append(label)
        self._waiting.append((label, path))
        return label

    def _unfold_use(self, label: str, path: str) -> None:
        """A node may hold one cardinality in several datatypes. A use gets the first only."""
        node, _, root = self.uses[label]
        made: dict[object, Triple] = {}
        for triple in self._descriptions[node]:
            _, predicate, object_ = triple
            is_count = object_.startswith('"') and is_structural(triple)
            key = identity_of(parts_by_node([triple])[node][0]) if is_count else triple
            if key not in made:
                inner = self._use(
                    object_, digest(path, predicate, self._name(object_)), label, root
                )
                made[key] = label, predicate, inner
            self.copies[triple].append(made[key])
            self._parts[label, triple] = made[key]

    def copy_for(self, label: str, stored: Triple) -> Triple | None:
        """What a triple that describes a node has become in one use of it."""
        return self._parts.get((label, stored))

    def root_of(self, copy: Triple) -> Triple | None:
        """The stored axiom to which a triple of the unfolded graph belongs."""
        return self.uses[copy[0]].root if copy[0] in self.uses else None
