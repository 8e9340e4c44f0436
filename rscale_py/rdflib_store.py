"""A knowledge base as an rdflib store plugin, named `rscale`.

It has the triples that an export shows, in one graph. Changes are buffered until `commit` or the
next read, and are then applied as one update.

The store labels an expression or a list by its content, so adding or editing one changes its label.
rdflib's callers hold on to blank nodes, as a `Collection` does to its head. So the graph remembers
each label that its own changes replaced, and translates it to the current one.
"""

import os
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import rdflib.store
from rdflib import BNode, Graph, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.memory import Memory
from rdflib.query import Result
from rdflib.store import NO_STORE, VALID_STORE

from rscale_py.model.errors import InputError, StoreError
from rscale_py.model.triples import ANY_TRIPLE, Pattern
from rscale_py.participants import PARTICIPANTS
from rscale_py.services.query import lookups
from rscale_py.services.watches.participant import Watches
from rscale_py.storage import sources
from rscale_py.storage.opening import exists
from rscale_py.storage.session import Row, Session
from rscale_py.storage.structures import IS_EXPORTED
from rscale_py.store import completeness
from rscale_py.store.applying import apply
from rscale_py.store.imports import follow_imports
from rscale_py.store.request import Requests, new_request
from rscale_py.store.store import Store, open_store
from rscale_py.syntax.documents import spell_statement
from rscale_py.syntax.terms import from_rdflib, to_rdflib


def graph_over(store: Store, requests: Requests) -> Graph:
    """A graph over a store that somebody else has opened, and will close."""
    plugin = RscaleStore()
    plugin.attach(store, requests)
    return Graph(plugin, DATASET_DEFAULT_GRAPH_ID, bind_namespaces="none")


