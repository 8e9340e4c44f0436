"""A query plan: the steps of one WITH statement, each a relation of solutions."""

import re
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count
from typing import Protocol

from rdflib import BNode, Variable

from rscale_py.compiler.patterns import Scan, Visible
from rscale_py.compiler.sparql.tree import Tree, TriplePattern, is_variable, name_of, walk
from rscale_py.compiler.sparql.values import NO_DIGITS, Width
from rscale_py.model.kinds import KINDS, Kind
from rscale_py.model.tables import Table
from rscale_py.rules.language import Atom
from rscale_py.storage.native import Native
from rscale_py.storage.scripts import listed, quoted, union
from rscale_py.syntax.terms import from_rdflib

# SQLite joins at most 64 tables in a SELECT, counting those of the steps that it merges into it,
# and unites at most 500. It copies a step for each mention, which can grow exponentially.
MOST_JOINED, _MOST_UNITED, _MOST_COPIES = 24, 400, 500
# The SQL for a tree of only these nodes is the same in SQLite as in DuckDB.
_STANDARD = {
    *("", "SelectQuery", "AskQuery", "SubSelect", "vars", "GroupGraphPatternSub", "TriplesBlock"),
    *("OptionalGraphPattern", "MinusGraphPattern", "GroupOrUnionGraphPattern"),
}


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
    def other_terms(self) -> str | None:
        """A SELECT of `id`, `ntriples` and `value`, if the view has terms that are not stored."""

    @property
    def has_loops(self) -> bool:
        """Whether the engine has only nested loops, so that the plan must say how to join."""

    @property
    def is_reusable(self) -> bool:
        """False once the statement depends on something that lasts only for this run."""

    def now(self) -> datetime: ...

    def blank_node(self) -> BNode:
        """One that no other run of the query has."""

    def visible(self, atoms: Sequence[Atom], ids: Mapping[str, int]) -> Visible:
        """What a basic graph pattern sees, whose constants have these `ids`."""

    def scans(self, atom: Atom, tables: Sequence[Table], visible: Visible) -> Sequence[Scan]:
        """For nested loops: at least one, and only of tables that have triples for the atom."""

    def estimate(self, atom: Atom, table: Table | None, bound: frozenset[int]) -> float:
        """About how many rows of a scan match, given a term for each of the `bound` places."""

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
    def type(self) -> str:
        return "BIGINT" if self.is_id else "VARCHAR"

    @property
    def null(self) -> str:
        return f"CAST(NULL AS {self.type})"

    def optional(self) -> "Column":
        return replace(self, is_certain=False)


@dataclass(frozen=True)
class Relation:
    name: str
    columns: Mapping[str, Column] = field(default_factory=dict)
    row: str | None = None
    """The column that numbers the solutions, if one does."""
    order: Sequence[str] = ()
    atoms: Sequence[Atom] = ()
    """If it is a basic graph pattern, which nested loops can start from other solutions."""

    def __str__(self) -> str:
        return self.name


UNIT = Relation("(SELECT 1 AS found)")
"""The one solution that binds nothing."""


def selection(columns: Iterable[str]) -> str:
    return listed(columns) or "1 AS found"


