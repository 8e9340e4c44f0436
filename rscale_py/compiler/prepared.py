"""A clause as fixed SELECTs with parameters, for a change of a few facts.

The bulk compiler plans each round anew, from statistics of the data. These statements depend only
on the store's `Schema`, so they can be kept. Each starts from a few rows, the new facts or the
goals of rederivation, and reaches every other atom through a value that is already known.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import NamedTuple

from rscale_py.compiler.conditions import guard_sql
from rscale_py.compiler.joins import distinct_terms, parameter_rows
from rscale_py.compiler.statistics import Statistics
from rscale_py.compiler.triggers import Ranges, Scan, candidates, parameter_scan, range_of
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.tables import Table
from rscale_py.model.term_set import ALL_TERMS, TermSet
from rscale_py.rules.language import Atom, Clause, Term
from rscale_py.storage.native import Joins
from rscale_py.storage.scripts import listed

# An atom that may lie in several tables takes a statement for each, and these numbers multiply.
_MOST_PLACEMENTS = 256
_MOST_ATOMS = 60  # SQLite joins at most 64 tables

NO_ID = "CAST(NULL AS BIGINT)"
ANY_TABLE = Table("triple", ("subject", "predicate", "value"), (ALL_TERMS,) * 3)
"""For conclusions that are routed to their tables only once they are known."""
MATCHES = "new_match"
"""The name of a table that takes a query's matches, with each literal as it is first written."""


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


class _Source(NamedTuple):
    table: str
    alias: str
    conditions: list[str]
    """Those by which its rows are looked up, given the sources before it."""


@dataclass(frozen=True, eq=False)
class Join:
    """The matches of a clause in which each atom lies in one given table."""

    clause: Clause
    rule: int
    table: Table
    """To which the conclusions belong, or `ANY_TABLE`."""
    topics: TermSet | None
    """The classes or properties that the new facts or goals must have. None if any may."""
    skipped_rules: frozenset[int]
    """New facts that these rules derived cannot match."""
    columns: Mapping[str, str]
    """SQL for each variable, and for each column of the clause's parameters."""
    written: Mapping[str, str]
    """For each variable that is the object of a premise, SQL for its spelling in the first."""
    premises: Sequence[str]
    sources: Sequence[_Source] = field(repr=False)
    """In the order of joining."""
    filters: Sequence[str] = field(repr=False)

    @cached_property
    def conclusion(self) -> list[str]:
        """SQL for the table's stored columns. A value that a built-in computes is NULL."""
        head = self.clause.head.terms
        if self.table.name == MATCHES:
            return [self.written.get(str(variable)) or self._sql(variable) for variable in head]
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
        return self.rule, self.body(Joins.NESTED_LOOPS)

    def _sql(self, term: Term) -> str:
        return str(term) if isinstance(term, int) else self.columns.get(term, NO_ID)

    def body(self, style: Joins, skip: int = 0) -> str:
        """FROM and WHERE. With `skip`, the first sources are those of an enclosing query."""
        conditions = [*self.filters, *(c for own in self.sources[:skip] for c in own.conditions)]
        joined = ""
        for place, (table, alias, links) in enumerate(self.sources[skip:]):
            if style is Joins.NESTED_LOOPS and not place + skip:
                # Expecting many new facts, SQLite would read whole tables into Bloom filters.
                links = [f"likelihood({link}, 0.000001)" for link in links]
            source, on = f"{table} AS {alias}", " AND ".join(links) or "true"
            if style is Joins.PLANNED:  # PostgreSQL never reorders a subquery with OFFSET
                source = f"LATERAL (SELECT * FROM {source} WHERE {on} OFFSET 0) AS {alias}"
                joined += f"\nCROSS JOIN {source}" if joined else source
            elif style is Joins.NESTED_LOOPS or not joined:  # SQLite never reorders a CROSS JOIN
                joined += f"\nCROSS JOIN {source}" if joined else source
                conditions += links
            else:  # the few rows so far go on the right, where DuckDB hashes them
                joined = f"{source}\nJOIN {f'({joined})' if place > 1 else joined} ON {on}"
        return f"FROM {joined}\nWHERE {' AND '.join(conditions) or 'true'}"


class _Placement(NamedTuple):
    """One way to put a clause's atoms in tables. Its parameters come last."""

    operands: tuple[_Operand, ...]
    ranges: Ranges
    """What the variables can then be."""