class RscaleStore(rdflib.store.Store):
    context_aware = graph_aware = transaction_aware = True

    def __init__(self, configuration: Any = None, identifier: Any = None) -> None:
        self._store: Store | None = None
        self._requests: Requests = new_request
        self._is_owner = False
        self._added: dict[tuple[str, ...], None] = {}
        self._deleted: dict[tuple[str, ...], None] = {}
        self._moved: dict[str, str] = {}
        self._buffering = threading.Lock()
        self._is_committing = False
        self._idle_lookups: list[lookups.Lookups] = []
        """Each reader needs its own, since readers may see different states of the store."""
        self._namespaces = Memory()
        self._store_prefixes: dict[str, str] = {}
        """The prefixes that came from the store, and not from the graph's user."""
        self._graph = Graph(self, DATASET_DEFAULT_GRAPH_ID)
        super().__init__(configuration, identifier)

    def attach(self, store: Store, requests: Requests = new_request) -> None:
        self._store, self._requests = store, requests
        self._learn_prefixes()

    def open(self, configuration: Any, create: bool = False) -> int:
        if not (create or exists(os.fsdecode(configuration))):
            return NO_STORE
        self.close()
        self.attach(open_store(os.fsdecode(configuration), PARTICIPANTS))
        self._is_owner = True
        return VALID_STORE

    def close(self, commit_pending_transaction: bool = False) -> None:
        """Changes are committed in any case: rdflib's users expect a graph to keep them."""
        try:
            self.commit()
        finally:
            if self._store is not None and self._is_owner:
                self._store.database.close()

    @property
    def _open(self) -> Store:
        if self._store is None:
            raise StoreError("The graph has no store yet. Call its open(path, create=True).")
        return self._store

    def add(self, triple: Any, context: Any = None, quoted: bool = False) -> None:
        self._open.writing()  # refuses at once if the store is only for reading
        spelled = self._current_labels(spell_statement(triple))
        with self._buffering:
            self._deleted.pop(spelled, None)
            self._added[spelled] = None

    def remove(self, triple: Any, context: Any = None) -> None:
        """Delete stated triples. A derived triple stays for as long as it follows."""
        self._open.writing()
        pattern = self._current_labels(_spelled(triple))
        if not pattern:
            return
        with self._buffering:
            for added in list(self._added) if None in pattern else [pattern]:
                if lookups.fits(pattern, added):
                    self._added.pop(added, None)
        if self._is_committing:  # that commit may have taken this thread's additions with it
            self.commit()
        found = self._committed(pattern, is_question=False)
        with self._buffering:
            for *terms, is_stated in found:
                if is_stated or None not in pattern:  # so the update can warn that it is derived
                    self._deleted[tuple(terms)] = None

    def commit(self) -> None:
        """Also wait if another thread is committing, since it may have this thread's changes."""
        if not (self._added or self._deleted or self._is_committing):
            return
        # A lock of our own would be held while the watches' callbacks run, which may need it.
        with self._open.participant(Watches).subscribers.turn():
            try:
                with self._buffering:
                    self._is_committing = True
                    added, deleted = self._added, self._deleted
                    self._added, self._deleted = {}, {}
                notes = self._apply(added, deleted) if added or deleted else ()
            finally:
                self._is_committing = False
        _warn(notes)

    def _apply(
        self, added: Iterable[tuple[str, ...]], deleted: Iterable[tuple[str, ...]]
    ) -> tuple[str, ...]:
        moved: dict[str, str] = {}
        with self._requests(None) as request:
            request.moved = moved
            request.read("add", [tuple(map(to_rdflib, triple)) for triple in added])
            request.read("delete", [tuple(map(to_rdflib, triple)) for triple in deleted])
            follow_imports(self._open, request)
            changes = apply(self._open, request, itemise=False)
        if moved:
            earlier = self._moved.copy()
            self._moved = {old: moved.get(new, new) for old, new in earlier.items()} | moved
        return changes.warnings

    def _current_labels(self, terms: Iterable[Any]) -> tuple[Any, ...]:
        return tuple(self._moved.get(term, term) for term in terms)

    def rollback(self) -> None:
        with self._buffering:
            self._added, self._deleted = {}, {}

    @contextmanager
    def _looking_up(self) -> Iterator[tuple[Session, lookups.Lookups]]:
        with self._buffering:
            own = self._idle_lookups.pop() if self._idle_lookups else lookups.Lookups()
        try:
            with self._open.reading() as session:
                yield session, own
        finally:
            self._idle_lookups.append(own)

    def _committed(self, pattern: Pattern, *, is_question: bool = True) -> list[Row]:
        with self._looking_up() as (session, cached):
            completeness.require_patterns(session, [pattern] if is_question else [])
            return cached.triples(session, pattern)

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        self.commit()
        pattern = self._current_labels(_spelled(triple_pattern))
        for *terms, _ in self._committed(pattern) if pattern else ():
            # A blank node comes back under the label that the caller knows it by.
            pairs = zip(triple_pattern, terms, strict=True)
            triple = tuple(
                given if isinstance(given, BNode) else self._read(t) for given, t in pairs
            )
            yield triple, self.contexts()

    def _read(self, term: str) -> Any:
        """Once the store returns a label, it is current and must no longer be translated."""
        self._moved.pop(term, None)
        return to_rdflib(term)

    def __len__(self, context: Any = None) -> int:
        self.commit()
        with self._looking_up() as (session, cached):
            completeness.require_patterns(session, [ANY_TRIPLE])
            return cached.count(session)

    def contexts(self, triple: Any = None) -> Any:
        if triple is None or triple in self._graph:
            yield self._graph

    def add_graph(self, graph: Graph) -> None:
        """Every name stands for the one graph."""

    def remove_graph(self, graph: Graph) -> None:
        raise InputError("A store sees all graphs as one, so none can be removed. Drop a source.")

    def query(
        self, query: Any, initNs: Mapping[str, Any], initBindings: Any, queryGraph: str, **more: Any
    ) -> Result:
        from rscale_py.services.query.source import View
        from rscale_py.services.query.sparql import answering

        if initBindings or more or not isinstance(query, str):
            raise NotImplementedError  # rdflib then evaluates it over `triples`
        self.commit()
        with self._looking_up() as (session, cached):
            view = View(IS_EXPORTED, unshared=cached.unshared(session))
            with answering(session, query, view, namespaces=initNs) as answer:
                return answer._fetched()

    def update(
        self,
        update: Any,
        initNs: Mapping[str, Any],
        initBindings: Any,
        queryGraph: str,
        **more: Any,
    ) -> None:
        from rscale_py.services.query.update import add_updates

        if initBindings or more or not isinstance(update, str):
            raise NotImplementedError
        self.commit()
        with self._open.reading() as session:
            known = sources.prefixes(session)
        header = (f"PREFIX {p}: <{iri}> " for p, iri in initNs.items() if known.get(p) != str(iri))
        with self._requests(None) as request:
            add_updates(request, ["".join(header) + update], reflexive_same_as=self._open.is_owl)
            changes = apply(self._open, request, itemise=False)
        _warn(changes.warnings)

    def _learn_prefixes(self) -> None:
        """Bind the store's prefixes. The user's own bindings win, and are not stored."""
        if self._store is None:
            return
        with self._open.reading() as session:
            known = sources.prefixes(session)
        if outdated := self._store_prefixes.items() - known.items():  # the store was rebuilt
            bound, self._namespaces = self._namespaces.namespaces(), Memory()
            for prefix, iri in bound:
                if (prefix, str(iri)) not in outdated:
                    self._namespaces.bind(prefix, iri)
            self._store_prefixes = dict(self._store_prefixes.items() - outdated)
        for prefix, namespace in known.items():
            if self.namespace(prefix) is None and self.prefix(URIRef(namespace)) is None:
                self.bind(prefix, URIRef(namespace))
                self._store_prefixes[prefix] = namespace

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        self._store_prefixes.pop(prefix, None)
        self._namespaces.bind(prefix, namespace, override)

    def prefix(self, namespace: URIRef) -> str | None:
        return self._namespaces.prefix(namespace)

    def namespace(self, prefix: str) -> URIRef | None:
        return self._namespaces.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        self._learn_prefixes()
        return self._namespaces.namespaces()


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=4)


def _spelled(pattern: Any) -> tuple[Any, ...]:
    """Empty if it has a term that no store can hold."""
    try:
        return tuple(None if term is None else from_rdflib(term) for term in pattern)
    except InputError:
        return ()
