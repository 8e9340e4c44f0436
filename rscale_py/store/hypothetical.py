"""Hypothetical reasoning: assume facts about fresh individuals, run the rules, and undo it all.

Such questions are answered under the Direct Semantics, where annotations have no meaning. So facts
that follow only through annotations are taken out of the tables first, until the transaction is
rolled back or `restore` is called.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rscale_py.engine import assumptions
from rscale_py.engine.facts import Facts
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.engine.retraction import suspend
from rscale_py.engine.stopwatch import Stopwatch
from rscale_py.model.errors import InputError
from rscale_py.model.kinds import KINDS, Kind
from rscale_py.model.tables import ALL_TABLES, TABLES, USER_RULE
from rscale_py.ontology import annotations
from rscale_py.ontology.profile import Profile
from rscale_py.rules.language import Clause
from rscale_py.rules.owl2rl import RULE_NUMBERS, RULES
from rscale_py.rules.swrl import UserRule
from rscale_py.rules.unification import Fact
from rscale_py.storage import settings
from rscale_py.storage.dictionary import FIRST_SERIAL, Interner
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import union
from rscale_py.storage.session import Session
from rscale_py.store import completeness, user_rules

_T = TypeVar("_T")


class _TemporaryTerms(Interner):
    """Adds terms that a rollback, or the end of an assumption, will take away again."""

    def __init__(self, session: Session, next_serial: int) -> None:
        super().__init__(session, next_serial)
        self.first_ids: list[int] = []
        """For each call of `intern`, the id from which on it has added terms."""

    def intern(self, scratch: Scratch) -> str:
        self._session.make_writable(["term"])
        self.first_ids.append(self.next_serial * KINDS)
        return super().intern(scratch)


def set_annotations_aside(session: Session) -> None:
    """Have plain look-ups follow the Direct Semantics. The transaction must be rolled back."""
    if annotations.axioms(session) and settings.read(session, "rules") == "owl2rl":
        HypotheticalContext(session)


class HypotheticalContext:
    """Runs the OWL 2 RL rules and the user's rules on assumptions, within one transaction."""

    def __init__(self, session: Session, check_time: Callable[[], None] = lambda: None) -> None:
        """`check_time` is called often. If it raises, the transaction must be rolled back."""
        completeness.require_complete(session, "This question")
        if (rules := settings.read(session, "rules")) != "owl2rl":
            raise InputError(
                "Entailment, classification and matchmaking need the rules owl2rl, but this store "
                f"has {rules}. Load the files into a new store."
            )
        self.session, self.check_time = session, check_time
        last_facts = union(f"SELECT max(fact) AS fact FROM {table}" for table in ALL_TABLES)
        [(last_fact, last_term)] = session.rows(
            f"SELECT max(fact), (SELECT max(id) FROM term) FROM ({last_facts}) AS last"
        )
        next_serial = 0 if last_fact is None else last_fact // TABLES + 1
        self.facts = Facts(session, next_serial, None)
        """Its `removed` tables have the rows that were taken out for resting on annotations."""
        next_term = max(FIRST_SERIAL, last_term // KINDS + 1)
        self.interner = _TemporaryTerms(session, next_term)
        stopwatch = Stopwatch(lambda _: check_time())
        self._reasoner = Reasoner(self.facts, RULES, RULE_NUMBERS, stopwatch, self.interner)
        in_force = user_rules.require_valid(user_rules.in_force(session))
        self._reasoner.added_clauses = user_rules.clauses_of(in_force)
        axioms = annotations.axioms(session)
        session.make_writable((table.name for table in ALL_TABLES), deletes=bool(axioms))
        session.make_writable(["history"], "true" if axioms else "false", deletes=bool(axioms))
        self._resume: Callable[[], None] = lambda: None
        if axioms:
            with session.scratch("annotations") as scratch:
                scratch.upload("axiom", "fact BIGINT", zip(axioms))
                self._resume = suspend(self._reasoner, f"SELECT fact FROM {scratch['axiom']}")

    def restore(self) -> None:
        """Put back what rests on annotations. The context cannot be used afterwards."""
        self._resume()
        self.facts.removed.release()

    def recall_history(self) -> None:
        """Call this before reading proofs: a read-only store starts with an empty `history`."""
        self.session.make_writable(["history"])

    @property
    def added_clauses(self) -> Sequence[Clause]:
        return self._reasoner.added_clauses

    def adopt(self, rule: UserRule) -> Fact:
        """Add a rule's clauses, and return the fact that puts the rule in force while assumed."""
        self._reasoner.added_clauses = list(dict.fromkeys([*self.added_clauses, *rule.clauses]))
        return USER_RULE, (rule.node, rule.digest, 0, rule.tells_apart)

    def fresh(self, kind: int = Kind.WITNESS) -> int:
        """The id of a new term, which no fact mentions and the dictionary does not hold."""
        self.interner.next_serial += 1
        return (self.interner.next_serial - 1) * KINDS + kind

    @contextmanager
    def assuming(self, facts: Iterable[Fact]) -> Iterator[int]:
        """Hold the facts and their consequences for the length of the block.

        Yields a mark: the fact ids from there on are those of the assumptions and their
        consequences.
        """
        before = len(self.interner.first_ids)
        with self.session.joining_as_written(), assumptions.assuming(self._reasoner, facts) as mark:
            invented = self.interner.first_ids[before:][:1]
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


def settle_in_groups(
    groups: Iterable[Sequence[_T]], attempt: Callable[[Sequence[_T]], tuple[Sequence[_T], bool]]
) -> None:
    """Decide many hypotheses in few runs of the rules, by assuming a group of them at once.

    `attempt` records what it can decide. It returns the members that need another try, and whether
    the assumptions of different members interfered. If they did, and over half of the group is
    left, the rest is bisected. A group is settled before the next is taken from `groups`.
    """
    for first in groups:
        waiting = [first]
        while waiting:
            group = waiting.pop()
            rest, has_interfered = attempt(group)
            middle = len(rest) // 2 if has_interfered and len(rest) * 2 > len(group) else 0
            waiting += filter(None, (rest[:middle], rest[middle:]))


def store_warnings(session: Session, consequence: str) -> Iterator[str]:
    """Why a hypothetical answer may be off. `consequence` says what a caveat means for it."""
    if session.value("SELECT count(*) FROM violation"):
        yield "The store is inconsistent. Its violations were left aside; see `rscale check`."
    if caveats := Profile(session).caveats():
        yield (
            f"{consequence}, since the store has caveats: {len(caveats):,}. "
            "`rscale check` names them."
        )
