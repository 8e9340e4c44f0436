"""A clause as fixed SELECTs with parameters, for a change of a few facts.

The bulk compiler plans each round anew, from statistics of the data. These statements depend only
on the store's `Schema`, so they can be kept. Each starts from a few rows, the new facts or the
goals of rederivation, and reaches every other atom through a value that is already known.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod
from typing import NamedTuple

from rscale_py.compiler.conditions import guard_sql, within
from rscale_py.compiler.joins import distinct_terms, parameter_rows
from rscale_py.compiler.statistics import Statistics
from rscale_py.compiler.triggers import Ranges, Scan, candidates, parameter_scan
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.tables import Table
from rscale_py.model.term_set import ALL_TERMS, TermSet
from rscale_py.rules.language import Atom, Clause, Term
from rscale_py.storage.scripts import listed

# An atom that may lie in several tables takes a statement for each, and these numbers multiply.
_MOST_PLACEMENTS = 64
_MOST_ATOMS = 60  # SQLite joins at most 64 tables


@dataclass
class Schema:
    """What the statements are compiled for. It may claim facts that have gone, but misses none."""

    axioms: Statistics
    """Of the tables that grow with the schema, not with the data."""
    filled: set[Table]
    """Those of the other tables that hold any fact."""
    properties: dict[Table, set[int]]
    """Of the two tables of property assertions, the properties that each holds."""


class _Operand(NamedTuple):
    """An atom, placed in one table."""

    atom: Atom
    table: Table
    alias: str
    source: str
    distinct: Sequence[int] = ()
    """Unless it is data: how many terms each place takes, and then the number of rows."""

    def fan_out(self, bound: Set[str]) -> float:
        """About how many rows fit one binding. For data this is a guess by what is bound."""
        terms = self.atom.terms
        if all(variable in bound for variable in self.atom.variables):
            return 0
        if self.distinct:
            known = (n for term, n in zip(terms, self.distinct, strict=False) if term in bound)
            return max(1, self.distinct[-1] / prod(known))
        is_bulk = [column in self.table.bulk for column in self.table.places]
        individuals = [term for term, own in zip(terms, is_bulk, strict=True) if own]
        topics = [term for term, own in zip(terms, is_bulk, strict=True) if not own]
        has_topic = all(isinstance(term, int) or term in bound for term in topics)
        if individuals[0] in bound:
            return 2 if has_topic else 10
        if not bound.isdisjoint(individuals):
            return 5 if has_topic else 20
        if any(isinstance(term, int) for term in individuals):  # such as `:closed`, often a hub
            return 1e4
        return 1e5 if has_topic else 1e7


@dataclass(frozen=True, eq=False)
class Join:
    """The matches of a clause in which each atom lies in one given table."""

    clause: Clause
    rule: int
    table: Table
    """To which the conclusions belong."""
    start: Table
    """Where the join starts: the table of the new facts, or of the goals."""
    topics: TermSet | None
    """The classes or properties that those must have to match. None if any may."""
    skipped_rules: frozenset[int]
    """New facts that these rules derived cannot match."""
    columns: Mapping[str, str]
    """SQL for each variable, and for each column of the clause's parameters."""
    written: Mapping[str, str]
    """For each variable that is the object of a premise, SQL for its spelling in the first."""
    premises: Sequence[str]
    sources: Sequence[tuple[str, list[str]]] = field(repr=False)
    """The FROM items in order, each with the conditions that link it to those before."""
    filters: Sequence[str] = field(repr=False)

    @cached_property
    def conclusion(self) -> list[str]:
        """SQL for the table's stored columns. A value that a built-in computes is NULL."""
        head = self.clause.head.terms
        cells = [
            self._sql(t) for t, c in zip(head, self.table.places, strict=True) if type(c) is str
        ]
        if self.table.holds_literals:
            cells.append(
                self.written.get(str(head[2])) or self._sql(self.clause.written or head[2])
            )
        return cells

    @cached_property
    def rank(self) -> tuple[int, str]:
        """Joins run in this order, so that a fact gets the same support in every run."""
        return self.rule, self.body(by_index=True)

    def _sql(self, term: Term) -> str:
        return str(term) if isinstance(term, int) else self.columns.get(term, NO_ID)

    def body(self, *, by_index: bool, skip: int = 0) -> str:
        """FROM and WHERE. With `skip`, the first sources are those of an enclosing query."""
        (joined, conditions), *others = self.sources[skip:]
        conditions = [
            *conditions,
            *self.filters,
            *(c for _, own in self.sources[:skip] for c in own),
        ]
        for place, (source, links) in enumerate(others):
            if by_index:  # nested loops, outermost first
                joined += f"\nCROSS JOIN {source}"
                conditions += links
            else:  # the few rows so far go on the right, where they are hashed
                right = f"({joined})" if place else joined
                joined = f"{source}\nJOIN {right} ON {' AND '.join(links) or 'true'}"
        return f"FROM {joined}\nWHERE {' AND '.join(conditions) or 'true'}"


