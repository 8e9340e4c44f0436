"""A Spark store's transactions, and its errors explained."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from rscale_py.model.errors import InputError, StoreError
from rscale_py.storage.engines.remote_database import BeginLocal, RemoteDatabase
from rscale_py.storage.engines.spark.cluster import Cluster, cause_of
from rscale_py.storage.engines.spark.folder import Folder
from rscale_py.storage.engines.spark.session import SparkSession
from rscale_py.storage.session import Session


class SparkDatabase(RemoteDatabase):
    session_type = SparkSession
    parses_quads = True
    readers_take_turns = True  # Spark's temporary views are shared by all threads

    def __init__(self, address: str, master: str | None, **options: Any) -> None:
        named = address.removeprefix("spark:")
        path = Path(named).expanduser().resolve()
        if not named or re.match(r"\w*:?//", named) or re.search(r"[][{}*?:\\]", str(path)):
            raise InputError(
                f"{address} names no folder that Spark can use. Write spark:FOLDER, with a path "
                "that has none of []{}*?:\\ and that the driver and all executors can reach. "
                "The cluster goes in --spark-master."
            )
        self._folder, self._cluster = Folder(path, address), Cluster(master)
        super().__init__(address, **options)

    @contextmanager
    def _session(self, local: BeginLocal, *, writes: bool) -> Iterator[Session]:
        try:
            with self._folder.turn(writes=writes) as scratch:
                yield (session := SparkSession(local, self._cluster, self._folder, scratch))
                if session.keep and writes:
                    session.commit()
        except Exception as error:
            if type(error).__module__.startswith(("pyspark", "py4j")):
                failure = f"a Spark job failed: {cause_of(error)}"
            elif isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
                failure = f"{error.filename or 'Spark'}: {error.strerror or error}"
            else:
                raise
            raise StoreError(f"{self.name}: {failure}. Nothing was changed.") from error

    def backup(self, session: Session, label: str) -> NoReturn:
        raise StoreError(
            f"{self.name} has an earlier format, and Alembic cannot run on Spark. Nothing was "
            "changed. Copy it to DuckDB with the version that wrote it, and back with this one."
        )

    def require_fast_statements(self, work: str) -> None:
        raise InputError(
            f"{work} needs many small statements, and so cannot be on Spark. "
            "Move the store to DuckDB or PostgreSQL with `rscale copy`."
        )
