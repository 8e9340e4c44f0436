"""Stable names for the anonymous individuals (blank nodes) of a file.

A blank node's label means nothing outside its file, and `[]` has none. So a node is named by a
digest of its source and of all statements about the blank nodes connected to it. Two sources never
share a node, and the parts of a file that an edit leaves alone keep their names.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from rscale_py.syntax.structure import digest


def name_individuals(
    nodes: Iterable[tuple[str, str, int]], links: Iterable[tuple[str, str, str]]
) -> dict[str, str]:
    """Map each label to its name.

    `nodes` are (label, source, digest of its own statements), in order of appearance. `links` are
    the triples between two of them.
    """
    described = {label: (source, signature) for label, source, signature in nodes}
    parent = {label: label for label in described}

    def find(label: str) -> str:
        while parent[label] != label:
            parent[label] = parent[parent[label]]
            label = parent[label]
        return label

    links = list(links)
    for one, _, other in links:
        parent[find(one)] = find(other)
    members: dict[str, list[str]] = defaultdict(list)
    for label in sorted(described, key=described.__getitem__):
        members[find(label)].append(label)
    place = {label: i for group in members.values() for i, label in enumerate(group)}
    inner_links = defaultdict(set)
    for one, predicate, other in links:
        inner_links[find(one)].add((place[one], predicate, place[other]))

    names = {}
    copies: Counter[str] = Counter()
    for root, group in members.items():
        shape = digest(*(described[label] for label in group), *sorted(inner_links[root]))
        copies[shape] += 1
        names.update({label: f"_:b{digest(shape, copies[shape], place[label])}" for label in group})
    return names
