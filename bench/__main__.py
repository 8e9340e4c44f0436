"""`python -m bench`: print the tables as Markdown, and write build/bench/loads.svg."""

import compileall

import click

from bench import release, workloads
from bench.chart import chart
from bench.engines import ENGINES
from bench.peers import PEERS
from bench.sections import SECTIONS, Benchmark


@click.command()
@click.argument("names", nargs=-1, metavar="[WORKLOAD or FILE]...")
@click.option("--section", "sections", multiple=True, type=click.Choice(SECTIONS))
@click.option("--peer", "peers", multiple=True, type=click.Choice(list(PEERS)))
@click.option("--repeats", default=3, show_default=True, help="Runs to take the median of.")
@click.option("--timeout", default=30.0, show_default=True, help="Seconds that a peer gets.")
@click.option("--cycles", default=1000, show_default=True, help="For the section churn.")
@click.option("--engine", "engines", multiple=True, type=click.Choice(["duckdb", *ENGINES]))
@click.option(
    "--row", "rows", multiple=True, type=click.Choice(release.ROWS), help="Of the section release."
)
@click.option("--quick", is_flag=True, help="Try the section release on small sizes.")
@click.option("--reuse", is_flag=True, help="Let it start from the stores that it last loaded.")
def main(
    names: tuple[str, ...],
    sections: tuple[str, ...],
    peers: tuple[str, ...],
    repeats: int,
    timeout: float,
    cycles: int,
    engines: tuple[str, ...],
    rows: tuple[str, ...],
    quick: bool,
    reuse: bool,
) -> None:
    """Measure rscale beside other reasoners and its first release. Let nothing else run."""
    compileall.compile_dir(workloads.ROOT / "rscale_py", quiet=1)  # as an install does
    chosen = list(names) or workloads.available()
    compared = [engine for engine in release.ENGINES if engine in engines or not engines]
    benchmark = Benchmark(
        chosen,
        list(peers or PEERS),
        repeats,
        timeout,
        cycles,
        list(engines or ENGINES),
        release.Comparison(release.Sizes.chosen(is_quick=quick), compared, repeats, reuse),
        list(rows or release.ROWS),
    )
    for section in sections or (["release"] if rows else ["loads"] if names else SECTIONS):
        print(f"\n## {section.replace('_', ' ').capitalize()}\n")
        for number, row in enumerate(getattr(benchmark, section)()):
            print(f"| {' | '.join(row)} |", flush=True)
            if number == 0:
                print(f"{'|---' * len(row)}|")
    if benchmark.results:
        (workloads.FOLDER / "loads.svg").write_text(chart(benchmark.results))


main()
