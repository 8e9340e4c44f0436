"""Made-up inputs, so that the benchmark runs anywhere. Each yields N-Triples lines."""

import random
from collections.abc import Callable, Iterator
from pathlib import Path

import pyoxigraph

from rscale_py.model.vocabulary import ntriples

PLANT = "http://example.org/plant#"
_ONTOLOGY = Path(__file__).parent.parent / "examples" / "plant" / "plant.ttl"


def line(*names: str) -> str:
    """A triple of local names, vocabulary such as `rdf:type`, and literals."""
    terms = (
        name if name.startswith('"') else ntriples(name) if ":" in name else f"<{PLANT}{name}>"
        for name in names
    )
    return " ".join(terms) + " .\n"


def plant(tanks: int) -> Iterator[str]:
    """The example's ontology with many tanks, each with a valve and a sensor."""
    yield from (f"{quad} .\n" for quad in pyoxigraph.parse(path=_ONTOLOGY))
    chance = random.Random(0)
    for n in range(tanks):
        if n % 50 == 0:
            yield line(f"system{n // 50}", "partOf", f"unit{n // 1000}")
        yield line(f"tank{n}", "rdf:type", "FeedwaterTank")
        yield line(f"tank{n}", "rdfs:label", f'"Tank {n}"')
        yield line(f"tank{n}", "partOf", f"system{n // 50}")
        yield line(f"tank{n}", "relievedBy", f"valve{n}")
        yield line(f"valve{n}", "position", chance.choice(["open", "closed"]))
        yield line(f"sensor{n}", "rdf:type", "PressureSensor")
        yield line(f"sensor{n}", "monitors", f"tank{n}")
        yield line(f"sensor{n}", "reads", chance.choice(["high", "normal", "normal"]))


def taxonomy(classes: int) -> Iterator[str]:
    """A class tree that is 15 deep, with one individual in every tenth class."""
    width = classes // 15
    chance = random.Random(0)
    for n in range(classes):
        yield line(f"C{n}", "rdf:type", "owl:Class")
        if n >= width:
            parent = (n // width - 1) * width + chance.randrange(width)
            yield line(f"C{n}", "rdfs:subClassOf", f"C{parent}")
        if n % 10 == 0:
            yield line(f"i{n}", "rdf:type", f"C{n}")


GENERATORS: dict[str, Callable[[], Iterator[str]]] = {
    "plant-small": lambda: plant(430),
    "plant10k": lambda: plant(10_000),
    "plant100k": lambda: plant(100_000),
    "classes5k": lambda: taxonomy(5_000),
    "classes50k": lambda: taxonomy(50_000),
}
