"""Handles on temporary tables, so that two pieces of code never overwrite each other's."""

from collections.abc import Callable, Iterable
from typing import Protocol, Self

from rscale_py.storage.scripts import script


class TemporaryTables(Protocol):
    """What a session offers for tables that last until its transaction ends."""

    def temp_table(self, name: str, select: str, *parameters: object) -> int: ...
    def temp_view(self, name: str, select: str) -> None: ...
    def upload(self, name: str, columns: str, rows: Iterable[Iterable[object]]) -> int: ...


class Scratch:
    """The temporary tables of one owner. `Session.scratch` hands these out.

    The owner knows each table by a label. Its name in SQL is `scratch[label]`, which starts with a
    prefix that no other open handle has. Filling a label again replaces its table.

    Code that runs many times in a transaction should use its handle in a `with` block. The next
    owner of that kind then gets the same prefix and replaces the tables, so they do not pile up.
    """

    def __init__(self, session: TemporaryTables, prefix: str, release: Callable[[], None]) -> None:
        self._session, self.prefix, self.release = session, prefix, release
        self._names: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def __getitem__(self, label: str) -> str:
        return self._names[label]

    def reserve(self, label: str) -> str:
        """Return the name for a table that the caller makes by other means."""
        return self._names.setdefault(label, self.prefix + label)

    def fill(self, label: str, select: str, *parameters: object) -> int:
        """Keep the result of a SELECT, and return its number of rows."""
        return self._session.temp_table(self.reserve(label), select, *parameters)

    def upload(self, label: str, columns: str, rows: Iterable[Iterable[object]]) -> int:
        """Keep rows from Python, with columns such as `"id BIGINT, text VARCHAR"`."""
        return self._session.upload(self.reserve(label), columns, rows)

    def view(self, label: str, select: str) -> None:
        self._session.temp_view(self.reserve(label), select)

    def script(self, name: str, /, **parts: object) -> str:
        """As `scripts.script`, where `$label` also stands for the table with that label."""
        return script(name, **self._names | parts)
