"""Moving a store's tables from one engine to another, as Parquet files."""

from collections.abc import Callable
from pathlib import Path

from rscale_py.storage import schema
from rscale_py.storage.scripts import quoted, script
from rscale_py.storage.session import Session

TABLES = sorted(schema.COLUMNS.keys() - {"alembic_version"})

Files = dict[str, str]
"""The file of each table that has rows."""


def write_tables(source: Session, new_file: Callable[[str], Path]) -> Files:
    """`new_file` is given the end of a file's name."""
    files = {}
    for table in TABLES:
        if source.prepared(f"SELECT 1 FROM {table} LIMIT 1"):
            files[table] = str(new_file(f"{table}.parquet"))
            source.write_parquet(table, files[table])
    return files


def read_tables(target: Session, files: Files) -> None:
    for table, file in files.items():
        if table == "term":  # each engine computes its own digests of the terms
            target.execute(script("terms:add", terms=f"({rows_in(file)}) AS copied"))
        else:
            target.execute(f"INSERT INTO {table} {rows_in(file)}")


def rows_in(file: str) -> str:
    return f"SELECT * FROM read_parquet({quoted(file)}, hive_partitioning = false)"
