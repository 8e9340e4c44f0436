"""Which requests take the path for small changes, and their transaction."""

from collections.abc import Iterable

from rscale_py.engine.small.facts import SmallFacts
from rscale_py.engine.small.plans import Plans, read_schema
from rscale_py.engine.small.rounds import SmallReasoner
from rscale_py.model.errors import NeedsBulkPath
from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import RULE_PART, TABLE_NAMED, TABLELESS_AXIOMS, VIOLATION
from rscale_py.model.vocabulary import RESERVED, ids
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.user_rules.reading import UserRules, read_rules
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.rules.parameterised import parameterised
from rscale_py.storage.cached_terms import CachedInterner
from rscale_py.storage.session import Session
from rscale_py.store import user_rules
from rscale_py.store.changes import NetChange
from rscale_py.store.edit import Edit
from rscale_py.store.request import Request
from rscale_py.store.small import changes
from rscale_py.store.small.edit import SmallEdit, statements_of
from rscale_py.store.store import Store
from rscale_py.store.transaction import Transaction

_PLAIN = frozenset(
    TABLE_NAMED[name]
    for name in """sub_class_of disjoint_classes sub_property_of equivalent_properties
    disjoint_properties inverse_properties property_domain property_range""".split()
)
_NEEDING_REVIEW = TABLELESS_AXIOMS | ids("owl:imports owl:onDatatype")


def may_be_small(store: Store, request: Request) -> bool:
    """What can be told before the store is read. The transaction may still give up."""
    if request.attachments or request.is_copy or request.stopwatch.times_rules:
        return False
    request.statements = statements_of(request, store.database.small_change.triples)
    return request.statements is not None


class SmallTransaction(Transaction):
    facts: SmallFacts
    interner: CachedInterner

    def __init__(self, store: Store, session: Session, request: Request) -> None:
        super().__init__(store, session, request)
        previous, cache = self.previous, self._cache
        # A first load also brings the axiomatic triples, and a focus has a reasoner of its own.
        if not previous.next_fact or session.is_focused or self._user_rules.faults:
            raise NeedsBulkPath
        if cache.plans is None:
            clauses = [clause for rule in store.rules for clause in rule.clauses]
            clauses += parameterised(tuple(user_rules.clauses_of(self._user_rules)))
            cache.plans = Plans(read_schema(session), clauses, RULE_NUMBERS)
        self.interner = CachedInterner(session, previous.next_term, cache.terms)
        self.facts = SmallFacts(session, previous.next_fact, cache.plans, self.interner)
        self._reasoner = SmallReasoner(self.facts, request.stopwatch)

    @property
    def rounds(self) -> int:
        return self._reasoner.rounds

    def _step(self, step: Request) -> Edit:
        with self.session.joining_as_written():
            edit = SmallEdit(self.facts, step)
            unsupported = edit.apply(self.entry)
            self._after_edit(step)
            if unsupported:
                step.stopwatch.begin("Retracting")
                self._reasoner.retract(unsupported)
            self._require_same_lists()
            if self._schema_has_changed() and not _is_plain(self.facts):
                self._require_same_rules()
            self._reasoner.run()
            self._require_same_lists()
        return edit

    def _require_same_lists(self) -> None:
        if self._lists_have_changed() or RULE_PART in self.facts.changed:
            raise NeedsBulkPath

    def _require_same_rules(self) -> None:
        """Some axioms are applied as rules of the store's own, and the plans hold those."""
        self._graph = OntologyGraph(self.session)
        found = read_rules(self.session, self._graph)
        if found.faults or _identities(found) != _identities(self._user_rules):
            raise NeedsBulkPath
        if not _are_in_force(self.session, found):
            raise NeedsBulkPath

    def _profile_warnings(self) -> Iterable[str]:
        are_assertions = all(table.bulk for table in self.facts.grown)
        return () if are_assertions or _is_plain(self.facts) else super()._profile_warnings()

    def _finish(self) -> None:
        """Nothing is left half done by a step."""

    def _count_violations(self) -> int:
        came, went = self.facts.added[VIOLATION], self.facts.removed[VIOLATION]
        return (self.previous.violations or 0) + len(came) - len(went)

    def net_change(self, *, itemise: bool) -> tuple[list[int], NetChange | None]:
        return changes.net_change(self.facts, itemise=itemise)

    def committed(self) -> None:
        self._cache.follow(self.entry, self.facts.grown, has_promoted=bool(self.facts.promoted))


def _is_plain(facts: SmallFacts) -> bool:
    """Whether a change of the schema can neither alter the store's own rules nor cause a warning.

    Finding that out otherwise means reading all axioms.
    """
    schema = facts.plans.schema
    if RULE_PART in schema.axioms or any(
        own & _NEEDING_REVIEW for own in schema.properties.values()
    ):
        return False
    return all(
        table.bulk or (table in _PLAIN and all(map(_is_ordinary, table.terms_of(row)[::2])))
        for rows in (facts.added, facts.removed)
        for table, own in rows.items()
        for row in own.values()
        if row[-1] is None
    )


def _is_ordinary(term: int) -> bool:
    return term >= RESERVED and kind_of(term) == Kind.IRI


def _identities(rules: UserRules) -> set[tuple[int, int, str]]:
    return {(rule.node, rule.digest, rule.title) for rule in rules.rules}


def _are_in_force(session: Session, rules: UserRules) -> bool:
    """A store that an earlier release wrote may lack some, until its next change of schema."""
    held = session.prepared("SELECT node, digest FROM user_rule")
    return set(held) == {(rule.node, rule.digest) for rule in rules.rules}
