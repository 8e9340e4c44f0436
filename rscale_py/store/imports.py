"""The imports closure of a request: finds and adds a document for each `owl:imports`."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import ID, ntriples
from rscale_py.model.words import Note, counted
from rscale_py.storage.scripts import script
from rscale_py.store.request import Request
from rscale_py.store.store import Store
from rscale_py.syntax import formats
from rscale_py.syntax.catalogs import Catalog, local_path
from rscale_py.syntax.documents import Document, read_files
from rscale_py.syntax.headers import Preview, header_of

MOST_DOWNLOADS = 1000


class _Found(NamedTuple):
    way: str
    """How the documents were found, as the note on imports words it."""
    documents: list[Document]


def follow_imports(store: Store, request: Request) -> None:
    """Add what the request's documents import, and what that imports, unless the store has it."""
    given = [document for action, document in request.parts if action != "delete"]
    if any(header_of(document).imports for document in given):
        _Closure(request, given, cache(lambda: _ontologies(store))).complete()


def _ontologies(store: Store) -> set[str]:
    """The IRIs under which the store already holds an ontology."""
    held = script(
        "queries:ontologies",
        imports=ID["owl:imports"],
        ontology=ID["owl:Ontology"],
        version=ID["owl:versionIRI"],
    )
    with store.reading() as session:
        return {spelling[1:-1] for spelling in session.column(held)}


