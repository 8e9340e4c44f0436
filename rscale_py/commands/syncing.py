"""The commands that make a sub-store and keep it current."""

from typing import TYPE_CHECKING

import click

from rscale_py.commands.changing import conclude
from rscale_py.commands.opening import limits, reading, with_focus, with_limits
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
        with _followed(store) as kb:
            summary = kb.extract(new, focus=focus)
    counts = f"{summary.stated_added:,} stated, {summary.derived_added:,} derived"
    conclude(new, summary, f"Extracted: {counts}")


def _is_server(store: str) -> bool:
    return "://" in store and engine_of(store) == "duckdb"


def _followed(store: str) -> "KnowledgeBase":
    """Open for writing if that is possible, so that the store starts to log its deletions."""
    from rscale_py.knowledge_base import KnowledgeBase

    reading(store).close()  # it must be a store already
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
    conclude(
        new,
        summary,
        f"{'Synchronised' if summary.transaction else 'Up to date'}: "
        f"+{summary.stated_added:,} -{summary.stated_removed:,} stated, "
        f"+{summary.derived_added:,} -{summary.derived_removed:,} derived",
    )


COMMANDS = [extract, sync]
