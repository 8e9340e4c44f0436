"""Updates and explanations on an open store, committed to disk, beside a load from scratch."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

from rdflib import RDF, XSD, Graph, Literal, Namespace, URIRef

from bench import generators, jobs, loads, workloads
from bench.jobs import Triple, timed
from rscale_py import KnowledgeBase
from rscale_py.syntax.terms import to_rdflib

_PLANT = Namespace(generators.PLANT)
_SPELLED = """SELECT s.ntriples, p.ntriples, o.ntriples FROM ({}) AS t
    JOIN term AS s ON s.id = subject JOIN term AS p ON p.id = predicate
    JOIN term AS o ON o.id = object"""


@contextmanager
def copied(name: str, file: str = "edited") -> Iterator[str]:
    copy = workloads.FOLDER / f"{file}.duckdb"
    copy.with_suffix(".duckdb.wal").unlink(missing_ok=True)  # of a run that was cut off
    shutil.copy(loads.store_of(name), copy)
    yield str(copy)
    copy.unlink()


@contextmanager
def copy_of(name: str, file: str = "edited") -> Iterator[KnowledgeBase]:
    with copied(name, file) as store, KnowledgeBase(store) as kb:
        yield kb


def sample(kb: KnowledgeBase, table: str, where: str, count: int) -> list[Triple]:
    """Facts of a table, spread evenly and the same in every run."""
    facts = (
        f"SELECT * FROM encoded_triple SEMI JOIN {table} USING (fact) WHERE is_shown AND {where}"
    )
    rows = kb.sql(f"{_SPELLED.format(facts)} ORDER BY hash(s.ntriples || o.ntriples) LIMIT {count}")
    return [tuple(map(to_rdflib, row)) for row in rows]


def links(kb: KnowledgeBase, count: int) -> list[Triple]:
    return sample(kb, "object_property_assertion", "rule IS NULL", count)


def one_fact(name: str) -> tuple[float, float]:
    """The median time to add a stated link, and to delete it."""
    with copied(name) as store:
        with KnowledgeBase(store, read_only=True) as kb:
            chosen = links(kb, 21)
        figures = jobs.one_fact(store, chosen).figures
    return figures["add"], figures["delete"]


def _connected(kb: KnowledgeBase, count: int) -> list[Triple]:
    """Stated assertions that hang together: those of the individuals nearest to one."""
    [(start, _, _)] = links(kb, 1)
    seen, nodes, found = set(), {start.n3()}, list[Triple]()
    while len(found) < count and nodes:
        seen |= nodes
        ids = "(SELECT id FROM term WHERE list_contains(?, ntriples))"
        stated = "SELECT * FROM encoded_triple WHERE rule IS NULL"
        own = kb.sql(
            _SPELLED.format(f"{stated} AND subject IN {ids}") + " ORDER BY ALL", [list(nodes)]
        )
        inward = kb.sql(_SPELLED.format(f"{stated} AND object IN {ids}"), [list(nodes)])
        found += (tuple(map(to_rdflib, row)) for row in own)
        outward = {o for _, p, o in own if o.startswith("<") and p != RDF.type.n3()}
        nodes = (outward | {s for s, _, _ in inward}) - seen
    return found[:count]


def renamed(kb: KnowledgeBase, count: int) -> tuple[list[Triple], list[Triple]]:
    """Connected assertions, and the same about individuals with new names."""
    old = _connected(kb, count)
    names = {subject: URIRef(f"{subject}-renamed") for subject, _, _ in old}
    return old, [(names[s], p, names.get(o, o)) for s, p, o in old]


_UNDER_CLOSURE = """
WITH RECURSIVE support AS (
    (SELECT fact, fact AS start FROM encoded_triple JOIN rule ON rule.id = encoded_triple.rule
     WHERE name IN ('prp-trp', 'eq-trans') ORDER BY hash(fact) LIMIT 300)
    UNION SELECT premise, start FROM support JOIN history USING (fact)
)
SELECT subject, predicate, object FROM support JOIN encoded_triple USING (fact)
SEMI JOIN object_property_assertion USING (fact)
WHERE rule IS NULL GROUP BY ALL ORDER BY count(*) DESC LIMIT 1"""


def worst_link(name: str) -> float:
    """Three times, delete the stated link on which most of a sample of the closure rests."""
    times = []
    with copy_of(name) as kb:
        for _ in range(3):
            [row] = kb.sql(_SPELLED.format(_UNDER_CLOSURE))
            link = tuple(map(to_rdflib, row))
            times.append(timed(kb.update, delete=link, changes=False))
            kb.update(add=link, changes=False)
    return max(times)


def explanation(name: str) -> float:
    with KnowledgeBase(loads.store_of(name), read_only=True) as kb:
        return median(
            timed(kb.explain, fact) for fact in sample(kb, "class_assertion", "rule > 0", 21)
        )


def cycles_per_second(name: str) -> tuple[float, float]:
    """Change, then count the tanks: ours, and `reasonable`'s. The counts must agree."""
    import reasonable

    with copied(name) as store:
        ours, theirs = jobs.cycles(store), []
    graph, reasoner = Graph().parse(workloads.file_of(name)), reasonable.PyReasoner()
    reasoner.from_graph(graph)
    reasoner.reason()
    started = time.perf_counter()
    for added, deleted in jobs.changes_of_cycles():
        graph += added
        graph -= deleted
        reasoner.update_graph(graph)
        theirs.append(sum(t[1:] == (RDF.type, _PLANT.Tank) for t in set(reasoner.reason())))
    their_time = time.perf_counter() - started
    assert ours.counts == theirs, (ours.counts, theirs)
    return 1 / ours.figures["seconds"], len(theirs) / their_time