class PreparedClause:
    """The joins of one clause, for as long as the schema stays as it is."""

    def __init__(self, clause: Clause, schema: Schema, rule_numbers: Mapping[str, int]) -> None:
        self._clause, self._schema, self._numbers = clause, schema, rule_numbers
        self._placements = self._place_atoms()
        self._forward: dict[Table, list[Join]] = {}
        self._backward: dict[Table, list[Join]] = {}

    def forward(self, table: Table) -> list[Join]:
        """The joins that start from the facts of a table from the id `:boundary` on."""
        if table not in self._forward:
            self._forward[table] = list(self._from_new_facts(table))
        return self._forward[table]

    def backward(self, table: Table) -> list[Join]:
        """The joins that conclude one of the rows `:goals` of a table."""
        if table not in self._backward:
            head = self._clause.head
            goal = _Operand(head, table, "goal", f":goals({listed(table.columns)})")
            self._backward[table] = [
                self._join(table, goal, placement, [])
                for placement in self._placements
                if _narrowed(placement.ranges, head, table) is not None
            ]
        return self._backward[table]

    def _from_new_facts(self, table: Table) -> Iterator[Join]:
        """Semi-naive: each match is found once, by its first new premise."""
        head = self._clause.head
        for placement in self._placements:
            operands, ranges = placement
            if not (places := [i for i, operand in enumerate(operands) if operand.table is table]):
                continue
            targets = [t for t in head.tables if _narrowed(ranges, head, t) is not None]
            for place in places if targets else ():
                # The plus keeps SQLite from reading the old facts by their ids.
                ages = [f"+{old.alias}.fact < :boundary" for old in operands[:place]]
                target = targets[0] if len(targets) == 1 else ANY_TABLE
                yield self._join(target, operands[place], placement, ages)

    def _skipped(self, atom: Atom) -> tuple[int, ...]:
        return tuple(self._numbers[name] for name in atom.not_by)

    def _place_atoms(self) -> list[_Placement]:
        """The atoms that only axioms can match narrow the variables, and so the others' tables."""
        clause, axioms = self._clause, self._schema.axioms
        scans = {
            f"atom_{place}": Scan(atom, axioms, self._skipped(atom))
            for place, atom in enumerate(clause.body, 1)
        }
        if clause.parameters:
            scans["parameters"] = parameter_scan(clause)
        of_schema = [
            scan
            for scan in scans.values()
            if not any(t.bulk and self._may_hold(t, scan.atom, {}) for t in scan.atom.tables)
        ]
        if not (scans and (found := candidates(of_schema, clause.guards, clause.ranges))):
            return []
        placements = [_Placement((), found.ranges)]
        for alias, scan in scans.items():
            operands = list(self._operands(scan, alias, found.ranges))
            placements = [
                _Placement((*earlier, operand), narrowed)
                for earlier, ranges in placements
                for operand in operands
                if (narrowed := _narrowed(ranges, scan.atom, operand.table)) is not None
            ]
            if len(placements) > _MOST_PLACEMENTS:
                raise NeedsBulkPath
        if placements and len(scans) > _MOST_ATOMS:
            raise NeedsBulkPath
        return placements

    def _operands(self, scan: Scan, alias: str, ranges: Ranges) -> Iterator[_Operand]:
        """The atom in each table that may hold a match."""
        for table in scan.atom.tables:
            if table.bulk:
                if self._may_hold(table, scan.atom, ranges):
                    yield _Operand(scan.atom, table, alias, table.name)
            elif (synopsis := scan.statistics.get(table)) and (
                found := candidates([replace(scan, statistics={table: synopsis})], (), ranges)
            ):
                buckets, source = found.buckets[0][table], table.name
                if scan.parameters:
                    source = f"({parameter_rows(scan.parameters, [b[-1] for b in buckets])})"
                counted = [(bucket, synopsis.buckets[bucket]) for bucket in buckets]
                distinct = [distinct_terms(counted, i) for i in range(len(table.places))]
                distinct.append(sum(counts[-1] for _, counts in counted))
                yield _Operand(scan.atom, table, alias, source, distinct)

    def _may_hold(self, table: Table, atom: Atom, ranges: Ranges) -> bool:
        if table not in self._schema.filled:
            return False
        properties = self._schema.properties.get(table)
        return properties is None or any(map(_range(atom.terms[1], ranges).covers, properties))

    def _join(
        self, table: Table, start: _Operand, placement: _Placement, filters: list[str]
    ) -> Join:
        clause, (operands, ranges) = self._clause, placement
        columns: dict[str, str] = {}
        first = self._source(start, columns, filters)
        filters += first.conditions
        is_new = [] if start.alias == "goal" else [f"{start.alias}.fact >= :boundary"]
        sources = [first._replace(conditions=is_new)]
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
        premises = operands[: len(clause.body)]
        topic = start.table.topic
        return Join(
            clause,
            self._numbers[clause.rule],
            table,
            None if topic is None else _range(start.atom.terms[topic], ranges),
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

    def _source(self, operand: _Operand, columns: dict[str, str], filters: list[str]) -> _Source:
        """The operand's new variables are added to `columns`, and its hint to `filters`."""
        links = []
        for term, place in zip(operand.atom.terms, operand.table.places, strict=True):
            cell = f"{operand.alias}.{place}" if isinstance(place, str) else str(place)
            if isinstance(term, int):
                links += [f"{cell} = {term}"] if term != place else []
            elif term in columns:
                links.append(f"{cell} = {columns[term]}")
            else:
                columns[term] = cell
        if skipped := self._skipped(operand.atom):
            filters.append(f"coalesce({operand.alias}.rule, 0) NOT IN ({listed(skipped)})")
        return _Source(operand.source, operand.alias, links)


def _range(term: Term, ranges: Ranges) -> TermSet:
    return range_of(term, ranges) if isinstance(term, int) else ranges.get(term, ALL_TERMS)


def _narrowed(ranges: Ranges, atom: Atom, table: Table) -> Ranges | None:
    """What the variables can be if the atom lies in the table. None if it cannot lie there."""
    narrowed = dict(ranges)
    for term, allowed in zip(atom.terms, table.form, strict=False):
        if isinstance(term, str) and allowed is not ALL_TERMS:
            narrowed[term] = narrowed[term] & allowed if term in narrowed else allowed
            if not narrowed[term]:
                return None
    return narrowed
