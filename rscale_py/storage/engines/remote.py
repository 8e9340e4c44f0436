"""A session on a remote engine, helped by a local DuckDB in memory.

The remote engine joins, filters and stores. Whatever it would not compute exactly as DuckDB does,
mainly work on the text of literals, runs locally on the rows that the remote engine has selected.
So each fragment of a statement is assigned a site, remote or local, and a table is copied to the
other site when a fragment there reads it. That copy is an exchange.

A `Native` statement is the engine's already, and is not cut.
"""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from rscale_py.storage import schema
from rscale_py.storage.engines.fragments import Fragment, Statement
from rscale_py.storage.engines.remote_database import BeginLocal
from rscale_py.storage.engines.shapes import TEXT, statements
from rscale_py.storage.engines.translation import Dialect
from rscale_py.storage.engines.whole_tables import WholeTables
from rscale_py.storage.native import Native
from rscale_py.storage.prepared import literal
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.session import Result, Row, Session

if TYPE_CHECKING:
    from rscale_py.storage.engines.duckdb.session import DuckDBSession

_WRITE = re.compile(r"(INSERT INTO|DELETE FROM|UPDATE) (\w+)(?: \(([\w, ]+)\))?")
_VERY_MANY = 1e15
"""The assumed size of a stored table, so that scratch tables move to it and not the reverse."""


@dataclass
class Fetched:
    """A result whose rows are already in memory."""

    rows: Sequence[Row]
    description: Any = ()

    def fetchall(self) -> Sequence[Row]:
        return self.fetchmany(len(self.rows))

    def fetchmany(self, size: int) -> Sequence[Row]:
        taken, self.rows = self.rows[:size], self.rows[size:]
        return taken


