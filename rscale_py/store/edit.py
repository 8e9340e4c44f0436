"""Applies one step of a request to the stated facts, and to the record of who states each."""

from collections.abc import Iterator

from rscale_py.engine.facts import Facts
from rscale_py.engine.statements import Statements
from rscale_py.model.words import counted
from rscale_py.storage import log, staging
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.sources import Sources, remember_prefixes
from rscale_py.storage.windows import Stamp, Window
from rscale_py.store.definitions import spare_shared
from rscale_py.store.rebuilding.rebuilder import Rebuilder, Rebuilt
from rscale_py.store.request import Request


class Edit:
    """Stages the documents, states what they add and withdraws what they delete.

    It does no reasoning: the transaction retracts and derives afterwards.
    """

    def __init__(
        self, facts: Facts, scratch: Scratch, request: Request, rebuilder: Rebuilder
    ) -> None:
        self._facts, self._session, self._request = facts, facts.session, request
        self._scratch = scratch
        self._sources = sources = Sources(self._session)
        self._dropped = sources.to_drop(request.dropped)
        self._parts = [
            (action, document, sources.of(document, request.source, action))
            for action, document in request.parts
        ]
        self.source_names = [s.name for s in (*self._dropped, *(s for _, _, s in self._parts))]
        self.warnings = [*request.notes, *sources.remarks, *self._left_in_folders()]
        self.has_effect = bool(self._dropped)
        self._is_copy = request.is_copy
        self._emptied = [s.id for s in self._dropped]
        self._emptied += [source.id for action, _, source in self._parts if action == "replace"]
        self._rebuilt = Rebuilt() if self._is_copy else self._rebuild(rebuilder)
        self.withdrawn = 0

    def _left_in_folders(self) -> Iterator[str]:
        """Warn of the sources whose files are gone from a folder that is being replaced."""
        replaced = [source for action, _, source in self._parts if action == "replace"]
        for folder, error_if_empty in self._request.replaced_folders.items():
            warnings = self._sources.left_behind(folder, replaced)
            if error_if_empty and not warnings and not self._dropped:
                raise error_if_empty
            yield from warnings

    def _rebuild(self, rebuilder: Rebuilder) -> Rebuilt:
        """Put whole axioms in place of any edits to their anonymous parts."""
        parts = self._parts
        rebuilt = rebuilder.rebuild([part[:2] for part in parts], self._emptied)
        for number, document in rebuilt.documents.items():
            parts[number] = parts[number][0], document, parts[number][2]
        parts += [("add", document, origin.source) for origin, document in rebuilt.stated.items()]
        if rebuilt.deleted:
            parts.append(("delete", rebuilt.deleted, parts[0][2]))
        return rebuilt

    def _keep_times(self, transaction: int) -> None:
        """Give each rebuilt axiom of a stream its old time, so that its expiry stays the same."""
        for number, origin in enumerate(self._rebuilt.stated, len(self._request.parts)):
            if origin.clock and origin.stated_at is not None:
                window = origin.expires_at and origin.expires_at - origin.stated_at
                stamps = {number: Stamp(origin.clock, origin.stated_at)}
                Window(stamps, window, {}, None).stamp(
                    self._session, self._scratch, origin.source.id, transaction
                )

    def apply(self, entry: log.Entry, interner: Interner) -> str | None:
        """Return a SELECT of the facts that no source states any more, if there may be any."""
        lines = self._stage()
        self._request.stopwatch.begin("Encoding")
        terms = interner.intern(self._scratch)
        has_graphs = any(document.has_graphs for _, document, _ in self._parts)
        statements = Statements(self._facts, self._scratch, lines, terms, has_graphs=has_graphs)
        self._inspect(statements)
        self._request.stopwatch.begin("Stating")
        if any(action != "delete" for action, _, _ in self._parts):
            self.has_effect |= statements.state(entry.id, entry.committed_at) > 0
        self._keep_times(entry.id)
        expired = ""
        if window := self._request.window:
            source = self._parts[0][2].id
            if window.stamps:
                self.has_effect |= window.stamp(self._session, self._scratch, source, entry.id) > 0
            if window.progress:
                self._sources.save_stream(self._session, self._parts[0][2].name, window.progress)
            expired = window.expired(source)
        self._withdraw(statements, expired)
        return statements.unsupported(any_withdrawn=self.withdrawn > 0)

    def _stage(self) -> str:
        session, parts = self._session, self._parts
        documents, names = [d for _, d, _ in parts], [s.name for _, _, s in parts]
        lines = staging.stage(session, self._scratch, documents, names, is_copy=self._is_copy)
        rows = [(i, source.id, action != "delete") for i, (action, _, source) in enumerate(parts)]
        self._scratch.upload("document", "number INTEGER, source INTEGER, adds BOOLEAN", rows)
        declared: dict[str, str] = {}
        for action, document, _ in parts:
            if action != "delete":
                declared = document.prefixes | declared
        self.has_effect |= remember_prefixes(session, declared) > 0
        self.has_effect |= self._sources.save(session, {source for _, source, adds in rows if adds})
        return lines

    def _inspect(self, statements: Statements) -> None:
        """Collect the warnings about the documents."""
        for number, (action, document, source) in enumerate(self._parts):
            document.assert_unchanged()
            self.warnings += document.warnings
            if action == "replace" and self._sources.is_new(source):
                self.warnings.append(
                    f"{source.name} was not a source of this store, so it replaced nothing. "
                    "To replace a source of another name, give that name as the source."
                )
            has_triples = number in statements.documents or number in self._rebuilt.documents
            if not (has_triples or document.keeps_labels):
                self.warnings.append(f"{document.name} holds no triples.")
        for number, count, example in statements.ill_typed():
            action, document, _ = self._parts[number]
            if action != "delete":
                self.warnings.append(
                    f"{document.name}: literals that do not fit their datatype: {count:,}, such as "
                    f"{example[:200]}. They are stored, but have no value to reason with."
                )

    def _withdraw(self, statements: Statements, expired: str) -> None:
        dropped = [source.id for source in self._dropped]
        deletes = any(self._parts[number][0] == "delete" for number in statements.documents)
        if deletes and not self._is_copy:
            derived, absent = statements.not_stated()
            remedy = " `rscale explain --all` shows which statements to delete instead."
            self._not_deleted(derived, "only derived", remedy)
            if not self._request.window:  # a stream cannot know what has expired
                self._not_deleted(absent, "not in the store")
        if not (deletes or self._emptied or expired):
            return
        if chosen := statements.choose_withdrawn(self._emptied, expired):
            self.withdrawn = chosen
            if (self._emptied or statements.has_anonymous_subjects) and not self._is_copy:
                self.withdrawn -= spare_shared(
                    self._facts, self._scratch, self._rebuilt.gone, self._emptied
                )
            statements.withdraw()
            self._sources.refuse_lossy_guesses(self._session, self._scratch)
            self.has_effect |= self.withdrawn > 0
            if deletes and not self.withdrawn:
                self._not_deleted(chosen, "part of an expression in use", " Delete its axiom.")
        if dropped:
            self._sources.forget_dropped(self._session)

    def _not_deleted(self, count: int, reason: str, remedy: str = "") -> None:
        if count:
            self.warnings.append(
                f"Not deleted, because {reason}: {counted(count, 'triple')}.{remedy}"
            )
