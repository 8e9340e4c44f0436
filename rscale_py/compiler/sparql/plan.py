"""A query plan: the steps of one WITH statement, each a relation of solutions."""

import re
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import count
from typing import Protocol

from rdflib import Variable

from rscale_py.compiler.sparql.tree import Tree, TriplePattern, is_variable
from rscale_py.compiler.sparql.values import NO_DIGITS, Width
from rscale_py.model.kinds import KINDS, Kind
from rscale_py.rules.language import Atom
from rscale_py.storage.scripts import listed, quoted
from rscale_py.syntax.terms import from_rdflib


class Source(Protocol):
    """What the compiler needs of a store."""

    @property
    def ids(self) -> dict[str, int]:
        """The query's constants that the store knows, by spelling."""

    @property
    def width(self) -> Width:
        """The most digits that an integer or decimal in the store has."""

    @property
    def has_xml(self) -> bool:
        """Whether the store has an XML literal, or the query mentions that datatype."""

    @property
    def terms(self) -> str:
        """A FROM item with the `id`, `ntriples` and `value` of each term that can match."""

    def matches(self, atoms: Sequence[Atom], wanted: Sequence[str], ids: Mapping[str, int]) -> str:
        """A SELECT of the solutions of a basic graph pattern, whose constants have these `ids`."""

    def value(self, select: str) -> str | None:
        """Run a SELECT of one spelling."""

    def materialise(self, table: str, select: str) -> None:
        """Run a SELECT into a scratch table."""

    def evaluate(self, table: str, call: Tree, select: str, numbering: str) -> Width:
        """Make a scratch table of `solution` and `term` by applying a function outside SQL.

        The SELECT gives each solution's number in that `numbering`, then the arguments.
        """


@dataclass(frozen=True)
class Column:
    """How a relation holds a variable. NULL is unbound."""

    is_id: bool = True
    """Otherwise it holds N-Triples spellings, since computed terms have no id."""
    is_certain: bool = True
    """Whether the variable is bound in every solution."""
    is_resource: bool = False
    width: Width = NO_DIGITS
    """For a column of spellings: the most digits that its numbers can have."""

    def __or__(self, other: "Column") -> "Column":
        return Column(
            self.is_id and other.is_id,
            self.is_certain and other.is_certain,
            self.is_resource and other.is_resource,
            self.width | other.width,
        )

    @property
    def null(self) -> str:
        return f"CAST(NULL AS {'BIGINT' if self.is_id else 'VARCHAR'})"

    def optional(self) -> "Column":
        return replace(self, is_certain=False)


@dataclass(frozen=True)
class Relation:
    name: str
    columns: Mapping[str, Column] = field(default_factory=dict)
    row: str | None = None
    """The column that numbers the solutions, if one does."""
    order: Sequence[str] = ()

    def __str__(self) -> str:
        return self.name


UNIT = Relation("(SELECT 1 AS found)")
"""The one solution that binds nothing."""


def selection(columns: Iterable[str]) -> str:
    return listed(columns) or "1 AS found"


class Plan:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.now = datetime.now(UTC)
        self._names: dict[Tree, str] = {}
        self._numbers = count(1)
        self._steps: dict[str, str] = {}
        self._numberings: set[str] = set()
        self._unknown: dict[str, int] = {}

    def fresh(self, stem: str) -> str:
        return f"{stem}_{next(self._numbers)}"

    def column(self, variable: Tree) -> str:
        """SQL ignores letter case and SPARQL does not, so each name gets a number."""
        if variable not in self._names:
            stem = re.sub("[^a-z0-9]", "", variable.lower()).lstrip("0123456789")[:30]
            self._names[variable] = self.fresh((isinstance(variable, Variable) and stem) or "node")
        return self._names[variable]

    def variables(self, relation: Relation) -> list[Tree]:
        return [variable for variable, name in self._names.items() if name in relation.columns]

    def id_of(self, term: Tree) -> int:
        """A constant that the store has never seen gets a negative id, which no fact holds."""
        spelling = from_rdflib(term)
        if spelling in self.source.ids:
            return self.source.ids[spelling]
        kind = Kind.UNKNOWN if spelling.startswith('"') else Kind.IRI
        return self._unknown.setdefault(spelling, kind - KINDS * (len(self._unknown) + 1))

    def atom(self, triple: TriplePattern) -> Atom:
        return Atom(tuple(self.column(t) if is_variable(t) else self.id_of(t) for t in triple))

    def matches(self, atoms: Sequence[Atom], wanted: Sequence[str]) -> str:
        return self.source.matches(atoms, wanted, ChainMap(self._unknown, self.source.ids))

    @property
    def dictionary(self) -> str:
        if not self._unknown:
            return self.source.terms
        rows = listed(f"({id_}, {quoted(text)}, {id_})" for text, id_ in self._unknown.items())
        known = f"SELECT id, ntriples, value FROM {self.source.terms} AS term"
        return f"({known} UNION ALL VALUES {rows})"

    def define(self, name: str, select: str) -> str:
        self._steps[name] = select
        return name

    def step(
        self, stem: str, select: str, columns: Mapping[str, Column], row: str | None = None
    ) -> Relation:
        return Relation(self.define(self.fresh(stem), select), columns, row)

    def numbered(self, relation: Relation) -> tuple[Relation, str]:
        """The relation with a number for each solution, and the name of that column."""
        if relation.row:
            return relation, relation.row
        row = self.fresh("row")
        select = f"SELECT {listed([*relation.columns, f'row_number() OVER () AS {row}'])}"
        columns = {**relation.columns, row: Column()}
        relation = self.step("numbered", f"{select} FROM {relation}", columns, row)
        self._numberings.add(relation.name)
        return relation, row

    def preliminary(self, select: str) -> str:
        """A statement that runs ahead of the final one.

        Row numbers could differ between two runs, so the numbered steps that it reads are first
        stored as tables.
        """
        for name in self._needed(select):
            if name in self._numberings:
                self.source.materialise(name, self.statement(self._steps.pop(name)))
        return self.statement(select)

    def statement(self, select: str) -> str:
        """The SELECT, preceded by a WITH clause of the steps that it needs."""
        steps = []
        for name in self._needed(select):
            hint = "MATERIALIZED " if name in self._numberings else ""
            steps.append(f"{name} AS {hint}(\n{self._steps[name]}\n)")
        return f"WITH RECURSIVE {listed(steps)}\n{select}" if steps else select

    def _needed(self, select: str) -> list[str]:
        words = set(re.findall(r"\w+", select))
        for name, step in reversed(self._steps.items()):
            if name in words:
                words.update(re.findall(r"\w+", step))
        return [name for name in self._steps if name in words]
