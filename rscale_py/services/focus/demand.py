"""Computes a focus's demand patterns from a store's schema.

A demand pattern is a triple pattern whose matches the store must derive. As in magic sets, demand
is propagated backward through the rules, from conclusions to premises.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set

from rscale_py.model.tables import ALL_TABLES, DATA_PROPERTY_ASSERTION, TABLE_NAMED, Table
from rscale_py.model.triples import Pattern
from rscale_py.model.vocabulary import ID
from rscale_py.rules.language import Clause, Rule
from rscale_py.rules.relevance import SAME_AS, SCHEMA_PREDICATES, Demand, Relevance, demand_for
from rscale_py.storage.dictionary import among, spell
from rscale_py.storage.scripts import listed, union
from rscale_py.storage.session import Session
from rscale_py.storage.triples import as_triples
from rscale_py.store import user_rules
from rscale_py.store.lists import LIST_USERS

_SAME = TABLE_NAMED["same_individual"]
_SCHEMA = [table for table in ALL_TABLES if not table.bulk]
# A schema triple whose object is a literal is stored among the data property assertions.
_IS_SCHEMA_AXIOM = f"property IN ({listed(sorted(SCHEMA_PREDICATES))})"
# No rule derives `list_member`. It is read from the axioms that use lists, so those are demanded.
_FOR_LISTS = {(None, int(table.places[1]), None) for table in LIST_USERS}


def demands_for(
    patterns: Iterable[Pattern], ids_of: Callable[[set[str]], Mapping[str, int]]
) -> set[Demand]:
    """The demands that cover some patterns. A term without an id gets 0, which no fact has."""
    patterns = list(patterns)
    ids = ids_of({term for pattern in patterns for term in pattern if term})
    return {demand_for(tuple(t if t is None else ids.get(t, 0) for t in p)) for p in patterns}


def spelled(session: Session, demands: Iterable[Demand]) -> list[Pattern]:
    demands = [demand for demand in demands if 0 not in demand]
    names = spell(session, (term for demand in demands for term in demand if term))
    return sorted((tuple(names[t] if t else None for t in demand) for demand in demands), key=str)


def clauses_in(session: Session, rules: Sequence[Rule]) -> list[Clause]:
    own = user_rules.clauses_of(user_rules.require_valid(user_rules.in_force(session)))
    return [*(clause for rule in rules for clause in rule.clauses), *own]


def closure(
    session: Session, clauses: Sequence[Clause], demands: Set[Demand]
) -> tuple[set[Demand], set[str]]:
    """The demands closed backward under the clauses, and the names of the rules that contribute."""
    schema, closed = _schema(session), {*demands, *_FOR_LISTS}
    schema[SAME_AS] = _equalities(session, closed)
    while True:
        relevance = Relevance(clauses, schema)
        closed = relevance.close(closed)
        before, schema[SAME_AS] = schema[SAME_AS], _equalities(session, closed)
        if len(schema[SAME_AS]) == len(before):
            return closed, relevance.rules


def may_widen(session: Session, demands: Set[Demand], tables: Iterable[Table], first: int) -> bool:
    """Whether the new facts (ids from `first` on) in these tables can change the `closure`."""
    read = dict.fromkeys(_SCHEMA, "true") | {DATA_PROPERTY_ASSERTION: _IS_SCHEMA_AXIOM}
    selects = union(
        f"SELECT 1 FROM {t} WHERE fact >= {first} AND ({read.get(t) or _names_any(demands)})"
        for t in tables
        if t in read or t is _SAME
    )
    return bool(selects and session.rows(f"{selects} LIMIT 1"))


def _schema(session: Session) -> dict[Table | int, list[tuple[int, ...]]]:
    schema: dict[Table | int, list[tuple[int, ...]]] = defaultdict(list)
    axioms = as_triples(table for table in _SCHEMA if table.form)
    triples = union([axioms, as_triples([DATA_PROPERTY_ASSERTION], where=_IS_SCHEMA_AXIOM)])
    for triple in session.rows(f"SELECT subject, predicate, value FROM ({triples}) AS axiom"):
        schema[triple[1]].append(tuple(triple))
    for table in _SCHEMA:
        if not table.form:
            schema[table] = [
                *map(tuple, session.rows(f"SELECT {listed(table.columns)} FROM {table}"))
            ]
    return schema


def _equalities(session: Session, demands: Set[Demand]) -> list[tuple[int, ...]]:
    """The `owl:sameAs` triples about the terms that the demands mention."""
    select = (
        f"SELECT individual, {ID['owl:sameAs']}, other FROM {_SAME} WHERE {_names_any(demands)}"
    )
    return list(map(tuple, session.rows(select)))


def _names_any(demands: Set[Demand]) -> str:
    terms = {term for demand in demands for term in demand if term}
    return " OR ".join(among(column, terms) for column in _SAME.columns)
