"""Names for a file's blank individuals.

Labels mean nothing outside their file, and `[]` has none. A node is named after its source and
after all that is said of the blank nodes connected with it. So two sources never share a node,
and the parts of a file that an edit leaves alone keep their names.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from rscale_py.syntax.structure import digest


def name_individuals(
    nodes: Iterable[tuple[str, str, int]], links: Iterable[tuple[str, str, str]]
) -> dict[str, str]:
    """Name the `nodes`: (label, source, digest of its own statements), in order of appearance."""
    described = {label: (source, signature) for label, source, signature in nodes}
    leader = {label: label for label in described}

    def find(label: str) -> str:
        while leader[label] != label:
            leader[label] = leader[leader[label]]
            label = leader[label]
        return label

    links = list(links)
    for one, _, other in links:
        leader[find(one)] = find(other)
    members: dict[str, list[str]] = defaultdict(list)
    for label in sorted(described, key=described.__getitem__):
        members[find(label)].append(label)
    place = {label: i for group in members.values() for i, label in enumerate(group)}
    inner_links = defaultdict(set)
    for one, how, other in links:
        inner_links[find(one)].add((place[one], how, place[other]))

    names = {}
    copies: Counter[str] = Counter()
    for root, group in members.items():
        shape = digest(*(described[label] for label in group), *sorted(inner_links[root]))
        copies[shape] += 1
        names.update({label: f"_:b{digest(shape, copies[shape], place[label])}" for label in group})
    return names
