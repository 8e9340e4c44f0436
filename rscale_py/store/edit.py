"""Applies one step of a request to the stated facts, and to the record of who states each."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator

from rscale_py.model.words import counted
from rscale_py.storage.session import Row, Session
from rscale_py.storage.sources import Sources, remember_prefixes
from rscale_py.store.request import Request


class Edit:
    """What both paths share: choosing the sources, and warning about the documents.

    An edit does no reasoning: the transaction retracts and derives afterwards.
    """

    def __init__(self, session: Session, request: Request) -> None:
        self._session, self._request = session, request
        self._sources = sources = Sources(self._session)
        self._dropped = sources.to_drop(request.dropped)
        self._parts = [
            (action, document, sources.of(document, request.source, action))
            for action, document in request.parts
        ]
        self.source_names = [s.name for s in (*self._dropped, *(s for _, _, s in self._parts))]
        self.warnings = [*request.notes, *sources.remarks, *self._left_in_folders()]
        self.has_effect = bool(self._dropped)
        self._emptied = [s.id for s in self._dropped]
        self._emptied += [source.id for action, _, source in self._parts if action == "replace"]
        self.withdrawn = 0

    def _left_in_folders(self) -> Iterator[str]:
        """Warn of the sources whose files are gone from a folder that is being replaced."""
        replaced = [source for action, _, source in self._parts if action == "replace"]
        for folder, error_if_empty in self._request.replaced_folders.items():
            warnings = self._sources.left_behind(folder, replaced)
            if error_if_empty and not warnings and not self._dropped:
                raise error_if_empty
            yield from warnings

    def _save_sources(self) -> None:
        """Also save the documents' prefixes, and how far a stream's time has come."""
        declared: dict[str, str] = {}
        adding = [part for part in self._parts if part[0] != "delete"]
        for _, document, _ in adding:
            declared = document.prefixes | declared
        self.has_effect |= remember_prefixes(self._session, declared) > 0
        self.has_effect |= self._sources.save(self._session, {source.id for *_, source in adding})
        if (window := self._request.window) and window.progress:
            self._sources.save_stream(self._session, self._parts[0][2].name, window.progress)

    def _inspect(self, with_triples: Container[int], ill_typed: Iterable[Row]) -> None:
        """Collect the warnings about the documents, which are given by their numbers.

        A row of `ill_typed` has a document, its number of such literals, and one of them.
        """
        for number, (action, document, source) in enumerate(self._parts):
            document.assert_unchanged()
            self.warnings += document.warnings
            if action == "replace" and self._sources.is_new(source):
                self.warnings.append(
                    f"{source.name} was not a source of this store, so it replaced nothing. "
                    "To replace a source of another name, give that name as the source."
                )
            if not (number in with_triples or document.keeps_labels):
                self.warnings.append(f"{document.name} holds no triples.")
        by_name = defaultdict(list)  # a stream's batch may come as several documents
        for number, count, example in ill_typed:
            action, document, _ = self._parts[number]
            if action != "delete":
                by_name[document.name].append((count, example))
        for name, found in by_name.items():
            counts, examples = zip(*found, strict=True)
            self.warnings.append(
                f"{name}: literals that do not fit their datatype: {sum(counts):,}, such as "
                f"{min(examples)[:200]}. They are stored, but have no value to reason with."
            )

    def _warn_not_stated(self, derived: int, absent: int) -> None:
        remedy = " `rscale explain --all` shows which statements to delete instead."
        self._not_deleted(derived, "only derived", remedy)
        if not self._request.window:  # a stream cannot know what has expired
            self._not_deleted(absent, "not in the store")

    def _not_deleted(self, count: int, reason: str, remedy: str = "") -> None:
        if count:
            self.warnings.append(
                f"Not deleted, because {reason}: {counted(count, 'triple')}.{remedy}"
            )
