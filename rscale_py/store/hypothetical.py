"""A store as a place to ask "what if" in: with invented individuals, and leaving no trace.

Such questions are answered by the Direct Semantics. So what rests on annotations is taken out of
the tables first, until the transaction is rolled back or `restore` is called.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count

from rscale_py.engine import assumptions
from rscale_py.engine.facts import Facts
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import suspend
from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.errors import InputError
from rscale_py.model.kinds import KINDS, Kind
from rscale_py.model.tables import ALL_TABLES, TABLES, USER_RULE
from rscale_py.ontology import annotations
from rscale_py.rules.language import Clause
from rscale_py.rules.owl2rl import RULE_NUMBERS, RULES
from rscale_py.rules.swrl import UserRule
from rscale_py.rules.unification import Fact
from rscale_py.storage import dictionary, settings
from rscale_py.storage.scripts import union
from rscale_py.storage.session import Session
from rscale_py.store import completeness, user_rules

# `annotated_<table>` has the rows that were taken out of <table> for resting on annotations.
ANNOTATED = "annotated_"


def set_annotations_aside(session: Session) -> None:
    """Have plain look-ups follow the Direct Semantics. The transaction must be rolled back."""
    if annotations.axioms(session) and settings.read(session, "rules") == "owl2rl":
        HypotheticalContext(session)


class HypotheticalContext:
    def __init__(self, session: Session, on_round: Callable[[str], None] = lambda _: None) -> None:
        """If `on_round` raises, the transaction must end."""
        completeness.refuse(session, "This question")
        if (rules := settings.read(session, "rules")) != "owl2rl":
            raise InputError(
                "Entailment, classification and matching need the rules owl2rl, but this store "
                f"has {rules}. Load the files into a new store."
            )
        self.session = session
        last_facts = union(f"SELECT max(fact) AS fact FROM {table}" for table in ALL_TABLES)
        [(last_fact, last_term)] = session.rows(
            f"SELECT max(fact), (SELECT max(id) FROM term) FROM ({last_facts}) AS last"
        )
        next_serial = 0 if last_fact is None else last_fact // TABLES + 1
        self.facts = Facts(session, next_serial, None, ANNOTATED)
        self._serials = count(max(dictionary.FIRST_SERIAL, last_term // KINDS + 1))
        self._reasoner = Reasoner(self.facts, RULES, RULE_NUMBERS, Stopwatch(on_round), self.intern)
        self._reasoner.added_clauses = user_rules.clauses_of(
            user_rules.require_valid(user_rules.in_force(session))
        )
        self._first_terms: list[int] = []
        """The id from which on each call of `intern` has added terms."""
        if "history" not in session.scratch_tables:  # else an earlier world has made the copies
            session.make_writable(table.name for table in ALL_TABLES)
            session.make_writable(["history"], where="false")
        self.restore: Callable[[], None] = lambda: None
        """Puts back what rests on annotations. The world cannot be used afterwards."""
        if axioms := annotations.axioms(session):
            session.make_writable(["history"])
            session.upload("annotation_axiom", "fact BIGINT", zip(axioms))
            self.restore = suspend(self._reasoner, "SELECT fact FROM annotation_axiom")

    def recall_history(self) -> None:
        """Reasoning only adds to the history. Call this before reading proofs."""
        if f"{ANNOTATED}history" not in self.session.scratch_tables:
            self.session.make_writable(["history"])

    @property
    def added_clauses(self) -> Sequence[Clause]:
        return self._reasoner.added_clauses

    def adopt(self, rule: UserRule) -> Fact:
        """Return the fact that puts the rule in force while it is assumed."""
        self._reasoner.added_clauses = list(dict.fromkeys([*self.added_clauses, *rule.clauses]))
        return USER_RULE, (rule.node, rule.digest, 0, rule.tells_apart)

    def fresh(self, kind: int = Kind.WITNESS) -> int:
        """A term that nothing mentions, and that the dictionary does not know."""
        return next(self._serials) * KINDS + kind

    def intern(self) -> str:
        """As `dictionary.intern`, for a transaction that will be rolled back."""
        if "term" not in self.session.scratch_tables:
            self.session.make_writable(["term"])
        self._first_terms.append((first := next(self._serials)) * KINDS)
        terms, free = dictionary.intern(self.session, first)
        self._serials = count(free)
        return terms

    @contextmanager
    def assuming(self, facts: Iterable[Fact]) -> Iterator[int]:
        """Yield the id from which on the facts are assumed, or follow from those that are."""
        before = len(self._first_terms)
        with self.session.joining_as_written(), assumptions.assuming(self._reasoner, facts) as mark:
            invented = self._first_terms[before:][:1]
            yield mark
        for first in invented:
            self.session.execute(f"DELETE FROM term WHERE id >= {first}")

    def holding(self, facts: Iterable[Fact]) -> set[Fact]:
        return assumptions.holding(self.session, facts)

    def violation_since(self, mark: int) -> int | None:
        first: int | None = self.session.value(
            f"SELECT min(fact) FROM violation WHERE fact >= {mark}"
        )
        return first
