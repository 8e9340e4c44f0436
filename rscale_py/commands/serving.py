"""The command that shares a store over HTTP."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from rscale_py.commands.opening import suggesting_for
from rscale_py.commands.options import limits, with_limits, with_number, with_rules
from rscale_py.commands.store_names import notice_of_creation
from rscale_py.commands.terminal import say
from rscale_py.model.errors import InputError, RscaleError
from rscale_py.server.options import Options
from rscale_py.syntax.times import SECOND, duration

_BYTES = {"": 1, "K": 10**3, "M": 10**6, "G": 10**9}


def _seconds(text: str) -> float:
    return duration(text) / SECOND


def _bytes(text: str) -> int:
    match = re.fullmatch(r"(\d{1,12}(?:\.\d+)?) ?([KMG]?)B?", text.upper())
    if not match or not (size := int(float(match[1]) * _BYTES[match[2]])):
        raise ValueError("Write a number above 0, and one of the units B, KB, MB, GB.")
    return size


@click.command(context_settings={"show_default": True})
@click.argument("store")
@with_number("--port", "0 picks a free port.", default=8080, least=0, most=65535)
@click.option(
    "--host",
    default="127.0.0.1",
    metavar="ADDRESS",
    help="An address other than loopback needs a token.",
)
@click.option(
    "--token",
    envvar="RSCALE_TOKEN",
    metavar="SECRET",
    help="Require this of every request. Prefer RSCALE_TOKEN, which `ps` does not show.",
)
@click.option("--read-only", is_flag=True, help="Refuse all changes.")
@click.option(
    "--ontologies",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Let OWLlink's LoadOntologies read this folder.",
)
@click.option(
    "--allow-incomplete",
    is_flag=True,
    help="Beyond OWL 2 RL, let OWLlink give the answers that can be shown, not an error.",
)
@click.option(
    "--timeout",
    type=_seconds,
    default="60s",
    metavar="TIME",
    help="Stop a query or update after this.",
)
@click.option(
    "--max-body", type=_bytes, default="100MB", metavar="SIZE", help="Refuse a larger request."
)
@with_number("--max-rows", "Refuse a larger answer.", default=1_000_000, least=1000, most=10**9)
@with_number("--max-subscribers", "Refuse further subscribers to watches.", default=500, least=0)
@with_rules
@with_limits
def serve(rules: str | None, **chosen: Any) -> None:
    """Share a store over HTTP: SPARQL, RDF Patch, watches, OWLlink, and a console at /.

    Creates the store if there is none. Ctrl-C or SIGTERM stops it.
    """
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise RscaleError(
            "serve needs Starlette and uvicorn. Add them with: pip install 'rscale-py[server]'"
        )
    options = Options(**chosen)
    if options.token is not None and not re.fullmatch("[!-~]+", options.token):
        raise InputError(
            "The token is not valid in an HTTP header. Use ASCII letters, digits and punctuation."
        )
    from rscale_py.server import running

    notice = "" if options.read_only else notice_of_creation(options.store)
    with suggesting_for(options.store):
        running.serve(options, say, notice, rules=rules, **limits())