NO_ID = "CAST(NULL AS BIGINT)"


class PreparedClause:
    """The joins of one clause, for as long as the schema stays as it is."""

    def __init__(self, clause: Clause, schema: Schema, rule_numbers: Mapping[str, int]) -> None:
        self._clause, self._schema, self._numbers = clause, schema, rule_numbers
        self._ranges: Ranges = {}
        self._placements = list(self._place_atoms())

    def forward(self) -> Iterator[Join]:
        """Semi-naive: a match is found by its first premise from the id `:boundary` on."""
        for operands in self._placements:
            for table in self._head_tables(operands):
                for place, new in enumerate(operands[: len(self._clause.body)]):
                    # The plus keeps SQLite from reading the old facts by their ids.
                    ages = [f"+{old.alias}.fact < :boundary" for old in operands[:place]]
                    ages.append(f"{new.alias}.fact >= :boundary")
                    yield self._join(table, new, operands, ages)

    def backward(self) -> Iterator[Join]:
        """The matches that conclude one of the rows `:goals`."""
        for operands in self._placements:
            for table in self._head_tables(operands):
                goal = _Operand(
                    self._clause.head, table, "goal", f":goals({listed(table.columns)})"
                )
                yield self._join(table, goal, operands, [])

    def _skipped(self, atom: Atom) -> tuple[int, ...]:
        return tuple(self._numbers[name] for name in atom.not_by)

    def _place_atoms(self) -> Iterator[tuple[_Operand, ...]]:
        """Each way to put the atoms in tables that may hold a match. Parameters come last."""
        clause, axioms = self._clause, self._schema.axioms
        scans = [Scan(atom, axioms, self._skipped(atom)) for atom in clause.body]
        parameters = [parameter_scan(clause)] if clause.parameters else []
        of_schema = [scan for scan in scans if not any(table.bulk for table in scan.atom.tables)]
        found = candidates([*of_schema, *parameters], clause.guards, clause.ranges)
        if not (found and scans):
            return
        self._ranges = found.ranges
        choices = [list(self._operands(scan, f"atom_{i}")) for i, scan in enumerate(scans, 1)]
        choices += (list(self._operands(scan, "parameters")) for scan in parameters)
        if (count := prod(map(len, choices))) > _MOST_PLACEMENTS or (
            count and len(choices) > _MOST_ATOMS
        ):
            raise NeedsBulkPath
        yield from product(*choices)

    def _operands(self, scan: Scan, alias: str) -> Iterator[_Operand]:
        atom = scan.atom
        for table in atom.tables:
            if table.bulk:
                if self._may_hold(table, atom):
                    yield _Operand(atom, table, alias, table.name)
            elif table in scan.statistics:
                synopsis = scan.statistics[table]
                if found := candidates(
                    [replace(scan, statistics={table: synopsis})], (), self._ranges
                ):
                    counted = [(row, synopsis.buckets[row]) for row in found.buckets[0][table]]
                    distinct = [distinct_terms(counted, place) for place in range(len(atom.terms))]
                    distinct.append(sum(counts[-1] for _, counts in counted))
                    source = table.name
                    if scan.parameters:
                        source = (
                            f"({parameter_rows(scan.parameters, [row[-1] for row, _ in counted])})"
                        )
                    yield _Operand(atom, table, alias, source, distinct)

    def _may_hold(self, table: Table, atom: Atom) -> bool:
        if table not in self._schema.filled or not self._fits(table, atom, self._ranges):
            return False
        properties = self._schema.properties.get(table)
        return properties is None or any(map(self._range(atom.terms[1]).covers, properties))

    def _range(self, term: Term, ranges: Ranges | None = None) -> TermSet:
        if isinstance(term, int):
            return TermSet.of([term])
        return (self._ranges if ranges is None else ranges).get(term, ALL_TERMS)

    def _fits(self, table: Table, atom: Atom, ranges: Ranges) -> bool:
        pairs = zip(atom.terms, table.form, strict=False)
        return all(self._range(term, ranges) & allowed for term, allowed in pairs)

    def _narrowed(self, operands: Sequence[_Operand]) -> Ranges:
        """What the variables can be, given the tables that the atoms lie in."""
        ranges = dict(self._ranges)
        for operand in operands:
            for term, allowed in zip(operand.atom.terms, operand.table.form, strict=False):
                if isinstance(term, str):
                    ranges[term] = self._range(term, ranges) & allowed
        return ranges

    def _head_tables(self, operands: Sequence[_Operand]) -> list[Table]:
        head, ranges = self._clause.head, self._narrowed(operands)
        if not all(ranges.values()):
            return []
        return [table for table in head.tables if self._fits(table, head, ranges)]

    def _join(
        self, table: Table, start: _Operand, operands: Sequence[_Operand], filters: list[str]
    ) -> Join:
        clause, ranges = self._clause, self._narrowed(operands)
        columns: dict[str, str] = {}
        sources = [self._source(start, columns, filters)]
        waiting = [operand for operand in operands if operand is not start]
        while waiting:
            nearest = min(waiting, key=lambda operand: operand.fan_out(columns.keys()))
            waiting.remove(nearest)
            sources.append(self._source(nearest, columns, filters))
        for name in clause.parameters.columns if clause.parameters else ():
            columns.setdefault(name, f"parameters.{name}")
        for guard in clause.guards:
            terms = tuple(columns[term] if isinstance(term, str) else term for term in guard.terms)
            filters.append(guard_sql(replace(guard, terms=terms)))
        if start.alias != "goal":
            for term, allowed in zip(clause.head.terms[1:], table.form[1:], strict=False):
                if isinstance(term, str) and term in columns:
                    filters += within(columns[term], self._range(term, ranges), allowed)
        premises = operands[: len(clause.body)]
        topic = start.table.topic
        return Join(
            clause,
            self._numbers[clause.rule],
            table,
            start.table,
            None if topic is None else self._range(start.atom.terms[topic], ranges),
            frozenset(self._skipped(start.atom)),
            columns,
            {
                str(p.atom.terms[2]): f"{p.alias}.{p.table.stored_columns[-1]}"
                for p in reversed(premises)
                if p.table.form and isinstance(p.atom.terms[2], str)
            },
            [f"{premise.alias}.fact" for premise in premises],
            sources,
            filters,
        )

    def _source(
        self, operand: _Operand, columns: dict[str, str], filters: list[str]
    ) -> tuple[str, list[str]]:
        """The FROM item and its links. The operand's variables and filters are added too."""
        links = []
        for term, place in zip(operand.atom.terms, operand.table.places, strict=True):
            cell = f"{operand.alias}.{place}" if isinstance(place, str) else str(place)
            if isinstance(term, int):
                filters += [f"{cell} = {term}"] if term != place else []
            elif term in columns:
                links.append(f"{cell} = {columns[term]}")
            else:
                columns[term] = cell
        if skipped := self._skipped(operand.atom):
            filters.append(f"coalesce({operand.alias}.rule, 0) NOT IN ({listed(skipped)})")
        return f"{operand.source} AS {operand.alias}", links
