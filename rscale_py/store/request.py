"""What a user asks to change, read into documents before the store is touched."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Literal, NamedTuple, TypeGuard

from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.errors import InputError, StoreError
from rscale_py.model.words import Note
from rscale_py.storage.windows import Window
from rscale_py.syntax.documents import STRICT, Document, Options, files_in, read_files, read_triples
from rscale_py.syntax.patch import read_patch
from rscale_py.syntax.terms import from_rdflib

Action = Literal["add", "delete", "replace"]


class Delivery(NamedTuple):
    """What a sub-store is told with a copy of its source's triples."""

    since: str | None
    position: str
    demands: list[tuple[str | None, ...]]


@dataclass
class Request:
    folder: Path
    """Scratch space for the documents' lines."""
    stopwatch: Stopwatch
    source: str | None = None
    """The source of all that is added, in place of each file's own."""
    parts: list[tuple[Action, Document]] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    sparql: list[str] = field(default_factory=list)
    """Updates to run after the rest, one operation after another."""
    options: Options = STRICT
    timetable: Window | None = None
    """Only a stream's requests have one. They have one source, and at least one document."""
    focus: list[str] = field(default_factory=list)
    """Queries and names to add to the store's focus."""
    delivery: Delivery | None = None
    notes: list[Note] = field(default_factory=list)
    replaced_folders: dict[Path, InputError | None] = field(default_factory=dict)
    """Each with its error if it has nothing to read. That is no error if sources were in it."""
    moved: dict[str, str] | None = None
    """Only the rdflib graph's requests have this: it is filled with the labels that change.

    rdflib edits a list in steps, so such a request may leave one incomplete.
    """
    _numbers: Iterator[int] = field(default_factory=count)

    def new_file(self) -> Path:
        return self.folder / f"{next(self._numbers)}.nt"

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
                self.parts.append((action, read_triples(item, self.new_file())))
            else:
                raise InputError(f"{item!r} is not a path, an rdflib graph or a triple.")
        is_empty = inputs is not None and len(self.parts) == known
        if loose or (is_empty and action == "replace" and self.source is not None):
            self.parts.append((action, read_triples(loose, self.new_file())))

    def _files_in(self, path: str, action: Action) -> list[str]:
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
            added, deleted = read_patch(names, self.new_file(), self.new_file())
            self.parts += [("add", added), ("delete", deleted)]

    def of_sparql(self, deleted: object, inserted: object) -> "Request":
        step = Request(self.folder, self.stopwatch, self.source or "sparql", _numbers=self._numbers)
        step.read("delete", deleted)
        step.read("add", inserted)
        return step

    def drop(self, sources: object) -> None:
        self.dropped += _names(sources)


@contextmanager
def new_request(source: str | None, progress: Callable[[str], None] | None) -> Iterator[Request]:
    """An empty request, whose scratch files last as long as the block."""
    try:
        with tempfile.TemporaryDirectory(prefix="rscale-") as folder:
            yield Request(Path(folder), Stopwatch(progress or (lambda _: None)), source)
    except OSError as error:
        raise StoreError(
            f"{error.filename or 'A scratch file'}: {error.strerror or error}. "
            "Nothing was changed. Scratch files go where TMPDIR says."
        ) from error


Requests = Callable[[str | None], AbstractContextManager[Request]]
"""Makes a request for a source."""


def aims_in(focus: object) -> list[str]:
    """One query, list of names or rdflib IRI, or any number of them, each as text."""
    aims = list(focus) if isinstance(focus, Iterable) and not isinstance(focus, str) else [focus]
    for aim in aims:
        if not isinstance(aim, str) or not aim.replace(",", "").strip():
            raise InputError(f"{aim!r} is no focus. Give a query, or classes and properties.")
    return [aim.strip() if type(aim) is str else from_rdflib(aim) for aim in aims]


def _names(paths: object) -> list[str]:
    items = list(_items(paths))
    if wrong := [item for item in items if not _is_path(item)]:
        raise InputError(f"{wrong[0]!r} is not a path or a name.")
    return list(map(str, items))


def _is_path(item: object) -> bool:
    """rdflib's terms are strings too, but no paths."""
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
            yield from _items(item)
