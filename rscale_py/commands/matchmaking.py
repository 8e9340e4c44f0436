"""The command that ranks individuals by weighted class expressions."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click

from rscale_py.commands.opening import reading, writing
from rscale_py.commands.options import with_format, with_limits
from rscale_py.commands.results import print_json
from rscale_py.commands.terminal import say, show, show_table, warn
from rscale_py.model.errors import StoreError
from rscale_py.model.words import counted
from rscale_py.syntax.terms import from_rdflib, readable

if TYPE_CHECKING:
    from rscale_py.services.matchmaking.ranking import Match, Ranking


@click.command()
@click.argument("store")
@click.option(
    "--want",
    multiple=True,
    required=True,
    metavar="'WEIGHT EXPRESSION'",
    help="Such as '0.7 sells some Internet', in Manchester syntax. Give it once for each want.",
)
@click.option("--among", metavar="CLASS", help="Rank only the instances of this class.")
@click.option("--timeout", metavar="TIME", help="Stop after this long, such as 500ms.")
@click.option("--explain", multiple=True, metavar="INDIVIDUAL", help="Say why it meets its wants.")
@click.option("--read-only", is_flag=True, help="Keep no results, and let others read meanwhile.")
@with_format("table", "json")
@with_limits
def match(store: str, format_: str, read_only: bool, **request: Any) -> None:
    """Rank individuals by the weight of the wants that they are shown to meet."""
    with ExitStack() as stack:
        try:
            opened = reading(store) if read_only else writing(store, create=False)
            kb = stack.enter_context(opened)
        except StoreError:  # others are reading the store, so do without caching the results
            kb = stack.enter_context(reading(store))
        ranking, prefixes = kb.match(**request), kb.prefixes()
    if format_ == "json":
        print_json(list(map(_as_json, ranking)))
    else:
        _show(ranking, prefixes)
    warn(*ranking.warnings)
    with_a_want = sum(bool(found.met) for found in ranking)
    say(f"Some want is met by {with_a_want:,} of {counted(len(ranking), 'candidate')}.")


def _show(ranking: "Ranking", prefixes: Mapping[str, str]) -> None:
    def name(found: "Match") -> str:
        return readable(from_rdflib(found.individual), prefixes)

    columns = ["met", "undecided"] if any(found.undecided for found in ranking) else ["met"]
    show_table(
        ["individual", "degree", *columns],
        (
            [name(found), round(found.degree, 3), *("; ".join(getattr(found, c)) for c in columns)]
            for found in ranking
        ),
    )
    for found in ranking:
        for line in _reasons(found, name(found)):
            show(line)


def _reasons(found: "Match", name: str) -> Iterator[str]:
    for want, why in found.justifications.items():
        yield f"\n{name} meets `{want}`" + (", because:" if why.axioms else ", as everything does.")
        yield from (f"  {axiom.text}  [{axiom.source}]" for axiom in why.axioms)


def _as_json(found: "Match") -> dict[str, object]:
    reasons = {want: why.as_dict() for want, why in found.justifications.items()}
    return {
        "individual": from_rdflib(found.individual),
        **{key: getattr(found, key) for key in ("degree", "met", "unmet", "undecided")},
        **({"justifications": reasons} if reasons else {}),
    }
