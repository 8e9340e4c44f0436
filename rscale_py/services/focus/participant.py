"""Makes the transactions of a focused store derive only what its focus demands."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from rscale_py.model.errors import InputError
from rscale_py.services.focus.goals import FocusChange
from rscale_py.storage import focus, log, settings
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.store.bulk_transaction import BulkTransaction
from rscale_py.store.participants import OpenTransaction, Participant
from rscale_py.store.request import Request

if TYPE_CHECKING:
    from rscale_py.services.focus.reasoner import FocusedReasoner


class Focusing(Participant):
    def on_begin(self, transaction: OpenTransaction) -> None:
        session, change = transaction.session, transaction.request.attachment(FocusChange)
        if session.is_focused or change:
            from rscale_py.services.focus.reasoner import FocusedReasoner

            assert isinstance(transaction, BulkTransaction), "a focus rules out the other path"
            _require_allowed(session, change)
            session.is_focused = True
            transaction.reasoner = FocusedReasoner(transaction.reasoner, transaction.interner)
            transaction.entry = replace(transaction.entry, violations=None)

    def after_edit(self, transaction: OpenTransaction, step: Request) -> None:
        """Goals are read only now, because they may use the prefixes of the step's files."""
        if change := step.attachment(FocusChange):
            reasoner = cast("FocusedReasoner", cast(BulkTransaction, transaction).reasoner)
            transaction.has_effect |= reasoner.widen_to(change, transaction.warnings)

    def terms_in_use(self) -> Iterable[str]:
        return [script("terms:in_patterns", table="focus_need")]


def _require_allowed(session: Session, change: FocusChange | None) -> None:
    """Refuse a request that would leave the store with less than it claims to have."""
    position = settings.read(session, focus.POSITION)
    if change and change.sync:
        if change.sync.since != position:
            raise InputError("The sub-store changed during this sync. Run it again.")
    elif position is not None:
        raise InputError("A sub-store changes only by `sync`. Make the change at its source.")
    if not session.is_focused and log.last(session).id:
        raise InputError(
            "This store derives everything, and cannot be given a focus. "
            "Load into a new store, or use `extract`."
        )
