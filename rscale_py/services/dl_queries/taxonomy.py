"""The subsumption order of the named classes or properties, between a top and a bottom."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from functools import cached_property

from rscale_py.model.reachability import reachable
from rscale_py.model.vocabulary import ntriples

Names = frozenset[str]

EXTREMES = {
    sort: (ntriples(top), ntriples(bottom))
    for sort, top, bottom in (
        ("Class", "owl:Thing", "owl:Nothing"),
        ("ObjectProperty", "owl:topObjectProperty", "owl:bottomObjectProperty"),
        ("DataProperty", "owl:topDataProperty", "owl:bottomDataProperty"),
    )
}


class Taxonomy:
    def __init__(self, sort: str, names: Iterable[str], links: Iterable[tuple[str, str]]) -> None:
        """`links` pairs each name with all that subsume it, or with the bottom if it is empty."""
        self.top, self.bottom = EXTREMES[sort]
        self.names = frozenset([*names, self.top, self.bottom])
        above = {name: {name, self.top} for name in self.names}
        for sub, super_ in links:
            above[sub].add(super_)
        empty = frozenset(name for name in self.names if self.bottom in above[name])
        self._groups = dict.fromkeys(empty, empty)
        self._strictly_above = dict.fromkeys(empty, self.names - empty)
        for name in self.names - empty:
            group = frozenset(other for other in above[name] if name in above[other])
            self._groups[name] = group
            self._strictly_above[name] = frozenset(above[name] - group)

    def group(self, name: str) -> Names:
        """The name, with those equivalent to it."""
        return self._groups.get(name) or frozenset([name])

    def above(self, name: str) -> Names:
        return self._strictly_above[name] | self._groups[name]

    def below(self, name: str) -> Names:
        groups = [self.group(name), self.group(self.bottom)]
        groups += (child for _, children in self.branches(name) for child in children)
        return frozenset().union(*groups)

    def lowest(self, names: Set[str]) -> Names:
        return frozenset(names).difference(*(self._strictly_above[name] for name in names))

    def highest(self, names: Set[str]) -> Names:
        return frozenset(name for name in names if self._strictly_above[name].isdisjoint(names))

    def children(self, name: str) -> Names:
        if self.bottom in self.group(name):
            return frozenset()
        return frozenset().union(*self._children.get(self.group(name), [self.group(self.bottom)]))

    def branches(self, root: str) -> Iterator[tuple[Names, list[Names]]]:
        """Each group of equivalents from the root down, with its children other than the bottom."""
        groups = reachable([self.group(root)], lambda group: self._children.get(group, ()))
        return ((group, self._children[group]) for group in groups if group in self._children)

    @cached_property
    def _children(self) -> dict[Names, list[Names]]:
        children = defaultdict(list)
        for group in sorted(set(self._groups.values()) - {self.group(self.bottom)}, key=min):
            for parent in set(map(self.group, self.lowest(self._strictly_above[min(group)]))):
                children[parent].append(group)
        return dict(children)
