"""Carrying out a request as one transaction, on the path that suits its size."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar

from rscale_py.model.collector import collector_paused
from rscale_py.model.errors import InconsistentError, NeedsBulkPath
from rscale_py.model.words import Note
from rscale_py.storage import staging
from rscale_py.store import completeness
from rscale_py.store.bulk_transaction import BulkTransaction
from rscale_py.store.changes import Changes
from rscale_py.store.offloading import where_quickest
from rscale_py.store.request import Request
from rscale_py.store.small.transaction import SmallTransaction, may_be_small
from rscale_py.store.store import Store
from rscale_py.store.transaction import Transaction
from rscale_py.store.violations import read_violations
from rscale_py.syntax import documents

_T = TypeVar("_T", bound=Transaction)


def apply(
    store: Store,
    request: Request,
    *,
    itemise: bool,
    dry_run: bool = False,
    reject_inconsistent: bool = False,
) -> Changes:
    """Carry out a request. Unless asked to `itemise`, the result only has the counts."""
    options = itemise, dry_run, reject_inconsistent
    if may_be_small(store, request):
        with suppress(NeedsBulkPath), _followed(store), collector_paused():
            return _apply(SmallTransaction, store, request, *options)
    with _followed(store):
        return _apply(BulkTransaction, store, request, *options)


@contextmanager
def _followed(store: Store) -> Iterator[None]:
    with ExitStack() as stack:
        for participant in store.participants:
            stack.enter_context(participant.around_transaction())
        yield


def _apply(
    path: type[Transaction],
    store: Store,
    request: Request,
    itemise: bool,
    dry_run: bool,
    reject_inconsistent: bool,
) -> Changes:
    with tentatively(path, store, request) as transaction:
        if reject_inconsistent:
            _require_consistency(transaction)
        counts, net = transaction.net_change(itemise=itemise)
        transaction.entry = transaction.entry.counting(*counts)
        if itemise:
            transaction.warnings += completeness.caveats(transaction.session)
        is_kept = not dry_run and transaction.keep()
    entry, messages = transaction.entry, transaction.warnings
    return Changes(
        entry.id if is_kept else None,
        entry.stated_added,
        entry.stated_removed,
        entry.derived_added,
        entry.derived_removed,
        entry.violations,
        transaction.rounds,
        time.perf_counter() - request.stopwatch.started,
        tuple(message for message in messages if not isinstance(message, Note)),
        request.stopwatch.timings() if request.stopwatch.times_rules else (),
        net,
        notes=tuple(str(message) for message in messages if isinstance(message, Note)),
    )


@contextmanager
def tentatively(path: type[_T], store: Store, request: Request) -> Iterator[_T]:
    """Show the store as the request leaves it. All is rolled back unless `keep` is called."""
    while True:
        try:
            with store.writing() as session, ExitStack() as stack:
                session.keep, working = False, session
                if path is BulkTransaction:
                    working = stack.enter_context(where_quickest(store.database, session, request))
                transaction = path(store, working, request)
                transaction.run()
                yield transaction
            if session.keep:
                transaction.committed()
            return
        except staging.NeedsParsing as unparsed:
            # The fast reader met a line that is not canonical N-Triples. Parse fully and restart.
            for number in unparsed.numbers:
                document = request.parts[number][1]
                documents.parse(document, "nquads" if document.has_graphs else "ntriples")


def _require_consistency(transaction: Transaction) -> None:
    completeness.require_complete(transaction.session, "Rejecting what is inconsistent")
    if transaction.entry.violations:
        [first] = read_violations(transaction.session, "violation", limit=1)
        raise InconsistentError(
            f"Rejected: the store would be inconsistent ({first}). Nothing was changed. "
            "A dry run shows every violation."
        )
