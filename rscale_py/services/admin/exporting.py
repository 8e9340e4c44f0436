"""Exports a store as RDF."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO

from rscale_py.model.errors import InputError
from rscale_py.model.triples import Triple
from rscale_py.storage import structures
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Row, Session
from rscale_py.storage.sources import prefixes
from rscale_py.storage.structures import IS_EXPORTED
from rscale_py.storage.unshared import Unshared
from rscale_py.store import completeness
from rscale_py.syntax.formats import MEDIA_TYPES, WITH_GRAPHS

_ONLY = {None: "true", "stated": "rule IS NULL", "derived": "rule IS NOT NULL"}


def export(
    session: Session,
    output: IO[bytes],
    syntax: str,
    only: str | None,
    *,
    everything: bool,
    as_stored: bool = False,
) -> None:
    """Write the store's triples. In a syntax with graphs, derived ones go to the default graph.

    The store shares equal expressions and lists. The export gives each use its own blank nodes, as
    the OWL 2 mapping to RDF requires, unless they are wanted `as_stored`.
    """
    if syntax not in MEDIA_TYPES:
        raise InputError(f"There is no format {syntax}. Choose from {listed(MEDIA_TYPES)}.")
    if only not in _ONLY:
        raise InputError(f"`only` is stated or derived, not {only}.")
    if only != "stated":
        completeness.warn(session)
    has_graphs, is_lines = syntax in WITH_GRAPHS, syntax in ("ntriples", "nquads")
    namespaces = prefixes(session)
    which = f"{'is_rdf' if everything else IS_EXPORTED} AND {_ONLY[only]}"
    more = ""
    if not as_stored and (unshared := Unshared(session, first_keeps_label=True)):
        is_shared = unshared.condition
        rows = session.rows(_statements(f"{which} AND {is_shared}", has_graphs=has_graphs))
        lines = set(_unshared_lines(session, unshared, rows))
        scratch = session.scratch("export")
        scratch.upload("unshared", "line VARCHAR, graph VARCHAR", sorted(lines, key=str))
        which, more = f"{which} AND NOT {is_shared}", scratch.script("queries:unshared_lines")
    select = script(
        "queries:lines",
        statements=_statements(which, has_graphs=has_graphs),
        more=more,
        order="" if is_lines else "ORDER BY graph NULLS FIRST, line",
    )
    chunks = ("".join(f"{row[0]}\n" for row in batch).encode() for batch in session.batches(select))
    if is_lines:
        output.writelines(chunks)
    else:
        _convert(chunks, output, syntax, namespaces)


def _statements(which: str, *, has_graphs: bool) -> str:
    return script(
        "queries:statements",
        which=which,
        graph="graph" if has_graphs else "CAST(NULL AS BIGINT)",
        graphs=script("queries:graphs") if has_graphs else "",
    )


def _unshared_lines(
    session: Session, unshared: Unshared, statements: Sequence[Row]
) -> Iterator[tuple[str, str | None]]:
    """The line and graph for each use of a shared node.

    If the node is stated in several graphs, each use goes to the graphs of its own axiom.
    """
    graphs: dict[Triple, set[str | None]] = defaultdict(set)
    for subject, predicate, object_, graph in statements:
        graphs[subject, predicate, object_].add(graph)
    is_spread = any(len(own) > 1 for own in graphs.values())
    origins = structures.origins(session, unshared.rows) if is_spread else {}
    for stored, own in graphs.items():
        for copy in unshared.copies(stored):
            root = unshared.unfolding.root_of(copy) or stored
            for graph in own & {origin.graph for origin in origins.get(root, ())} or own:
                yield " ".join([*unshared.labelled(copy), *filter(None, [graph]), "."]), graph


def _convert(
    chunks: Iterator[bytes], output: IO[bytes], syntax: str, namespaces: dict[str, str]
) -> None:
    import pyoxigraph

    from rscale_py.syntax.rdf_xml import write_rdf_xml

    quads = (
        quad
        for chunk in chunks
        for quad in pyoxigraph.parse(chunk, pyoxigraph.RdfFormat.N_QUADS, lenient=True)
    )
    target = pyoxigraph.RdfFormat.from_media_type(MEDIA_TYPES[syntax])
    if target == pyoxigraph.RdfFormat.RDF_XML:
        output.writelines(write_rdf_xml(quads, namespaces))
    else:
        pyoxigraph.serialize(quads, output, target, prefixes=namespaces)
