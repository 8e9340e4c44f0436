"""The command that applies a stream of patches."""

import json
import sys
import time
from collections import Counter, deque
from typing import TYPE_CHECKING, Any

import click

from rscale_py.commands.options import limits, with_limits, with_number, with_rules
from rscale_py.commands.store_names import notice_of_creation
from rscale_py.commands.terminal import say, warn
from rscale_py.model.errors import InputError
from rscale_py.model.words import counted
from rscale_py.syntax.times import duration

if TYPE_CHECKING:
    from rscale_py.services.watches.events import Event
    from rscale_py.store.changes import Changes


@click.command()
@click.argument("store")
@click.argument("file", default="-", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option("--window", metavar="TIME", help="Streamed facts expire after this, such as 60s.")
@with_number("--batch", "Apply up to N waiting transactions as one.", default=1)
@click.option(
    "--exec",
    "action",
    metavar="COMMAND",
    help="Run this in the shell for each line printed, with the line as its standard input.",
)
@click.option("--source", metavar="NAME", help="The source of streamed facts.  [default: stream]")
@with_rules
@with_limits
def stream(store: str, file: str, action: str | None, rules: str | None, **options: Any) -> None:
    """Apply RDF Patch transactions as they arrive, and print how watched answers change.

    Reads standard input, or FILE. A bad transaction is reported and skipped whole. Creates the
    store if there is none.
    """
    from rscale_py.knowledge_base import KnowledgeBase

    if options["window"] is not None:
        duration(options["window"])  # refuse a bad value before a store is created
    notice = notice_of_creation(store)
    with KnowledgeBase(store, rules=rules, **limits()) as kb:
        if notice:
            say(notice)
        display = _Display(action)
        for name in (names := kb.watches()):
            kb.watch(name, callback=display.events.append)
        if not names:
            say(f"No query is watched. To see changes: rscale watch {store} add NAME QUERY")
        try:
            for outcome in kb.stream(file, **options):
                display.show(outcome)
        finally:
            say(display.summary())


class _Display:
    def __init__(self, action: str | None) -> None:
        self.events: deque[Event] = deque()
        self._action = action
        self._counts: Counter[str] = Counter()
        self._started = time.perf_counter()

    def show(self, outcome: "Changes | InputError") -> None:
        if isinstance(outcome, InputError):
            self._show_skipped(outcome)
            return
        self._counts.update(committed=outcome.transaction is not None, events=len(self.events))
        warn(*outcome.warnings)
        if began := outcome.violations_added:
            say(f"Warning: {counted(len(began), 'new violation')}, first: {began[0]}")
        while self.events:
            event = self.events.popleft()
            line = json.dumps(event.as_dict())
            print(line, flush=True)
            if self._action and (status := _run(self._action, line)):
                say(
                    f"Warning: the action failed with status {status} on transaction "
                    f"{event.transaction} of {event.query}. The event stays in the watch's log."
                )

    def _show_skipped(self, error: InputError) -> None:
        from rscale_py.syntax.patch_transactions import Skipped

        is_continuation = isinstance(error, Skipped) and error.is_continuation
        self._counts["skipped"] += 0 if is_continuation else 1
        self._counts["left out"] += error.changes if isinstance(error, Skipped) else 0
        warn(f"skipped {'more of that' if is_continuation else 'a'} transaction. {error}")

    def summary(self) -> str:
        counts = self._counts
        left_out = f" (with {counted(counts['left out'], 'change')})" if counts["left out"] else ""
        return (
            f"Streamed: {counted(counts['committed'], 'transaction')} committed, "
            f"{counts['skipped']:,} skipped{left_out}, {counted(counts['events'], 'event')}, "
            f"{time.perf_counter() - self._started:.2f} s"
        )


def _run(action: str, line: str) -> int:
    """The action's output goes to standard error, so that ours stays one event a line."""
    import subprocess

    event = f"{line}\n".encode()
    return subprocess.run(
        action, shell=True, input=event, stdout=sys.stderr, check=False
    ).returncode
