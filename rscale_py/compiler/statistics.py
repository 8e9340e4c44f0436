"""A census: what the tables hold, in outline, small enough to keep in Python.

A sketch lists a table's rows with individuals and values replaced by wildcards, and counts them.
It answers, without a statement, whether a clause can match, in which tables, and how widely. It
may claim rows that have gone, never miss one that is there.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import add

from rscale_py.model.kinds import FIRST_LITERAL
from rscale_py.model.tables import ALL_TABLES, Table
from rscale_py.model.term_set import ANY_LITERAL, ANY_RESOURCE, TermSet, wildcard_of
from rscale_py.model.vocabulary import RESERVED
from rscale_py.storage.scripts import listed
from rscale_py.storage.triples import kind

# A sketch with more rows than this has wildcards in every column.
MOST_ROWS = 1000
_WIDTH = max(len(table.places) for table in ALL_TABLES)

Outline = tuple[int, ...]
"""A term or wildcard for each place of a fact, then the rule that derived it, or 0."""
Tally = tuple[int, ...]
"""For each place, about how many terms lie behind it; then the number of facts."""


@dataclass(frozen=True)
class Synopsis:
    rows: Mapping[Outline, Tally]

    @cached_property
    def size(self) -> int:
        return sum(tally[-1] for tally in self.rows.values())

    @cached_property
    def _indexes(self) -> dict[int, tuple[dict[int, list[Outline]], TermSet]]:
        return {}

    def _index(self, place: int) -> tuple[dict[int, list[Outline]], TermSet]:
        if place not in self._indexes:
            index = defaultdict(list)
            for row in self.rows:
                index[row[place]].append(row)
            self._indexes[place] = index, TermSet.of(index)
        return self._indexes[place]

    def terms_at(self, place: int) -> Collection[int]:
        return self._index(place)[1].members

    def matching(self, allowed: Sequence[tuple[int, TermSet]]) -> list[Outline]:
        """The rows that may have, at each given place, one of the given terms."""
        best: list[list[Outline]] | None = None
        tests = []
        for place, terms in allowed:
            index, present = self._index(place)
            keys = terms.overlap(present)
            if not keys:
                return []
            if len(keys) < len(index):
                tests.append((place, keys))
                groups = [index[key] for key in keys]
                if best is None or sum(map(len, groups)) < sum(map(len, best)):
                    best = groups
        rows = list(self.rows) if best is None else [row for group in best for row in group]
        for place, keys in tests if len(tests) > 1 else ():
            rows = [row for row in rows if row[place] in keys]
        return rows

    def __add__(self, other: "Synopsis") -> "Synopsis":
        rows = dict(self.rows)
        for row, tally in other.rows.items():
            rows[row] = tuple(map(add, rows[row], tally)) if row in rows else tally
        return Synopsis(rows) if len(rows) <= 2 * MOST_ROWS else _blurred(rows)


def _blurred(rows: Mapping[Outline, Tally]) -> Synopsis:
    groups = defaultdict(list)
    for row in rows:
        groups[(*map(wildcard_of, row[:-1]), row[-1])].append(row)

    def tally(group: list[Outline]) -> Tally:
        places = range(len(group[0]) - 1)
        spreads = ({row[i]: rows[row][i] for row in group}.values() for i in places)
        return (*map(sum, spreads), sum(rows[row][-1] for row in group))

    return Synopsis({outline: tally(group) for outline, group in groups.items()})


Statistics = Mapping[Table, Synopsis]


def combined(one: Statistics, other: Statistics) -> Statistics:
    return {
        **one,
        **{t: one[t] + synopsis if t in one else synopsis for t, synopsis in other.items()},
    }


def synopsis_select(table: Table, rows: str, *, blurred: bool = False) -> str:
    """A SELECT for `read_synopses` over `rows`, a FROM clause with the table's columns."""
    outlines, spreads = [], []
    for place in (*table.places, *[0] * (_WIDTH - len(table.places))):
        if isinstance(place, str) and (blurred or place in table.bulk):
            outlines.append(
                f"CASE WHEN {place} < {RESERVED} THEN {place} WHEN {kind(place)} < {FIRST_LITERAL} "
                f"THEN {ANY_RESOURCE} ELSE {ANY_LITERAL} END"
            )
            spreads.append(f"approx_count_distinct({place})")
        else:
            outlines.append(str(place))
            spreads.append("1")
    limit = "" if blurred else f" LIMIT {MOST_ROWS + 1}"
    return (
        f"(SELECT {table.number}, {listed(outlines)}, coalesce(rule, 0), {listed(spreads)}, "
        f"count(*) FROM {rows} GROUP BY ALL{limit})"
    )


def read_synopses(result: Iterable[Sequence[int]]) -> dict[Table, Synopsis]:
    rows: dict[Table, dict[Outline, Tally]] = defaultdict(dict)
    for number, *cells in result:
        table = ALL_TABLES[number]
        width = len(table.places)
        outline, tally = cells[: _WIDTH + 1], cells[_WIDTH + 1 :]
        rows[table][(*outline[:width], outline[-1])] = (*tally[:width], tally[-1])
    return {table: Synopsis(found) for table, found in rows.items()}
