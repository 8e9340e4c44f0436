"""`python -m bench`: print the tables as Markdown, and write build/bench/loads.svg."""

import compileall

import click

from bench import workloads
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
@click.option("--cycles", default=5000, show_default=True, help="For the section churn.")
@click.option("--engine", "others", multiple=True, type=click.Choice(ENGINES))
def main(
    names: tuple[str, ...],
    sections: tuple[str, ...],
    peers: tuple[str, ...],
    repeats: int,
    timeout: float,
    cycles: int,
    others: tuple[str, ...],
) -> None:
    """Measure rscale beside other reasoners. Let nothing else run meanwhile."""
    compileall.compile_dir(workloads.ROOT / "rscale_py", quiet=1)  # as an install does
    chosen = list(names) or workloads.available()
    benchmark = Benchmark(
        chosen, list(peers or PEERS), repeats, timeout, cycles, list(others or ENGINES)
    )
    for section in sections or (["loads"] if names else SECTIONS):
        print(f"\n## {section.replace('_', ' ').capitalize()}\n")
        for number, row in enumerate(getattr(benchmark, section)()):
            print(f"| {' | '.join(row)} |", flush=True)
            if number == 0:
                print(f"{'|---' * len(row)}|")
    if benchmark.results:
        (workloads.FOLDER / "loads.svg").write_text(chart(benchmark.results))


main()
