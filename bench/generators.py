"""Made-up inputs, so that the benchmark runs anywhere. Workloads are N-Triples lines."""

import random
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

PLANT = "http://example.org/plant#"
_ONTOLOGY = Path(__file__).parent.parent / "examples" / "plant" / "plant.ttl"
_NAMESPACES = {
    "": PLANT,
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
_FEW_TANKS = 430

WINDOW = timedelta(seconds=60)
WINDOW_FULL = 300
"""How many readings are in the window."""
THRESHOLD = f"""@prefix : <{PLANT}> .
monitors(?sensor, ?tank) ^ measures(?sensor, ?bar) ^ swrlb:greaterThan(?bar, 8.5)
    -> HighPressureTank(?tank)
"""


def _iri(name: str) -> str:
    prefix, _, local = name.rpartition(":")
    return f"<{_NAMESPACES[prefix]}{local}>"


def line(*names: str) -> str:
    """A triple of local names, vocabulary such as `rdf:type`, and literals."""
    return " ".join(name if name.startswith('"') else _iri(name) for name in names) + " .\n"


def plant(tanks: int) -> Iterator[str]:
    """The example's ontology with many tanks, each with a valve and a sensor."""
    import pyoxigraph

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


def readings(count: int) -> Iterator[str]:
    """RDF Patch transactions for the small plant. Each has a time, and a decimal that is new."""
    chance, moment = random.Random(0), datetime(2030, 1, 1, tzinfo=UTC)
    for millionths in chance.sample(range(10**7), count):
        moment += WINDOW / WINDOW_FULL
        value = f'"{millionths / 10**6:.6f}"^^{_iri("xsd:decimal")}'
        reading = line(f"sensor{chance.randrange(_FEW_TANKS)}", "measures", value)
        yield f'H time "{moment.isoformat()}"^^{_iri("xsd:dateTime")} .\nTX .\nA {reading}TC .\n'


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
    "plant-small": lambda: plant(_FEW_TANKS),
    "plant10k": lambda: plant(10_000),
    "plant100k": lambda: plant(100_000),
    "classes5k": lambda: taxonomy(5_000),
    "classes50k": lambda: taxonomy(50_000),
}