def _unaffected(count: int) -> Iterator[str]:
    """Queries with answers, over the tables that the timed change touches. It alters none."""
    shapes = [
        "?state {{ :sensor{0} :reads ?state }}",
        "?tank ?label {{ ?tank :partOf :system{0} ; a :Tank ; rdfs:label ?label }}",
        "?class {{ :tank{0} a ?class FILTER isIRI(?class) }}",
        "* {{ :tank{0} :relievedBy ?valve OPTIONAL {{ ?valve :position ?position }} }}",
    ]
    for n in range(count):
        yield f"{jobs.PREFIX}SELECT {shapes[n % len(shapes)].format(n + 1)}"


def idle_watches(name: str, count: int) -> list[float]:
    """The time to add or delete a reading with no watch, and with so many that it leaves alone."""
    reading = _PLANT.sensor0, _PLANT.reads, _PLANT.high
    with copy_of(name, "plain") as plain, copy_of(name, "idle") as idle:
        for number, query in enumerate(_unaffected(count)):
            idle.watch(f"idle{number}", query)
        for kb in (plain, idle):
            kb.update(sparql=jobs.PREFIX + jobs.NO_ALARM)
        turns = [
            [
                timed(kb.update, add=reading) + timed(kb.update, delete=reading)
                for kb in (plain, idle)
            ]
            for _ in range(50)
        ]
    return [median(column) / 2 for column in zip(*turns, strict=True)]


def churn(name: str, cycles: int) -> list[str]:
    """Age a store by adding and deleting fresh literals. Then time it in turns with a new copy."""

    def cycle(kb: KnowledgeBase, n: int) -> float:
        value = Literal(n + 0.5, datatype=XSD.decimal)
        reading = _PLANT[f"tank{n % 400}"], _PLANT.capacity, value
        return timed(kb.update, add=reading) + timed(kb.update, delete=reading)

    def state(kb: KnowledgeBase, file: str) -> str:
        size = sum(path.stat().st_size for path in workloads.FOLDER.glob(f"{file}.duckdb*"))
        return f"{kb.sql('SELECT count(*) FROM term')[0][0]:,} terms, {size / 2**20:.1f} MB"

    with copy_of(name, "new") as new, copy_of(name, "aged") as aged:
        for n in range(cycles):
            cycle(aged, n)
        states = state(new, "new"), state(aged, "aged")
        turns = [(cycle(new, n), cycle(aged, n)) for n in range(cycles, cycles + 100)]
    times = (median(column) for column in zip(*turns, strict=True))
    return [f"{seconds * 1000:.0f} ms, {own}" for seconds, own in zip(times, states, strict=True)]
