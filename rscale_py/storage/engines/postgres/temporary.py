"""The temporary tables of one transaction.

PostgreSQL holds the locks of each until the transaction ends, even once it is dropped, and its lock
table is of a fixed size. So a transaction that has made many goes on by emptying and reusing them.
A table is reused for any rows of the same types, whatever their columns are called.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

import psycopg

from rscale_py.storage.engines.remote import plain_names
from rscale_py.storage.scripts import listed

_MADE_BEFORE_REUSE = 40
"""How many tables are made before reuse starts. Reuse costs a statement to learn the columns."""
# Text sorts by code point, as it does in DuckDB.
TEXT = 'TEXT COLLATE "C"'

Layout = Sequence[tuple[str, str]]
"""Each column's name and type."""


class TemporaryTables:
    def __init__(self, execute: Callable[[str], psycopg.Cursor[Any]]) -> None:
        self._execute = execute
        self._layouts: dict[str, Layout | None] = {}
        """The columns of each table in use, if they are known."""
        self._spare: dict[tuple[str, ...], list[tuple[str, Layout]]] = defaultdict(list)
        """The tables that are out of use, by the types of their columns."""
        self._made = 0
        self._spare_names = (f"spare_{number}" for number in count())

    def names(self) -> set[str]:
        return set(self._layouts)

    def fill(self, name: str, select: str, *, renames_columns: bool = False) -> int:
        """Keep a result, and return its size."""
        if name in self._layouts and name in select:  # it may read the table it replaces
            size = self.fill("replacement", select)
            self.release([name])
            self._rename("replacement", name)
            self._layouts[name] = self._layouts.pop("replacement")
            return size
        if self._made >= _MADE_BEFORE_REUSE:
            self.make_empty(name, self._columns(select))
            size = self._execute(f'INSERT INTO pg_temp."{name}" {select}').rowcount
        else:
            columns = self._columns(select) if renames_columns else ()
            names = "({})".format(listed(f'"{column}"' for column, _ in columns)) if columns else ""
            self.release([name])
            size = self._create(name, f"{names} ON COMMIT DROP AS {select}")
            self._layouts[name] = None
        self.analyse(name)
        return size

    def make_empty(self, name: str, layout: Layout) -> None:
        if self._layouts.get(name) != layout:
            self.release([name])
            self._layouts[name] = layout
            if not (spare := self._spare[_types(layout)]):
                columns = listed(f'"{column}" {sort}' for column, sort in layout)
                self._create(name, f"({columns}) ON COMMIT DROP")
                return
            table, old = spare.pop()
            self._rename(table, name)
            self._rename_columns(name, old, layout)
        self._execute(f'TRUNCATE pg_temp."{name}"')

    def analyse(self, name: str) -> None:
        self._execute(f'ANALYZE pg_temp."{name}"')

    def release(self, names: Iterable[str]) -> None:
        for name in self._layouts.keys() & names:
            if layout := self._layouts.pop(name):
                self._rename(name, spare := next(self._spare_names))
                self._spare[_types(layout)].append((spare, layout))
            else:
                self._execute(f'DROP TABLE pg_temp."{name}"')

    def _columns(self, select: str) -> list[tuple[str, str]]:
        columns = self._execute(f"SELECT * FROM ({select}) AS q LIMIT 0").description or ()
        sorts = (TEXT if c.type_display in ("text", "varchar") else c.type_display for c in columns)
        return list(zip(plain_names(c.name for c in columns), sorts, strict=True))

    def _create(self, name: str, definition: str) -> int:
        self._made += 1
        return self._execute(f'CREATE TEMP TABLE "{name}" {definition}').rowcount

    def _rename(self, table: str, name: str) -> None:
        self._execute(f'ALTER TABLE pg_temp."{table}" RENAME TO "{name}"')

    def _rename_columns(self, table: str, old: Layout, new: Layout) -> None:
        """In two steps, since a new name may be the old one of another column."""
        pairs = [(a, b) for (a, _), (b, _) in zip(old, new, strict=True) if a != b]
        steps = [(a, str(place)) for place, (a, _) in enumerate(pairs)]
        steps += [(str(place), b) for place, (_, b) in enumerate(pairs)]
        if steps:
            alter = f'ALTER TABLE pg_temp."{table}"'
            self._execute("; ".join(f'{alter} RENAME "{a}" TO "{b}"' for a, b in steps))


def _types(layout: Layout) -> tuple[str, ...]:
    return tuple(sort for _, sort in layout)
