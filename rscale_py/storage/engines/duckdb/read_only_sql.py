"""Read-only validation of a user's SQL on DuckDB: it may read the store, and nothing else.

In DuckDB a SELECT can also read files and URLs, change settings, and hold a statement that writes.
So its syntax tree is validated first.
"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import duckdb

from rscale_py.model.errors import InputError
from rscale_py.storage.scripts import script

_USER_FAULTS = (
    duckdb.ProgrammingError,
    duckdb.DataError,
    duckdb.IOException,
    duckdb.NotSupportedError,
    OverflowError,  # a value that Python has no room for
)
_READING_NODES = {"SELECT_NODE", "SET_OPERATION_NODE", "CTE_NODE", "RECURSIVE_CTE_NODE"}
_TABLE_FUNCTIONS = frozenset(
    """generate_series range repeat unnest json_each json_tree
    duckdb_columns duckdb_functions duckdb_tables duckdb_views pragma_table_info""".split()
)
_FORBIDDEN = frozenset(
    "current_setting pg_settings json_serialize_plan setseed setval nextval sleep_ms pg_sleep "
    "write_log".split()
)
_ONLY_READS = (
    "SQL must be one statement that only reads, such as SELECT or DESCRIBE. "
    "To change a store, use update."
)


class _Session(Protocol):
    def rows(self, statement: str, *parameters: object) -> Sequence[tuple[Any, ...]]: ...
    def value(self, statement: str, *parameters: object) -> Any: ...


def run_read_only(
    session: _Session, text: str, parameters: Sequence[object]
) -> Sequence[tuple[Any, ...]]:
    try:
        for node in _nodes(_parse(session, text)):
            _validate(session, node)
        return session.rows(text, *parameters)
    except _USER_FAULTS as error:
        raise InputError(f"The SQL failed. {error}") from None


def _parse(session: _Session, text: str) -> object:
    try:
        parsed = json.loads(session.value(script("duckdb/read_only:syntax_tree"), text))
    except RecursionError:
        raise InputError("The SQL is nested too deeply. Split it up.") from None
    if parsed.get("error_type") == "parser":
        before = text.encode()[: int(parsed.get("position", 0))].decode(errors="ignore").split("\n")
        raise InputError(
            f"This is not valid SQL at line {len(before)}, column {len(before[-1]) + 1}: "
            f"{parsed['error_message']}."
        )
    if len(parsed.get("statements", ())) != 1:
        raise InputError(_ONLY_READS)
    return parsed["statements"][0]


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        part = waiting.pop()
        if isinstance(part, dict):
            yield part
            waiting += part.values()
        elif isinstance(part, list):
            waiting += part


def _validate(session: _Session, node: dict[str, Any]) -> None:
    kind = node.get("type")
    if isinstance(kind, str) and kind.endswith("_NODE") and kind not in _READING_NODES:
        raise InputError(_ONLY_READS)
    if kind == "TABLE_FUNCTION":
        name = node["function"].get("function_name", "").lower()
        if name not in _TABLE_FUNCTIONS:
            raise _outside(f"{name}()")
    if (name := node.get("function_name", node.get("table_name", "")).lower()) in _FORBIDDEN:
        raise _outside(name)
    path = node.get("qualified_name", {}).get("path", [name])
    if kind == "BASE_TABLE" and _may_be_a_file(session, path):
        raise _outside(".".join(path))
    if node.get("show_type") == "SHOW" and name and not _is_table(session, name):
        raise _outside(name)


def _may_be_a_file(session: _Session, path: list[str]) -> bool:
    """DuckDB reads an unknown table as a file if its name has an extension, quoted or not."""
    if any(re.search(r"[./\\:]", part) for part in path):
        return True
    return len(path) > 1 and not _is_table(session, path[-1])


def _is_table(session: _Session, name: str) -> bool:
    return bool(session.value(script("duckdb/read_only:is_table"), name))


def _outside(name: str) -> InputError:
    return InputError(
        f"The SQL uses {name}, which is not part of the store. It can read no files, URLs or "
        "settings; SHOW TABLES lists what it can."
    )
