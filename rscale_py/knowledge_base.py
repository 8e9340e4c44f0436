"""The public facade. Each call is one transaction."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from typing import IO, TYPE_CHECKING, Any, Literal, Self, overload

from rscale_py.model.errors import InputError
from rscale_py.ontology.profile import Caveat, Profile
from rscale_py.participants import PARTICIPANTS
from rscale_py.services.admin import exporting
from rscale_py.services.admin.output import replacing
from rscale_py.services.admin.status import Status, read_status
from rscale_py.services.focus.goals import FocusChange, goals_in
from rscale_py.services.query.sql import Rows, select
from rscale_py.services.watches import watches
from rscale_py.services.watches.events import Event
from rscale_py.storage import sources
from rscale_py.store.applying import apply
from rscale_py.store.changes import Changes, Summary
from rscale_py.store.imports import follow_imports
from rscale_py.store.request import new_request
from rscale_py.store.store import Store, open_store
from rscale_py.store.violations import Violation, read_violations
from rscale_py.syntax.documents import Options
from rscale_py.syntax.formats import by_suffix

if TYPE_CHECKING:
    from rdflib import Graph

    from rscale_py.services.admin.integrity import Fault
    from rscale_py.services.classification.classification import Classification
    from rscale_py.services.entailment.entailment import Entailment
    from rscale_py.services.explanation.explanation import Explanation
    from rscale_py.services.matchmaking.ranking import Ranking
    from rscale_py.services.matchmaking.wants import Wants
    from rscale_py.services.query.answers import Answer

FilePath = str | os.PathLike[str]
Input = FilePath | Iterable[Any]
"""A path, an rdflib graph, a triple of rdflib terms, or any iterable of these."""


class KnowledgeBase:
    """Stated facts and all that follows: in memory, a file, a postgresql:// URL or spark:FOLDER.

    Threads may share one. Calls that change the store take turns. Those that read run beside them
    and beside each other, except on Spark, and each sees one committed state. One process at a time
    may have a DuckDB file open for writing; any number may have it open `read_only`.
    """

    def __init__(
        self,
        store: FilePath | None = None,
        *,
        rules: str | None = None,
        read_only: bool = False,
        memory_limit: str | None = None,
        threads: int | None = None,
        spark_master: str | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        """Open the store, or create it with `rules`: owl2rl (the default), rdfs or none."""
        path = None if store is None else os.fsdecode(store)
        self._limits: dict[str, Any] = {"memory_limit": memory_limit, "threads": threads}
        self._limits["spark_master"] = spark_master
        self._opened = open_store(path, PARTICIPANTS, rules, read_only=read_only, **self._limits)
        self._graph: Graph | None = None
        self._making_graph = threading.Lock()
        self._request = partial(new_request, progress=progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if any(exception) and self._graph is not None:
            self._graph.rollback()
        self.close()

    def close(self) -> None:
        with closing(self._opened.database):
            if self._graph is not None:
                self._graph.commit()

    @property
    def _store(self) -> Store:
        """The store, after committing any changes that are pending in `graph`."""
        if self._graph is not None:
            self._graph.commit()
        return self._opened

    def _store_for(self, work: str) -> Store:
        """The store, for work made of many small statements. Raises if the engine is too slow."""
        self._store.database.require_fast_statements(work)
        return self._store

    def _options(self, skip_invalid: bool, fetch_imports: bool) -> Options:
        cores = self._limits["threads"] or os.cpu_count() or 1
        parses_quads = self._store.database.parses_quads
        return Options(skip_invalid, fetch_imports, parses_quads, is_parallel=cores > 1)

    @property
    def rules(self) -> str:
        return self._store.rule_set

    def load(
        self,
        *inputs: Input,
        source: str | None = None,
        focus: str | Iterable[str] = (),
        profile: bool = False,
        skip_invalid: bool = False,
        fetch_imports: bool = False,
    ) -> Summary:
        """Add files, folders or graphs with what they import, and derive what follows.

        With a `focus`, derive only what its queries, classes and properties need.
        """
        with self._request(source) as request:
            if goals := goals_in(focus):
                request.attachments.append(FocusChange(goals))
            request.stopwatch.times_rules = profile
            store = self._store_for("A focus") if focus else self._store
            request.options = self._options(skip_invalid, fetch_imports)
            request.read("add", inputs)
            follow_imports(store, request)
            return apply(store, request, itemise=False)

    def update(
        self,
        *,
        add: Input | None = None,
        delete: Input | None = None,
        replace: Input | None = None,
        drop: FilePath | Iterable[FilePath] | None = None,
        patch: FilePath | Iterable[FilePath] | None = None,
        sparql: str | Iterable[str] = (),
        source: str | None = None,
        changes: bool = True,
        dry_run: bool = False,
        reject_inconsistent: bool = False,
        skip_invalid: bool = False,
        fetch_imports: bool = False,
    ) -> Changes:
        """Apply all the given changes as one, and return the net change.

        With `changes=False` the result has the counts but not the triples, which spares memory.
        """
        with self._request(source) as request:
            request.options = self._options(skip_invalid, fetch_imports)
            request.read("add", add)
            request.read("delete", delete)
            request.read("replace", replace)
            follow_imports(self._store, request)
            request.read_patches(patch)
            request.drop(drop)
            if texts := [sparql] if isinstance(sparql, str) else list(sparql):
                from rscale_py.services.query.update import add_updates

                add_updates(request, texts, reflexive_same_as=self._store.is_owl)
            return apply(
                self._store,
                request,
                itemise=changes,
                dry_run=dry_run,
                reject_inconsistent=reject_inconsistent,
            )

    def query(self, query: str, *, only: str | None = None) -> "Answer":
        """Answer a SPARQL query over stated and derived facts, or `only="stated"` ones."""
        with self.query_stream(query, only=only) as answer:
            return answer._fetched()

    @contextmanager
    def query_stream(self, query: str, *, only: str | None = None) -> Iterator["Answer"]:
        """Like `query`, but rows are fetched as they are read, and can be read only once.

        The block sees one state of the store. Its thread can make no other call until it ends.
        """
        from rscale_py.services.query.source import View
        from rscale_py.services.query.sparql import answering

        with (store := self._store).reading() as session:
            view = View.of(only, reflexive_same_as=store.is_owl)
            with answering(session, query, view, with_hints=True) as answer:
                yield answer

    def show_sql(self, query: str, *, only: str | None = None) -> str:
        """The SQL that `query` runs. It holds term ids, and so fits this store only."""
        from rscale_py.services.query import sparql

        with self._store.reading() as session:
            return sparql.show_sql(session, query, reflexive_same_as=self._store.is_owl, only=only)

    @property
    def graph(self) -> "Graph":
        """An rdflib graph over the store. Its changes are committed before the next call."""
        from rscale_py.rdflib_store import graph_over

        with self._making_graph:
            if self._graph is None:
                self._graph = graph_over(self._opened, self._request)
            return self._graph

    def prefixes(self) -> dict[str, str]:
        """The prefixes of the loaded files, which queries and terms may use undeclared."""
        with self._store.reading() as session:
            return sources.prefixes(session)

    def sql(self, query: str, parameters: Sequence[object] = ()) -> Rows:
        """Run one SQL statement that reads. Each `?` takes a parameter."""
        with self._store.reading() as session:
            return select(session, query, parameters)

    def watch(
        self,
        name: str,
        query: str | None = None,
        callback: Callable[[Event], object] | None = None,
        *,
        since: int | None = None,
    ) -> None:
        """Keep a SELECT's answers current, and pass each change to `callback` after its commit.

        Without `query`, subscribe to a watch that the store has. With `since`, the callback first
        gets the events after that transaction.
        """
        watches.add(self._store_for("A watch"), name, query, callback, since)

    def unwatch(self, name: str, callback: Callable[[Event], object] | None = None) -> None:
        """Remove a watch from the store, or only end one callback's subscription to it."""
        watches.remove(self._store, name, callback)

    def watches(self) -> dict[str, str]:
        """The query of each watch, by name."""
        return watches.queries(self._store)

    def stream(
        self,
        patches: FilePath | IO[bytes],
        *,
        window: str | timedelta | None = None,
        batch: int = 1,
        source: str | None = None,
    ) -> "Iterator[Changes | InputError]":
        """Apply RDF Patch transactions as they arrive. Yield each change, or why it was skipped."""
        from rscale_py.services.streams.stream import follow

        return follow(self._store_for("A stream"), self._request, patches, window, batch, source)

    def extract(self, new: FilePath, *, focus: str | Iterable[str]) -> Summary:
        """Write a sub-store: the schema, and only the stated facts that the focus needs."""
        from rscale_py.services.substores import substores

        return substores.extract(
            self._store_for("A sub-store"), new, focus, PARTICIPANTS, **self._limits
        )

    def sync(
        self, new: FilePath | None = None, *, url: str = "", focus: str | Iterable[str] = ()
    ) -> Summary:
        """Bring the sub-store `new` up to date; or this one, from the server at `url`."""
        from rscale_py.services.substores import substores

        if (new is None) != bool(url):
            raise InputError("Give sync either a sub-store's path or a server's url.")
        store = self._store_for("A sub-store")
        return substores.sync(url or store, new or store, focus, PARTICIPANTS, **self._limits)

    def copy(self, to: FilePath) -> None:
        """Write the whole store, history included, as a new one on any engine."""
        from rscale_py.services.admin.copying import copy

        copy(self._store, os.fsdecode(to), **self._limits)

    def violations(self) -> list[Violation]:
        with self._store.reading() as session:
            return read_violations(session, "violation")

    @overload
    def explain(
        self,
        triple: Sequence[object],
        *,
        all: bool = False,
        limit: int = 10,
        language: str | None = None,
    ) -> "Explanation": ...

    @overload
    def explain(
        self,
        *,
        violations: Literal[True],
        all: bool = False,
        limit: int = 10,
        max_findings: int = 25,
        language: str | None = None,
    ) -> "list[Explanation]": ...

    def explain(
        self,
        triple: Sequence[object] | None = None,
        *,
        violations: bool = False,
        all: bool = False,
        limit: int = 10,
        max_findings: int = 25,
        language: str | None = None,
    ) -> "Explanation | list[Explanation]":
        """Say why a triple holds or does not, or why each violation does.

        A term is rdflib's, or a string as on the command line. With `all`, look for up to `limit`
        justifications, and for the smallest sets of statements whose removal would end the fact.
        A `language` such as "de" chooses among labels.
        """
        from rscale_py.services.report.findings import explain

        is_triple = isinstance(triple, tuple | list) and len(triple) == 3
        if is_triple == violations or min(limit, max_findings) < 1:
            raise InputError("Give explain one triple or violations=True, and limits of 1 or more.")
        return explain(
            self._store,
            triple if is_triple else None,
            limit if all else None,
            max_findings,
            language,
        )

    def report(
        self,
        output: FilePath | None = None,
        *,
        classes: Iterable[object] = (),
        queries: Iterable[str] = (),
        format: str | None = None,
        max_findings: int = 25,
        language: str | None = None,
    ) -> str:
        """Return the operator's report, as html or markdown, and write it to `output` if given."""
        from rscale_py.services.report.report import write_report

        return write_report(self._store, output, format, classes, queries, max_findings, language)

    def entails(self, *question: Input) -> "Entailment":
        """Whether each logical axiom of some files, graphs or triples follows from the store."""
        from rscale_py.services.entailment.entailment import decide

        with self._request(None) as request:
            request.read("add", question)
            return decide(
                self._store_for("Entailment"), [document for _, document in request.parts]
            )

    def classify(
        self, *, individuals: bool = False, keep: bool | None = None, max_findings: int = 25
    ) -> "Classification":
        """The complete hierarchy of classes and of properties.

        After `keep=True` the store keeps it current through every update, until `keep=False`.
        """
        from rscale_py.services.classification.classification import classify

        return classify(self._store_for("Classification"), keep, individuals, max_findings)

    def match(
        self,
        want: "Wants",
        *,
        among: object = None,
        timeout: str | timedelta | None = None,
        explain: Iterable[object] = (),
    ) -> "Ranking":
        """Rank individuals by weighted class expressions, as in `{"sells some Tea": 0.7}`."""
        from rscale_py.services.matchmaking.ranking import rank

        return rank(self._store_for("Matching"), want, among, timeout, explain)

    def caveats(self) -> list[Caveat]:
        """What lies outside OWL 2 RL, so that facts or violations may be missing."""
        with self._store.reading() as session:
            return Profile(session).caveats()

    def check_integrity(self) -> "list[Fault]":
        """How the store differs from a fresh materialisation, or breaks its own bookkeeping."""
        from rscale_py.services.admin.integrity import verify

        with self._request("integrity") as request:
            return verify(self._store, request, **self._limits)

    def status(self) -> Status:
        with self._store.reading() as session:
            return read_status(session, self._store.rule_set)

    def export(
        self,
        output: FilePath | IO[bytes],
        *,
        format: str | None = None,
        only: str | None = None,
        all: bool = False,
    ) -> None:
        """Write RDF to a path or a binary file: by default N-Triples, or what the name says."""
        if isinstance(output, str | os.PathLike):
            with replacing(output, self._store.database.name) as file:
                self.export(file, format=format or by_suffix(str(output)), only=only, all=all)
            return
        with self._store.reading() as session:
            exporting.export(session, output, format or "ntriples", only, everything=all)


def store_of(kb: KnowledgeBase) -> Store:
    """The store behind the facade, for code of this package that calls a service directly.

    The server does so for protocols that have no Python method. This is not public API.
    """
    return kb._store
