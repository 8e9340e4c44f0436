"""The sub-store's side of a sync: requests a changeset, and applies it as one transaction."""

import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from rscale_py.model.addresses import without_passwords
from rscale_py.model.errors import InputError
from rscale_py.services.focus.demand import spelled
from rscale_py.services.focus.goals import FocusChange, Sync, goals_in
from rscale_py.services.substores.changesets import write_changeset
from rscale_py.services.substores.messages import ChangesetHeader, SyncRequest
from rscale_py.storage import focus, log, opening, settings
from rscale_py.store.applying import apply
from rscale_py.store.changes import Summary
from rscale_py.store.participants import Participants
from rscale_py.store.request import Action, Request, new_request
from rscale_py.store.store import Store, open_store
from rscale_py.syntax.documents import Document

FilePath = str | os.PathLike[str]
_SOURCE = "source store"


def extract(
    source: Store | str, new: FilePath, goals: object, participants: Participants, **limits: Any
) -> Summary:
    """`source` is a store, or a server's URL. A failure leaves no file."""
    sync_request, path = SyncRequest(None, [], goals_in(goals)), os.fsdecode(new)
    if not sync_request.goals:
        raise InputError("A sub-store needs a focus. Give a query, or classes and properties.")
    if opening.exists(path):
        raise InputError(
            f"{without_passwords(path)} exists already. Choose a new name, or use `sync`."
        )
    with (
        _received(source, sync_request) as (request, rules),
        opening.removed_on_failure(path),
        closing(opening.open_database(path, **limits)) as database,
    ):
        database.require_fast_statements("A sub-store")
        return apply(Store(database, rules, participants), request, itemise=False)


def sync(
    source: Store | str,
    new: Store | FilePath,
    goals: object,
    participants: Participants,
    **limits: Any,
) -> Summary:
    if not isinstance(new, Store):
        if not opening.exists(path := os.fsdecode(new)):
            raise InputError(
                f"There is no sub-store at {without_passwords(path)}. Create one with `extract`."
            )
        if isinstance(source, Store) and source.database.path == Path(path).resolve():
            raise InputError("A store cannot follow itself. Name the source, then the sub-store.")
        with closing((store := open_store(path, participants, **limits)).database):
            return sync(source, store, goals, participants)
    sync_request = _sync_request(new, goals_in(goals))
    with _received(source, sync_request) as (request, rules):
        if rules != new.rule_set:
            raise InputError(
                f"The source has the rules {rules}, but {new.database.name} has {new.rule_set}. "
                "Extract a new sub-store."
            )
        summary = apply(new, request, itemise=False)
        if sync_request.since and request.parts[0][0] == "replace":
            note = "The source's log does not reach the last sync, so all was compared afresh."
            return replace(summary, warnings=(note, *summary.warnings))
        return summary


def _sync_request(store: Store, goals: list[str]) -> SyncRequest:
    """An empty store is accepted too, so that `sync` can complete an `extract` that was killed."""
    with store.writing() as session:
        since = settings.read(session, focus.POSITION)
        if since is None and (log.last(session).id or not goals):
            raise InputError(
                f"{store.database.name} is not a sub-store. Name the source first, then a store "
                "that `extract` wrote."
            )
        return SyncRequest(since, spelled(session, focus.demands(session)), goals)


@contextmanager
def _received(source: Store | str, sync_request: SyncRequest) -> Iterator[tuple[Request, str]]:
    """Fetch the changeset, and yield it as a request, with the source's rule set."""
    with new_request(_SOURCE, None) as request:
        is_local = isinstance(source, Store)
        deleted, stated = (
            Document(
                "The source's answer", request.new_file(), is_checked=is_local, keeps_labels=True
            )
            for _ in range(2)
        )
        with request.files.new(".changeset").open("w+b") as changeset:
            _ask(source, sync_request, changeset)
            changeset.seek(0)
            header = ChangesetHeader.read(changeset.readline())
            deleted.lines.write_bytes(changeset.read(header.deleted or 0))
            with stated.lines.open("wb") as file:
                shutil.copyfileobj(changeset, file)
        stated.prefixes = header.prefixes
        action: Action = "replace" if sync_request.since and header.deleted is None else "add"
        request.parts += [(action, stated), ("delete", deleted)]
        request.is_copy = True
        sync = Sync(sync_request.since, header.position, header.demands)
        request.attachments.append(FocusChange(sync_request.goals, sync))
        yield request, header.rules


def _ask(source: Store | str, sync_request: SyncRequest, changeset: IO[bytes]) -> None:
    if isinstance(source, Store):
        write_changeset(source, sync_request, changeset)
    else:
        from rscale_py.services.substores.remote import fetch

        fetch(source, sync_request, changeset)
