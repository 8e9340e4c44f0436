"""An open store: its database, its rule set, and what is cached between transactions."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from rscale_py.model.errors import InputError, StoreError
from rscale_py.model.tables import VIOLATION
from rscale_py.model.vocabulary import PREFIXES
from rscale_py.rules import swrl
from rscale_py.rules.owl2rl import RULE_NUMBERS, RULE_SETS, RULES
from rscale_py.storage import dictionary, log, settings, versions
from rscale_py.storage.database import Database, missing_store, not_a_store
from rscale_py.storage.opening import open_database
from rscale_py.storage.scripts import listed, quoted
from rscale_py.storage.session import Session
from rscale_py.storage.sources import remember_prefixes
from rscale_py.store.cache import Cache
from rscale_py.store.participants import Participant, Participants

_P = TypeVar("_P", bound=Participant)
_MOST_STAMPS = 100


class Store:
    def __init__(self, database: Database, rules: str | None, participants: Participants) -> None:
        """Take over a database, and create the store's tables in it if it has none."""
        self.database = database
        self.participants = tuple(participant(database) for participant in participants)
        self._cache = Cache(None)
        self._is_focused: dict[Hashable, bool] = {}
        """For each stamp of a session under which the store was checked, whether it is focused."""
        self._demanded_rules = rules
        try:
            self._adopt(self._open(rules))
        except BaseException:
            database.close()
            raise

    def _adopt(self, rule_set: str) -> None:
        if self._demanded_rules not in (None, rule_set):
            raise InputError(
                f"{self.database.name} was created with the rules {rule_set}, which cannot be "
                f"changed. For {self._demanded_rules}, load the files into a new store."
            )
        self.rule_set = rule_set
        self.rules = RULE_SETS[rule_set]
        self.is_owl = rule_set == "owl2rl"

    def _open(self, rules: str | None) -> str:
        name = self.database.name
        if rules is not None and rules not in RULE_SETS:
            raise InputError(f"There is no rule set {rules}. Choose from {listed(RULE_SETS)}.")
        database, rule_set = self.database, None
        if database.read_only or database.is_shared:  # opening need not wait for a writer
            with database.transaction() as session:
                if versions.has_schema(session, name):
                    rule_set = settings.read(session, "rules")
        if rule_set is None and database.read_only:
            raise not_a_store(name) if database.path else missing_store(name)
        if rule_set is None:
            with database.transaction(writes=True) as session:
                if versions.has_schema(session, name):
                    dictionary.renew_digests(session)
                else:
                    _create(session, rules or "owl2rl")
                rule_set = str(settings.read(session, "rules"))
        return rule_set

    def participant(self, sort: type[_P]) -> _P:
        return next(own for own in self.participants if isinstance(own, sort))

    def cache_after(self, last: log.Entry) -> Cache:
        """What this process knows of the state that a transaction left. Only writers ask."""
        if self._cache.mark != last.mark:
            self._cache = Cache(last.mark if last.id else None)
            for participant in self.participants:
                participant.invalidate()
        self._cache.terms.tidy(last.next_term)
        return self._cache

    def append_to_log(self, session: Session, entry: log.Entry) -> None:
        initial = {name: value for p in self.participants for name, value in p.log_columns.items()}
        log.append(session, replace(entry, carried={**initial, **entry.carried}))
        if (horizon := log.trim(session, entry.id)) is not None:
            for participant in self.participants:
                participant.trim_log(session, horizon)

    def reading(self) -> AbstractContextManager[Session]:
        """A transaction that is rolled back, with whatever it assumed."""
        return self._transaction(writes=False)

    def writing(self) -> AbstractContextManager[Session]:
        if self.database.read_only:
            raise StoreError(f"{self.database.name} is open for reading only. Open it for writing.")
        return self._transaction(writes=True)

    @contextmanager
    def _transaction(self, *, writes: bool) -> Iterator[Session]:
        with self.database.transaction(writes=writes) as session:
            session.keep = writes
            is_focused = self._is_focused.get(session.stamp)
            session.is_focused = self._revalidate(session) if is_focused is None else is_focused
            if writes and self.database.replacements and log.last(session).mark != self._cache.mark:
                dictionary.renew_digests(session)  # another version of DuckDB may have written it
            yield session

    def _revalidate(self, session: Session) -> bool:
        """Return whether the store is focused. It may have been dropped, rebuilt or restored."""
        if self.database.is_shared or self.database.replacements:
            if not versions.has_schema(session, self.database.name):
                raise missing_store(self.database.name)
            if (rule_set := str(settings.read(session, "rules"))) != self.rule_set:
                self._is_focused = {}
            self._adopt(rule_set)
        # That is fixed by the first transaction. Before it, there is no row.
        rows = session.prepared("SELECT EXISTS (SELECT 1 FROM focus) FROM transaction_log LIMIT 1")
        is_focused = bool(rows and rows[0][0])
        if rows and session.stamp is not None:
            known = self._is_focused if len(self._is_focused) < _MOST_STAMPS else {}
            self._is_focused = known | {session.stamp: is_focused}
        return is_focused


def open_store(
    address: str | None,
    participants: Participants,
    rules: str | None = None,
    *,
    read_only: bool = False,
    **limits: Any,
) -> Store:
    """Open or create a store. One of an earlier format is upgraded first."""
    try:
        return Store(open_database(address, read_only=read_only, **limits), rules, participants)
    except versions.OutdatedError:
        from rscale_py.storage.upgrading import upgrade

        if backup := upgrade(address, **limits):
            note = f"The store was upgraded to this version's format. Its backup is {backup}."
            warnings.warn(note, stacklevel=1)
        return Store(open_database(address, read_only=read_only, **limits), rules, participants)


def clash_messages() -> dict[int, str]:
    """Each kind of violation, with `{0}`, `{1}`... for its terms."""
    return {
        int(clause.head.terms[0]): clause.says.format_map(
            {str(term): f"{{{i}}}" for i, term in enumerate(clause.head.terms[1:])}
        )
        for rule in RULES
        for clause in rule.clauses
        if clause.head.table is VIOLATION
    } | swrl.CLASHES


def _create(session: Session, rule_set: str) -> None:
    versions.create_schema(session)
    dictionary.add_vocabulary(session)
    remember_prefixes(session, PREFIXES)
    settings.write(session, "rules", rule_set)
    names = {number: name for name, number in RULE_NUMBERS.items()}
    for table, texts in (("rule", names), ("clash", clash_messages())):
        rows = (f"({number}, {quoted(text)})" for number, text in texts.items())
        session.execute(f"INSERT INTO {table} VALUES {listed(rows)}")
