"""Compiling a clause to SELECTs: forward from new facts, or backward from given conclusions.

Forward evaluation is semi-naive. Backward evaluation serves the rederivation step of DRed, and the
search for other proofs of a fact.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product, starmap
from math import prod

from rscale_py.compiler.conditions import guard_sql, within
from rscale_py.compiler.joins import id_column, joined, scanned
from rscale_py.compiler.statistics import Statistics, Synopsis
from rscale_py.compiler.triggers import (
    Candidates,
    Ranges,
    Scan,
    candidates,
    parameter_scan,
    range_of,
)
from rscale_py.model.tables import Table
from rscale_py.model.term_set import ANY_LITERAL, ANY_RESOURCE
from rscale_py.rules.language import Atom, Clause
from rscale_py.storage.native import DUCKDB, Joins, NativeDialect
from rscale_py.storage.scripts import listed

_MOST_PLACEMENTS = 256


@dataclass(frozen=True)
class Derivation:
    """A query for the conclusions of one clause that belong to one table."""

    clause: Clause
    rule: int
    table: Table
    columns: Sequence[str]
    source: str
    """The SQL from FROM onward."""
    size: float
    """The estimated number of rows."""
    bound: frozenset[str]
    """The variables that are columns of the source. The clause's calls are still to be applied."""
    outputs: Sequence[str]
    """The columns of the source that make up the conclusion and its support."""
    edges: str = ""
    """For a transitive clause: the table's facts by which a path may be extended."""

    def select(self, premises: int) -> str:
        """Select the table's columns, `rule`, and premise ids, padded to `premises` columns."""
        own = len(self.clause.body)
        supports = (
            f"premise_{i}" if i <= own else f"CAST(NULL AS BIGINT) AS premise_{i}"
            for i in range(1, premises + 1)
        )
        columns = listed([*self.columns, f"{self.rule} AS rule", *supports])
        return f"SELECT /* {self.clause.rule} */ {columns}{self.source}"


@dataclass(frozen=True)
class Frontier:
    """The facts as one stage sees them: ids below `boundary` are old, and the rest are new."""

    old: Statistics
    new: Statistics
    boundary: int
    paths_are_closed: bool = True
    """False after a retraction, since rederivation restores single paths, not whole closures."""


