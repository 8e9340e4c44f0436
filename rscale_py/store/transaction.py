"""One transaction: state and withdraw, retract what lost its ground, run the rounds, log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from rscale_py.engine.facts import Facts
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import retract
from rscale_py.model.errors import InconsistentError
from rscale_py.model.tables import RULE_PART, USER_RULE, VIOLATION
from rscale_py.model.words import Note, counted
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.profile import Profile
from rscale_py.ontology.user_rules.caveats import unheard_of
from rscale_py.ontology.user_rules.reading import UserRules, read_rules
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.services.classification import keeping
from rscale_py.services.watches import answers
from rscale_py.services.watches.events import Event
from rscale_py.storage import dictionary, log, staging
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Session
from rscale_py.store import changes, completeness, lists, user_rules
from rscale_py.store.changes import Changes
from rscale_py.store.edit import Edit
from rscale_py.store.rebuilding.rebuilder import Rebuilder
from rscale_py.store.request import Request
from rscale_py.store.store import Store
from rscale_py.store.violations import read_violations
from rscale_py.syntax import documents


def apply(
    store: Store,
    request: Request,
    *,
    itemise: bool,
    dry_run: bool = False,
    reject_inconsistent: bool = False,
) -> Changes:
    """Carry out a request. Unless asked to `itemise`, the result only has the counts."""
    with store.subscribers.turn() as committed, what_if(store, request) as update:
        if reject_inconsistent:
            completeness.refuse(update.session, "Rejecting what is inconsistent")
        if reject_inconsistent and update.entry.violations:
            first = read_violations(update.session, "violation", limit=1)[0]
            raise InconsistentError(
                f"Rejected: the store would be inconsistent ({first}). Nothing was changed. "
                "A dry run shows every violation."
            )
        facts = update.facts
        counts, net = changes.net_change(facts) if itemise else (changes.count_changes(facts), None)
        update.entry = update.entry.counting(*counts)
        update.warnings += completeness.caution(update.session) if itemise else []
        is_kept = not dry_run and update.keep()
        committed += update.events
    entry = update.entry
    if is_kept:
        store.statistics = {entry.mark: update.facts.statistics}
        store.user_rules = {entry.mark: update.user_rules}
    return Changes(
        entry.id if is_kept else None,
        entry.stated_added,
        entry.stated_removed,
        entry.derived_added,
        entry.derived_removed,
        entry.violations,
        update.reasoner.rounds,
        time.perf_counter() - request.stopwatch.started,
        tuple(message for message in update.warnings if not isinstance(message, Note)),
        request.stopwatch.timings() if request.stopwatch.times_rules else (),
        net,
        notes=tuple(str(message) for message in update.warnings if isinstance(message, Note)),
    )


@contextmanager
def what_if(store: Store, request: Request) -> Iterator["Update"]:
    """The store as the request would leave it. All is undone unless `keep` is called."""
    while True:
        try:
            with store.writing() as session:
                session.keep = False
                update = Update(store, session, request)
                update.run()
                yield update
                return
        except staging.NeedsParsing as unparsed:
            for number in unparsed.numbers:
                document = request.parts[number][1]
                documents.parse(document, "nquads" if document.has_graphs else "ntriples")


class Update:
    def __init__(self, store: Store, session: Session, request: Request) -> None:
        self.session = session
        self.warnings: list[str] = []
        self.events: list[Event] = []
        self._store, self._request = store, request
        previous = log.last(session)
        statistics = store.statistics.get(previous.mark)
        self.facts = Facts(session, previous.next_fact, statistics)
        if statistics is None and previous.id:
            store.statistics = {previous.mark: self.facts.statistics}
        parts = self.facts, store.rules, RULE_NUMBERS, request.stopwatch, self._intern
        self._focused = None
        if session.is_focused or request.focus:
            from rscale_py.services.focus.reasoner import FocusedReasoner

            self._focused = FocusedReasoner(*parts)
            self._focused.admit(request, self.warnings)
            previous = replace(previous, violations=None)
        self.reasoner = self._focused or Reasoner(*parts)
        self.user_rules = store.user_rules.get(previous.mark, UserRules())
        if USER_RULE in self.facts.statistics and previous.mark not in store.user_rules:
            self.user_rules = user_rules.in_force(session)
        self.reasoner.added_clauses = user_rules.clauses_of(self.user_rules)
        self._is_owl = store.is_owl
        self._graph = OntologyGraph(session)
        self._rebuilder = Rebuilder(self.facts, request.new_file, request.moved)
        self._has_effect = False
        self._source_names: dict[str, None] = {}
        now = datetime.now(UTC).replace(tzinfo=None)
        self.entry = replace(previous, id=previous.id + 1, committed_at=now)

    def run(self) -> None:
        request = self._request
        if request.parts or request.dropped or not request.sparql:
            self._step(request)
        for text in request.sparql:
            from rscale_py.services.query.update import operations

            for deleted, inserted in operations(self.session, text, reflexive_same_as=self._is_owl):
                self._step(request.of_sparql(deleted, inserted))
        self._rebuilder.require_well_formed()
        user_rules.require_valid(self.user_rules)
        request.stopwatch.begin("Summing up")
        self._warn_of_profile()
        names = list(self._source_names)
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        self.entry = replace(
            self.entry, source=listed(names[:3]) + more, next_fact=self.facts.next_serial
        )
        if VIOLATION in self.facts.grown | self.facts.shrunk:
            count = self.session.value("SELECT count(*) FROM violation")
            self.entry = replace(self.entry, violations=count)

    def _step(self, request: Request) -> None:
        edit = Edit(self.facts, request, self._rebuilder)
        self._graph = OntologyGraph(self.session)
        with self.session.joining_as_written():
            unsupported = edit.apply(self.entry)
            self.entry = replace(self.entry, next_term=edit.next_term)
            self._has_effect |= bool(self._focused and self._focused.aim_at(request))
            if unsupported:
                request.stopwatch.begin("Retracting")
                retract(self.reasoner, unsupported)
            self._follow_rules()
            self._reason()
        if keeping.is_kept(self.session):
            request.stopwatch.begin("Classifying")
            keeping.follow(self.session, self.facts.grown | self.facts.shrunk)
        self.warnings += edit.warnings
        self._has_effect |= edit.has_effect
        self._source_names |= dict.fromkeys(edit.source_names)
        self.entry = replace(self.entry, loose_terms=self.entry.loose_terms + edit.withdrawn)

    def _intern(self) -> str:
        terms, next_term = dictionary.intern(self.session, self.entry.next_term)
        self.entry = replace(self.entry, next_term=next_term)
        return terms

    def _follow_rules(self) -> None:
        """Only a change to the schema or to a list can change a user's rule."""
        changed = self.facts.changed
        if self._is_owl and any(not t.bulk or t in lists.LIST_TABLES for t in changed):
            self.user_rules = read_rules(self.session, self._graph)
            self.reasoner.added_clauses = user_rules.clauses_of(self._applicable_rules())
            if self.user_rules.rules or USER_RULE in self.facts.statistics:
                user_rules.synchronise(self.reasoner, self.user_rules.rules, self._intern)
        self._applicable_rules()

    def _applicable_rules(self) -> UserRules:
        """A rule that is half edited is left out until a later step completes it."""
        return (
            self.user_rules if self._rebuilder.drafts else user_rules.require_valid(self.user_rules)
        )

    def _reason(self) -> None:
        while True:
            if self._lists_have_changed():
                self.facts.changed.clear()
                lists.synchronise(self.reasoner, self._graph)
            self.reasoner.run()
            if not self._lists_have_changed():
                break

    def _warn_of_profile(self) -> None:
        """Assertions alone cannot leave the profile, and are spared the look."""
        if all(table.bulk for table in self.facts.grown):
            return
        profile = Profile(self.session, self._graph)
        self.warnings += map(str, profile.not_loaded(self.user_rules))
        if RULE_PART in self.facts.grown and (
            names := unheard_of(self.session, self.user_rules.rules, self.facts.statistics)
        ):
            self.warnings.append(
                f"Rules need {counted(len(names), 'name')} that nothing else mentions yet: "
                f"{listed(names[:5])}. Check the spelling and the prefix."
            )
        found = profile.axioms_outside() if self._is_owl else []
        outside = [why for triple, why in found if triple.fact >= self.facts.first_new]
        if outside:
            self.warnings.append(
                f"Axioms outside OWL 2 RL: {len(outside):,} (in the first, {outside[0]}). "
                "They are stored and used as far as is sound; `rscale check` names them."
            )

    def _lists_have_changed(self) -> bool:
        return self._is_owl and not self.facts.changed.isdisjoint(lists.LIST_TABLES)

    def keep(self) -> bool:
        """Have the transaction committed, if it changes anything."""
        if not self._has_effect:
            return False
        self._request.stopwatch.begin("Saving")
        self.events = answers.follow(self._store, self.facts, self.entry)
        entry = replace(self.entry, next_fact=self.facts.next_serial)
        if entry.is_followed:
            from rscale_py.services.substores import withdrawals

            withdrawals.record(self.facts, entry.id)
        # A sweep reads every stated fact, so it waits until that is small beside the deletions.
        if entry.loose_terms >= 256 and entry.loose_terms * 8 >= dictionary.size(self.session):
            dictionary.reclaim(self.session)
            entry = replace(entry, loose_terms=0)
        log.append(self.session, entry)
        self.session.keep = True
        return True
