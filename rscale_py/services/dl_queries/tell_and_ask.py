"""A tell-and-ask session, as in OWLlink: a client adds and retracts axioms, and asks about them.

A store is a set of triples, and two axioms can share one. So the session counts the axioms that use
each triple, and deletes a triple only with the last of them.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from rscale_py.model.triples import Triple
from rscale_py.services.dl_queries.inquiry import Inquiry
from rscale_py.services.dl_queries.snapshot import Snapshot
from rscale_py.storage import log
from rscale_py.store import completeness
from rscale_py.store.applying import apply
from rscale_py.store.hypothetical import set_annotations_aside
from rscale_py.store.request import Action, new_request
from rscale_py.store.store import Store
from rscale_py.syntax.documents import Document
from rscale_py.syntax.owl.fragments import Entity, Fragment

Warnings = tuple[str, ...]
Item = TypeVar("Item")


class TellAndAskSession:
    """Threads may share one, and others may change the store meanwhile."""

    def __init__(self, store: Store, source: str) -> None:
        self._store, self._source = store, source
        self._lock = threading.Lock()
        self._told: dict[str, Fragment] = {}
        self._triples: Counter[Triple] = Counter()
        self._entities: Counter[Entity] = Counter()
        self._snapshot: Snapshot | None = None

    def tell(self, axioms: Iterable[Fragment]) -> Warnings:
        with self._lock:
            told = {axiom.name: self._told.get(axiom.name, axiom) for axiom in axioms}
            warnings = self._change(added=_triples_of(told.values()), deleted=[])
            new = [axiom for name, axiom in told.items() if name not in self._told]
            self._told |= told
            self._count(new, 1)
            return warnings

    def retract(self, axioms: Iterable[Fragment]) -> Warnings:
        """An axiom that was not told may have come from a file. Its triples are deleted too."""
        with self._lock:
            gone = {axiom.name: self._told.get(axiom.name, axiom) for axiom in axioms}
            told = [axiom for name, axiom in gone.items() if name in self._told]
            deleted, released = _triples_of(gone.values()), Counter(_triples_of(told))
            staying = [triple for triple in deleted if self._triples[triple] > released[triple]]
            warnings = self._change(added=staying, deleted=deleted)
            for axiom in told:
                del self._told[axiom.name]
            self._count(told, -1)
            return warnings

    def load(self, read: Callable[[Callable[[], Path]], Iterable[Document]]) -> Warnings:
        """Add the documents that `read` makes in new files, and nothing that they import."""
        with new_request(None) as request:
            request.parts += [("add", document) for document in read(request.new_file)]
            return apply(self._store, request, itemise=False).warnings

    @contextmanager
    def asking(self) -> Iterator[Inquiry]:
        with self._lock, self._store.reading() as session:
            completeness.require_complete(session, "OWLlink")
            set_annotations_aside(session)
            transaction = log.last(session).mark
            if self._snapshot is None or self._snapshot.transaction != transaction:
                self._snapshot = Snapshot(session, transaction, self._entities)
            self._snapshot.session = session
            yield Inquiry(self._snapshot)

    def _count(self, axioms: Sequence[Fragment], step: int) -> None:
        entities = (e for axiom in axioms for e in axiom.entities if e[0] != "NamedIndividual")
        _add(self._triples, _triples_of(axioms), step)
        _add(self._entities, entities, step)
        if axioms:
            self._snapshot = None

    def _change(self, *, added: Sequence[Triple], deleted: Sequence[Triple]) -> Warnings:
        parts: dict[Action, Sequence[Triple]] = {"add": added, "delete": deleted}
        with new_request(self._source) as request:
            for action, triples in parts.items():
                if triples:
                    lines = request.new_file()
                    lines.write_bytes("".join(f"{' '.join(t)} .\n" for t in triples).encode())
                    request.parts.append((action, Document("The axioms", lines, keeps_labels=True)))
            return apply(self._store, request, itemise=False).warnings


def _triples_of(axioms: Iterable[Fragment]) -> list[Triple]:
    return [triple for axiom in axioms for triple in axiom.triples]


def _add(counts: Counter[Item], items: Iterable[Item], step: int) -> None:
    for item in items:
        counts[item] += step
        if not counts[item]:
            del counts[item]
