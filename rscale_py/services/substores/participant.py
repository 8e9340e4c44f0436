"""The log of withdrawn statements, from which a sub-store learns what to delete."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from rscale_py.engine.small.facts import SmallFacts, triples_of
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.triples import as_triples
from rscale_py.store.participants import OpenTransaction, Participant

IS_FOLLOWED = "is_followed"
"""A column of the transaction log: whether later transactions log what they withdraw.

It is set by the first `extract`, so that a store without sub-stores pays nothing.
"""


class WithdrawalLog(Participant):
    log_columns: ClassVar[Mapping[str, object]] = {IS_FOLLOWED: False}

    def before_commit(self, transaction: OpenTransaction) -> None:
        facts, entry = transaction.facts, transaction.entry
        tables = [table for table in AXIOM_TABLES if table in facts.shrunk]
        if not (tables and entry.carried.get(IS_FOLLOWED)):
            return
        if isinstance(facts, SmallFacts):
            lost = triples_of(facts.removed)
            rows = [(entry.id, *terms) for _, *terms, rule in lost if rule is None]
            facts.session.insert("withdrawal", rows)
        else:
            triples = as_triples(tables, facts.removed.prefix, "rule IS NULL")
            facts.session.execute(script("substores:record", transaction=entry.id, triples=triples))

    def terms_in_use(self) -> Iterable[str]:
        return [f"SELECT {c} FROM withdrawal" for c in ("subject", "predicate", "object", "value")]

    def trim_log(self, session: Session, horizon: int) -> None:
        session.prepared("DELETE FROM withdrawal WHERE transaction_id <= :horizon", horizon=horizon)
