"""The indexes and statistics with which PostgreSQL joins a small delta to a large table."""

import warnings
from collections import Counter
from typing import Any

from psycopg import Connection

from rscale_py.model.tables import TABLE_NAMED
from rscale_py.storage.scripts import script

_BULK = 5000
_SLOW_TO_SCAN = 4_000_000  # bytes
_CHECKED_EVERY = 100  # commits
_INDEXES = {
    "class_assertion": ["individual, class", "class"],
    "object_property_assertion": ["subject, property, object", "object, property", "property"],
    "data_property_assertion": ["subject, property", "value, property", "property"],
    "list_prefix": ["origin", "target"],
    "violation": ["term1", "term2"],
    "watch_match": ["watch"],
    "term": ["id", "digest"],
    "history": ["premise", "fact"],
    "statement": ["fact", "source", "transaction_id", "expires_at"],
    "transaction_log": ["id"],
    "watch_event": ["transaction_id"],
    "withdrawal": ["transaction_id"],
}


def _indexes(name: str) -> list[str]:
    if (table := TABLE_NAMED.get(name)) is None:
        return _INDEXES.get(name, [])
    return ["fact", *_INDEXES.get(name, table.columns)]


def sort_text_by_code_point(server: Connection[Any]) -> None:
    """Give the collation "C" to the text columns that a migration has made without it."""
    for table, column in server.execute(script("postgres/store:collated_columns")).fetchall():
        server.execute(f'ALTER TABLE {table} ALTER {column} TYPE VARCHAR COLLATE "C"')


class IndexSchedule:
    """Looking for tables that need indexes costs as much as a small change, so most skip it."""

    def __init__(self) -> None:
        self.commits_to_skip = 0


class PlannerStatistics:
    """Runs ANALYZE as tables change, and creates their indexes before the commit.

    Autovacuum cannot see into a transaction, in which a table may grow a thousandfold.
    Only a table's owner can analyse or index it. Other roles do without, and leave it to the owner.
    """

    def __init__(self, server: Connection[Any]) -> None:
        self._server = server
        self._tables: dict[str, tuple[float, bool]] = {}
        """Each table's rows when it was last analysed, and whether this role owns it."""
        self._changes: Counter[str] = Counter()
        self.settings = ""
        """What has been set for the rest of the transaction."""

    def follow(self, table: str, count: int) -> None:
        if not self._tables:
            rows = self._server.execute(script("postgres/store:sizes"))
            self._tables = {name: (size, is_ours) for name, size, is_ours in rows}
        size, is_ours = self._tables.get(table, (0, True))
        self._changes[table] += count
        if self._changes[table] > 200 + size / 4:
            if is_ours:
                self._server.execute(f"ANALYZE {table}")
                self._tables.clear()
            if self._changes[table] > _BULK or not is_ours:
                self.settings = script("postgres/store:for_bulk")
                self._server.execute(self.settings)
            self._changes[table] = 0

    def is_check_due(self, schedule: IndexSchedule) -> bool:
        schedule.commits_to_skip -= 1
        return schedule.commits_to_skip < 0 or bool(self._changes)

    def finish(self, schedule: IndexSchedule) -> None:
        """A table gets its indexes once it is large. Building them last is quickest."""
        schedule.commits_to_skip, waiting_for = _CHECKED_EVERY, set()
        unindexed = self._server.execute(script("postgres/store:unindexed")).fetchall()
        for table, size, owner, is_ours in (row for row in unindexed if _indexes(row[0])):
            if is_ours:
                for columns in _indexes(table):
                    self._server.execute(f"CREATE INDEX ON {table} ({columns})")
                if table not in self._changes:  # another role has filled it
                    self._server.execute(f"ANALYZE {table}")
            else:
                schedule.commits_to_skip = 0
                if size > _SLOW_TO_SCAN:
                    waiting_for.add(owner)
        for owner in waiting_for:
            warnings.warn(
                "The store has large tables without indexes, which makes small changes slow. Only "
                f"their owner can index them: make any change to the store as the role {owner}.",
                stacklevel=1,
            )
