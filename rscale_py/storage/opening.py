"""Opening the database that a store's address names, on the right engine."""

import re
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rscale_py.model.addresses import engine_of, is_connection_string
from rscale_py.model.errors import InputError, RscaleError
from rscale_py.storage.database import Database

_NEEDS = {"postgres": ("psycopg",), "spark": ("pyspark",), "file": ()}
_SQLITE_SUFFIXES = (".sqlite", ".sqlite3")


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
    if address and is_sqlite(address):
        from rscale_py.storage.engines.sqlite.database import SQLiteDatabase

        return SQLiteDatabase(address, **options)
    from rscale_py.storage.engines.duckdb.database import DuckDBDatabase

    return DuckDBDatabase(address, **options)


def is_sqlite(address: str) -> bool:
    """A file is known by its content. A new or empty one goes by its name."""
    if engine_of(address) != "file":
        return False
    return (file_engine(Path(address)) or _by_name(address)) == "sqlite"


def _by_name(address: str) -> str:
    return "sqlite" if address.lower().endswith(_SQLITE_SUFFIXES) else "duckdb"


def file_engine(path: Path) -> str | None:
    """The engine that has written a file, if any.

    A process loses its locks on a file when it closes any handle on it. So the file is read
    directly only if neither engine can have it open in this process.
    """
    try:
        if not path.is_file() or not path.stat().st_size:
            return None
        duckdb = sys.modules.get("rscale_py.storage.engines.duckdb.database")
        if duckdb and duckdb.is_open(path):
            return "duckdb"
        if "sqlite3" in sys.modules:
            from rscale_py.storage.engines.sqlite.files import is_sqlite_file

            if is_sqlite_file(path):
                return "sqlite"
        with path.open("rb") as file:
            header = file.read(16)
    except (OSError, ValueError):  # opening it will say what is wrong
        return None
    if header == b"SQLite format 3\0":
        return "sqlite"
    return "duckdb" if header[8:12] == b"DUCK" else None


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
    if engine_of(address) == "file":
        _require_a_file(address)
        return Path(address).exists()
    with closing(open_database(address)) as database, database.transaction() as session:
        return bool(session.table_names())


@contextmanager
def removed_on_failure(address: str) -> Iterator[None]:
    """If the block creates the store's file and then fails, delete it. The block must close it."""
    is_new = engine_of(address) == "file" and not exists(address)
    try:
        yield
    except BaseException:
        if is_new and is_sqlite(address):  # another process may have written to it meanwhile
            from rscale_py.storage.engines.sqlite.files import has_transactions

            is_new = not has_transactions(Path(address))
        for suffix in ("", ".wal", "-wal", "-shm") if is_new else ():
            Path(address + suffix).unlink(missing_ok=True)
        raise
