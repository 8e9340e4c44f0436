"""Basic graph patterns. For an engine without hash joins, they are written as nested loops.

Each loop is a look-up in one table, by the terms that are bound so far. Their order is chosen here,
and CROSS JOIN asks the engine to keep it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rscale_py.compiler.patterns import Scan, kind_tests, pattern_select, select_from, tables_for
from rscale_py.compiler.sparql.loop_order import loop_order
from rscale_py.compiler.sparql.plan import MOST_JOINED, Plan, Relation
from rscale_py.model.kinds import Kind
from rscale_py.rules.language import Atom
from rscale_py.storage.scripts import listed, union
from rscale_py.storage.triples import kind


def matches(plan: Plan, atoms: Sequence[Atom], wanted: Sequence[str]) -> str:
    """A SELECT of the `wanted` variables in each solution of a pattern."""
    if plan.has_loops and atoms:
        return _Loops(plan, atoms).select(_Nest(), wanted)
    return pattern_select(atoms, wanted, plan.visible(atoms))


def extensions(plan: Plan, outer: Relation, atoms: Sequence[Atom], wanted: Sequence[str]) -> str:
    """As `matches`, joined with outer solutions, which have an id for each shared variable."""
    loops = _Loops(plan, atoms)
    return loops.select(loops.start_from(outer), wanted)


def is_one_look_up(plan: Plan, atoms: Sequence[Atom]) -> bool:
    """Whether a pattern reads only one table, as it is stored."""
    if len(atoms) != 1 or isinstance(atoms[0].terms[1], str):
        return False
    [scan, *others] = _Loops(plan, atoms).scans[0]
    return not others and scan.table is not None and scan.source == scan.table.name


def optional_extensions(plan: Plan, outer: Relation, atom: Atom, wanted: Sequence[str]) -> str:
    """As `extensions` for one look-up, but an outer solution without a match stays."""
    loops = _Loops(plan, [atom])
    nest = loops.loop(loops.start_from(outer), 0, loops.scans[0][0])
    source = f"{nest.sources[0]}\nLEFT JOIN {nest.sources[1]} ON {' AND '.join(nest.conditions)}"
    return replace(nest, sources=(source,), conditions=()).select(wanted)


def objects_of(plan: Plan, subjects: str, atom: Atom) -> tuple[str, str] | None:
    """A FROM clause that looks up the triples about each `id` of a step, and SQL for their object.

    It mentions the step only once, as a recursion must. Each row is for one table, and finds
    nothing in the others. None if the view has no indexes.
    """
    [scans] = _Loops(plan, [atom]).scans
    if not all(scan.table for scan in scans):
        return None
    turns = listed(f"({number})" for number in range(len(scans)))
    source = f"{subjects} AS l CROSS JOIN (VALUES {turns}) AS turns (turn)"
    for number, scan in enumerate(scans):
        key = f"CASE turn WHEN {number} THEN l.id END"
        alias = f"loop_{number}"
        source += f"\nLEFT JOIN {scan.source} AS {alias} ON {scan.column(alias, 0)} = {key}"
        # On the mention of `l.id`, see `_Loops.loop`.
        source += f" AND ({kind(scan.column(alias, 1))} = {Kind.IRI:d} OR l.id IS NULL)"
    objects = (f"loop_{number}.{scan.written}" for number, scan in enumerate(scans))
    return source, f"coalesce({listed(objects)}, NULL)"


@dataclass(frozen=True)
class _Nest:
    """The loops so far."""

    sources: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    values: dict[str, str] = field(default_factory=dict)
    """SQL for each bound variable. For a literal, this is its value."""
    shown: dict[str, str] = field(default_factory=dict)
    """SQL for each variable as it is written, once that is known."""

    def select(self, wanted: Sequence[str]) -> str:
        return select_from({n: self.shown[n] for n in wanted}, self.sources, self.conditions)

    def select_all(self) -> str:
        terms = self.shown | {f"{name}_value": value for name, value in self.values.items()}
        return select_from(terms, self.sources, self.conditions)


class _Loops:
    def __init__(self, plan: Plan, atoms: Sequence[Atom]) -> None:
        self._plan, self._atoms, self._kinds = plan, atoms, kind_tests(atoms)
        visible = plan.visible(atoms)
        self.scans = [
            plan.source.scans(atom, tables_for(atom, self._kinds), visible) for atom in atoms
        ]
        self._first: dict[str, tuple[int, int]] = {}
        """The atom and the place at which each variable first occurs."""
        for number, atom in enumerate(atoms):
            for place, term in enumerate(atom.terms):
                if isinstance(term, str):
                    self._first.setdefault(term, (number, place))

    def start_from(self, outer: Relation) -> _Nest:
        """An outer literal is as written, and the indexes have values, so it is looked up."""
        source, conditions, values = f"{outer} AS l", [], {}
        for name in (name for name in self._first if name in outer.columns):
            values[name], scans = f"l.{name}", self.scans[self._first[name][0]]
            if name in self._kinds:
                conditions.append(self._kinds[name].format(f"l.{name}"))
            elif not outer.columns[name].is_resource and any(map(_has_literals, scans)):
                source += f"\nLEFT JOIN term AS {name}_key ON {name}_key.id = l.{name}"
                values[name] = f"coalesce({name}_key.value, l.{name})"
        return _Nest((source,), tuple(conditions), values, {n: f"l.{n}" for n in outer.columns})

    def select(self, start: _Nest, wanted: Sequence[str]) -> str:
        """An atom that can match in several tables makes a branch for each, from one step."""
        nests = [start]
        for number in loop_order(self._atoms, start.values.keys(), self._estimate):
            scans, nest = self.scans[number], nests[0]
            needs_step = len(scans) > 1 or not scans[0].table or len(nest.sources) >= MOST_JOINED
            if len(nests) > 1 or (nest.sources and needs_step):
                nest = self._as_step(nests, is_large=not scans[0].table)
            nests = [self.loop(nest, number, scan) for scan in scans]
        return union(nest.select(wanted) for nest in nests)

    def _estimate(self, number: int, bound: frozenset[int]) -> float:
        atom, source = self._atoms[number], self._plan.source
        return sum(source.estimate(atom, scan.table, bound) for scan in self.scans[number])

    def _as_step(self, nests: Sequence[_Nest], *, is_large: bool) -> _Nest:
        select = union(nest.select_all() for nest in nests)
        step = self._plan.searchable(select) if is_large else self._plan.materialised(select)
        values = {name: f"l.{name}_value" for name in nests[0].values}
        return _Nest((f"{step} AS l",), (), values, {name: f"l.{name}" for name in nests[0].shown})

    def loop(self, outer: _Nest, number: int, scan: Scan) -> _Nest:
        """Add a loop for an atom.

        Each of its tests mentions an outer key, which is never NULL and so changes no result. For a
        test on the table alone, SQLite may first read the whole table into a Bloom filter.
        """
        atom, alias = self._atoms[number], f"loop_{number + 1}"
        values, shown = dict(outer.values), dict(outer.shown)
        key = next((values[name] for name in atom.variables if name in values), None)
        as_constant, as_test = (
            (f"coalesce({{}}, {key})", f"({{}} OR {key} IS NULL)") if key else ("{}", "{}")
        )
        tests = scan.constant_tests(alias, atom, as_constant)
        if outer.sources and not scan.table:
            where = " AND ".join(scan.constant_tests(alias, atom)) or "true"
            step = self._plan.searchable(f"SELECT * FROM {scan.source} AS {alias} WHERE {where}")
            scan, tests = replace(scan, source=step), []
        for place, term in enumerate(atom.terms):
            if not isinstance(term, str):
                continue
            column = scan.column(alias, place)
            if values.setdefault(term, column) != column:
                tests.append(f"{column} = {values[term]}")
            elif term in self._kinds:
                tests.append(as_test.format(self._kinds[term].format(column)))
            if self._first[term] == (number, place):
                written = f"{alias}.{scan.written}" if place == 2 else column
                if shown.setdefault(term, written) != written and written != column:
                    tests.append(f"{written} = {shown[term]}")
        sources = (*outer.sources, f"{scan.source} AS {alias}")
        return _Nest(sources, (*outer.conditions, *tests), values, shown)


def _has_literals(scan: Scan) -> bool:
    return scan.table is None or scan.table.holds_literals
