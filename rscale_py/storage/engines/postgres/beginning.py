"""Beginning a transaction, with its settings and the checks of the store, in one round trip."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import psycopg
import psycopg.sql

from rscale_py.storage.engines.postgres import rights
from rscale_py.storage.schema import COLUMNS
from rscale_py.storage.scripts import script


class Begun(NamedTuple):
    has_temporary_tables: bool
    has_store: bool
    may_be_published: bool = True
    stamp: Hashable | None = None


def begin(
    server: psycopg.Connection[Any], schema: str, *, writes: bool, expects_store: bool
) -> Begun:
    """The stamp is read only if a store is expected, since that fails where there is none."""
    try:
        begun = _begin(server, schema, writes, is_stamped=expects_store)
    except psycopg.Error as error:
        if server.closed or not expects_store or isinstance(error, psycopg.errors.QueryCanceled):
            raise
        # A table is missing, locked or closed to the role. The store's own checks will say which.
        server.execute("ROLLBACK")
        begun = _begin(server, schema, writes, is_stamped=False)
    if writes and begun.may_be_published:
        unidentified = rights.unidentified_tables(server, schema)
        if ours := [table for table, is_ours in unidentified.items() if is_ours]:
            server.execute("ROLLBACK")
            _give_replica_identities(server, schema, ours)
            begun = _begin(server, schema, writes, is_stamped=False)
    return begun


def _begin(server: psycopg.Connection[Any], schema: str, writes: bool, is_stamped: bool) -> Begun:
    cursor = server.execute(_statements(schema, server.info.backend_pid, writes, is_stamped))
    for _ in range(3 if writes else 2):
        cursor.nextset()
    [(is_schema_closed, has_temporary_tables, has_store, *_)] = cursor.fetchall()
    if is_schema_closed:
        raise psycopg.errors.InsufficientPrivilege(f"permission denied for schema {schema}")
    if not is_stamped:
        return Begun(has_temporary_tables, has_store)
    while cursor.nextset():
        pass
    [(has_publications, *stamp, _)] = cursor.fetchall()
    return Begun(has_temporary_tables, has_store, has_publications, tuple(stamp))


@lru_cache
def _statements(schema: str, pid: int, writes: bool, is_stamped: bool) -> bytes:
    steps = ["begin_writing" if writes else "begin_reading", "settings"]
    steps += ["give_way", "stamp"] if is_stamped else []
    parts = {"schema": schema, "pid": pid, "tables": ",".join(COLUMNS)}
    return "; ".join(script(f"postgres/store:{step}", **parts) for step in steps).encode()


def _give_replica_identities(
    server: psycopg.Connection[Any], schema: str, tables: list[str]
) -> None:
    """Set REPLICA IDENTITY FULL on published tables that were created without it.

    Each ALTER locks out readers, so it runs as a transaction of its own, which cannot deadlock.
    """
    for table in tables:
        name = psycopg.sql.Identifier(schema, table).as_string()
        server.execute(f"ALTER TABLE {name} REPLICA IDENTITY FULL")
