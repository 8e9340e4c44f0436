"""Cheap counts through a table's indexes, from which the order of nested loops is chosen."""

from collections.abc import Sequence

from rscale_py.model.tables import Table
from rscale_py.rules.language import Atom
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Session

_MOST_COUNTED = 25_000
_VERY_MANY = 1_000_000
"""Taken for a count that was stopped, so that loops rather start where the size is known."""
_SAMPLED_ROWS, _SAMPLED_KEYS, _MOST_MATCHES = 400, 16, 2000
_PARAMETERS = ("subject", "predicate", "object")


def holding(tables: Sequence[Table], *, by_predicate: bool) -> str:
    """A statement that says of each table whether it has any triple, or any of `:predicate`."""

    def test(table: Table) -> str:
        is_restricted = by_predicate and isinstance(column := table.places[1], str)
        where = f" WHERE {column} = :predicate" if is_restricted else ""
        return f"EXISTS (SELECT 1 FROM {table}{where})"

    return f"SELECT {listed(map(test, tables))}"


def estimate(session: Session, atom: Atom, table: Table, bound: frozenset[int]) -> float:
    """About how many of a table's rows match the atom, given terms for the `bound` places.

    That is the mean over the first few of those terms. Each count stops at a limit.
    """
    columns = {i: column for i, column in enumerate(table.places) if isinstance(column, str)}
    constants = [place for place in columns if isinstance(atom.terms[place], int)]
    tests = [f"own.{columns[place]} = :{_PARAMETERS[place]}" for place in constants]
    arguments = {_PARAMETERS[place]: atom.terms[place] for place in constants}
    rows = f"FROM {table} AS own WHERE {' AND '.join(tests) or 'true'}"
    if not (keys := [column for place, column in columns.items() if place in bound]):
        count = f"SELECT count(*) FROM (SELECT 1 {rows} LIMIT {_MOST_COUNTED})"
        [(size,)] = session.prepared(count, **arguments)
        return float(size if size < _MOST_COUNTED else _VERY_MANY)
    tests += (f"own.{key} = sample.{key}" for key in keys)
    select = f"""WITH sample AS MATERIALIZED (
        SELECT DISTINCT * FROM (SELECT {listed(keys)} {rows} LIMIT {_SAMPLED_ROWS})
        LIMIT {_SAMPLED_KEYS})
    SELECT count(*), (SELECT count(*) FROM sample) FROM (
        SELECT 1 FROM sample CROSS JOIN {table} AS own WHERE {" AND ".join(tests)}
        LIMIT {_MOST_MATCHES})"""
    [(matches, sampled)] = session.prepared(select, **arguments)
    return float(matches / max(sampled, 1))
