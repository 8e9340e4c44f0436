"""RDF Patch streams that switch individuals on and off, and what a store makes of them."""

import io
from datetime import datetime, timedelta

from tests.support import EX

ONTOLOGY = ":on rdfs:domain :Active . :old :on :yes ."
ACTIVE = f"SELECT ?x {{ ?x a <{EX.Active}> }}"


def line(code, name, graph=""):
    return f"{code} <{EX[name]}> <{EX.on}> <{EX.yes}> {graph and EX[graph].n3()} .\n"


def header(second):
    time = datetime(2020, 1, 1) + timedelta(seconds=second)
    return f'H time "{time.isoformat()}Z"^^<http://www.w3.org/2001/XMLSchema#dateTime> .\n'


def tx(*edits, at=None):
    """Edits such as `+a`, `-b`, and `+c graph`."""
    lines = "".join(line("A" if e[0] == "+" else "D", *e[1:].split()) for e in edits)
    return f"{'' if at is None else header(at)}TX .\n{lines}TC .\n"


def stream(kb, *parts, **options):
    return list(kb.stream(io.BytesIO("".join(parts).encode(errors="surrogateescape")), **options))


def active(kb):
    return {row.x.removeprefix(EX) for row in kb.query(ACTIVE)}
