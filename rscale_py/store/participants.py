"""How a feature follows each transaction, without the transaction knowing the feature."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import ClassVar, Protocol

from rscale_py.engine.facts import Facts
from rscale_py.engine.small.facts import SmallFacts
from rscale_py.storage import log
from rscale_py.storage.database import Database
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.session import Session
from rscale_py.store.request import Request


class OpenTransaction(Protocol):
    """What a participant may read and change of the transaction that it follows."""

    session: Session
    request: Request
    interner: Interner
    previous: log.Entry
    entry: log.Entry
    """The row for the log. Its counts of the net change are set by `before_commit`."""
    warnings: list[str]
    has_effect: bool
    """A transaction without effect is rolled back. Set this after writing something to keep."""

    @property
    def facts(self) -> Facts | SmallFacts:
        """Which of the two it is depends on the path that the change takes."""


class Participant:
    """A feature's part in the transactions of one open store. By default each hook does nothing.

    The hooks are listed in the order of their calls. A transaction has one step for its documents,
    and one for each operation of a SPARQL update.

    Every store creates every participant, so a participant's module must be quick to import.
    """

    log_columns: ClassVar[Mapping[str, object]] = {}
    """Its columns of the transaction log, each with its value before the first transaction."""

    def __init__(self, database: Database) -> None:
        """Called when the store is opened, before it is known to have any tables."""

    def around_transaction(self) -> AbstractContextManager[object]:
        """Entered before the transaction begins, and left after its commit or rollback."""
        return nullcontext()

    def invalidate(self) -> None:
        """Drop what is cached: another process has written, or the store has been replaced."""

    def on_begin(self, transaction: OpenTransaction) -> None:
        """Nothing has been changed yet. Raise to refuse the request."""

    def after_edit(self, transaction: OpenTransaction, step: Request) -> None:
        """A step's statements are recorded. Retraction and the rounds are still to come."""

    def after_fixpoint(self, transaction: OpenTransaction) -> None:
        """The tables hold all that follows from the steps so far."""

    def before_commit(self, transaction: OpenTransaction) -> None:
        """Not called for a dry run, or for a transaction without effect.

        The net change has been counted, so facts that are added here are no part of it.
        """

    def terms_in_use(self) -> Iterable[str]:
        """SELECTs of the term ids in its tables, which a sweep of the dictionary must spare."""
        return ()

    def trim_log(self, session: Session, horizon: int) -> None:
        """The transactions up to and including `horizon` have been dropped from the log."""


Participants = Sequence[type[Participant]]
"""A store makes one of each when it is opened, and calls their hooks in this order."""
