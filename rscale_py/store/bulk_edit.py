"""Edits the stated facts in bulk: the documents are staged as tables, and all else is SQL."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from rscale_py.engine.facts import Facts
from rscale_py.engine.statements import Statements
from rscale_py.storage import log, staging, windows
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.windows import Stamp
from rscale_py.store.definitions import spare_shared
from rscale_py.store.edit import Edit
from rscale_py.store.rebuilding.rebuilder import Rebuilder, Rebuilt
from rscale_py.store.request import Request
from rscale_py.syntax.documents import of_statements


class BulkEdit(Edit):
    def __init__(
        self, facts: Facts, scratch: Scratch, request: Request, rebuilder: Rebuilder
    ) -> None:
        request, self._stamps = _split_by_time(request)
        super().__init__(facts.session, request)
        self._facts, self._scratch = facts, scratch
        self._is_copy = request.is_copy
        self._rebuilt = Rebuilt() if self._is_copy else self._rebuild(rebuilder)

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
                self._stamp(stamps, window, origin.source.id, transaction)

    def _stamp(
        self, stamps: Mapping[int, Stamp], window: int | None, source: int, transaction: int
    ) -> int:
        return windows.stamp(
            self._session, self._scratch, stamps, window, source=source, transaction=transaction
        )

    def apply(self, entry: log.Entry, interner: Interner) -> str | None:
        """Return a SELECT of the facts that no source states any more, if there may be any."""
        lines = self._stage()
        self._request.stopwatch.begin("Encoding")
        terms = interner.intern(self._scratch)
        has_graphs = any(document.has_graphs for _, document, _ in self._parts)
        statements = Statements(self._facts, self._scratch, lines, terms, has_graphs=has_graphs)
        self._inspect(statements.documents.union(self._rebuilt.documents), statements.ill_typed())
        self._request.stopwatch.begin("Stating")
        if any(action != "delete" for action, _, _ in self._parts):
            self.has_effect |= statements.state(entry.id, entry.committed_at) > 0
        self._keep_times(entry.id)
        expired = ""
        if window := self._request.window:
            source = self._parts[0][2].id
            if self._stamps:
                self.has_effect |= self._stamp(self._stamps, window.window, source, entry.id) > 0
            expired = window.expired(source)
        self._withdraw(statements, expired)
        return statements.unsupported(any_withdrawn=self.withdrawn > 0)

    def _stage(self) -> str:
        session, parts = self._session, self._parts
        documents, names = [d for _, d, _ in parts], [s.name for _, _, s in parts]
        lines = staging.stage(session, self._scratch, documents, names, is_copy=self._is_copy)
        rows = [(i, source.id, action != "delete") for i, (action, _, source) in enumerate(parts)]
        self._scratch.upload("document", "number INTEGER, source INTEGER, adds BOOLEAN", rows)
        self._save_sources()
        return lines

    def _withdraw(self, statements: Statements, expired: str) -> None:
        deletes = any(self._parts[number][0] == "delete" for number in statements.documents)
        if deletes and not self._is_copy:
            self._warn_not_stated(*statements.not_stated())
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
        if self._dropped:
            self._sources.forget_dropped(self._session)


def _split_by_time(request: Request) -> tuple[Request, dict[int, Stamp]]:
    """A staged line knows only its document, so each of a stream's times gets one of its own."""
    if not (request.window and request.window.stamps):
        return request, {}
    (action, whole), *others = request.parts
    by_stamp = defaultdict(list)
    for stamp, statement in zip(request.window.stamps, whole.held or (), strict=True):
        by_stamp[stamp].append(statement)
    parts = [
        (action, of_statements(whole.name, own, request.new_file)) for own in by_stamp.values()
    ]
    return replace(request, parts=parts + others), dict(enumerate(by_stamp))
