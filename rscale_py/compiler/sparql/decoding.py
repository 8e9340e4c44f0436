"""Joining columns of term ids with the dictionary, for their spellings."""

from collections.abc import Sequence

from rscale_py.compiler.sparql.plan import MOST_JOINED, Plan, Relation
from rscale_py.storage.scripts import listed


def decoding(plan: Plan, relation: Relation, names: Sequence[str]) -> tuple[str, dict[str, str]]:
    """A FROM clause with the relation's columns, and SQL for the spelling of each named one."""
    if plan.has_loops:
        return _by_look_ups(plan, relation.name, names)
    joins = (
        f"\n{'' if relation.columns[name].is_certain else 'LEFT '}JOIN {plan.dictionary} "
        f"AS {name}_term ON {name}_term.id = {name}"
        for name in names
    )
    return f"{relation}{''.join(joins)}", {name: f"{name}_term.ntriples" for name in names}


def _by_look_ups(plan: Plan, source: str, names: Sequence[str]) -> tuple[str, dict[str, str]]:
    """A LEFT JOIN is always the inner loop. The stored terms stay apart, to keep their index."""
    if not names:
        return source, {}
    # The LIMIT keeps SQLite from copying the look-ups into each branch of a union, where it might
    # read the whole dictionary into a Bloom filter.
    tables, source = {"term": "term"}, f"(SELECT * FROM {source} LIMIT {2**62})"
    if others := plan.other_terms:
        tables["other"] = plan.searchable(others)
        source = plan.searchable(f"SELECT * FROM {source} AS own")
    spellings: dict[str, str] = {}
    for start in range(0, len(names), size := MOST_JOINED // len(tables)):
        if start:
            last = names[start - size : start]
            kept = listed(["l.*", *(f"{spellings[name]} AS {name}_spelling" for name in last)])
            source = plan.materialised(f"SELECT {kept} FROM {source}")
            spellings |= {name: f"{name}_spelling" for name in last}
        source += " AS l"
        for name in names[start : start + size]:
            for suffix, table in tables.items():
                source += f"\nLEFT JOIN {table} AS {name}_{suffix} ON {name}_{suffix}.id = {name}"
            found = listed(f"{name}_{suffix}.ntriples" for suffix in tables)
            spellings[name] = f"coalesce({found})" if others else found
    return source, spellings
