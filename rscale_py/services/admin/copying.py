"""Copies a whole store to a new one, on any engine, table by table and without reasoning."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from rscale_py.model.addresses import without_passwords
from rscale_py.model.errors import InputError
from rscale_py.storage import hierarchy, opening, schema, settings, versions, watches
from rscale_py.storage.scripts import quoted, script
from rscale_py.storage.session import Session
from rscale_py.store.store import Store


def copy(store: Store, address: str, **options: Any) -> None:
    """Copy a consistent snapshot of the store, in one transaction on each side.

    The source is read to its end before the target is written, because behind a connection pooler
    the two may share a single server connection.
    """
    taken = InputError(f"{without_passwords(address)} exists already. Copy to a new store.")
    if opening.exists(address):
        raise taken
    with (
        opening.removed_on_failure(address),
        closing(opening.open_database(address, **options)) as database,
        tempfile.TemporaryDirectory(prefix="rscale-") as folder,
    ):
        with store.reading() as source:
            is_classified = settings.keeps_classification(source)
            if source.is_focused or is_classified or watches.by_name(source):
                database.require_fast_statements(
                    "A store with a focus, a watch or a kept classification"
                )
            files = _write_tables(source, Path(folder))
        with database.transaction(writes=True) as target:
            if target.table_names():
                raise taken
            versions.create_schema(target)
            for table, file in files.items():
                _read_table(target, table, file)
            if is_classified:
                target.create_views(hierarchy.views())


def _write_tables(source: Session, folder: Path) -> dict[str, str]:
    """Write each table that has rows to a Parquet file."""
    files = {}
    for table in sorted(schema.COLUMNS.keys() - {"alembic_version"}):
        if source.rows(f"SELECT 1 FROM {table} LIMIT 1"):
            files[table] = str(folder / f"{table}.parquet")
            source.write_parquet(table, files[table])
    return files


def _read_table(target: Session, table: str, file: str) -> None:
    rows = f"SELECT * FROM read_parquet({quoted(file)}, hive_partitioning = false)"
    if table == "term":  # each engine computes its own digests of the terms
        target.execute(script("terms:add", terms=f"({rows}) AS copied"))
    else:
        target.execute(f"INSERT INTO {table} {rows}")
