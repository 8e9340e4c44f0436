"""Making a large change in a scratch DuckDB, for an engine on which that is quicker.

The store's tables are copied there, the transaction runs on the copy, and what it has changed is
copied back. The store's own transaction spans all this, so the change is whole or absent.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from rscale_py.storage import log, schema, transfer, versions
from rscale_py.storage.database import Database
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Session
from rscale_py.store.request import Request

# It pays from this many triples on, and from this share of the store's facts.
_LEAST_TRIPLES, _LEAST_SHARE = 20_000, 1 / 4
_BYTES_PER_TRIPLE = 150


@contextmanager
def where_quickest(database: Database, session: Session, request: Request) -> Iterator[Session]:
    """The session in which to make a change in bulk. Set its `keep` as usual."""
    if not (database.offloads and _is_large(request, log.last(session).next_fact)):
        yield session
        return
    before = transfer.write_tables(session, request.files.new)
    with (
        closing(database.scratch_duckdb(request.files.new(".duckdb"))) as scratch,
        scratch.transaction(writes=True) as copy,
    ):
        versions.create_schema(copy)
        transfer.read_tables(copy, before)
        copy.is_focused, copy.keep = session.is_focused, False
        yield copy
        session.keep, copy.keep = copy.keep, False
        if not session.keep:
            return
        emptied, added = _differences(copy, before, request)
    for table in emptied:
        session.prepared(f"DELETE FROM {table}")
    transfer.read_tables(session, added)


def _is_large(request: Request, facts: int) -> bool:
    """Any first load is, since even a few axioms take many rounds."""
    triples = sum(
        d.lines.stat().st_size // _BYTES_PER_TRIPLE if d.held is None else len(d.held)
        for _, d in request.parts
    )
    return not facts or triples >= max(_LEAST_TRIPLES, facts * _LEAST_SHARE)


def _differences(
    copy: Session, before: transfer.Files, request: Request
) -> tuple[list[str], transfer.Files]:
    """The tables to empty, and then the rows to add. A table that has lost a row is replaced."""
    emptied, added = [], {}
    scratch = copy.scratch("difference")
    for table in transfer.TABLES:
        rows, size = table, copy.value(f"SELECT count(*) FROM {table}")
        if table in before:
            columns = listed(c for c in schema.COLUMNS[table] if (table, c) != ("term", "digest"))
            old = transfer.rows_in(before[table])
            new = f"SELECT {columns} FROM {table} EXCEPT ALL SELECT {columns} FROM ({old})"
            count = scratch.fill("new", new)
            if size - count == copy.value(f"SELECT count(*) FROM ({old})"):
                rows, size = scratch["new"], count
            else:
                emptied.append(table)
        if size:
            added[table] = str(request.files.new(".parquet"))
            copy.write_parquet(rows, added[table])
    return emptied, added
