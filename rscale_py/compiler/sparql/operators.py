"""The operators of the SPARQL algebra that combine relations. They join on identical terms."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from rscale_py.compiler.sparql import loops
from rscale_py.compiler.sparql.decoding import decoding
from rscale_py.compiler.sparql.plan import UNIT, Column, Plan, Relation, selection
from rscale_py.compiler.sparql.values import NO_DIGITS
from rscale_py.storage import scripts


def spelled(plan: Plan, relation: Relation, names: Collection[str]) -> Relation:
    """The relation with spellings in place of ids in some columns."""
    columns = dict(relation.columns)
    if not (names := [name for name in columns if name in names and columns[name].is_id]):
        return relation
    for name in names:
        width = NO_DIGITS if columns[name].is_resource else plan.source.width
        columns[name] = replace(columns[name], is_id=False, width=width)
    source, spellings = decoding(plan, relation, names)
    terms = (f"{spellings[name]} AS {name}" if name in names else name for name in columns)
    select = f"SELECT {selection(terms)} FROM {source}"
    return plan.step("spelled", select, columns)


def _aligned(plan: Plan, relations: Sequence[Relation]) -> list[Relation]:
    """Where one relation holds a variable as spellings, make the others do so too."""
    names = {name for r in relations for name, column in r.columns.items() if not column.is_id}
    return [spelled(plan, relation, names) for relation in relations]


def _compatible(left: Relation, right: Relation) -> list[str]:
    return [
        f"l.{name} = r.{name}"
        if column.is_certain and right.columns[name].is_certain
        else f"coalesce(l.{name} = r.{name}, true)"
        for name, column in left.columns.items()
        if name in right.columns
    ]


def _split_on_bound(plan: Plan, relation: Relation, other: Relation) -> list[Relation]:
    """Split a relation by whether a shared variable is bound, or return [] if that is no help.

    A join on a variable that may be unbound is not an equi-join, and would run as a cross product.
    """
    shared = [name for name in relation.columns if name in other.columns]
    uncertain = [name for name in shared if not relation.columns[name].is_certain]
    if not uncertain or any(other.columns[n].is_certain for n in shared if n not in uncertain):
        return []
    name, columns = uncertain[0], relation.columns
    bound = {**columns, name: replace(columns[name], is_certain=True)}
    rest = {other: column for other, column in columns.items() if other != name}
    return [
        plan.step("case", f"SELECT {selection(own)} FROM {relation} WHERE {name} {test}", own)
        for own, test in ((bound, "IS NOT NULL"), (rest, "IS NULL"))
    ]


def has_ids_for(relation: Relation, names: Collection[str]) -> bool:
    """Whether there are any of these columns, and each has an id in every solution."""
    return bool(names) and all(
        c.is_id and c.is_certain for c in map(relation.columns.__getitem__, names)
    )


def _can_extend(outer: Relation, pattern: Relation) -> bool:
    shared = [name for name in outer.columns if name in pattern.columns]
    return bool(pattern.atoms) and has_ids_for(outer, shared)


def _looked_up(plan: Plan, left: Relation, right: Relation, *, optional: bool) -> Relation | None:
    """The join as nested loops from one side into a pattern, if the other side is one."""
    if optional and _can_extend(left, right) and loops.is_one_look_up(plan, right.atoms):
        both = {name: column.optional() for name, column in right.columns.items()} | {
            **left.columns
        }
        select = loops.optional_extensions(plan, left, right.atoms[0], [*both])
        return plan.step("optional", select, both)
    for outer, pattern in ((left, right), (right, left)):
        if not optional and _can_extend(outer, pattern):
            both = {**pattern.columns, **outer.columns}
            return plan.step("joined", loops.extensions(plan, outer, pattern.atoms, [*both]), both)
    return None


def _searchable(plan: Plan, left: Relation, right: Relation) -> list[Relation]:
    """Prepare two relations for a join in nested loops. An index needs a column with a type."""
    if not plan.has_loops:
        return [left, right]
    keys, prepared = left.columns.keys() & right.columns.keys(), []
    for relation in (left, right):
        columns = relation.columns
        terms = (f"CAST({n} AS {c.type}) AS {n}" if n in keys else n for n, c in columns.items())
        select = f"SELECT {selection(terms)} FROM {relation}"
        prepared.append(Relation(plan.searchable(select), columns))
    return prepared


def join(plan: Plan, left: Relation, right: Relation, *, optional: bool = False) -> Relation:
    if right is UNIT or (left is UNIT and not optional):
        return left if right is UNIT else replace(right, order=())
    if parts := _split_on_bound(plan, left, right):
        return union(plan, [join(plan, part, right, optional=optional) for part in parts])
    if not optional and (parts := _split_on_bound(plan, right, left)):
        return union(plan, [join(plan, left, part) for part in parts])
    if looked_up := _looked_up(plan, left, right, optional=optional):
        return looked_up
    left, right = _searchable(plan, *_aligned(plan, [left, right]))
    columns, terms = {}, []
    for name in {**left.columns, **right.columns}:
        ours, theirs = left.columns.get(name), right.columns.get(name)
        theirs = theirs.optional() if theirs and optional else theirs
        if ours and theirs and not ours.is_certain:
            columns[name] = replace(ours | theirs, is_certain=theirs.is_certain)
            terms.append(f"coalesce(l.{name}, r.{name}) AS {name}")
        else:
            columns[name] = ours or theirs or Column()
            terms.append(f"{'l' if ours else 'r'}.{name}")
    operator = "LEFT JOIN" if optional else "JOIN"
    select = (
        f"SELECT {selection(terms)}\nFROM {left} AS l {operator} {right} AS r "
        f"ON {' AND '.join(_compatible(left, right)) or 'true'}"
    )
    return plan.step("optional" if optional else "joined", select, columns)


def minus(plan: Plan, left: Relation, right: Relation, fixed: Collection[str] = ()) -> Relation:
    """The `fixed` columns stand for constants, and so do not count as shared variables."""
    shared = [name for name in left.columns if name in right.columns and name not in fixed]
    if not shared:
        return left
    if parts := _split_on_bound(plan, left, right):
        return union(plan, [minus(plan, part, right, fixed) for part in parts])
    keys = [name for name in left.columns if name in right.columns]
    if plan.has_loops and has_ids_for(left, keys) and has_ids_for(right, keys):
        found = join(plan, distinct(plan, left, keys), right) if right.atoms else right
        select = f"SELECT * FROM {left} WHERE NOT {is_among(keys, found)}"
        return plan.step("minus", select, left.columns)
    left, right = _searchable(plan, *_aligned(plan, [left, right]))
    conditions = _compatible(left, right)
    if not any(left.columns[n].is_certain and right.columns[n].is_certain for n in shared):
        conditions.append(f"({' OR '.join(f'l.{name} = r.{name}' for name in shared)})")
    select = (
        f"SELECT * FROM {left} AS l\n"
        f"WHERE NOT EXISTS (SELECT 1 FROM {right} AS r WHERE {' AND '.join(conditions)})"
    )
    return plan.step("minus", select, left.columns)


def is_among(keys: Sequence[str], relation: Relation) -> str:
    """Outside a CASE, SQLite would search all rows for a NULL each time that it finds no match."""
    row = scripts.listed(keys)
    return f"CASE WHEN ({row}) IN (SELECT {row} FROM {relation}) THEN true ELSE false END"


def distinct(plan: Plan, relation: Relation, names: Sequence[str]) -> Relation:
    columns = {name: relation.columns[name] for name in names}
    return plan.step("distinct", f"SELECT DISTINCT {selection(columns)} FROM {relation}", columns)


def union(plan: Plan, relations: Sequence[Relation]) -> Relation:
    if len(relations) == 1:
        return relations[0]
    relations = _aligned(plan, relations)
    columns = {}
    for name in dict.fromkeys(name for relation in relations for name in relation.columns):
        present = [relation.columns[name] for relation in relations if name in relation.columns]
        column = reduce(or_, present)
        columns[name] = column if len(present) == len(relations) else column.optional()
    unbound = {name: f"{column.null} AS {name}" for name, column in columns.items()}
    selects = (
        f"SELECT {selection(n if n in r.columns else unbound[n] for n in columns)} FROM {r}"
        for r in relations
    )
    return plan.step("either", scripts.union(selects), columns)


def project(plan: Plan, relation: Relation, names: Collection[str]) -> Relation:
    columns = {name: column for name, column in relation.columns.items() if name in names}
    return plan.step("projected", f"SELECT {selection(columns)} FROM {relation}", columns)
