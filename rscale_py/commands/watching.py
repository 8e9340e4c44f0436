"""The commands for continuous queries."""

import json
from queue import SimpleQueue
from typing import TYPE_CHECKING

import click

from rscale_py.commands.opening import reading, writing
from rscale_py.commands.options import text_or_file, with_format, with_number
from rscale_py.commands.results import print_json
from rscale_py.commands.terminal import say, show_table, warn
from rscale_py.model.addresses import engine_of
from rscale_py.model.errors import InputError, StoreError
from rscale_py.model.words import counted

if TYPE_CHECKING:
    from rscale_py.services.watches.events import Event


@click.group()
@click.argument("store")
@click.pass_context
def watch(context: click.Context, store: str) -> None:
    """Keep the answers to SELECT queries current, and log each change to them."""
    context.obj = store


@watch.command()
@click.argument("name")
@click.argument("text", metavar="QUERY")
@click.pass_obj
def add(store: str, name: str, text: str) -> None:
    """Watch a SELECT, given as text or a file."""
    text = text_or_file(text)
    with writing(store, create=False) as kb:
        # Query first: adding the watch stores its terms, which ends the warnings of unknown ones.
        answer = kb.query(text)
        kb.watch(name, text)
    warn(*answer.warnings)
    say(f"Watching {name}: {counted(len(set(answer.spellings())), 'answer')} now.")


@watch.command("list")
@with_format("table", "json")
@click.pass_obj
def list_(store: str, format_: str) -> None:
    """List the watches with their queries."""
    with reading(store) as kb:
        queries = kb.watches()
    if format_ == "json":
        print_json(queries)
    else:
        show_table(("name", "query"), ((n, " ".join(q.split())) for n, q in queries.items()))


@watch.command()
@click.argument("name")
@click.pass_obj
def remove(store: str, name: str) -> None:
    """Remove a watch and its log."""
    with writing(store, create=False) as kb:
        kb.unwatch(name)
    say(f"Removed the watch {name}.")


@watch.command()
@click.argument("name")
@with_number("--since", "Only those after transaction N.", default=0, least=0)
@click.option("--follow", is_flag=True, help="Go on, as other processes write. Not on DuckDB.")
@click.pass_obj
def events(store: str, name: str, since: int, follow: bool) -> None:
    """Print the logged changes to a watch's answers, as `stream` does."""
    from rscale_py.services.watches.subscribers import Listener
    from rscale_py.storage.opening import is_sqlite

    if follow and engine_of(store) != "postgres" and not is_sqlite(store):
        raise InputError(
            "Only SQLite and PostgreSQL can be written while they are read. Use `serve` to follow."
        )

    logged: SimpleQueue[Event | None] = SimpleQueue()

    class Follower(Listener):
        def __call__(self, event: "Event") -> None:
            logged.put(event)

        def end(self, reason: str) -> None:
            logged.put(None)

    with reading(store) as kb:
        kb.watch(name, callback=Follower(), since=since)
        while follow or not logged.empty():
            if (event := logged.get()) is None:
                raise StoreError(
                    "No more events can come. Follow the watch again, without --since."
                )
            print(json.dumps(event.as_dict()), flush=True)
