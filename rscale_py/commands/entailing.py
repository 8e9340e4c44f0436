"""The command that asks whether axioms follow."""

from dataclasses import asdict

import click

from rscale_py.commands.opening import reading
from rscale_py.commands.options import with_format, with_limits
from rscale_py.commands.results import print_json
from rscale_py.commands.terminal import say, show, warn
from rscale_py.model.words import counted


@click.command()
@click.argument("store")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@with_format("text", "json")
@with_limits
def entails(store: str, files: tuple[str, ...], format_: str) -> int:
    """Tell whether every logical axiom of a file follows (status 0), and list those that do not.

    An axiom is "not entailed" if it is known not to follow, and "not shown" if it or the store
    lies outside what is decided.
    """
    with reading(store) as kb:
        result = kb.entails(*files)
    if format_ == "json":
        print_json({"answer": result.answer, **asdict(result)})
    else:
        for verdict in result.unproved:
            show(str(verdict))
    warn(*result.warnings)
    proved = result.axioms - len(result.unproved)
    say(f"{result.answer.capitalize()}: {proved:,} of {counted(result.axioms, 'axiom')} proved.")
    return int(not result)


COMMANDS = [entails]