class _Closure:
    """Looks for each import in the request, the store, catalogs, nearby files, then online."""

    def __init__(
        self, request: Request, given: list[Document], held: Callable[[], set[str]]
    ) -> None:
        self._request, self._held = request, held
        self._met: set[str] = set()
        """The IRIs of the ontologies that the request's documents hold."""
        self._stubs: set[str] = set()
        """Those that a document only declares, without holding the ontology."""
        self._wanted: list[tuple[str, Document]] = []
        self._read: dict[str, Document] = {}
        """The documents of the request, by file location or download address."""
        self._folders: dict[Path, None] = {}
        self._downloads = 0
        self._followed: dict[str, list[str]] = defaultdict(list)
        """Each import with its file or address, by the way that it was found."""
        self._catalog, self._listing = cache(Catalog), cache(_files_of)
        self._preview = cache(lambda path: Preview(path, request.new_file()))
        self._unread = [document for document in given if not document.is_checked]
        for document in given:
            self._note(document)

    def _note(self, document: Document, *, is_thorough: bool = False) -> None:
        header = header_of(document, is_thorough=is_thorough)
        self._met |= header.names
        self._stubs |= header.stubs
        self._wanted += [(name, document) for name in header.imports]
        if document.location:
            self._read.setdefault(document.location, document)
            self._folders[Path(document.location).parent] = None

    def complete(self) -> None:
        sought: set[tuple[str, Path | None]] = set()
        for name, importer in self._wanted:
            folder = Path(importer.location).parent if importer.location else None
            if (name, folder) not in sought and not self._is_met(name):
                sought.add((name, folder))
                self._meet(name, *self._on_disk(name, importer, folder))
                if name not in self._met and self._request.options.fetches:
                    self._meet(name, "by download", self._from_network(name, importer, folder))
        self._request.notes += (_note_on(way, lines) for way, lines in self._followed.items())
        # The store's own check for missing imports takes a declaration for the ontology itself, so
        # these need a warning here.
        for name, importer in dict(self._wanted).items():
            if name in self._stubs and not self._is_met(name):
                importer.warnings.append(
                    f"owl:imports <{name}>: only declared, and no file of it was found."
                )

    def _is_met(self, name: str) -> bool:
        if name in self._met or name in self._held():
            return True
        while self._unread:
            self._note(self._unread.pop(), is_thorough=True)
        return name in self._met

    def _meet(self, name: str, way: str, documents: list[Document]) -> None:
        if documents:
            place = documents[0].name.removesuffix(f"/{documents[0].member}")
            self._followed[way].append(f"<{name}> from {_from_here(place)}")
        for document in documents:
            if self._read.get(document.location or document.name) is not document:
                document.is_imported = True
                self._request.parts.append(("add", document))
                self._note(document, is_thorough=True)
                if not document.location:
                    self._read[document.name] = document
        if documents and name not in self._met:
            self._met.add(name)
            self._request.parts.append(("add", self._alias(name, documents[0])))

    def _alias(self, name: str, document: Document) -> Document:
        """Declare `name` in a file that stands in for it, so the store counts the import as met."""
        alias = Document(document.name, self._request.new_file(), document.location)
        alias.is_imported, alias.member = document.is_imported, document.member
        triple = f"<{name}> {ntriples('rdf:type')} {ntriples('owl:Ontology')} .\n"
        alias.lines.write_bytes(triple.encode())
        alias.is_checked = False
        return alias

    def _on_disk(self, name: str, importer: Document, folder: Path | None) -> _Found:
        folders = list(dict.fromkeys([*filter(None, [folder]), *self._folders]))
        for address in self._catalogued(name, folders):
            if (path := local_path(address)) and path.is_file():
                return _Found("through a catalog", self._file(path))
            if path:
                importer.warnings.append(f"The catalog gives {path} for <{name}>: no such file.")
        # A downloaded document must not be able to import the user's local files.
        is_local = folder or not importer.is_imported
        if is_local and (path := local_path(name)) and path.is_file():
            return _Found("by a file: IRI", self._file(path))
        for near in folders:
            if found := self._neighbour(name, importer, near):
                return _Found("by a search of neighbouring files", found)
        return _Found("", [])

    def _catalogued(self, name: str, folders: list[Path]) -> Iterator[str]:
        return filter(None, (self._catalog(folder).address_of(name) for folder in folders))

    def _neighbour(self, name: str, importer: Document, folder: Path) -> list[Document]:
        matches: list[list[Document]] = []
        for path in self._listing(folder):
            if str(path) not in self._read and self._preview(path).may_be(name):
                try:
                    documents = self._file(path)
                except InputError as error:
                    importer.warnings.append(f"Passed over in the search for <{name}>: {error}")
                    continue
                if any(name in header_of(d, is_thorough=True).names for d in documents):
                    matches.append(documents)
        word = name.rstrip("/#").rpartition("/")[2]
        matches.sort(key=lambda documents: Path(documents[0].name).name != word)
        if len(matches) > 1:
            importer.warnings.append(
                f"<{name}> is in {len(matches)} files. {matches[0][0].name} was loaded; for "
                f"{matches[1][0].name}, give it as well."
            )
        return matches[0] if matches else []

    def _file(self, path: Path) -> list[Document]:
        if known := self._read.get(str(path.resolve())):
            return [known]
        self._request.stopwatch.progress(f"Reading {path}")
        return list(read_files(str(path), self._request.new_file, self._request.options))

    def _from_network(self, name: str, importer: Document, folder: Path | None) -> list[Document]:
        from rscale_py.syntax.fetching import download

        addresses = [*self._catalogued(name, [folder] if folder else []), name]
        address = next((a for a in addresses if a.lower().startswith(("http:", "https:"))), None)
        if address is None or address in self._read:
            return [self._read[address]] if address else []
        self._downloads += 1
        if self._downloads > MOST_DOWNLOADS:
            raise InputError(f"Over {MOST_DOWNLOADS:,} imports to fetch. Download them first.")
        request, saved = self._request, self._request.new_file()
        request.stopwatch.progress(f"Fetching {address}")
        try:
            answered = download(address, saved)
            return list(
                read_files(str(saved), request.new_file, request.options, address, answered)
            )
        except InputError as error:
            importer.warnings.append(str(error))
            return []


def _note_on(way: str, imports: list[str]) -> Note:
    if len(imports) == 1:
        return Note(f"Imported {imports[0]}, {way}.")
    lines = "".join(f"\n  {line}" for line in sorted(imports))
    return Note(f"Followed {counted(len(imports), 'import')} {way}:{lines}")


def _from_here(place: str) -> str:
    """Shorten a path that lies under the working directory."""
    try:
        return str(Path(place).relative_to(Path.cwd()))
    except (ValueError, OSError):
        return place


def _files_of(folder: Path) -> list[Path]:
    try:
        named = [path for path in folder.iterdir() if not formats.is_hidden([path.name])]
    except OSError:
        return []
    suits = (p for p in named if formats.has_read_suffix(p.name) or p.suffix.lower() == ".xml")
    return sorted({path.resolve() for path in suits if path.is_file()})
