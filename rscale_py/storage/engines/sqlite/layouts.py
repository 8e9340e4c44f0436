"""The columns of a SELECT. SQLite's results have no types, so DuckDB is asked for them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache

from rscale_py.model.tables import ALL_TABLES
from rscale_py.storage import hierarchy, schema, views
from rscale_py.storage.engines.shapes import shape_of
from rscale_py.storage.scripts import listed

Layout = Sequence[tuple[str, str]]
"""Each column's name and DuckDB type."""

_MOST_KEPT = 2000
_WORD = re.compile(r"\w+")
_STORED: dict[str, Layout] = {name: [*columns.items()] for name, columns in schema.COLUMNS.items()}
_IN_FACTS = {column: sort for table in ALL_TABLES for column, sort in _STORED[table.name]}
_KEPT: dict[tuple[str, bytes, str], Layout] = {}


class Layouts:
    def __init__(self, describe: Callable[[str], Layout]) -> None:
        self._describe = describe
        self.temporary: dict[str, Layout] = {}

    def of_table(self, name: str) -> Layout:
        if name not in self.temporary and name not in _STORED:
            _STORED[name] = Layouts(self._describe).of_select(_views()[name], but=name)
        return self.temporary.get(name) or _STORED[name]

    def of_select(self, select: str, but: str = "") -> Layout:
        """The answer is kept for all statements that differ only in their constants."""
        shape, constants = shape_of(select)
        are_texts = bytes(constant[0] == "'" for constant in constants)
        names = set(_WORD.findall(shape)) - {but}
        tables = names & {*self.temporary, *schema.COLUMNS, *_views()}
        stand_ins = listed(_stand_in(name, self.of_table(name)) for name in sorted(tables))
        if (layout := _KEPT.get(key := (shape, are_texts, stand_ins))) is None:
            if len(_KEPT) >= _MOST_KEPT:
                _KEPT.clear()
            whole = f"WITH {stand_ins} SELECT * FROM ({select})" if tables else select
            layout = _KEPT[key] = self._describe(whole)
        return layout


def of_facts(columns: Iterable[str]) -> Layout:
    """Of a native SELECT, in which a column is an id unless a table of facts says otherwise."""
    return [(column, _IN_FACTS.get(column, "BIGINT")) for column in columns]


def _stand_in(name: str, layout: Layout) -> str:
    cells = listed(f'CAST(NULL AS {sort}) AS "{column}"' for column, sort in layout)
    return f"{name} AS (SELECT {cells})"


@cache
def _views() -> Mapping[str, str]:
    return views.definitions() | hierarchy.views()
