"""Opening the database that a store's address names, on the right engine."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rscale_py.model.addresses import engine_of, is_connection_string
from rscale_py.model.errors import InputError, RscaleError
from rscale_py.storage.database import Database

_NEEDS = {"postgres": ("psycopg", "sqlglot"), "spark": ("pyspark", "sqlglot"), "duckdb": ()}


def open_database(address: str | None, spark_master: str | None = None, **options: Any) -> Database:
    engine = engine_of(address)
    if not all(map(find_spec, _NEEDS[engine])):
        raise RscaleError(f"This store needs an extra: pip install 'rscale-py[{engine}]'")
    if address and engine == "postgres":
        from rscale_py.storage.engines.postgres.database import PostgresDatabase

        return PostgresDatabase(address, **options)
    if address and engine == "spark":
        from rscale_py.storage.engines.spark.database import SparkDatabase

        return SparkDatabase(address, spark_master, **options)
    if address:
        _require_a_file(address)
    from rscale_py.storage.engines.duckdb.database import DuckDBDatabase

    return DuckDBDatabase(address, **options)


def _require_a_file(address: str) -> None:
    """The message does not repeat the address, which may hold a password in any form."""
    if is_connection_string(address):
        scheme = re.match(r"(jdbc:)?[A-Za-z][\w+]*://", address)
        fault = (
            f"{scheme[0]} names no engine"
            if scheme
            else "The store's address looks like a connection string, but not like a URL"
        )
        raise InputError(
            f"{fault}. A store is a file, spark:FOLDER or "
            "postgresql://USER@HOST:PORT/DATABASE?schema=NAME. If you do mean a file of that "
            "name, put ./ before it."
        )


def exists(address: str) -> bool:
    if engine_of(address) == "duckdb":
        _require_a_file(address)
        return Path(address).exists()
    with closing(open_database(address)) as database, database.transaction() as session:
        return bool(session.table_names())


@contextmanager
def removed_on_failure(address: str) -> Iterator[None]:
    """If the block creates the store's file and then fails, delete it. The block must close it."""
    is_new = engine_of(address) == "duckdb" and not exists(address)
    try:
        yield
    except BaseException:
        for file in (address, f"{address}.wal") if is_new else ():
            Path(file).unlink(missing_ok=True)
        raise
