"""The order of nested loops over triple patterns, chosen greedily from estimates of their rows."""

from collections.abc import Callable, Iterator, Sequence, Set

from rscale_py.rules.language import Atom

Estimate = Callable[[int, frozenset[int]], float]
"""For an atom's number: about how many triples match, given a term for each of some places."""

_STARTS_TRIED = 4
_PASSING = 0.9
"""The share of rows that is taken to pass an atom whose variables are all bound."""


def loop_order(atoms: Sequence[Atom], given: Set[str], estimate: Estimate) -> list[int]:
    """Of the greedy orders from the most selective starts, the one with the fewest rows in all."""

    def growth(number: int, bound: Set[str]) -> float:
        atom = atoms[number]
        if all(variable in bound for variable in atom.variables):
            return _PASSING
        return estimate(number, frozenset(i for i, term in enumerate(atom.terms) if term in bound))

    def ranked(waiting: Sequence[int], bound: Set[str]) -> list[int]:
        """A cross product comes last, whatever the estimates say: they may be out of date."""
        variables = ((number, atoms[number].variables) for number in waiting)
        linked = [number for number, own in variables if not bound.isdisjoint(own)] or [*waiting]
        return sorted(linked, key=lambda n: growth(n, bound)) if len(linked) > 1 else linked

    def greedy(start: int) -> Iterator[tuple[int, float]]:
        """Each atom in its turn, with the number of rows after it."""
        waiting, bound, rows, best = list(range(len(atoms))), set(given), 1.0, [start]
        while best:
            yield (number := best[0]), (rows := rows * growth(number, bound))
            bound.update(atoms[number].variables)
            waiting.remove(number)
            best = ranked(waiting, bound)

    if len(atoms) == 1:
        return [0]
    orders = [list(greedy(start)) for start in ranked(range(len(atoms)), given)[:_STARTS_TRIED]]
    return [number for number, _ in min(orders, key=lambda own: sum(rows for _, rows in own))]
