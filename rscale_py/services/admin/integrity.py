"""Checks a store's integrity, by comparing it with a fresh materialisation of what it states."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from rscale_py.engine.retraction import retract
from rscale_py.model.tables import ALL_TABLES, TABLELESS_AXIOMS
from rscale_py.rules.owl2rl import RULE_NUMBERS, RULES
from rscale_py.services.admin.exporting import export
from rscale_py.storage import log
from rscale_py.storage.dictionary import among
from rscale_py.storage.opening import open_database
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, quoted, script, union
from rscale_py.storage.session import Session
from rscale_py.store.applying import tentatively
from rscale_py.store.bulk_transaction import BulkTransaction
from rscale_py.store.request import Request
from rscale_py.store.store import Store
from rscale_py.syntax.documents import Document

_FACTS = union(f"SELECT fact, rule FROM {table}" for table in ALL_TABLES)
# What is copied from the store under test. `sql/integrity.sql` calls each `$kept_NAME`.
_TAKEN = {
    "fact": _FACTS,
    "triple": "SELECT fact, subject, predicate, object, value, rule FROM encoded_triple",
    "term": "SELECT id, ntriples, value FROM term",
    "violation": "SELECT * FROM violation",
    "history": "SELECT * FROM history",
    "statement": "SELECT fact FROM statement",
    "demand": "SELECT * FROM focus_need",
}
_MEANINGS = {
    "missing": "Facts that follow, but are missing",
    "surplus": "Facts that do not follow, or are there twice",
    "unknown_terms": "Facts with a term that the dictionary lacks",
    "repeated_terms": "Terms that are in the dictionary twice",
    "repeated_ids": "Ids that several facts have",
    "sourceless": "Stated facts without a source",
    "stray_statements": "Statements of a fact that is derived or gone",
    "unsupported": "Derived facts without a whole support",
    "stray_supports": "Supports of a fact that is stated or gone",
    "circular": "Derived facts whose supports lead in a circle",
}


@dataclass(frozen=True)
class Fault:
    message: str
    count: int
    example: str

    def __str__(self) -> str:
        return f"{self.message}: {self.count:,}, such as {self.example}"


def verify(store: Store, request: Request, **limits: Any) -> list[Fault]:
    """Return the faults found. Whatever the engine, the comparison runs in a temporary DuckDB."""
    stated = Document("The store", request.new_file(), keeps_labels=True, is_named=True)
    request.parts.append(("add", stated))
    files = {name: str(request.files.new(".parquet")) for name in _TAKEN}
    request.stopwatch.progress("Reading the store")
    with store.reading() as session, stated.lines.open("wb") as lines:
        if not log.last(session).next_fact:  # even the axiomatic facts come with the first load
            return []
        export(session, lines, "ntriples", "stated", everything=False, as_stored=True)
        scratch = session.scratch("integrity")
        for name, select in _TAKEN.items():
            scratch.fill("taken", select)
            session.write_parquet(scratch["taken"], files[name])
        is_focused = session.is_focused
        unused = TABLELESS_AXIOMS.difference(session.column("SELECT node FROM user_rule"))
    with closing(open_database(str(request.files.new(".duckdb")), **limits)) as database:
        with tentatively(
            BulkTransaction, fresh := Store(database, store.rule_set, ()), request
        ) as update:
            # A store that an earlier release wrote may not have the rules for these axioms in force
            # yet, as its caveats say. The fresh store must then do without them too.
            retract(update.reasoner, f"SELECT fact FROM user_rule WHERE {among('node', unused)}")
            update.reasoner.run()
            update.keep()
        request.stopwatch.progress("Comparing")
        with fresh.reading() as session:
            scratch = session.scratch("integrity")
            for name, file in files.items():
                rows = f"SELECT * FROM read_parquet({quoted(file)}, hive_partitioning = false)"
                scratch.view(f"kept_{name}", rows)
            return list(_faults(session, scratch, is_focused=is_focused))


def _faults(session: Session, scratch: Scratch, *, is_focused: bool) -> Iterator[Fault]:
    for name, (triples, violations, terms) in {
        "kept": (scratch["kept_triple"], scratch["kept_violation"], scratch["kept_term"]),
        "fresh": ("encoded_triple", "violation", "term"),
    }.items():
        spelled = script("integrity:spelled", triples=triples, violations=violations, terms=terms)
        scratch.view(f"{name}_text", spelled)
    everything = f"FROM {scratch['fresh_text']}"
    scratch.view(
        "expected_text", scratch.script("integrity:demanded") if is_focused else everything
    )
    scratch.fill("ungrounded", f"SELECT fact, premise FROM {scratch['kept_history']}")
    while session.execute(scratch.script("integrity:peel")):
        pass
    axiomatic = (RULE_NUMBERS[r.name] for r in RULES if not all(c.body for c in r.clauses))
    parts = {"axiomatic": listed(axiomatic)}
    for name, message in _MEANINGS.items():
        found = scratch.script(f"integrity:{name}", **parts)
        [(count, example)] = session.rows(f"SELECT count(*), min(example) FROM ({found})")
        if count:
            yield Fault(message, count, example)