class ClauseCompiler:
    def __init__(
        self,
        rule_numbers: Mapping[str, int],
        dialect: NativeDialect = DUCKDB,
        *,
        closes: bool = True,
    ) -> None:
        """With `closes`, a transitive clause makes its closure in one recursive statement.

        Otherwise it extends its paths by one edge in each round.
        """
        self._numbers, self._dialect, self._closes = rule_numbers, dialect, closes

    def _scan(
        self, atom: Atom, statistics: Statistics, *, since: int = 0, before: int | None = None
    ) -> Scan:
        skipped = tuple(self._numbers[name] for name in atom.not_by)
        return Scan(atom, statistics, skipped, since, before)

    def forward(
        self, clause: Clause, statistics: Statistics, frontier: Frontier
    ) -> Iterator[Derivation]:
        """The derivations for the matches that use at least one new fact.

        There is a variant for each body atom: that atom reads new facts, those before it read old
        facts, and those after it read all. So each match is found once.
        """
        body, boundary = clause.body, frontier.boundary
        closes = clause.transitive and self._closes
        if not body and not boundary:
            yield from self._derivations(clause, [])
        if any(statistics.keys().isdisjoint(atom.tables) for atom in body):
            return
        for i, atom in enumerate(body):
            if not frontier.new.keys().isdisjoint(atom.tables):
                scans = [
                    self._scan(other, frontier.old, before=boundary)
                    if j < i
                    else self._scan(other, statistics)
                    for j, other in enumerate(body)
                ]
                scans[i] = self._scan(atom, frontier.new, since=boundary)
                if closes and frontier.paths_are_closed and i >= len(body) - 2:
                    scans[-2:] = self._open_paths(clause, statistics, frontier, scans[i])
                for derivation in self._derivations(clause, scans):
                    yield self._with_edges(derivation, statistics) if closes else derivation

    def _open_paths(
        self, clause: Clause, statistics: Statistics, frontier: Frontier, new: Scan
    ) -> tuple[Scan, Scan]:
        """The scans for the path and the edge of a transitive clause, one of which is `new`.

        Paths that this rule derived are already closed over the old edges, and are skipped there.
        """
        *conditions, path, edge = clause.body
        if new.atom is edge:
            return self._scan(path, statistics), new
        edges = candidates(
            [self._scan(a, statistics) for a in (*conditions, edge)], (), clause.ranges
        )
        if edges and len(edges.buckets[-1]) == 1:  # a closure stays within one table
            new = replace(new, skipped_rules=(self._numbers[clause.rule],))
        return new, self._scan(edge, frontier.old, before=frontier.boundary)

    def backward(
        self, clause: Clause, statistics: Statistics, goals: Statistics, prefix: str
    ) -> Iterator[Derivation]:
        """The derivations that conclude a goal. The goals lie in tables named `<prefix><table>`."""
        for table in clause.head.tables:
            if table in goals:
                own = {table: goals[table]}
                goal = Scan(clause.head, own, table_prefix=prefix, is_premise=False)
                scans = [
                    *(self._scan(atom, statistics) for atom in clause.body),
                    goal,
                    *_parameter_scans(clause),
                ]
                if found := candidates(scans, clause.guards, clause.ranges):
                    for placed in self._placements(clause, found):
                        yield self._derivation(clause, table, placed, [])

    def typical(self, clause: Clause) -> Iterator[Derivation]:
        """The clause compiled against made-up statistics, to show its SQL without a store."""
        scans = [self._scan(atom, _sample(atom, clause.ranges)) for atom in clause.body]
        return self._derivations(clause, scans)

    def _derivations(self, clause: Clause, scans: Sequence[Scan]) -> Iterator[Derivation]:
        """Share a clause's conclusions out among the tables to which they belong."""
        scans = [*scans, *_parameter_scans(clause)]
        found = candidates(scans, clause.guards, clause.ranges)
        if not found:
            return
        head = [(term, range_of(term, found.ranges)) for term in clause.head.terms]
        for table in clause.head.tables:
            narrowed: Ranges = dict(found.ranges)
            conditions = []
            for (term, possible), wanted in zip(head[1:], table.form[1:], strict=False):
                narrowed[term] = range_of(term, narrowed) & wanted
                if not narrowed[term]:
                    break
                conditions += within(term, possible, wanted)
            else:
                if own := candidates(scans, clause.guards, narrowed) if conditions else found:
                    for placed in self._placements(clause, own):
                        yield self._derivation(clause, table, placed, conditions)

    def _placements(self, clause: Clause, found: Candidates) -> Iterator[Candidates]:
        """For nested loops, each way to put every atom in one table, unless those are too many.

        An atom in several tables is a UNION ALL, whose indexes a loop cannot use.
        """
        ways = prod(map(len, found.buckets))
        if self._dialect.joins is not Joins.NESTED_LOOPS or not 1 < ways <= _MOST_PLACEMENTS:
            yield found
            return
        for tables in product(*found.buckets):
            pairs = zip(found.scans, tables, strict=True)
            scans = [replace(scan, statistics={t: scan.statistics[t]}) for scan, t in pairs]
            if placed := candidates(scans, clause.guards, found.ranges):
                yield placed

    def _derivation(
        self, clause: Clause, table: Table, found: Candidates, conditions: list[str]
    ) -> Derivation:
        head = clause.head.terms
        pairs = zip(head, table.places, strict=True)
        columns = [f"{term} AS {column}" for term, column in pairs if isinstance(column, str)]
        written = None
        if table.holds_literals:
            is_written = any(not a.table and a.terms[2] == head[2] for a in clause.body)
            written = head[2] if is_written and isinstance(head[2], str) else None
            columns.append("literal" if written else f"{clause.written or head[2]} AS literal")
        source, size = "", 1.0
        if found.scans:
            tested = (term for guard in clause.guards for term in guard.terms)
            inputs = (variable for call in clause.calls for variable in call.variables)
            needed = {str(term) for term in (*head, *tested, *inputs, *clause.spanning)}
            needed |= {"title"} if clause.parameters else set()
            tables, size = joined(found, needed, written, self._dialect)
            source = f"\nFROM {tables}"
        if conditions := [*map(guard_sql, clause.guards), *conditions]:
            source += f"\nWHERE {' AND '.join(conditions)}"
        if clause.spanning:
            source = self._spanning(clause, source)
        bound = frozenset(variable for scan in found.scans for variable in scan.atom.variables)
        outputs = [*dict.fromkeys(clause.head.variables), *(["literal"] if written else [])]
        outputs += (id_column(s, i) for i, s in enumerate(found.scans) if not s.parameters)
        rule = self._numbers[clause.rule]
        return Derivation(clause, rule, table, columns, source, size, bound, outputs)

    def _spanning(self, clause: Clause, source: str) -> str:
        """Of the matches that link an individual to others of its group, keep one."""
        first, _, second = clause.head.terms
        group = listed([*clause.spanning, second])
        turn = f"row_number() OVER (PARTITION BY {group} ORDER BY {first})"
        if self._dialect.has_qualify:
            return f"{source}\nQUALIFY {turn} = 1"
        return f"\nFROM (SELECT *, {turn} AS turn{source}) AS ranked\nWHERE turn = 1"

    def _with_edges(self, derivation: Derivation, statistics: Statistics) -> Derivation:
        clause, table = derivation.clause, derivation.table
        *conditions, _, edge = (self._scan(atom, statistics) for atom in clause.body)
        found = candidates([*conditions, edge], clause.guards, clause.ranges)
        assert found, "the derivation has matched an edge"
        own = {"subject": edge.atom.terms[0], "object": edge.atom.terms[2]}
        guards = [guard_sql(g) for g in clause.guards if set(g.terms) <= set(own.values())]
        names = f"{table.places[0]} AS {own['subject']}, {table.places[2]} AS {own['object']}"
        edges = f"SELECT *, {names} FROM {scanned(edge, table, found.ranges)}"
        where = f" WHERE {' AND '.join(guards)}" if guards else ""
        return replace(derivation, edges=f"SELECT * FROM ({edges}){where}")


def _parameter_scans(clause: Clause) -> list[Scan]:
    return [parameter_scan(clause)] if clause.parameters else []


def _sample(atom: Atom, ranges: Ranges) -> Statistics:
    """Made-up statistics that fit the atom, in which a property has both objects and values."""

    def choices(place: int, term: str | int) -> list[int]:
        if isinstance(term, int):
            return [term]
        is_value = place == 2 and not atom.table and isinstance(atom.terms[1], str)
        if term in ranges and not ranges[term].covers(ANY_RESOURCE):
            return [min(ranges[term].members)]
        return [ANY_RESOURCE, ANY_LITERAL] if is_value else [ANY_RESOURCE]

    return {
        table: Synopsis({(*row, 0): (1,) * (len(row) + 1)})
        for row in product(*starmap(choices, enumerate(atom.terms)))
        for table in atom.tables
        if all(terms.covers(term) for terms, term in zip(table.form, row, strict=False))
    }
