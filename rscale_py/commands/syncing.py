"""The commands that make a sub-store and keep it current."""

from typing import TYPE_CHECKING

import click

from rscale_py.commands.changing import say_summary
from rscale_py.commands.opening import reading
from rscale_py.commands.options import limits, with_focus, with_limits
from rscale_py.model.addresses import engine_of
from rscale_py.model.errors import StoreError

if TYPE_CHECKING:
    from rscale_py.knowledge_base import KnowledgeBase


@click.command()
@click.argument("store")
@click.argument("new")
@with_focus("What NEW is to answer.", required=True)
@with_limits
def extract(store: str, new: str, focus: list[str]) -> None:
    """Write a sub-store: the schema, and only the stated facts that the focus needs.

    STORE may be the URL of `rscale serve`. Its token goes into RSCALE_TOKEN.
    """
    from rscale_py.participants import PARTICIPANTS
    from rscale_py.services.substores import substores

    if _is_server(store):
        summary = substores.extract(store, new, focus, PARTICIPANTS, **limits())
    else:
        with _open_upstream(store) as kb:
            summary = kb.extract(new, focus=focus)
    say_summary(new, summary, "Extracted", only_adds=True)


def _is_server(store: str) -> bool:
    return "://" in store and engine_of(store) == "file"


def _open_upstream(store: str) -> "KnowledgeBase":
    """Open for writing if possible, so that the store can start logging deletions for `sync`."""
    from rscale_py.knowledge_base import KnowledgeBase

    reading(store).close()  # fails if there is no store, which writing would create
    try:
        return KnowledgeBase(store, **limits())
    except StoreError:
        return reading(store)


@click.command()
@click.argument("store")
@click.argument("new")
@with_focus("What NEW is to answer as well.")
@with_limits
def sync(store: str, new: str, focus: list[str]) -> None:
    """Carry the changes of STORE over to its sub-store NEW, in one transaction.

    STORE may be the URL of `rscale serve`. Its token goes into RSCALE_TOKEN.
    """
    from rscale_py.participants import PARTICIPANTS
    from rscale_py.services.substores import substores

    if _is_server(store):
        summary = substores.sync(store, new, focus, PARTICIPANTS, **limits())
    else:
        with reading(store) as kb:
            summary = kb.sync(new, focus=focus)
    say_summary(new, summary, "Synchronised" if summary.transaction else "Up to date")
