"""One transaction on Spark. Each result is written as Parquet, which cuts its lineage.

The local DuckDB reads the same files, so no rows are copied to it. It also holds the small
bookkeeping tables, and runs the queries that read only small tables.
"""

import re
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from rscale_py.model.errors import InputError
from rscale_py.model.tables import TABLE_NAMED
from rscale_py.storage import schema, views
from rscale_py.storage.engines.fragments import Fragment, Statement
from rscale_py.storage.engines.outlines import NUMBERING, ROW_ID
from rscale_py.storage.engines.read_only_sql import validated
from rscale_py.storage.engines.remote import Fetched, RemoteSession, plain_names
from rscale_py.storage.engines.remote_database import BeginLocal
from rscale_py.storage.engines.spark import tasks, times
from rscale_py.storage.engines.spark.cluster import Cluster, cause_of
from rscale_py.storage.engines.spark.dialect import NUMBERED, SparkDialect, outcome
from rscale_py.storage.engines.spark.files import Files
from rscale_py.storage.engines.spark.folder import Folder
from rscale_py.storage.native import Native, NativeDialect
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Result, Row
from rscale_py.storage.staging import NeedsParsing
from rscale_py.syntax.documents import Document

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

SMALL = 20_000
"""A query over at most this many rows runs on the driver, in a hundredth of a Spark job's time."""
_MOST_SMALL_FILES = 32
_BULK = {*TABLE_NAMED, "term", "history", "statement"}
_FORBIDDEN = {"java_method", "reflect", "try_reflect", "identifier", "input_file_name", "getenv"}


