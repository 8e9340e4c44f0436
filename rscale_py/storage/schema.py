"""What run-time code needs to know of the schema in `metadata.py`, without importing SQLAlchemy."""

import re

from rscale_py.storage.scripts import folder, listed

REVISION = "0001"
"""The newest migration. A new store is stamped with it."""

_DDL = (folder("sql") / "duckdb" / "schema.sql").read_text(encoding="utf-8")

COLUMNS: dict[str, dict[str, str]] = {
    table: dict(column.split()[:2] for column in columns.split(", "))
    for table, columns in re.findall(r"CREATE TABLE (\w+) \((.*)\);", _DDL)
}
"""Each table's columns with their DuckDB types, read from the DDL that was generated for DuckDB."""


def typed_columns(table: str) -> str:
    """As in a CREATE TABLE: each column's name and type."""
    return listed(map(" ".join, COLUMNS[table].items()))
