"""The commands that change a store."""

import sys
from typing import TYPE_CHECKING, Any

import click

from rscale_py.commands.opening import reading, writing
from rscale_py.commands.options import text_or_file, with_focus, with_limits, with_rules
from rscale_py.commands.store_names import notice_of_creation
from rscale_py.commands.terminal import say, show_table, violations_counted, warn
from rscale_py.model.words import counted

if TYPE_CHECKING:
    from rscale_py.store.changes import Summary

_SOURCE = click.option(
    "--source", metavar="NAME", help="The source of what is added. By default each file is its own."
)

_SKIP = click.option("--skip-invalid", is_flag=True, help="Carry on past bad lines, and list them.")
_FETCH = click.option(
    "--fetch-imports",
    is_flag=True,
    help="Download imports that have no local file, and remote JSON-LD contexts.",
)


@click.command()
@click.argument("store")
@click.argument("files", nargs=-1, metavar="FILE...")
@with_rules
@_SOURCE
@_SKIP
@_FETCH
@with_focus("Derive only what this needs.")
@click.option("--profile", is_flag=True, help="Print the time of each phase, round and rule.")
@with_limits
def load(store: str, files: tuple[str, ...], rules: str | None, **options: Any) -> None:
    """Add files or folders, and derive what follows.

    Reads Turtle, N-Triples, RDF/XML, N-Quads, TriG, JSON-LD, OWL/XML, functional and Manchester
    syntax and OBO, also compressed or zipped, with the local files that they import. `-` is
    standard input. Creates the store if there is none.
    """
    if not files and not options["focus"]:
        raise click.UsageError("Missing argument 'FILE...'.")
    notice = notice_of_creation(store)
    with writing(store, create=bool(files), rules=rules) as kb:
        summary = kb.load(*files, **options)
    if options["profile"]:
        _show_profile(summary)
    say_summary(store, summary, "Loaded", only_adds=True)
    if notice:
        say(notice)


@click.command()
@click.argument("store")
@click.option("--add", multiple=True, metavar="FILE", help="State the file's triples.")
@click.option(
    "--delete", multiple=True, metavar="FILE", help="Withdraw its triples, whatever their source."
)
@click.option(
    "--replace", multiple=True, metavar="FILE", help="Make that source equal to the file."
)
@click.option("--drop", multiple=True, metavar="SOURCE", help="Withdraw all that a source states.")
@click.option("--patch", multiple=True, metavar="FILE", help="Apply an RDF Patch.")
@click.option(
    "--sparql", multiple=True, metavar="TEXT", help="Then run a SPARQL update, or its file."
)
@_SOURCE
@_SKIP
@_FETCH
@click.option("--changes", is_flag=True, help="Print the net change as RDF Patch.")
@click.option("--dry-run", is_flag=True, help="Work out the change, and keep nothing.")
@click.option(
    "--reject-inconsistent", is_flag=True, help="Keep nothing, with status 1, if violations remain."
)
@with_limits
def update(store: str, **request: Any) -> None:
    """Add and retract in one transaction, redoing only what is affected.

    Each option that takes a file or source may be repeated.
    """
    edits = ("add", "delete", "replace", "drop", "patch", "sparql")
    if not any(request[name] for name in edits):
        raise click.UsageError(f"Give at least one of --{', --'.join(edits)}.")
    if sum(request[name].count("-") for name in edits if name != "drop") > 1:
        raise click.UsageError("Standard input can be read only once. Give `-` to one option.")
    request["replace"] = request["replace"] or None  # an empty list would empty the source
    request["sparql"] = list(map(text_or_file, request["sparql"]))
    with writing(store, create=False) as kb:
        changes = kb.update(**request)
    if request["changes"]:
        sys.stdout.buffer.write(changes.patch().encode())
    outcome = "Updated" if changes.transaction else "Nothing changed"
    is_kept = not request["dry_run"]
    say_summary(store, changes, outcome if is_kept else "Dry run, nothing kept", is_kept=is_kept)


def _show_profile(summary: "Summary") -> None:
    steps = [timing for timing in summary.profile if timing.kind != "rule"]
    rules = sorted(set(summary.profile) - set(steps), key=lambda timing: -timing.seconds)
    for header, timings in (("step,ms,new facts", steps), ("rule,ms alone,matches", rules)):
        show_table(header.split(","), ((t.name, round(t.seconds * 1000), t.facts) for t in timings))
        print()


def say_summary(
    store: str, summary: "Summary", outcome: str, *, only_adds: bool = False, is_kept: bool = True
) -> None:
    stated, derived = f"{summary.stated_added:,}", f"{summary.derived_added:,}"
    if not only_adds:
        stated = f"+{stated} -{summary.stated_removed:,}"
        derived = f"+{derived} -{summary.derived_removed:,}"
    for note in summary.notes:
        say(note)
    warn(*summary.warnings)
    if summary.violations and is_kept:
        say(f"Warning: the store is inconsistent. To see why: rscale check {store}")
    say(
        f"{outcome}: {stated} stated, {derived} derived, {violations_counted(summary.violations)}, "
        f"{counted(summary.rounds, 'round')}, {summary.seconds:.2f} s"
    )


@click.command()
@click.argument("store", metavar="FROM")
@click.argument("to")
@with_limits
def copy(store: str, to: str) -> None:
    """Copy a store to a new one, on any engine, with its history and without reasoning again."""
    with reading(store) as kb:
        kb.copy(to)
    say(f"Copied {store} to {to}.")