class SparkSession(RemoteSession):
    dialect = SparkDialect()
    native = NativeDialect("spark", numbers_stored_rows=True)
    has_recursion = False

    def __init__(self, local: BeginLocal, cluster: Cluster, folder: Folder, scratch: Path) -> None:
        super().__init__(local, read_only=False)
        self._cluster, self._folder = cluster, folder
        self._places = (scratch / str(number) for number in count())
        self._files = {
            table: Files.at(self._local, files, schema.COLUMNS.get(table, {}))
            for table, files in folder.tables().items()
        }
        self._stored = set(self._files)
        self._written: set[str] = set()
        self._registered: dict[str, object] = {}
        """What each of Spark's temporary views was made from."""
        self._views_by_name = views.definitions()
        for table in self._stored - _BULK:
            self._load(table)

    def _load(self, table: str) -> None:
        size = self._local.temp_table(table, self._files[table].select())
        self._record_table(table, size, is_remote=False)

    def table_names(self) -> set[str]:
        return set(self._stored)

    def create_tables(self) -> None:
        for table, columns in schema.COLUMNS.items():
            self._stored.add(table)
            self._files[table] = Files.at(self._local, [], columns)
            if table not in _BULK:
                self._load(table)

    def create_views(self, views: Mapping[str, str]) -> None:
        self._views_by_name |= views

    def sqlalchemy_engine(self) -> NoReturn:
        raise InputError(
            "Alembic cannot run on Spark. Move the store to DuckDB or PostgreSQL with "
            "`rscale copy`."
        )

    def commit(self) -> None:
        for table in self._written & self._stored:
            if table not in _BULK:
                self._files[table] = self._from_local(f"FROM {table}", self._place(table))
            elif (
                sum(size < SMALL for size in self._files[table].sizes.values()) > _MOST_SMALL_FILES
            ):
                merged = self._frame(f"SELECT * FROM {table}").hint("rebalance")
                self._files[table] = self._saved(merged, self._place(table))
        if self._written:
            self._folder.commit({t: list(self._files[t].sizes) for t in sorted(self._stored)})

    def _note_write(self, table: str) -> None:
        super()._note_write(table)
        self._written.add(table)

    def _read_native(self, select: Native, *, streams: bool) -> Result:
        """Of Spark's native SELECTs, those that are only read are valid in DuckDB too."""
        if self._fetch_if_small(self._tables_in(select)):
            return self._local.connection.execute(select)
        return super()._read_native(select, streams=streams)

    def _tables_in(self, select: str) -> Set[str]:
        if not isinstance(select, Native):
            return Statement(select).reads()
        words = {word.removeprefix(NUMBERED) for word in select.words()}
        return words & {*self._files, *self._local_sizes}

    def _place(self, table: str) -> Path:
        return self._folder.place_for(table) if table in self._stored else next(self._places)

    def _tables_behind(self, names: Iterable[str]) -> set[str]:
        return {table for name in names for table in self._behind(name)}

    def _behind(self, name: str) -> set[str]:
        is_view = name in self._views_by_name and name not in {*self._files, *self._local_sizes}
        return self._tables_behind(self._read_by(name)) if is_view else {name}

    def _read_by(self, view: str) -> frozenset[str]:
        return Statement(self._views_by_name[view]).reads()

    def _prepare_unless_local(self, statement: Statement, site: bool | None = None) -> bool:
        needs_spark = (
            "hash" in fragment.functions or ROW_ID in fragment.constructs
            for fragment in statement.root.pending()
        )
        if not any(needs_spark) and self._fetch_if_small(statement.reads()):
            return False
        return self._prepare(statement, site)

    def _fetch_if_small(self, names: Set[str]) -> bool:
        tables = self._tables_behind(names) - self._local_sizes.keys()
        if is_small := sum(self._files[table].size for table in tables) <= SMALL:
            with self.fetching_whole_tables():
                self._exchange(names, is_remote=False)
        return is_small

    def _is_all_remote(self, root: Fragment, tables: Iterable[str]) -> bool:
        """Even then a statement may have to be cut."""
        return False

    def _prefers_remote(self, inputs: Sequence[tuple[bool, float]]) -> bool:
        return any(is_remote for is_remote, _ in inputs)

    def _is_cut(self, outer: Fragment, inner: Fragment, sites: dict[Fragment, bool]) -> bool:
        """Also where Spark would recompute a WITH at each use, or needs files to number rows."""
        is_needed = inner.is_materialised or NUMBERING in outer.constructs
        return sites[outer] != sites[inner] or (sites[inner] and is_needed)

    def _frame(self, select: str) -> "DataFrame":
        translated = self.dialect.translated(select)
        for name in self._tables_in(select):
            self._register(name)
            if re.search(rf"\b{NUMBERED}{name}\b", translated):
                numbered = self._files[name].numbered(self._cluster.spark)
                numbered.createOrReplaceTempView(NUMBERED + name)
        return self._cluster.spark.sql(translated)

    def _register(self, name: str) -> None:
        if self._behind(name) == {name}:
            self._exchange([name], is_remote=True)
            if self._registered.get(name) is not (files := self._files[name]):
                files.frame(self._cluster.spark).createOrReplaceTempView(name)
                self._registered[name] = files
        else:
            self._frame(self._views_by_name[name]).createOrReplaceTempView(name)

    def _saved(
        self, frame: "DataFrame", place: Path, columns: Mapping[str, str] | None = None
    ) -> Files:
        """Write a frame as Parquet. If given, `columns` renames and casts its columns in order."""
        if columns is None:
            sorts = (sort.replace("void", "bigint") for _, sort in frame.dtypes)
            columns = dict(zip(plain_names(frame.columns), sorts, strict=True))
        return Files.saved(self._local, frame, columns, place)

    def _from_local(
        self, select: str, place: Path, columns: Mapping[str, str] | None = None
    ) -> Files:
        layout = columns or dict(self._layout(select))
        return Files.written(self._local, select, layout, place)

    def _read(self, select: str, *, streams: bool) -> Result:
        files = self._saved(self._frame(select), next(self._places))
        return self._local.connection.execute(files.select())

    def _keep(self, name: str, select: str) -> int:
        self._files[name] = self._saved(self._frame(select), next(self._places))
        return self._files[name].size

    def _insert(self, table: str, columns: str | None, select: str, *, from_local: bool) -> int:
        held = self._files[table]
        if columns:
            values = (c if c in columns.split(", ") else "NULL" for c in held.columns)
            select = type(select)(f"SELECT {listed(values)} FROM ({select}) AS given ({columns})")
        if from_local:
            new = self._from_local(select, self._place(table), held.columns)
        else:
            new = self._saved(self._frame(select), self._place(table), held.columns)
        self._files[table] = held + new
        return new.size

    def _change(self, table: str, statement: str) -> int:
        held = self._files[table]
        spared, changed = outcome(statement, list(held.columns))
        parts = [
            self._saved(self._frame(s), self._place(table), held.columns)
            for s in (spared, changed)
            if s
        ]
        if count := held.size - parts[0].size:
            self._files[table] = sum(parts[1:], parts[0])
        return count

    def _send(self, name: str) -> None:
        if name not in self._stored or name in self._written:
            self._files[name] = self._from_local(f"FROM {name}", next(self._places))

    def _fetch(self, name: str) -> None:
        if self._behind(name) == {name}:
            self._local.temp_view(name, self._files[name].select())
        else:
            self._exchange(self._read_by(name), is_remote=False)
            self._local.temp_view(name, self._views_by_name[name])

    def row_by_row(self, select_from: Callable[[str], str], rows: str, scratch: Scratch) -> str:
        inputs, outputs = scratch.reserve("input_rows"), scratch.reserve("output_rows")
        self._exchange(Statement(rows).reads(), is_remote=True)
        self._keep(inputs, rows)
        (place := next(self._places)).mkdir(parents=True)
        selects = {
            place / f"{number}.parquet": select_from(f"({part.select()})")
            for number, part in enumerate(self._files[inputs].each())
        }
        self._cluster.run([partial(tasks.write, select, file) for file, select in selects.items()])
        self._adopt(outputs, list(selects))
        return f"SELECT * FROM {outputs}"

    def parse_lines(self, documents: Sequence[Document], table: str) -> None:
        (place := next(self._places)).mkdir(parents=True)
        work = []
        for number, document in enumerate(documents):
            source = document.lines.resolve()
            if not document.lines.is_symlink():  # it lies where only the driver sees it
                source = Path(shutil.copyfile(source, place / f"{number}.nq"))
            flags = document.has_graphs, document.is_checked
            work += [
                tasks.Parsing(number, source, start, *flags, place / f"{number}-{start}.parquet")
                for start in tasks.shares(source)
            ]
        if faulty := {number for number in self._cluster.run(work) if number is not None}:
            raise NeedsParsing(sorted(faulty))
        self._adopt(table, [task.target for task in work])

    def _adopt(self, name: str, paths: Sequence[Path]) -> None:
        self._files[name] = Files.at(self._local, paths)
        self._record_table(name, self._files[name].size, is_remote=True)

    def users_query(self, text: str, parameters: Sequence[object]) -> Sequence[Row]:
        from pyspark.errors import PySparkException

        select = validated(text, "spark", _FORBIDDEN.__contains__)
        for name in set(re.findall(r"\w+", select.lower())) & {*self._stored, *self._views_by_name}:
            self._register(name)
        try:
            frame = self._cluster.spark.sql(select, list(map(times.in_utc, parameters)) or None)
            rows: list[Any] = times.with_utc_times(frame).collect()
        except PySparkException as error:
            raise InputError(f"The SQL failed. {cause_of(error)}.") from None
        return self._fetch_within_limit(Fetched(rows, [(name,) for name in frame.columns]))
