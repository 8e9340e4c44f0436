"""One peer's load and materialisation, as a process: `python -m bench.peers NAME FILE [count]`.

It prints when it finished and its peak memory; then, if asked, its count of comparable facts.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

VOCABULARY = (
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "http://www.w3.org/2000/01/rdf-schema#",
    "http://www.w3.org/2002/07/owl#",
    "http://www.w3.org/2001/XMLSchema#",
)
_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
_SAME = "http://www.w3.org/2002/07/owl#sameAs"


def _named(variable: str) -> str:
    reserved = " || ".join(f'STRSTARTS(STR({variable}), "{start}")' for start in VOCABULARY)
    return f"(isIRI({variable}) && !({reserved}))"


# Comparable facts: class assertions, property assertions and sameAs among named things.
COUNT = f"""SELECT (COUNT(*) AS ?n) {{ ?s ?p ?o FILTER ({_named("?s")} && (
    {_named("?p")} && ({_named("?o")} || isLiteral(?o))
    || {_named("?o")} && (?p = <{_TYPE}> || ?p = <{_SAME}> && ?s != ?o))) }}"""


def _count(triples: Iterable[Any]) -> int:
    from rdflib import Literal, URIRef

    def named(term: Any) -> bool:
        return isinstance(term, URIRef) and not str(term).startswith(VOCABULARY)

    def is_comparable(s: Any, p: Any, o: Any) -> bool:
        if str(p) in (_TYPE, _SAME):
            return named(s) and named(o) and (str(p) == _TYPE or s != o)
        return named(s) and named(p) and (named(o) or isinstance(o, Literal))

    return len({triple for triple in triples if is_comparable(*triple)})


def _sparq(path: Path) -> Callable[[], int]:
    import sparq

    graph = sparq.Graph.load(path)
    graph.reason("owl")
    return lambda: int(graph.query(COUNT).rows[0]["n"].value)


def _reasonable(path: Path) -> Callable[[], int]:
    import reasonable

    reasoner = reasonable.PyReasoner()
    reasoner.load_file(str(as_turtle(path)))
    triples = reasoner.reason()
    return lambda: _count(triples)


def as_turtle(path: Path) -> Path:
    """`reasonable` goes by the name, and N-Triples is Turtle."""
    link = path.with_suffix(".nt.ttl")
    if not link.exists():
        link.symlink_to(path)
    return link


def _owlrl(path: Path) -> Callable[[], int]:
    import owlrl
    import rdflib

    graph = rdflib.Graph().parse(path)
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    return lambda: _count(graph)


PEERS = {"sparq-rdf": _sparq, "reasonable": _reasonable, "owlrl": _owlrl}

if __name__ == "__main__":
    count = PEERS[sys.argv[1]](Path(sys.argv[2]))
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(time.monotonic(), peak, flush=True)
    if sys.argv[3:]:
        print(count(), flush=True)
    os._exit(0)