class RemoteSession(Session):
    dialect: ClassVar[Dialect]

    def __init__(self, local: BeginLocal, *, read_only: bool) -> None:
        super().__init__(read_only=read_only)
        self._begin_local = local
        self._local_sizes: dict[str, float] = {}
        """The size of each table that was made locally."""
        self._remote_sizes: dict[str, float] = {}
        """The size of each remote scratch table. A name in neither is a table of the store."""
        self._copied: set[str] = set()
        """The tables of which the other site has an up-to-date copy."""
        self._whole_tables = WholeTables(self._is_stored)

    @cached_property
    def _local(self) -> "DuckDBSession":
        """Begun on first use: one trip to DuckDB costs more than a whole small transaction."""
        return self._begin_local()

    def interrupt(self) -> None:
        if "_local" in vars(self):
            self._local.interrupt()

    @abstractmethod
    def _read(self, select: str, *, streams: bool) -> Result:
        """Run a SELECT in the engine."""

    @abstractmethod
    def _keep(self, name: str, select: str) -> int:
        """Run a SELECT in the engine, into a scratch table there."""

    @abstractmethod
    def _insert(self, table: str, columns: str | None, select: str, *, from_local: bool) -> int:
        """Add the rows of a SELECT, run at either site, to a table in the engine."""

    @abstractmethod
    def _change(self, table: str, statement: str) -> int:
        """Run a DELETE or an UPDATE in the engine."""

    @abstractmethod
    def _send(self, name: str) -> None:
        """Copy a table from the local DuckDB to the engine."""

    @abstractmethod
    def _fetch(self, name: str) -> None:
        """Copy a table or view from the engine to the local DuckDB."""

    def _run(self, statement: str, parameters: Sequence[object], *, streams: bool) -> Result:
        if isinstance(statement, Native):
            return self._run_native(statement, streams=streams)
        result: Result = Fetched([])
        for one in statements(_inlined(statement, parameters)):
            if write := _WRITE.match(one):
                result = Fetched([(self._write(write),)])
            elif self._prepare_unless_local(select := Statement(one)):
                result = self._read(select.sql(), streams=streams)
            else:
                result = self._local.connection.execute(select.sql())
        return result

    def _run_native(self, statement: Native, *, streams: bool) -> Result:
        if not (write := _WRITE.match(statement)):
            return self._read_native(statement, streams=streams)
        self._send_tables_of(statement)
        verb, table, columns = write.groups()
        if table in self._local_sizes:  # the engine's copy becomes the original
            self._record_table(table, int(self._local_sizes[table]), is_remote=True)
        self._note_write(table)
        if verb != "INSERT INTO":
            return Fetched([(self._change(table, statement),)])
        select = Native(statement[write.end() :])
        return Fetched([(self._insert(table, columns, select, from_local=False),)])

    def _read_native(self, select: Native, *, streams: bool) -> Result:
        self._send_tables_of(select)
        return self._read(select, streams=streams)

    def _note_write(self, table: str) -> None:
        self._copied.discard(table)

    def _send_tables_of(self, statement: Native) -> None:
        if unsent := self._local_sizes.keys() - self._copied:
            self._exchange(unsent & statement.words(), is_remote=True)

    def _write(self, write: re.Match[str]) -> int:
        verb, table, columns = write.groups()
        is_insert = verb == "INSERT INTO"
        statement = Statement(write.string[write.end() :].strip() if is_insert else write.string)
        if table in self._local_sizes:
            if is_insert and self._prepare_unless_local(statement):
                self._save_fragment(statement, statement.root, is_remote=True)
                self._exchange([statement.root.name], is_remote=False)
                count = self._local.execute(f"{write[0]} SELECT * FROM {statement.root.name}")
            elif is_insert:
                count = self._local.execute(f"{write[0]} {statement.sql()}")
            else:
                self._prepare_unless_local(statement, site=False)
                count = self._local.execute(statement.sql())
        elif is_insert:
            is_remote = self._prepare(statement, default=True)
            count = self._insert(table, columns, statement.sql(), from_local=not is_remote)
        else:
            self._prepare(statement, site=True)
            count = self._change(table, statement.sql())
        self._note_write(table)
        return count

    def temp_table(self, name: str, select: str, *parameters: object) -> int:
        if isinstance(select, Native):
            self._send_tables_of(select)
            self._whole_tables.note(name, None)
            return self._save(name, select, is_remote=True)
        statement = Statement(_inlined(select, parameters))
        is_remote = self._prepare(statement)
        self._whole_tables.note(name, statement.root if is_remote else None)
        return self._save(name, statement.sql(), is_remote=is_remote)

    def _save_fragment(self, statement: Statement, fragment: Fragment, *, is_remote: bool) -> None:
        self._whole_tables.note(fragment.name, fragment if is_remote else None)
        self._save(fragment.name, statement.sql(fragment), is_remote=is_remote)
        statement.saved |= {fragment}

    def _save(self, name: str, select: str, *, is_remote: bool) -> int:
        size = self._keep(name, select) if is_remote else self._local.temp_table(name, select)
        return self._record_table(name, size, is_remote=is_remote)

    def _record_table(self, name: str, size: int, *, is_remote: bool) -> int:
        self._copied.discard(name)
        (self._local_sizes if is_remote else self._remote_sizes).pop(name, None)
        (self._remote_sizes if is_remote else self._local_sizes)[name] = size
        return size

    def temp_view(self, name: str, select: str) -> None:
        if Statement(select).reads():
            self.temp_table(name, select)
        else:
            self._local.temp_view(name, select)
            self._record_table(name, int(_VERY_MANY / 2), is_remote=False)

    def upload(self, name: str, columns: str, rows: Iterable[Iterable[object]]) -> int:
        return self._record_table(name, self._local.upload(name, columns, rows), is_remote=False)

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        with self.scratch("insert") as scratch:
            if scratch.upload(table, schema.typed_columns(table), rows):
                self.execute(f"INSERT INTO {table} SELECT * FROM {scratch[table]}")

    def row_by_row(self, select_from: Callable[[str], str], rows: str, scratch: Scratch) -> str:
        scratch.fill("input_rows", rows)
        inputs, outputs = scratch["input_rows"], scratch.reserve("output_rows")
        self._exchange([inputs], is_remote=False)
        self._record_table(
            outputs, self._local.temp_table(outputs, select_from(inputs)), is_remote=False
        )
        return f"SELECT * FROM {outputs}"

    def write_parquet(self, table: str, file: str) -> None:
        with self.fetching_whole_tables():
            self._exchange([table], is_remote=False)
        self._local.write_parquet(table, file)
        if table not in self._local_sizes:
            self._local.forget(table)

    def _copy_for_writing(self, tables: Iterable[str], where: str) -> None:
        """Nobody sees what a transaction writes and then rolls back, so it needs no copies."""

    def drop_view(self, name: str) -> None:
        self.execute(f"DROP VIEW IF EXISTS {name}")

    @contextmanager
    def fetching_whole_tables(self) -> Iterator[None]:
        before, self._whole_tables.are_wanted = self._whole_tables.are_wanted, True
        try:
            yield
        finally:
            self._whole_tables.are_wanted = before

    def _prepare_unless_local(self, statement: Statement, site: bool | None = None) -> bool:
        """As `_prepare`, where an engine may choose to have all of a statement run locally."""
        return self._prepare(statement, site)

    def _prepare(
        self, statement: Statement, site: bool | None = None, *, default: bool = False
    ) -> bool:
        """Run the fragments and exchanges that the root needs. Return whether it runs remotely.

        A site is True for remote and False for local. `site` forces the root's, and `default` is
        that of a statement which reads no table.
        """
        root, tables = statement.root, statement.reads()
        if (tables or default) and site is not False and self._is_all_remote(root, tables):
            return True
        order = root.pending()
        sites = dict(self._sites(order))
        sites[root] = site if site is not None else sites.get(root, default)
        for fragment in reversed(order):
            for inner in fragment.inner:
                sites.setdefault(inner, sites[fragment])
        is_mixed = len(set(sites.values())) > 1
        wanted = {inner for p in order for inner in p.inner if self._is_cut(p, inner, sites)}
        for fragment in order[:-1]:
            if fragment in wanted or (is_mixed and fragment.is_materialised):
                self._exchange(statement.reads(fragment), is_remote=sites[fragment])
                self._save_fragment(statement, fragment, is_remote=sites[fragment])
        self._exchange(statement.reads(), is_remote=sites[root])
        return sites[root]

    def _is_all_remote(self, root: Fragment, tables: Iterable[str]) -> bool:
        """Whether the statement can go to the engine in one piece, with nothing sent ahead."""
        return self._local_sizes.keys().isdisjoint(tables) and _can_run_all(self.dialect, root)

    def _is_cut(self, outer: Fragment, inner: Fragment, sites: dict[Fragment, bool]) -> bool:
        """Whether the inner fragment must be saved as a table before the outer one runs."""
        return sites[outer] != sites[inner]

    def _sites(self, order: Iterable[Fragment]) -> Iterator[tuple[Fragment, bool]]:
        """A fragment runs where its largest input is, if it can. One with no input gets no site."""
        placed: dict[Fragment, tuple[bool, float]] = {}
        for fragment in order:
            inputs = [placed[inner] for inner in fragment.inner if inner in placed]
            inputs += (self._site_and_size(table) for table in fragment.tables)
            if not self.dialect.can_run(fragment):
                is_remote = False
            elif "hash" in fragment.functions:  # each engine has its own digests
                is_remote = True
            elif inputs:
                is_remote = self._prefers_remote(inputs)
            else:
                continue
            placed[fragment] = is_remote, max((size for _, size in inputs), default=0)
            yield fragment, is_remote

    def _prefers_remote(self, inputs: Sequence[tuple[bool, float]]) -> bool:
        return max(inputs, key=lambda known: known[::-1])[0]

    def _is_stored(self, table: str) -> bool:
        return table not in self._local_sizes and table not in self._remote_sizes

    def _site_and_size(self, table: str) -> tuple[bool, float]:
        if table in self._local_sizes:
            return False, self._local_sizes[table]
        return True, self._remote_sizes.get(table, _VERY_MANY)

    def _exchange(self, tables: Iterable[str], *, is_remote: bool) -> None:
        """Copy to the given site those of the tables that it lacks."""
        for table in set(tables) - self._copied:
            if is_remote != self._site_and_size(table)[0]:
                if not is_remote:
                    self._whole_tables.check_fetch(table)
                (self._send if is_remote else self._fetch)(table)
                if not self._is_stored(table):
                    self._copied.add(table)

    def _layout(self, select: str) -> list[tuple[str, str]]:
        """The names and types of the columns of a local SELECT."""
        described = self._local.rows(f"DESCRIBE {select}")
        return list(
            zip(plain_names(r[0] for r in described), (r[1] for r in described), strict=True)
        )


@lru_cache(maxsize=1000)
def _can_run_all(dialect: Dialect, root: Fragment) -> bool:
    return all(map(dialect.can_run, root.pending()))


def plain_names(names: Iterable[str]) -> list[str]:
    """Column names in which each unnamed or repeated one is replaced by its position."""
    plain: list[str] = []
    for place, name in enumerate(map(str.lower, names)):
        plain.append(name if name.isidentifier() and name not in plain else f"column_{place}")
    return plain


def _inlined(statement: str, parameters: Sequence[object]) -> str:
    if not parameters:
        return statement
    values = map(literal, parameters)
    return re.sub(rf"{TEXT}|\?", lambda m: next(values) if m[0] == "?" else m[0], statement)
