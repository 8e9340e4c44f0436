"""The result of a SELECT."""

from collections.abc import Iterator, MutableSequence, Sequence
from typing import Any

from rdflib import Variable
from rdflib.query import Result, ResultRow

from rscale_py.syntax.terms import column_to_rdflib


class Solutions(Result):
    """An rdflib result kept as rows, since a dictionary for each takes longer than the query."""

    def __init__(self, names: list[Variable], rows: Sequence[Sequence[str | None]]) -> None:
        super().__init__("SELECT")
        self.vars = names
        columns = [column_to_rdflib(row[place] for row in rows) for place in range(len(names))]
        self._rows = list(zip(*columns, strict=True)) if names else [()] * len(rows)

    @property
    def bindings(self) -> MutableSequence[Any]:
        if not self._bindings:
            pairs = (zip(self.vars or (), row, strict=True) for row in self._rows)
            self._bindings = [{v: term for v, term in row if term is not None} for row in pairs]
        return self._bindings

    @bindings.setter
    def bindings(self, solutions: Any) -> None:
        self._bindings = list(solutions)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[ResultRow]:
        labels = {str(name): place for place, name in enumerate(self.vars or ())}
        for terms in self._rows:
            row = tuple.__new__(ResultRow, terms)
            row.labels = labels
            yield row
