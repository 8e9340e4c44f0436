"""One transaction: state and withdraw, retract what lost its ground, run the rounds, log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from rscale_py.engine.facts import Facts
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import retract
from rscale_py.engine.statements import Statements
from rscale_py.model.errors import InconsistentError, StoreError
from rscale_py.model.kinds import KINDS, Kind
from rscale_py.model.tables import VIOLATION
from rscale_py.model.words import counted
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.services.checking import read_violations
from rscale_py.services.profile import Profile
from rscale_py.services.store import Store
from rscale_py.services.updating import changes, definitions, lists
from rscale_py.services.updating.changes import Changes
from rscale_py.services.updating.request import Request
from rscale_py.storage import dictionary, log, staging
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session
from rscale_py.storage.sources import Sources, remember_prefixes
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
    with what_if(store, request) as update:
        if reject_inconsistent and update.entry.violations:
            first = read_violations(update.session, "violation", limit=1)[0]
            raise InconsistentError(
                f"Rejected: the store would be inconsistent ({first}). Nothing was changed. "
                "A dry run shows every violation."
            )
        facts = update.facts
        counts, net = changes.net_change(facts) if itemise else (changes.count_changes(facts), None)
        update.entry = update.entry.counting(*counts)
        is_kept = not dry_run and update.keep()
    entry = update.entry
    if is_kept:
        store.censuses = {entry.id: update.facts.census}
    return Changes(
        entry.id if is_kept else None,
        entry.stated_added,
        entry.stated_removed,
        entry.derived_added,
        entry.derived_removed,
        entry.violations,
        update.reasoner.rounds,
        time.perf_counter() - request.stopwatch.started,
        tuple(update.warnings),
        request.stopwatch.timings() if request.stopwatch.times_rules else (),
        net,
    )


@contextmanager
def what_if(store: Store, request: Request) -> Iterator["Update"]:
    """The store as the request would leave it. All is undone unless `keep` is called."""
    if store.database.read_only:
        raise StoreError(f"{store.database.name} is open for reading only. Open it for writing.")
    while True:
        try:
            with store.transaction() as session, session.joining_as_written():
                session.keep = False
                update = Update(store, session, request)
                update.run()
                yield update
                return
        except staging.NeedsParsing as unparsed:
            for number in unparsed.numbers:
                documents.parse(request.parts[number][1], "ntriples")


class Update:
    def __init__(self, store: Store, session: Session, request: Request) -> None:
        self.session = session
        self.warnings: list[str] = []
        self._request = request
        self._previous = log.last(session)
        census = store.censuses.get(self._previous.id)
        self.facts = Facts(session, self._previous.next_fact, census)
        if census is None and self._previous.id:
            store.censuses = {self._previous.id: self.facts.census}
        self.reasoner = Reasoner(self.facts, store.rules, RULE_NUMBERS, request.stopwatch)
        self._is_owl = store.is_owl
        self._has_effect = False
        now = datetime.now(UTC).replace(tzinfo=None)
        self.entry = replace(self._previous, id=self._previous.id + 1, committed_at=now)

    def run(self) -> None:
        lines, replaced = self._stage()
        self._request.stopwatch.begin("Encoding")
        terms, next_term = dictionary.intern(self.session, self._previous.next_term)
        self._request.stopwatch.begin("Stating")
        statements = Statements(
            self.facts, lines, terms, has_graphs=any(d.has_graphs for _, d in self._request.parts)
        )
        for number, (_, document) in enumerate(self._request.parts):
            document.assert_unchanged()
            if number not in statements.documents and not document.keeps_labels:
                self.warnings.append(f"{document.name} holds no triples.")
        if statements.has_ill_typed:
            self._warn_of_ill_typed()
        self._has_effect |= statements.state(self.entry.id, self.entry.committed_at) > 0
        withdrawn = self._withdraw(statements, replaced)
        if unsupported := statements.unsupported(any_withdrawn=withdrawn > 0):
            self._request.stopwatch.begin("Retracting")
            retract(self.reasoner, unsupported)
        self._reason()
        self._request.stopwatch.begin("Summing up")
        self._warn_of_profile()
        violations = self._previous.violations
        if VIOLATION in self.facts.grown | self.facts.shrunk:
            violations = self.session.value("SELECT count(*) FROM violation")
        self.entry = replace(
            self.entry,
            violations=violations,
            next_fact=self.facts.next_serial,
            next_term=next_term,
            loose_terms=self._previous.loose_terms + withdrawn,
        )

    def _stage(self) -> tuple[str, list[int]]:
        """Stage the documents. Return their lines, and the sources to be replaced."""
        request, session = self._request, self.session
        sources = Sources(session)
        dropped = [sources.named(name) for name in request.dropped]
        parts = [
            (action, doc, sources.of(doc, request.source, is_addition=action == "add"))
            for action, doc in request.parts
        ]
        lines = staging.stage(session, [doc for _, doc, _ in parts], [s.name for _, _, s in parts])
        rows = [(i, source.id, action != "delete") for i, (action, _, source) in enumerate(parts)]
        session.upload("document", "number INTEGER, source INTEGER, adds BOOLEAN", rows)
        declared: dict[str, str] = {}
        for action, document, source in parts:
            self.warnings += document.warnings
            if action != "delete":
                declared = document.prefixes | declared
            if action == "replace" and sources.is_new(source):
                self.warnings.append(
                    f"{source.name} was no source of this store, so it replaced nothing. "
                    "To replace a source of another name, give that name as the source."
                )
        self._has_effect = remember_prefixes(session, declared) > 0 or bool(dropped)
        self._has_effect |= sources.save(session, {source for _, source, adds in rows if adds})
        self._dropped = [source.id for source in dropped]
        names = list(dict.fromkeys(s.name for s in (*dropped, *(s for _, _, s in parts))))
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        self.entry = replace(self.entry, source=listed(names[:3]) + more)
        return lines, [*self._dropped, *(s.id for action, _, s in parts if action == "replace")]

    def _warn_of_ill_typed(self) -> None:
        found = script("statements:ill_typed", kinds=KINDS, ill_typed=int(Kind.ILL_TYPED))
        for number, count, example in self.session.rows(found):
            action, document = self._request.parts[number]
            if action != "delete":
                self.warnings.append(
                    f"{document.name}: literals that do not fit their datatype: {count:,}, such as "
                    f"{example[:200]}. They are stored, but have no value to reason with."
                )

    def _withdraw(self, statements: Statements, replaced: list[int]) -> int:
        session = self.session
        deletes = any(action == "delete" for action, _ in self._request.parts)
        if deletes:
            derived, absent = session.rows(script("statements:not_stated"))[0]
            if derived:
                self.warnings.append(
                    f"Not deleted, because only derived: {counted(derived, 'triple')}. "
                    "`rscale explain --all` shows which statements to delete instead."
                )
            if absent:
                self.warnings.append(
                    f"Not deleted, because not in the store: {counted(absent, 'triple')}."
                )
        withdrawn = statements.choose_withdrawn(replaced) if deletes or replaced else 0
        if withdrawn:
            spared = definitions.spare_shared(self.facts)
            if spared == withdrawn and deletes:
                self.warnings.append(
                    f"Not deleted, as part of an expression in use: {counted(spared, 'triple')}. "
                    "Delete the axiom that uses it."
                )
            withdrawn -= spared
            statements.withdraw()
        if self._dropped:
            session.execute(script("statements:forget_sources", sources=listed(self._dropped)))
        self._has_effect |= withdrawn > 0
        return withdrawn

    def _reason(self) -> None:
        while True:
            if self._lists_have_changed():
                self.facts.changed.clear()
                lists.synchronise(self.reasoner)
            self.reasoner.run()
            if not self._lists_have_changed():
                break

    def _warn_of_profile(self) -> None:
        """Assertions alone cannot leave the profile, and are spared the look."""
        if not self._is_owl or all(table.bulk for table in self.facts.grown):
            return
        profile = Profile(self.session)
        self.warnings += map(str, profile.not_loaded())
        first_new = self.facts.first_new
        outside = [why for triple, why in profile.axioms_outside() if triple.fact >= first_new]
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
        entry = self.entry
        # A sweep reads every stated fact, so it waits until that is small beside the deletions.
        if entry.loose_terms >= 256 and entry.loose_terms * 8 >= dictionary.size(self.session):
            dictionary.reclaim(self.session)
            entry = replace(entry, loose_terms=0)
        log.append(self.session, entry)
        self.session.keep = True
        return True
