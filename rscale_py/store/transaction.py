"""One transaction: edit the statements, retract, run the rounds to a fixpoint, log and commit."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from rscale_py.engine.facts import Facts
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import retract
from rscale_py.model.errors import InconsistentError
from rscale_py.model.tables import USER_RULE, VIOLATION
from rscale_py.model.words import Note
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.user_rules.reading import UserRules, read_rules
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.storage import dictionary, log, staging
from rscale_py.storage.scripts import listed
from rscale_py.storage.session import Session
from rscale_py.store import changes, completeness, lists, user_rules
from rscale_py.store.changes import Changes
from rscale_py.store.edit import Edit
from rscale_py.store.profile_warnings import profile_warnings
from rscale_py.store.rebuilding.rebuilder import Rebuilder
from rscale_py.store.request import Request
from rscale_py.store.store import Store
from rscale_py.store.violations import read_violations
from rscale_py.syntax import documents

# A sweep of the dictionary reads every stated fact. So it waits until at least this many terms, and
# this share of all terms, may have fallen out of use.
_SWEEP_FROM, _SWEEP_SHARE = 256, 1 / 8


def apply(
    store: Store,
    request: Request,
    *,
    itemise: bool,
    dry_run: bool = False,
    reject_inconsistent: bool = False,
) -> Changes:
    """Carry out a request. Unless asked to `itemise`, the result only has the counts."""
    with ExitStack() as stack:
        for participant in store.participants:
            stack.enter_context(participant.around_transaction())
        transaction = stack.enter_context(tentatively(store, request))
        if reject_inconsistent:
            _require_consistency(transaction)
        facts = transaction.facts
        counts, net = changes.net_change(facts) if itemise else (changes.count_changes(facts), None)
        transaction.entry = transaction.entry.counting(*counts)
        if itemise:
            transaction.warnings += completeness.caveats(transaction.session)
        is_kept = not dry_run and transaction.keep()
    entry, messages = transaction.entry, transaction.warnings
    if is_kept:
        store.statistics = {entry.mark: facts.statistics}
        store.user_rules = {entry.mark: transaction.user_rules}
    return Changes(
        entry.id if is_kept else None,
        entry.stated_added,
        entry.stated_removed,
        entry.derived_added,
        entry.derived_removed,
        entry.violations,
        transaction.reasoner.rounds,
        time.perf_counter() - request.stopwatch.started,
        tuple(message for message in messages if not isinstance(message, Note)),
        request.stopwatch.timings() if request.stopwatch.times_rules else (),
        net,
        notes=tuple(str(message) for message in messages if isinstance(message, Note)),
    )


@contextmanager
def tentatively(store: Store, request: Request) -> Iterator["Transaction"]:
    """Show the store as the request leaves it. All is rolled back unless `keep` is called."""
    while True:
        try:
            with store.writing() as session:
                session.keep = False
                transaction = Transaction(store, session, request)
                transaction.run()
                yield transaction
                return
        except staging.NeedsParsing as unparsed:
            # The fast reader met a line that is not canonical N-Triples. Parse fully and restart.
            for number in unparsed.numbers:
                document = request.parts[number][1]
                documents.parse(document, "nquads" if document.has_graphs else "ntriples")


def _require_consistency(transaction: "Transaction") -> None:
    completeness.require_complete(transaction.session, "Rejecting what is inconsistent")
    if transaction.entry.violations:
        [first] = read_violations(transaction.session, "violation", limit=1)
        raise InconsistentError(
            f"Rejected: the store would be inconsistent ({first}). Nothing was changed. "
            "A dry run shows every violation."
        )


class Transaction:
    """`participants.OpenTransaction` describes the attributes that participants use."""

    def __init__(self, store: Store, session: Session, request: Request) -> None:
        self._store, self.session, self.request = store, session, request
        previous = log.last(session)
        self.entry = previous.successor()
        self.warnings: list[str] = []
        self.has_effect = False
        self.facts = Facts(session, previous.next_fact, store.statistics.get(previous.mark))
        store.statistics = {previous.mark: self.facts.statistics} if previous.id else {}
        self.interner = dictionary.Interner(session, previous.next_term)
        self.reasoner = Reasoner(
            self.facts, store.rules, RULE_NUMBERS, request.stopwatch, self.interner
        )
        for participant in store.participants:
            participant.on_begin(self)
        self.user_rules = store.user_rules.get(previous.mark, UserRules())
        if USER_RULE in self.facts.statistics and previous.mark not in store.user_rules:
            self.user_rules = user_rules.in_force(session)
        self.reasoner.added_clauses = user_rules.clauses_of(self.user_rules)
        self._graph = OntologyGraph(session)
        self._rebuilder = Rebuilder(self.facts, request.new_file, request.moved)
        self._source_names: dict[str, None] = {}

    def run(self) -> None:
        for step in self.request.steps(self.session):
            self._step(step)
        self._rebuilder.require_well_formed()
        user_rules.require_valid(self.user_rules)
        self.request.stopwatch.begin("Summing up")
        self.warnings += profile_warnings(
            self.facts, self._graph, self.user_rules, is_owl=self._store.is_owl
        )
        names = list(self._source_names)
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        self.entry = replace(self.entry, source=listed(names[:3]) + more)
        if VIOLATION in self.facts.grown | self.facts.shrunk:
            count = self.session.value("SELECT count(*) FROM violation")
            self.entry = replace(self.entry, violations=count)

    def _step(self, step: Request) -> None:
        with self.session.scratch("edit") as scratch:
            edit = Edit(self.facts, scratch, step, self._rebuilder)
            self._graph = OntologyGraph(self.session)  # it caches, so each step needs its own
            with self.session.joining_as_written():
                unsupported = edit.apply(self.entry, self.interner)
                for participant in self._store.participants:
                    participant.after_edit(self, step)
                if unsupported:
                    step.stopwatch.begin("Retracting")
                    retract(self.reasoner, unsupported)
                self._update_user_rules()
                self._reason()
        for participant in self._store.participants:
            participant.after_fixpoint(self)
        self.warnings += edit.warnings
        self.has_effect |= edit.has_effect
        self._source_names |= dict.fromkeys(edit.source_names)
        self.entry = replace(self.entry, loose_terms=self.entry.loose_terms + edit.withdrawn)

    def _update_user_rules(self) -> None:
        """Read the rules again if the schema or a list has changed. Assertions cannot alter one."""
        changed = self.facts.changed
        if self._store.is_owl and any(not t.bulk or t in lists.LIST_TABLES for t in changed):
            self.user_rules = read_rules(self.session, self._graph)
            self.reasoner.added_clauses = user_rules.clauses_of(self._applicable_rules())
            if self.user_rules.rules or USER_RULE in self.facts.statistics:
                user_rules.synchronise(self.reasoner, self.user_rules.rules, self.interner)
        self._applicable_rules()

    def _applicable_rules(self) -> UserRules:
        """Refuse a faulty rule, unless it is half edited and a later step may complete it."""
        if self._rebuilder.drafts:
            return self.user_rules
        return user_rules.require_valid(self.user_rules)

    def _reason(self) -> None:
        """Run the rounds. They can derive list cells, and a changed list can start more rounds."""
        while True:
            if self._lists_have_changed():
                self.facts.changed.clear()
                lists.synchronise(self.reasoner, self._graph)
            self.reasoner.run()
            if not self._lists_have_changed():
                break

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
        loose = entry.loose_terms
        if loose >= _SWEEP_FROM and loose >= dictionary.size(self.session) * _SWEEP_SHARE:
            in_use = [select for p in self._store.participants for select in p.terms_in_use()]
            dictionary.sweep(self.session, in_use)
            entry = replace(entry, loose_terms=0)
        self._store.append_to_log(self.session, entry)
        self.session.keep = True
        return True
