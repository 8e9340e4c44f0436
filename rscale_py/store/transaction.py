"""One transaction: edit the statements, retract, run the rounds to a fixpoint, and log it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace

from rscale_py.engine.facts import Facts
from rscale_py.engine.small.facts import SmallFacts
from rscale_py.model.tables import VIOLATION
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.storage import dictionary, log
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Session
from rscale_py.store import lists
from rscale_py.store.changes import NetChange
from rscale_py.store.edit import Edit
from rscale_py.store.profile_warnings import profile_warnings
from rscale_py.store.request import Request
from rscale_py.store.store import Store

# A sweep of the dictionary reads every stated fact. So it waits until at least this many terms, and
# this share of all terms, may have fallen out of use.
_SWEEP_FROM, _SWEEP_SHARE = 256, 1 / 8


class Transaction(ABC):
    """What the bulk path and the path for small changes share.

    `participants.OpenTransaction` describes the attributes that participants use.
    """

    facts: Facts | SmallFacts
    interner: dictionary.Interner

    def __init__(self, store: Store, session: Session, request: Request) -> None:
        self._store, self.session, self.request = store, session, request
        self.previous = log.last(session)
        self._cache = store.cache_after(self.previous)
        self._user_rules = self._cache.user_rules(session)
        self._graph = OntologyGraph(session)
        self.entry = self.previous.successor()
        self.warnings: list[str] = []
        self.has_effect = False

    @property
    @abstractmethod
    def rounds(self) -> int: ...

    @abstractmethod
    def _step(self, step: Request) -> Edit:
        """Edit the statements, call `_after_edit`, retract, and run the rounds."""

    @abstractmethod
    def _finish(self) -> None:
        """Check what only the result of all steps can show."""

    @abstractmethod
    def _count_violations(self) -> int: ...

    @abstractmethod
    def net_change(self, *, itemise: bool) -> tuple[list[int], NetChange | None]:
        """The stated triples added and removed, then the derived ones; and the change itself."""

    @abstractmethod
    def committed(self) -> None:
        """Bring the store's cache up to the new state."""

    def run(self) -> None:
        for participant in self._store.participants:
            participant.on_begin(self)
        names: dict[str, None] = {}
        loose_terms = self.entry.loose_terms
        for step in self.request.steps(self.session):
            edit = self._step(step)
            for participant in self._store.participants:
                participant.after_fixpoint(self)
            self.warnings += edit.warnings
            self.has_effect |= edit.has_effect
            names |= dict.fromkeys(edit.source_names)
            loose_terms += edit.withdrawn
        self._finish()
        self.request.stopwatch.begin("Summing up")
        self.warnings += self._profile_warnings()
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        source = listed(list(names)[:3]) + more
        self.entry = replace(self.entry, source=source, loose_terms=loose_terms)
        if VIOLATION in self.facts.grown | self.facts.shrunk:
            self.entry = replace(self.entry, violations=self._count_violations())

    def _profile_warnings(self) -> Iterable[str]:
        is_owl = self._store.is_owl
        return profile_warnings(self.facts, self._graph, self._user_rules, is_owl=is_owl)

    def _after_edit(self, step: Request) -> None:
        for participant in self._store.participants:
            participant.after_edit(self, step)

    def _schema_has_changed(self) -> bool:
        changed = self.facts.changed
        return self._store.is_owl and any(not t.bulk or t in lists.LIST_TABLES for t in changed)

    def _lists_have_changed(self) -> bool:
        return self._store.is_owl and not self.facts.changed.isdisjoint(lists.LIST_TABLES)

    def keep(self) -> bool:
        """Have the transaction committed if it has any effect, and return whether it has."""
        if not self.has_effect:
            return False
        self.request.stopwatch.begin("Saving")
        for participant in self._store.participants:
            participant.before_commit(self)
        # Participants may have added facts and terms, so the free ids and the sweep come last.
        entry = replace(
            self.entry, next_fact=self.facts.next_serial, next_term=self.interner.next_serial
        )
        if self._is_sweep_due(entry.loose_terms):
            in_use = [select for p in self._store.participants for select in p.terms_in_use()]
            self._cache.terms.clear()
            self._cache.dictionary_size -= dictionary.sweep(self.session, in_use)
            entry = replace(entry, loose_terms=0)
        self._store.append_to_log(self.session, entry)
        self.entry, self.session.keep = entry, True
        return True

    def _is_sweep_due(self, loose_terms: int) -> bool:
        """The dictionary only grows between sweeps, so its last size says when to recount."""
        if loose_terms < max(_SWEEP_FROM, self._cache.dictionary_size * _SWEEP_SHARE):
            return False
        self._cache.dictionary_size = dictionary.size(self.session)
        return loose_terms >= self._cache.dictionary_size * _SWEEP_SHARE
