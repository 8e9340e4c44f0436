"""Statistics on the base tables, small enough to keep in Python.

A table's synopsis is a histogram. Its buckets keep classes and properties exact, and replace
individuals and values by wildcards. It tells, without a query, whether a clause can match, in which
tables, and about how often.

A synopsis over-approximates: it may count facts that were deleted, but never misses one.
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
from rscale_py.storage.native import NativeDialect
from rscale_py.storage.scripts import listed
from rscale_py.storage.triples import kind

# A synopsis with more buckets than this is made coarse: it gets wildcards in every column.
MOST_BUCKETS = 1000
_WIDTH = max(len(table.places) for table in ALL_TABLES)

Bucket = tuple[int, ...]
"""A term or wildcard for each place of a fact, then the rule that derived it, or 0."""
Counts = tuple[int, ...]
"""For each place of a bucket, about how many distinct terms it has; then the number of facts."""


@dataclass(frozen=True)
class Synopsis:
    buckets: Mapping[Bucket, Counts]

    @cached_property
    def size(self) -> int:
        return sum(counts[-1] for counts in self.buckets.values())

    @cached_property
    def _indexes(self) -> dict[int, tuple[dict[int, list[Bucket]], TermSet]]:
        return {}

    def _index(self, place: int) -> tuple[dict[int, list[Bucket]], TermSet]:
        if place not in self._indexes:
            index = defaultdict(list)
            for row in self.buckets:
                index[row[place]].append(row)
            self._indexes[place] = index, TermSet.of(index)
        return self._indexes[place]

    def terms_at(self, place: int) -> Collection[int]:
        return self._index(place)[1].members

    def buckets_with(self, allowed: Sequence[tuple[int, TermSet]]) -> list[Bucket]:
        """The buckets that may have, at each given place, one of the given terms."""
        best: list[list[Bucket]] | None = None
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
        rows = list(self.buckets) if best is None else [row for group in best for row in group]
        for place, keys in tests if len(tests) > 1 else ():
            rows = [row for row in rows if row[place] in keys]
        return rows

    def __add__(self, other: "Synopsis") -> "Synopsis":
        rows = dict(self.buckets)
        for row, counts in other.buckets.items():
            rows[row] = tuple(map(add, rows[row], counts)) if row in rows else counts
        return Synopsis(rows) if len(rows) <= 2 * MOST_BUCKETS else _coarsened(rows)


def _coarsened(rows: Mapping[Bucket, Counts]) -> Synopsis:
    groups = defaultdict(list)
    for row in rows:
        groups[(*map(wildcard_of, row[:-1]), row[-1])].append(row)

    def merged(group: list[Bucket]) -> Counts:
        places = range(len(group[0]) - 1)
        distinct = ({row[i]: rows[row][i] for row in group}.values() for i in places)
        return (*map(sum, distinct), sum(rows[row][-1] for row in group))

    return Synopsis({bucket: merged(group) for bucket, group in groups.items()})


Statistics = Mapping[Table, Synopsis]


def combined(one: Statistics, other: Statistics) -> Statistics:
    return {
        **one,
        **{t: one[t] + synopsis if t in one else synopsis for t, synopsis in other.items()},
    }


def synopsis_select(
    dialect: NativeDialect, table: Table, rows: str, *, coarse: bool = False
) -> str:
    """A SELECT for `read_synopses` over `rows`, a FROM clause with the table's columns."""
    buckets: list[str] = []
    distinct: list[str] = []
    for place in (*table.places, *[0] * (_WIDTH - len(table.places))):
        if isinstance(place, str) and (coarse or place in table.bulk):
            buckets.append(
                f"CASE WHEN {place} < {RESERVED} THEN {place} WHEN {kind(place)} < {FIRST_LITERAL} "
                f"THEN {ANY_RESOURCE} ELSE {ANY_LITERAL} END"
            )
            distinct.append(dialect.script("rounds:distinct_terms", term=place))
        else:
            buckets.append(str(place))
            distinct.append("1")
    # By position. The first column is the table's number, and the rule follows the buckets.
    varying = [i for i, place in enumerate(table.places, 2) if isinstance(place, str)]
    return dialect.script(
        "rounds:synopsis",
        columns=listed([table.number, *buckets, "coalesce(rule, 0)", *distinct, "count(*)"]),
        rows=rows,
        key=listed([*varying, _WIDTH + 2]),
        limit="" if coarse else f" LIMIT {MOST_BUCKETS + 1}",
    )


def read_synopses(result: Iterable[Sequence[int]]) -> dict[Table, Synopsis]:
    rows: dict[Table, dict[Bucket, Counts]] = defaultdict(dict)
    for number, *cells in result:
        table = ALL_TABLES[number]
        width = len(table.places)
        bucket, counts = cells[: _WIDTH + 1], cells[_WIDTH + 1 :]
        rows[table][(*bucket[:width], bucket[-1])] = (*counts[:width], counts[-1])
    return {table: Synopsis(found) for table, found in rows.items()}