class Plan:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.has_loops = source.has_loops
        self._names: dict[Tree, str] = {}
        self._numbers = count(1)
        self._steps: dict[str, str] = {}
        self._numberings: set[str] = set()
        self._materialised: set[str] = set()
        self._joined: dict[str, int] = {}
        """For each step that the engine may merge into its reader, how many joins that adds."""
        self._copies: dict[str, int] = {}
        """How many steps each one stands for, once each mention of a step is replaced by it."""
        self._unknown: dict[str, int] = {}
        self._has_unknown = False
        """Whether a solution can hold the id of a constant that the store has never seen."""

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
        """For a constant that can become part of a solution."""
        id_ = self.id_to_match(term)
        self._has_unknown |= id_ < 0
        return id_

    def id_to_match(self, term: Tree) -> int:
        """A constant that the store has never seen gets a negative id, which no fact holds."""
        spelling = from_rdflib(term)
        if spelling in self.source.ids:
            return self.source.ids[spelling]
        kind = Kind.UNKNOWN if spelling.startswith('"') else Kind.IRI
        return self._unknown.setdefault(spelling, kind - KINDS * (len(self._unknown) + 1))

    def atom(self, triple: TriplePattern) -> Atom:
        return Atom(
            tuple(self.column(t) if is_variable(t) else self.id_to_match(t) for t in triple)
        )

    def visible(self, atoms: Sequence[Atom]) -> Visible:
        return self.source.visible(atoms, ChainMap(self._unknown, self.source.ids))

    @property
    def other_terms(self) -> str:
        """A SELECT of `id`, `ntriples` and `value` for the terms that are not stored, or ''."""
        selects = [self.source.other_terms] if self.source.other_terms else []
        if self._has_unknown:
            rows = listed(f"({id_}, {quoted(text)})" for text, id_ in self._unknown.items())
            columns = "CAST(id AS BIGINT) AS id, ntriples, CAST(id AS BIGINT) AS value"
            selects.append(f"SELECT {columns} FROM (VALUES {rows}) AS unknown (id, ntriples)")
        return union(selects)

    @property
    def dictionary(self) -> str:
        """A FROM item with each term that can match."""
        others = self.other_terms
        return f"(SELECT id, ntriples, value FROM term UNION ALL {others})" if others else "term"

    def define(self, name: str, select: str) -> str:
        if self.has_loops:
            self._measure(name, re.findall(r"\w+", select))
        self._steps[name] = select
        return name

    def _measure(self, name: str, words: Sequence[str]) -> None:
        """Keep a new step within SQLite's limits, by running its inputs first if need be."""
        if sum(self._copies.get(word, 0) for word in words) > _MOST_COPIES:
            for step in [step for step in self._steps if step in words and self._copies[step] > 1]:
                self._store(step)
        self._copies[name] = 1 + sum(self._copies.get(word, 0) for word in words)
        joined = words.count("JOIN") + sum(self._joined.get(word, 0) for word in set(words))
        if joined > MOST_JOINED:
            self._materialised.add(name)
        elif name not in self._materialised:
            self._joined[name] = joined

    def _store(self, name: str) -> None:
        """Have a table take the place of a step."""
        select = self.preliminary(f"SELECT * FROM {name}")
        if self._steps.pop(name, None) is not None:  # a numbered step has just been stored
            self.source.materialise(name, select)
        self._copies[name] = 1

    def materialised(self, select: str) -> str:
        """Define a step that is computed once and apart, and return its name."""
        self._materialised.add(name := self.fresh("rows"))
        return self.define(name, select)

    def searchable(self, select: str) -> str:
        """Define a step that SQLite will index for a join with another such, and return its name.

        It builds an index only if it takes both sides for large, and it takes any recursion for
        large. Otherwise a wrong guess would have it scan one side for each row of the other.
        """
        name, rows = self.fresh("searchable"), f"SELECT * FROM ({select}) AS own"
        self.define(name, f"{rows}\nUNION ALL SELECT * FROM {name} WHERE false")
        self._joined.pop(name, None)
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
        self._materialised.add(relation.name)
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
            hint = "MATERIALIZED " if name in self._materialised else ""
            steps.append(f"{name} AS {hint}(\n{self._steps[name]}\n)")
        return f"WITH RECURSIVE {listed(steps)}\n{select}" if steps else select

    def for_engine(self, statement: str, tree: Tree) -> str:
        """Spare a statement of plain patterns the translation, if SQLite reads it as it is."""
        if not (self.has_loops and self.source.is_reusable):
            return statement
        is_standard = _STANDARD.issuperset(map(name_of, walk(tree)))
        is_short = statement.count("UNION") < _MOST_UNITED
        return Native(statement) if is_standard and is_short else statement

    def _needed(self, select: str) -> list[str]:
        words = set(re.findall(r"\w+", select))
        for name, step in reversed(self._steps.items()):
            if name in words:
                words.update(re.findall(r"\w+", step))
        return [name for name in self._steps if name in words]
