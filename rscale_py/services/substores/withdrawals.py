"""The log of what is no longer stated. Only a store that has been extracted from keeps one."""

from rscale_py.engine.facts import REMOVED, Facts
from rscale_py.model.tables import AXIOM_TABLES
from rscale_py.storage.scripts import script
from rscale_py.storage.triples import as_triples


def record(facts: Facts, transaction: int) -> None:
    if tables := [table for table in AXIOM_TABLES if table in facts.shrunk]:
        triples = as_triples(tables, REMOVED, "rule IS NULL")
        facts.session.execute(script("syncing:record", transaction=transaction, triples=triples))
