"""A transaction on the bulk path, where each step is SQL over whole tables."""

from rscale_py.engine.facts import Facts
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import retract
from rscale_py.model.tables import USER_RULE
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.user_rules.reading import UserRules, read_rules
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.storage import dictionary
from rscale_py.storage.session import Session
from rscale_py.store import changes, lists, user_rules
from rscale_py.store.bulk_edit import BulkEdit
from rscale_py.store.changes import NetChange
from rscale_py.store.edit import Edit
from rscale_py.store.rebuilding.rebuilder import Rebuilder
from rscale_py.store.request import Request
from rscale_py.store.store import Store
from rscale_py.store.transaction import Transaction


class BulkTransaction(Transaction):
    facts: Facts

    def __init__(self, store: Store, session: Session, request: Request) -> None:
        super().__init__(store, session, request)
        previous = self.previous
        self.facts = Facts(session, previous.next_fact, self._cache.statistics(session, previous))
        self.interner = dictionary.Interner(session, previous.next_term)
        self.reasoner = Reasoner(
            self.facts, store.rules, RULE_NUMBERS, request.stopwatch, self.interner
        )
        """A participant may replace it in `on_begin`."""
        self._rebuilder = Rebuilder(self.facts, request.new_file, request.moved)

    @property
    def rounds(self) -> int:
        return self.reasoner.rounds

    def _step(self, step: Request) -> Edit:
        with self.session.scratch("edit") as scratch:
            self.reasoner.added_clauses = user_rules.clauses_of(self._user_rules)
            edit = BulkEdit(self.facts, scratch, step, self._rebuilder)
            self._graph = OntologyGraph(self.session)  # it caches, so each step needs its own
            with self.session.joining_as_written():
                unsupported = edit.apply(self.entry, self.interner)
                self._after_edit(step)
                if unsupported:
                    step.stopwatch.begin("Retracting")
                    retract(self.reasoner, unsupported)
                self._update_user_rules()
                self._reason()
        return edit

    def _finish(self) -> None:
        self._rebuilder.require_well_formed()
        user_rules.require_valid(self._user_rules)

    def net_change(self, *, itemise: bool) -> tuple[list[int], NetChange | None]:
        return (
            changes.net_change(self.facts) if itemise else (changes.count_changes(self.facts), None)
        )

    def _count_violations(self) -> int:
        return int(self.session.value("SELECT count(*) FROM violation"))

    def committed(self) -> None:
        self._cache.renew(self.entry, self.facts.statistics, self._user_rules)

    def _update_user_rules(self) -> None:
        """Read the rules again if the schema or a list has changed. Assertions cannot alter one."""
        if self._schema_has_changed():
            self._user_rules = read_rules(self.session, self._graph)
            self.reasoner.added_clauses = user_rules.clauses_of(self._applicable_rules())
            if self._user_rules.rules or USER_RULE in self.facts.statistics:
                user_rules.synchronise(self.reasoner, self._user_rules.rules, self.interner)
        self._applicable_rules()

    def _applicable_rules(self) -> UserRules:
        """Refuse a faulty rule, unless it is half edited and a later step may complete it."""
        if self._rebuilder.drafts:
            return self._user_rules
        return user_rules.require_valid(self._user_rules)

    def _reason(self) -> None:
        """Run the rounds. They can derive list cells, and a changed list can start more rounds."""
        while True:
            if self._lists_have_changed():
                self.facts.changed.clear()
                lists.synchronise(self.reasoner, self._graph)
            self.reasoner.run()
            if not self._lists_have_changed():
                break
