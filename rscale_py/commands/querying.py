"""The commands that read facts out of a store."""

from typing import Any

import click

from rscale_py.commands.opening import reading
from rscale_py.commands.options import text_or_file, with_format, with_limits
from rscale_py.commands.results import print_answer, print_csv, print_json
from rscale_py.commands.terminal import binary_output, say, show, show_table, warn
from rscale_py.model.words import counted
from rscale_py.syntax.formats import MEDIA_TYPES


@click.command()
@click.argument("store")
@click.argument("text", metavar="QUERY")
@with_format("table", "csv", "tsv", "json", "xml")
@click.option("--only", type=click.Choice(["stated"]), help="Leave out derived facts.")
@click.option("--show-sql", is_flag=True, help="Print the SQL instead of running it.")
@with_limits
def query(store: str, text: str, format_: str, only: str | None, show_sql: bool) -> int:
    """Answer a SPARQL query, given as text or a file.

    The prefixes of loaded files need no declaration. An ASK that is false has status 1.
    CONSTRUCT and DESCRIBE print N-Triples.
    """
    text = text_or_file(text)
    with reading(store) as kb:
        if show_sql:
            show(kb.show_sql(text, only=only))
            return 0
        prefixes = kb.prefixes()
        with kb.query_stream(text, only=only) as answer:
            warn(*answer.warnings)
            print_answer(answer, format_, prefixes)
    return int(answer.type == "ASK" and not answer.askAnswer)


@click.command()
@click.argument("store")
@click.argument("text", metavar="SQL")
@click.argument("parameters", nargs=-1, metavar="[PARAMETER]...")
@with_format("table", "csv", "json")
@with_limits
def sql(store: str, text: str, parameters: tuple[str, ...], format_: str) -> None:
    """Run read-only SQL, given as text or a file.

    The views are triples, instances, relations, data_values, derivations, violations, statements
    and transactions. Each ? in the SQL takes a PARAMETER.
    """
    text = text_or_file(text)
    with reading(store) as kb:
        rows = kb.sql(text, parameters)
    if format_ == "json":
        print_json([dict(zip(rows.columns, row, strict=True)) for row in rows])
    elif format_ == "csv":
        print_csv(rows.columns, rows)
    else:
        show_table(rows.columns, rows)
        say(counted(len(rows), "row"))


@click.command()
@click.argument("store")
@click.option("-o", "--output", default="-", metavar="FILE", help="Write here, not to the screen.")
@click.option(
    "--format",
    type=click.Choice(list(MEDIA_TYPES)),
    help="By default what the file's name says, else ntriples.",
)
@click.option("--only", type=click.Choice(["stated", "derived"]), help="Leave out the others.")
@click.option(
    "--all", is_flag=True, help="Also derived triples that are trivial or about anonymous classes."
)
@with_limits
def export(store: str, output: str, **options: Any) -> None:
    """Write the store as RDF."""
    with reading(store) as kb:
        if output == "-":
            kb.export(stdout := binary_output(), **options)
            stdout.flush()
        else:
            kb.export(output, **options)
