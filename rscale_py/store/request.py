"""What a user asks to change, read into documents before the store is touched."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Literal, TypeGuard, TypeVar

from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.errors import InputError, StoreError
from rscale_py.model.words import Note
from rscale_py.storage.session import Session
from rscale_py.storage.windows import Window
from rscale_py.syntax.documents import (
    STRICT,
    Document,
    Options,
    Statement,
    files_in,
    read_files,
    read_triples,
)

Action = Literal["add", "delete", "replace"]


Operation = tuple[Iterable[object], Iterable[object]]
"""The rdflib triples that one operation of a SPARQL update deletes, and those that it inserts."""
_T = TypeVar("_T")


class ScratchFiles:
    """A temporary folder, which is made when the first file is wanted."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._numbers = count()

    def new(self, suffix: str = ".nt") -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="rscale-")
        return Path(self._folder.name, f"{next(self._numbers)}{suffix}")

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()


@dataclass
class Request:
    """The changes of one transaction: documents to add, delete or replace, and sources to drop."""

    files: ScratchFiles
    stopwatch: Stopwatch
    source: str | None = None
    """The source of all that is added, in place of each file's own."""
    parts: list[tuple[Action, Document]] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    operations: list[Callable[[Session], Iterable[Operation]]] = field(default_factory=list)
    """Changes that depend on the store. They are worked out after the rest, one after another."""
    options: Options = STRICT
    window: Window | None = None
    """Only a stream's requests have one. They have one source, and at least one document."""
    is_copy: bool = False
    """The triples come from another store, which has already named their blank nodes, kept the
    expressions that are still in use, and issued the warnings."""
    attachments: list[object] = field(default_factory=list)
    """Instructions for participants. Each finds its own by their type."""
    notes: list[Note] = field(default_factory=list)
    replaced_folders: dict[Path, InputError | None] = field(default_factory=dict)
    """Each with the error to raise if it has no files, unless the store has sources from it."""
    statements: list[Sequence[Statement]] | None = None
    """Those of each part, once they are known to be few enough for the path for small changes."""
    moved: dict[str, str] | None = None
    """Only the rdflib graph's requests have this: it is filled with the labels that change.

    rdflib edits a list in steps, so such a request may leave one incomplete.
    """

    def new_file(self) -> Path:
        return self.files.new()

    def read(self, action: Action, inputs: object) -> None:
        """Take a path, a graph or a triple, or any number of them."""
        loose, known = [], len(self.parts)
        for item in _items(inputs):
            if isinstance(item, tuple | list):
                loose.append(item)
            elif _is_path(item):
                for name in self._files_in(str(item), action):
                    self.stopwatch.progress(f"Reading {name}")
                    documents = read_files(name, self.new_file, self.options)
                    self.parts += [(action, document) for document in documents]
            elif _is_graph(item):
                self.parts.append((action, read_triples(item, self.new_file)))
            else:
                raise InputError(f"{item!r} is not a path, an rdflib graph or a triple.")
        is_empty = inputs is not None and len(self.parts) == known
        if loose or (is_empty and action == "replace" and self.source is not None):
            self.parts.append((action, read_triples(loose, self.new_file)))

    def _files_in(self, path: str, action: Action) -> list[str]:
        """The files at a path. A folder to replace may be empty, if its files have been deleted."""
        if action != "replace" or self.source is not None or not Path(path).is_dir():
            return list(files_in(path))
        folder = Path(path).resolve()
        self.replaced_folders[folder] = None
        try:
            return list(files_in(path))
        except InputError as error:
            self.replaced_folders[folder] = error
            return []

    def read_patches(self, paths: object) -> None:
        """Several patches are applied as one, in order."""
        if names := _names(paths):
            from rscale_py.syntax.patch import read_patch

            added, deleted = read_patch(names, self.new_file)
            self.parts += [("add", added), ("delete", deleted)]

    def steps(self, session: Session) -> Iterator["Request"]:
        """This request, then one for each operation. Apply each before asking for the next."""
        if self.parts or self.dropped or not self.operations:
            yield self
        source = self.source or "sparql"
        for operations in self.operations:
            for deleted, inserted in operations(session):
                step = Request(self.files, self.stopwatch, source)
                step.read("delete", deleted)
                step.read("add", inserted)
                yield step

    def attachment(self, sort: type[_T]) -> _T | None:
        return next((own for own in self.attachments if isinstance(own, sort)), None)

    def drop(self, sources: object) -> None:
        self.dropped += _names(sources)


@contextmanager
def new_request(
    source: str | None, progress: Callable[[str], None] | None = None
) -> Iterator[Request]:
    """An empty request, whose scratch files last as long as the block."""
    try:
        with closing(ScratchFiles()) as files:
            yield Request(files, Stopwatch(progress or (lambda _: None)), source)
    except OSError as error:
        raise StoreError(
            f"{error.filename or 'A scratch file'}: {error.strerror or error}. "
            "Nothing was changed. Scratch files go where TMPDIR says."
        ) from error


Requests = Callable[[str | None], AbstractContextManager[Request]]
"""Makes a request for a source."""


def _names(paths: object) -> list[str]:
    items = list(_items(paths))
    if wrong := [item for item in items if not _is_path(item)]:
        raise InputError(f"{wrong[0]!r} is not a path or a name.")
    return list(map(str, items))


def _is_path(item: object) -> bool:
    """rdflib's terms are strings too, but are not paths."""
    return isinstance(item, os.PathLike) or (isinstance(item, str) and not hasattr(item, "n3"))


def _is_graph(item: object) -> TypeGuard[Iterable[object]]:
    return hasattr(item, "triples") and hasattr(item, "namespaces")


def _items(inputs: object) -> Iterator[object]:
    if inputs is None:
        return
    is_triple = isinstance(inputs, tuple | list) and any(
        isinstance(part, str) and not _is_path(part) for part in inputs[:3]
    )
    if (
        is_triple
        or isinstance(inputs, str)
        or _is_graph(inputs)
        or not isinstance(inputs, Iterable)
    ):
        yield inputs
    else:
        for item in inputs:
            if type(item) is tuple and item and hasattr(item[0], "n3") and isinstance(item[0], str):
                yield item  # a triple, which is by far the most common
            else:
                yield from _items(item)
