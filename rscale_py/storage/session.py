"""One transaction on any engine: statements, results and scratch tables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from rscale_py.storage.native import DUCKDB
from rscale_py.storage.prepared import inlined
from rscale_py.storage.scratch import Scratch

if TYPE_CHECKING:
    from sqlalchemy import Engine

Row = tuple[Any, ...]
_BATCH = 50_000


class Result(Protocol):
    @property
    def description(self) -> Any: ...
    def fetchall(self) -> Sequence[Any]: ...
    def fetchmany(self, size: int, /) -> Sequence[Any]: ...


class Limit(Protocol):
    most_rows: int

    def check(self, rows: int) -> None:
        """Raise if a result of so many rows is too large, or the time is up."""


class SmallChange(NamedTuple):
    """Up to what size a change is quicker on an engine's prepared statements than in bulk."""

    triples: int
    """In the request."""
    facts: int
    """That come or go, derived ones included."""
    step: int
    """So many facts cost as much as a further round, or step of overdeletion."""
    unites_joins: bool
    """Whether a statement costs so much that a round's joins should run as one."""


class Session(ABC):
    """All SQL runs through a session, and is in DuckDB's dialect unless it is `Native`."""

    native = DUCKDB
    """How to write SQL that goes to the engine as it is."""
    follows_join_order = False
    """Whether the engine can be made to join tables in the order in which they are written."""
    has_recursion = True
    has_keyed_recursion = False
    """Whether a recursive query can keep one row per key: one support per pair of a closure."""

    has_indexes = False
    small_change = SmallChange(triples=-1, facts=0, step=0, unites_joins=True)
    """By default no change counts as small."""
    digest = "CAST(hash({}) >> 33 AS INTEGER)"
    """SQL for the number by which the dictionary finds a text."""

    def __init__(self, *, read_only: bool) -> None:
        self._read_only = read_only
        self._prefixes_in_use: set[str] = set()
        self._copied_rows: dict[str, str] = {}
        """For each table that `make_writable` has copied, the condition on the copied rows."""
        self.is_focused = False
        """Whether the store derives only what its goals need. Other questions must be refused."""
        self.keep = True
        """Set to False to have the transaction rolled back at its end."""
        self.stamp: Hashable | None = None
        """Two transactions with the same stamp find the same tables, format, rule set and focus.

        An engine sets it as the transaction begins, if it can tell cheaply. That spares the store
        its own checks. It need not reflect what was committed on the same connection.
        """
        self.limit: Limit | None = None
        self._description: Any = ()

    @abstractmethod
    def _run(self, statement: str, parameters: Sequence[object], *, streams: bool) -> Result:
        """Run statements. A write gives one row, with the number of rows that it wrote."""

    def rows(self, statement: str, *parameters: object) -> Sequence[Row]:
        self._check(0)
        return self._fetch_within_limit(self._run(statement, parameters, streams=bool(self.limit)))

    def _fetch_within_limit(self, result: Result) -> Sequence[Row]:
        rows = result.fetchmany(self.limit.most_rows + 1) if self.limit else result.fetchall()
        self._check(len(rows))
        self._description = result.description
        return rows

    def _check(self, rows: int) -> None:
        if self.limit:
            self.limit.check(rows)

    def give_way(self) -> None:  # noqa: B027
        """For a read that will be tried again: fail instead of waiting for a table's lock."""

    @abstractmethod
    def interrupt(self) -> None:
        """From another thread, stop the statement under way."""

    @abstractmethod
    def users_query(self, text: str, parameters: Sequence[object]) -> Sequence[Row]:
        """Run SQL that a user wrote, after validating that it only reads the store."""

    def last_columns(self) -> list[str]:
        """The names of the columns of the last result."""
        return [column[0] for column in self._description]

    def column(self, statement: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(statement, *parameters)]

    def mapping(self, statement: str) -> dict[Any, Any]:
        return {row[0]: row[1] for row in self.rows(statement)}

    def value(self, statement: str, *parameters: object) -> Any:
        return next(iter(self.column(statement, *parameters)), None)

    def execute(self, statement: str, *parameters: object) -> int:
        """Run a statement, and return how many rows it wrote."""
        return int(self.value(statement, *parameters) or 0)

    def prepared(self, statement: str, /, **arguments: object) -> Sequence[Row]:
        """Run a statement of the kind that `storage/prepared.py` describes."""
        return self.rows(inlined(statement, arguments))

    def batches(self, statement: str) -> Iterator[Sequence[Row]]:
        """Stream a result. No other statement may run before it ends."""
        result, fetched = self._run(statement, (), streams=True), 0
        while rows := result.fetchmany(_BATCH):
            self._check(fetched := fetched + len(rows))
            yield rows

    def scratch(self, owner: str) -> Scratch:
        """A handle on temporary tables. `owner` is a word that will start their names."""
        prefixes = (f"{owner}{number}_" for number in count(1))
        prefix = next(prefix for prefix in prefixes if prefix not in self._prefixes_in_use)
        self._prefixes_in_use.add(prefix)
        return Scratch(self, prefix, partial(self._prefixes_in_use.discard, prefix))

    @abstractmethod
    def temp_table(self, name: str, select: str, *parameters: object) -> int:
        """Keep a result as a table until the transaction ends, and return its size.

        Use `scratch` instead, unless the table must have this very name.
        """

    @abstractmethod
    def temp_view(self, name: str, select: str) -> None:
        """Name a SELECT until the transaction ends."""

    def row_by_row(self, select_from: Callable[[str], str], rows: str, scratch: Scratch) -> str:
        """A SELECT that applies `select_from` to the SELECT `rows`.

        It must treat each row independently, since an engine may spread the rows over machines.
        """
        return select_from(f"({rows})")

    @abstractmethod
    def write_parquet(self, table: str, file: str) -> None: ...

    @abstractmethod
    def upload(self, name: str, columns: str, rows: Iterable[Iterable[object]]) -> int:
        """Make a scratch table, such as `"id BIGINT, text VARCHAR"`, of rows from Python."""

    @abstractmethod
    def insert(self, table: str, rows: Sequence[Row]) -> None:
        """Add whole rows from Python to a table of the store."""

    def make_writable(
        self, tables: Iterable[str], where: str = "true", *, deletes: bool = False
    ) -> None:
        """Let a reader write to tables, unseen by others and without being in their way.

        Unless it can append to the tables themselves, they are hidden behind temporary copies of
        the rows that meet the condition. So they are if it `deletes` stored rows, which would
        conflict with other transactions. A table that has been copied keeps its copy, unless all
        of its rows are now wanted and were not before.
        """
        if self._read_only and (deletes or not self._begin_appending()):
            missing = [t for t in tables if self._copied_rows.get(t) not in ("true", where)]
            self._copy_for_writing(missing, where)
            self._copied_rows |= dict.fromkeys(missing, where)

    def _begin_appending(self) -> bool:
        """Whether this reader may add rows to the store's tables, until it is rolled back."""
        return False

    @abstractmethod
    def _copy_for_writing(self, tables: Iterable[str], where: str) -> None: ...

    @abstractmethod
    def table_names(self) -> set[str]: ...

    @abstractmethod
    def create_tables(self) -> None: ...

    @abstractmethod
    def create_views(self, views: Mapping[str, str]) -> None: ...

    @abstractmethod
    def drop_view(self, name: str) -> None: ...

    @abstractmethod
    def sqlalchemy_engine(self) -> "Engine":
        """An engine for Alembic, whose statements run inside this transaction."""

    def fetching_whole_tables(self) -> AbstractContextManager[None]:
        """Declare that statements may copy all of a table from the engine to the local DuckDB."""
        return nullcontext()

    def joining_as_written(self) -> AbstractContextManager[None]:
        """Have joins run in the order given, each hashing its right side, if the engine can.

        The compiler knows how many facts each class and property has. The database's own planner
        does not, and takes long over a union of many rules.
        """
        return nullcontext()
