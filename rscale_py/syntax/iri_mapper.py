"""Finds ontologies by IRI in one folder, for OWLlink. No file outside the folder is read."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from urllib.parse import unquote

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import ntriples
from rscale_py.syntax import formats
from rscale_py.syntax.catalogs import Catalog, local_path
from rscale_py.syntax.documents import STRICT, Document, parse, read_files
from rscale_py.syntax.headers import Preview, header_of
from rscale_py.syntax.terms import IRI_SCHEME

_IMPORT = re.compile(rb"\S+ %b " % re.escape(ntriples("owl:imports").encode()))


class IriMapper:
    def __init__(
        self, folder: Path, new_file: Callable[[], Path], mappings: Sequence[tuple[str, str]]
    ) -> None:
        """`mappings` are (prefix, replacement) pairs for IRIs. The first that matches applies."""
        self._folder, self._new_file, self._mappings = folder.resolve(), new_file, mappings
        self._read = cache(self._documents)
        self._preview = cache(lambda path: Preview(path, new_file()))
        self._catalog = cache(lambda near: _ConfinedCatalog(near, self._folder))

    def take(self, names: Iterable[str], *, with_imports: bool) -> list[Document]:
        """Read the ontologies. Their `owl:imports` are removed, so that no loader follows them."""
        wanted = [(name, self._folder, False) for name in names]
        taken: dict[Path, list[Document]] = {}
        satisfied: set[str] = set()
        for name, near, is_import in wanted:
            if is_import and name in satisfied:
                continue
            if (path := self._find(name, near)) not in taken:
                taken[path] = self._read(path)
                for document in taken[path]:
                    header = header_of(document, is_thorough=True)
                    satisfied |= header.names
                    if with_imports:
                        wanted += [(other, path.parent, True) for other in header.imports]
                    if header.imports:
                        self._drop_imports(document)
        return [document for documents in taken.values() for document in documents]

    def _find(self, name: str, near: Path) -> Path:
        mapped = (new + name[len(old) :] for old, new in self._mappings if name.startswith(old))
        address = next(mapped, name)
        catalogued = (self._catalog(folder).address_of(address) for folder in (near, self._folder))
        for candidate in filter(None, (*catalogued, address)):
            if path := self._file_at(candidate):
                return path
        for path in self._files:
            if self._preview(path).may_be(address) and address in self._names_in(path):
                return path
        raise InputError(
            f"<{address}> is not in the server's folder of ontologies, and nothing else is read. "
            "Have its file put there, or map its IRI to one that is."
        )

    def _file_at(self, address: str) -> Path | None:
        path = local_path(address) if IRI_SCHEME.match(address) else self._folder / unquote(address)
        return path and self._ontology_file(path)

    def _ontology_file(self, path: Path) -> Path | None:
        real = _inside(path, self._folder)
        if real and (formats.has_read_suffix(real.name) or real.suffix.lower() == ".xml"):
            return real
        return None

    @cached_property
    def _files(self) -> list[Path]:
        paths = self._folder.rglob("*")
        shown = (p for p in paths if not formats.is_hidden(p.relative_to(self._folder).parts))
        return sorted(set(filter(None, map(self._ontology_file, shown))))

    def _names_in(self, path: Path) -> Iterator[str]:
        with suppress(InputError):
            for document in self._read(path):
                yield from header_of(document, is_thorough=True).names

    def _documents(self, path: Path) -> list[Document]:
        shown = path.relative_to(self._folder).as_posix()
        return list(read_files(str(path), self._new_file, STRICT, shown, path.as_uri()))

    def _drop_imports(self, document: Document) -> None:
        if not document.is_checked:
            parse(document, "ntriples")
        rest = self._new_file()
        with document.lines.open("rb") as lines, rest.open("wb") as file:
            file.writelines(line for line in lines if not _IMPORT.match(line))
        document.file = rest


def _inside(path: Path, folder: Path) -> Path | None:
    """The path with all symbolic links resolved, if that is a file inside the folder."""
    with suppress(OSError, ValueError, RuntimeError):  # too long, with a null, or a loop of links
        if (real := path.resolve()).is_relative_to(folder) and real.is_file():
            return real
    return None


class _ConfinedCatalog(Catalog):
    def __init__(self, near: Path, folder: Path) -> None:
        self._folder = folder
        super().__init__(near)

    def _read(self, path: Path) -> None:
        if _inside(path, self._folder):
            super()._read(path)
