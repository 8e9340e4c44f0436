"""A store as Parquet files, and the manifest that says which of them count.

Files are never changed. A transaction writes new ones, and commits by replacing the manifest.
"""

import fcntl
import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from rscale_py.model.addresses import SPARK_MANIFEST
from rscale_py.storage.database import not_a_store

_OWN = {SPARK_MANIFEST, "manifest.draft", "tables", "scratch", "writer.lock", "readers.lock"}


class Folder:
    def __init__(self, path: Path, name: str) -> None:
        self.path, self._name = path, name
        self._manifest = path / SPARK_MANIFEST
        is_foreign = not self.has_store and {entry.name for entry in path.glob("*")} - _OWN
        if is_foreign or path.is_file():
            raise not_a_store(name)

    @property
    def has_store(self) -> bool:
        return self._manifest.exists()

    def tables(self) -> dict[str, list[Path]]:
        if not self.has_store:
            return {}
        try:
            tables = json.loads(self._manifest.read_text(encoding="utf-8"))["rscale_tables"]
        except (ValueError, KeyError, TypeError):
            raise not_a_store(self._name) from None
        return {table: [self.path / file for file in files] for table, files in tables.items()}

    def place_for(self, table: str) -> Path:
        return self.path / "tables" / table / uuid4().hex

    def commit(self, tables: Mapping[str, Sequence[Path]]) -> None:
        known = {file for files in self.tables().values() for file in files}
        for file in {file for files in tables.values() for file in files} - known:
            _flush(file, file.parent, file.parent.parent)
        named = {t: [str(f.relative_to(self.path)) for f in files] for t, files in tables.items()}
        draft = self._manifest.with_suffix(".draft")
        draft.write_text(json.dumps({"rscale_tables": named}, indent=1), encoding="utf-8")
        _flush(draft, self.path / "tables")
        draft.replace(self._manifest)
        _flush(self.path)

    @contextmanager
    def turn(self, *, writes: bool) -> Iterator[Path]:
        """Lock the store for a transaction, and yield a folder for its scratch files.

        Writers exclude each other. A reader's lock only keeps old files from being deleted.
        """
        scratch = self.path / "scratch" / uuid4().hex
        if not (writes or self.has_store):
            yield scratch
            return
        (self.path / "tables").mkdir(parents=True, exist_ok=True)
        with (self.path / ("writer.lock" if writes else "readers.lock")).open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX if writes else fcntl.LOCK_SH)
            try:
                yield scratch
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
                if writes:
                    with suppress(OSError):
                        self._sweep()

    def _sweep(self) -> None:
        """Delete what old states and failed jobs have left, unless somebody is reading."""
        with (self.path / "readers.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            wanted = {file.parent for files in self.tables().values() for file in files}
            for place in {*self.path.glob("tables/*/*"), *self.path.glob("scratch/*")} - wanted:
                shutil.rmtree(place)


def _flush(*paths: Path) -> None:
    for path in paths:
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
