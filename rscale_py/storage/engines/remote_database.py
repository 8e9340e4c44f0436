"""A database on a remote engine, with a local DuckDB in memory that is opened on first use."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING

from rscale_py.storage.database import Database
from rscale_py.storage.engines.duckdb.settings import on_opening
from rscale_py.storage.session import Session

if TYPE_CHECKING:
    from rscale_py.storage.engines.duckdb.database import DuckDBDatabase
    from rscale_py.storage.engines.duckdb.session import DuckDBSession

BeginLocal = Callable[[], "DuckDBSession"]
"""Begins the local transaction that accompanies a remote one. Call it at most once."""


class RemoteDatabase(Database):
    is_shared = True

    def __init__(
        self,
        name: str,
        *,
        read_only: bool = False,
        memory_limit: str | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(name, read_only=read_only)
        self._local_settings = on_opening(memory_limit, threads)
        self._local: DuckDBDatabase | None = None
        self._opening_local = threading.Lock()

    @abstractmethod
    def _session(self, local: BeginLocal, /, *, writes: bool) -> AbstractContextManager[Session]:
        """As `session`. The local transaction is ended after this one."""

    @contextmanager
    def session(self, *, writes: bool) -> Iterator[Session]:
        def begin_local() -> "DuckDBSession":
            local = until_the_end.enter_context(self._local_database().session(writes=False))
            local.keep = False
            return local

        with ExitStack() as until_the_end, self._session(begin_local, writes=writes) as session:
            yield session

    def _local_database(self) -> "DuckDBDatabase":
        from rscale_py.storage.engines.duckdb.database import DuckDBDatabase

        with self._opening_local:
            if self._local is None or not self._local.is_open:
                self._local = DuckDBDatabase(None, settings=self._local_settings)
                self._local.name = self.name
            return self._local

    def _disconnect(self) -> None:
        if self._local is not None:
            self._local.close()
