"""The settings with which a DuckDB database is opened. This module does not import DuckDB."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rscale_py.model.errors import InputError
from rscale_py.storage.scripts import listed, quoted, script

_ONLY_FOLDERS: list[Path] = []


@contextmanager
def confined_to(*folders: Path) -> Iterator[None]:
    """A database that any thread opens meanwhile can touch only its own files and these folders."""
    _ONLY_FOLDERS.extend(folder.resolve() for folder in folders)
    try:
        yield
    finally:
        _ONLY_FOLDERS.clear()


def on_opening(memory_limit: str | None = None, threads: int | None = None) -> str:
    """The statements that set up a database which is opened now."""
    settings = script("duckdb/settings:on_opening") + _limits(memory_limit, threads)
    if folders := listed(quoted(str(folder)) for folder in _ONLY_FOLDERS):
        settings += f"; {script('duckdb/settings:confined', folders=folders)}"
    return settings


def _limits(memory_limit: str | None, threads: int | None) -> str:
    settings = ""
    if memory_limit is not None:
        if not re.fullmatch(r"(?i)\d+(\.\d+)? ?[KMGT]i?B", str(memory_limit)):
            raise InputError(f"{memory_limit} is not a memory limit. Write it as 500MB or 2GB.")
        settings += f"; SET memory_limit = {quoted(memory_limit)}"
    if threads is not None:
        if not isinstance(threads, int) or not 1 <= threads <= 1024:
            raise InputError(f"{threads} is not a number of threads. Give one from 1 to 1024.")
        settings += f"; SET threads = {threads}"
    return settings
