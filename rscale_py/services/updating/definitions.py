"""Equal expressions are one node. Deleting one axiom must not take its parts from another."""

from collections import defaultdict

from rscale_py.engine.facts import Facts
from rscale_py.model.kinds import Kind
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.model.vocabulary import ID
from rscale_py.storage.dictionary import among
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.views import as_triples, kind
from rscale_py.syntax.structure import DEFINING, DEFINING_TYPES

_IS_DEFINITION = (
    f"{kind('subject')} IN ({Kind.EXPRESSION:d}, {Kind.LIST:d}) "
    f"AND (predicate IN ({listed(ID[name] for name in DEFINING)}) "
    f"OR predicate = {ID['rdf:type']} AND value IN ({listed(ID[name] for name in DEFINING_TYPES)}))"
)


def spare_shared(facts: Facts) -> int:
    """Take out of `withdrawn` what spells out a node that a remaining statement mentions."""
    session = facts.session
    parts = {"is_definition": _IS_DEFINITION, "unstated": script("statements:unstated")}
    tables = [table for table in facts.tables_of("withdrawn") if table in AXIOM_TABLES]
    definitions = defaultdict(list)
    doomed = script("statements:doomed_definitions", triples=as_triples(tables), **parts)
    for fact, node, part in session.rows(doomed):
        definitions[node].append((fact, part))
    if not definitions:
        return 0
    mentions = {f"as_{place}": among(place, definitions) for place in ("subject", "value")}
    in_use = session.column(script("statements:still_mentioned", **mentions, **parts))
    spared = []
    while in_use:
        for fact, part in definitions.pop(in_use.pop(), ()):
            spared.append(fact)
            in_use.append(part)
    return session.execute(f"DELETE FROM withdrawn WHERE {among('fact', spared)}")
