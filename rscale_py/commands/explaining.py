"""The commands that explain facts and violations, and write the report."""

from pathlib import Path
from typing import Any

import click

from rscale_py.commands.opening import reading
from rscale_py.commands.options import (
    text_or_file,
    with_format,
    with_limits,
    with_max_findings,
    with_number,
)
from rscale_py.commands.terminal import say
from rscale_py.model.words import counted

_with_language = click.option(
    "--language", metavar="TAG", help="Use labels in this language or English, and no others."
)


# A negative number is a term, not an option.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("store")
@click.argument("terms", nargs=-1, metavar="[S P O]")
@click.option("--violations", is_flag=True, help="Explain the violations, in place of S P O.")
@click.option("--all", is_flag=True, help="Find the other justifications, and what to remove.")
@with_number("--limit", "With --all, stop at N justifications.", default=10, show_default=True)
@with_max_findings
@_with_language
@with_format("text", "json", "markdown", "html")
@with_limits
def explain(
    store: str, terms: tuple[str, ...], violations: bool, format_: str, **options: Any
) -> int:
    """Say why a fact holds, or what is missing if it does not (status 1).

    A term is <iri>, a bare IRI, a prefixed name, `a`, or a Turtle literal.
    """
    if unknown := [term for term in terms if term.startswith("--")]:
        raise click.NoSuchOption(unknown[0])
    if len(terms) != (0 if violations else 3):
        raise click.UsageError("Give three terms, such as `:tank3 a :Alarm`, or --violations.")
    from rscale_py.services.explanation.explanation import render_explanations

    with reading(store) as kb:
        if not violations:
            explanation = kb.explain(terms, **options)
            print(explanation.render(format_), end="")
            return int(not explanation.holds)
        explained = kb.explain(violations=True, **options)
        count = kb.sql("SELECT count(*) FROM violation")[0][0]
    print(render_explanations(explained, format_), end="")
    more = " Raise --max-findings for more." if len(explained) < count else ""
    say(f"Explained {len(explained):,} of {counted(count, 'violation')}.{more}")
    return int(not count)


@click.command()
@click.argument("store")
@click.option("-o", "--output", required=True, metavar="FILE", help="HTML, or Markdown if FILE.md.")
@click.option("--class", "classes", multiple=True, metavar="CLASS", help="Justify its members.")
@click.option("--query", "queries", multiple=True, metavar="QUERY", help="Justify its answers.")
@click.option("--format", type=click.Choice(["html", "markdown"]), help="Whatever the file's name.")
@with_max_findings
@_with_language
@with_limits
def report(store: str, output: str, queries: tuple[str, ...], **options: Any) -> None:
    """Write the operator's report: one page that needs no network.

    It always explains the violations. --class and --query may be repeated.
    """
    with reading(store) as kb:
        texts = list(map(text_or_file, queries))
        page = kb.report(None if output == "-" else output, queries=texts, **options)
    if output == "-":
        print(page, end="")
    else:
        say(f"Wrote {Path(output).resolve().as_uri()}")
