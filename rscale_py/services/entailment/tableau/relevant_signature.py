"""A question's relevant signature: the classes and properties that axioms connect to it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from rscale_py.model.kinds import is_literal
from rscale_py.model.reachability import reachable
from rscale_py.model.tables import (
    AXIOM_TABLES,
    DECLARATION,
    LIST_FIRST,
    LIST_REST,
    OBJECT_PROPERTY_ASSERTION,
)
from rscale_py.model.vocabulary import ID, RESERVED, ids
from rscale_py.ontology.graph import StoredTriple
from rscale_py.rules.owl2rl import RULE_NUMBERS
from rscale_py.services.entailment.question import Question
from rscale_py.storage.scripts import listed, union
from rscale_py.storage.session import Session
from rscale_py.storage.triples import as_triples
from rscale_py.syntax.structure import STRUCTURAL

SCHEMA_TABLES = (*(table for table in AXIOM_TABLES if not table.bulk), LIST_FIRST, LIST_REST)
SCHEMA_PREDICATES = frozenset(ID[name] for name in (*STRUCTURAL, "owl:disjointUnionOf"))
"""Triples with these belong to the schema, but are stored as assertions if no rule uses them."""

_THING = ID["owl:Thing"]
_EQUATING = ids("""owl:oneOf owl:hasKey owl:sameAs owl:InverseFunctionalProperty
    swrl:SameIndividualAtom""")
_QUANTIFYING = ids("owl:someValuesFrom owl:allValuesFrom owl:hasValue")
_CONCLUDING = ids("rdfs:subClassOf rdfs:domain rdfs:range")


def relevant_signature(question: Question, asked: Iterable[StoredTriple]) -> set[int]:
    """No assertion of a class or property outside the returned set can change the answer."""
    asked, axioms = list(question.graph.spelling_out(asked)), _axioms(question.context.session)
    own = {term for triple in asked for term in (triple.subject, triple.predicate, triple.value)}
    found = _connected(own | _terms(filter(_is_about_all, axioms)), axioms)
    # Once two individuals are the same, anything that is known of them may clash.
    if _may_equate(question, [*asked, *(t for t in axioms if t.subject in found)]):
        found.update(filter(_connects, _terms(axioms)))
    return found | own


def _terms(triples: Iterable[StoredTriple]) -> set[int]:
    return {term for triple in triples for term in (triple.subject, triple.value)}


def _axioms(session: Session) -> list[StoredTriple]:
    """The schema's triples, without those of the scm-* rules, which connect nothing new."""
    schema_rules = listed(
        number for name, number in RULE_NUMBERS.items() if name.startswith("scm-")
    )
    selects = [
        as_triples(
            set(SCHEMA_TABLES) - {DECLARATION}, where=f"coalesce(rule, 0) NOT IN ({schema_rules})"
        ),
        as_triples([DECLARATION], where=f"entity_type IN ({listed(_EQUATING)})"),
        as_triples([OBJECT_PROPERTY_ASSERTION], where=f"property IN ({listed(SCHEMA_PREDICATES)})"),
    ]
    return [StoredTriple(*row[:-1]) for row in session.rows(union(selects))]


def _is_about_all(triple: StoredTriple) -> bool:
    """Whether the axiom may apply to every individual, and so is relevant to any question."""
    if triple.value == _THING:
        return triple.predicate not in _CONCLUDING | _QUANTIFYING
    return triple.subject == _THING or triple.value == ID["owl:ReflexiveProperty"]


def _may_equate(question: Question, axioms: Sequence[StoredTriple]) -> bool:
    """Whether the axioms could make two individuals the same."""
    uncounted = {triple.subject for triple in axioms if triple.predicate in _QUANTIFYING}
    limited = {t.value for t in axioms if t.verb == "owl:onProperty" and t.subject not in uncounted}
    limited |= {t.subject for t in axioms if t.value == ID["owl:FunctionalProperty"]}
    is_named = any(not _EQUATING.isdisjoint((t.predicate, t.value)) for t in axioms)
    return is_named or not all(map(question.is_data_property, limited))


def _connects(term: int) -> bool:
    return term >= RESERVED and not is_literal(term)


def _connected(seeds: Iterable[int], axioms: Iterable[StoredTriple]) -> set[int]:
    neighbours = defaultdict(list)
    for triple in axioms:
        neighbours[triple.subject].append(triple.value)
        neighbours[triple.value].append(triple.subject)
    starts = filter(_connects, seeds)
    return set(reachable(starts, lambda term: filter(_connects, neighbours[term])))
