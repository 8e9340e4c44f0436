"""Answers as rdflib results. They hold spellings, and make rdflib's terms only on request."""

import os
from collections.abc import Iterator, MutableSequence, Sequence
from functools import partial
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any, Self

from rdflib import Graph, Variable
from rdflib.query import Result, ResultRow

from rscale_py.model.collector import collector_paused
from rscale_py.model.errors import InputError
from rscale_py.model.escaping import CsvSanitiser, with_unicode_escapes
from rscale_py.services.query import frames, result_formats
from rscale_py.storage.session import Row
from rscale_py.syntax.terms import column_to_rdflib

_BATCH = 10_000


class Answer(Result):
    def __init__(self, form: str, columns: Sequence[str], batches: Iterator[Sequence[Row]]) -> None:
        super().__init__(form)
        self.warnings: list[str] = []
        self._columns = list(map(str, columns))
        self._stream = batches
        self._is_read = self._is_closed = False
        self._rows: list[Row] | None = None

    def _fetched(self) -> Self:
        self._all_rows()
        return self

    def _all_rows(self) -> list[Row]:
        if self._rows is None:
            self._rows = list(chain.from_iterable(self._batches()))
        return self._rows

    def __len__(self) -> int:
        return len(self._all_rows())

    def _batches(self) -> Iterator[Sequence[Row]]:
        if self._rows is not None:
            yield from (self._rows[i : i + _BATCH] for i in range(0, len(self._rows), _BATCH))
            return
        was_read, self._is_read = self._is_read, True
        while not (was_read or self._is_closed):
            if (batch := next(self._stream, None)) is None:
                return
            yield batch
        raise InputError(
            "A streamed answer can be read once only, inside its `with` block. "
            "Use `query` for an answer that you can keep."
        )

    def spellings(self) -> Iterator[Row]:
        """Each row as N-Triples terms, with None where a variable is unbound."""
        width = len(self._columns)
        return (row[:width] for batch in self._batches() for row in batch)

    def _terms(self, row: type[tuple[Any, ...]] = tuple) -> Iterator[Any]:
        return chain.from_iterable(self._as_terms(batch, row) for batch in self._batches())

    @collector_paused()
    def _as_terms(self, batch: Sequence[Row], row: type[tuple[Any, ...]]) -> list[Any]:
        columns = [column_to_rdflib(map(itemgetter(i), batch)) for i in range(len(self._columns))]
        rows = zip(*columns, strict=True) if columns else [()] * len(batch)
        return list(map(partial(tuple.__new__, row), rows))

    def to_arrow(self) -> Any:
        return frames.arrow_table(self._columns, self._all_rows())

    def to_pandas(self) -> Any:
        return frames.data_frame(self._columns, self._all_rows())

    def _written(self, format: str) -> Iterator[str] | None:
        """The serialised text in chunks, or None to leave the format to rdflib."""
        raise NotImplementedError

    def serialize(
        self, destination: Any = None, encoding: str = "utf-8", format: str = "xml", **args: Any
    ) -> bytes | None:
        if encoding != "utf-8" or (texts := self._written(format)) is None:
            return super().serialize(destination, encoding, format, **args)
        chunks = map(str.encode, texts)
        if destination is None:
            return b"".join(chunks)
        if isinstance(destination, str | os.PathLike):
            with Path(destination).open("wb") as file:
                file.writelines(chunks)
        else:
            for chunk in chunks:
                destination.write(chunk)
        return None


class Truth(Answer):
    def __init__(self, holds: bool) -> None:
        super().__init__("ASK", ["boolean"], iter(()))
        self.askAnswer = holds
        self._rows = [(result_formats.spelled_truth(holds),)]

    def _written(self, format: str) -> Iterator[str] | None:
        template = result_formats.TRUTHS.get(format)
        return iter([template % str(self.askAnswer).lower()]) if template else None


class Solutions(Answer):
    def __init__(self, variables: list[Variable], batches: Iterator[Sequence[Row]]) -> None:
        super().__init__("SELECT", variables, batches)
        self.vars = variables

    @property
    def bindings(self) -> MutableSequence[Any]:
        if not self._bindings:
            pairs = (zip(self.vars or (), row, strict=True) for row in self._fetched()._terms())
            self._bindings = [{v: term for v, term in row if term is not None} for row in pairs]
        return self._bindings

    @bindings.setter
    def bindings(self, solutions: Any) -> None:
        self._bindings = list(solutions)

    def __iter__(self) -> Iterator[ResultRow]:
        # A class for the labels is much quicker than an attribute on each row.
        labels = {name: place for place, name in enumerate(self._columns)}
        return self._terms(type("ResultRow", (ResultRow,), {"labels": labels}))

    def _written(self, format: str) -> Iterator[str] | None:
        if format == "csv":
            return self._as_csv()
        write = result_formats.SOLUTIONS.get(format)
        return write(self._columns, self._batches()) if write else None

    def _as_csv(self) -> Iterator[str]:
        sanitiser = CsvSanitiser()
        yield from result_formats.sanitised_csv(self._columns, self._batches(), sanitiser)
        self.warnings += (text for text in sanitiser.warnings() if text not in self.warnings)


class Triples(Answer):
    _graph: Graph | None

    def __init__(self, form: str, batches: Iterator[Sequence[Row]]) -> None:
        super().__init__(form, ["subject", "predicate", "object"], batches)

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            graph = Graph()
            graph += self._fetched()._terms()
            self._graph = graph
        return self._graph

    @graph.setter
    def graph(self, graph: Graph | None) -> None:
        self._graph = graph

    def __iter__(self) -> Iterator[Any]:
        return self._terms()

    def _written(self, format: str) -> Iterator[str] | None:
        texts = ("".join(f"{s} {p} {o} .\n" for s, p, o, *_ in rows) for rows in self._batches())
        return map(with_unicode_escapes, texts) if format in ("nt", "ntriples") else None
