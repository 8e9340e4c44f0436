"""Merging clauses that differ only in their constants into one, with a table of parameters.

Users often write many rules of one shape, such as one for each kind of sensor. Merged, these cost
one join instead of hundreds.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

from rscale_py.model.vocabulary import RESERVED
from rscale_py.rules.language import (
    Argument,
    Atom,
    Call,
    Clause,
    Constant,
    Parameter,
    ParameterTable,
    Term,
)


@lru_cache(maxsize=4)
def parameterised(clauses: tuple[Clause, ...]) -> list[Clause]:
    """Fewer clauses that conclude the same, from the same premises."""
    alike = defaultdict(list)
    for clause in clauses:
        lifting = _Lifting(lambda _: True)
        form = lifting.clause(clause)
        key = form.rule, form.stage, form.body, form.guards, form.calls, form.head, form.written
        alike[key].append((clause, lifting.constants))
    return [_merged(members) for members in alike.values()]


def _merged(members: Sequence[tuple[Clause, list[int | str]]]) -> Clause:
    first, constants = members[0]
    if len(members) == 1:
        return first
    places = [i for i, own in enumerate(constants) if any(c[i] != own for _, c in members)]
    places.sort(key=lambda place: isinstance(constants[place], str))
    rows = dict.fromkeys(tuple(own[place] for place in places) for _, own in members)
    table = ParameterTable(tuple(map(_column, places)), tuple(rows)) if places else None
    return replace(_Lifting(places.__contains__).clause(first), parameters=table)


def _column(place: int) -> str:
    return f"parameter_{place}"


class _Lifting:
    """Renames a clause's variables canonically, and replaces chosen constants by parameters.

    Constants are chosen by their position in `constants`.
    """

    def __init__(self, is_chosen: Callable[[int], bool]) -> None:
        self.constants: list[int | str] = []
        """The ids and spellings outside the vocabulary, in the order in which they were met."""
        self._is_chosen = is_chosen
        self._names = {"title": "title"}

    def clause(self, clause: Clause) -> Clause:
        return replace(
            clause,
            body=tuple(map(self._atom, clause.body)),
            guards=tuple(replace(g, terms=tuple(map(self._term, g.terms))) for g in clause.guards),
            calls=tuple(map(self._call, clause.calls)),
            head=self._atom(clause.head),
        )

    def _atom(self, atom: Atom) -> Atom:
        return replace(atom, terms=tuple(map(self._term, atom.terms)))

    def _term(self, term: Term) -> Term:
        if isinstance(term, str):
            return self._variable(term)
        return term if term < RESERVED else self._lifted(term) or term

    def _variable(self, name: str) -> str:
        return self._names.setdefault(name, f"x{len(self._names)}")

    def _lifted(self, constant: int | str) -> str | None:
        place = len(self.constants)
        self.constants.append(constant)
        return _column(place) if self._is_chosen(place) else None

    def _call(self, call: Call) -> Call:
        arguments = tuple(map(self._argument, call.arguments))
        return replace(
            call, arguments=arguments, result=call.result and self._variable(call.result)
        )

    def _argument(self, argument: Argument) -> Argument:
        if isinstance(argument, str):
            return self._variable(argument)
        if isinstance(argument, Call):
            return self._call(argument)
        is_literal = isinstance(argument, Constant) and argument.spelling.startswith('"')
        if is_literal and (column := self._lifted(argument.spelling)):
            return Parameter(column, '""' + argument.spelling.rpartition('"')[2])
        return argument
