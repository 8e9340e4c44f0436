"""What runs in Python on the executors. Each task reads part of a file, and writes one."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyoxigraph

from rscale_py.storage import staging
from rscale_py.storage.scripts import script

SHARE = 32_000_000
"""The bytes that a task parses."""


def write(select: str, file: Path) -> None:
    """Run a SELECT in DuckDB, and write its result as Parquet."""
    with duckdb.connect(config={"threads": 1}) as database:
        database.execute(script("duckdb/settings:on_opening"))
        database.execute(script("duckdb/settings:on_connecting"))
        database.execute(f"COPY ({select}) TO ? (FORMAT parquet)", [str(file)])


@dataclass(frozen=True)
class Parsing:
    """Parses the lines that begin within `SHARE` bytes of `start` in a file."""

    document: int
    source: Path
    start: int
    has_graphs: bool
    is_checked: bool
    target: Path

    def __call__(self) -> int | None:
        """Return the document's number if a line is not valid."""
        with tempfile.TemporaryDirectory(prefix="rscale-") as folder:
            lines, text = Path(folder, "lines.nq"), self._text()
            if self.is_checked:
                lines.write_bytes(text)
            else:
                syntaxes = pyoxigraph.RdfFormat
                syntax = syntaxes.N_QUADS if self.has_graphs else syntaxes.N_TRIPLES
                try:
                    pyoxigraph.serialize(pyoxigraph.parse(text, syntax), lines, syntaxes.N_QUADS)
                except (SyntaxError, MemoryError):
                    return self.document
            select = staging.lines_of([lines], [self.has_graphs])
            write(f"SELECT * REPLACE ({self.document} AS document) FROM ({select})", self.target)
        return None

    def _text(self) -> bytes:
        with self.source.open("rb") as file:
            if self.start:
                file.seek(self.start - 1)
                file.readline()
            text = file.read(max(0, self.start + SHARE - file.tell()))
            return text + file.readline() if text and not text.endswith(b"\n") else text


def shares(file: Path) -> range:
    return range(0, file.stat().st_size or 1, SHARE)
