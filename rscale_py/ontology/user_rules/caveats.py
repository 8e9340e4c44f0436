"""Warnings about SWRL rules and facets that are not applied, or may not do what was meant."""

from collections.abc import Container, Iterable, Iterator

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.tables import (
    AXIOM_TABLES,
    CLASS_ASSERTION,
    DATA_PROPERTY_ASSERTION,
    OBJECT_PROPERTY_ASSERTION,
    RULE_PART,
    Table,
)
from rscale_py.model.vocabulary import ID, NAME, RESERVED
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.user_rules.reading import UserRules, has_facets, read_rules, rules_beyond_rl
from rscale_py.rules.swrl import UserRule
from rscale_py.storage import settings
from rscale_py.storage.dictionary import among, spell
from rscale_py.storage.scripts import union
from rscale_py.storage.session import Session
from rscale_py.storage.triples import as_triples


def not_applied(
    session: Session, graph: OntologyGraph, reading: UserRules | None
) -> Iterator[tuple[str, str]]:
    """Rules that are stated and may not have the effect that was meant, each with the reason."""
    if not (count := len(graph.rules())) and not has_facets(graph):
        return
    if (rule_set := settings.read(session, "rules")) != "owl2rl":
        if count:
            yield f"SWRL rules ({count:,})", f"they are not applied under --rules {rule_set}"
        return
    reading = reading or read_rules(session, graph)
    yield from ((f"Rule: {rule}", "it is switched off") for rule in reading.disabled)
    yield from ((f"Rule: {rule}", fault) for rule, fault in reading.faults.items())
    yield from ((f"Rule: {rule}", warning) for rule, warning in reading.warnings)
    for name in _variables_with_facts(session, graph):
        yield (
            f"The variable {name}",
            "an individual has the same IRI, and every rule reads it as the variable; rename one",
        )


def _variables_with_facts(session: Session, graph: OntologyGraph) -> list[str]:
    """IRIs used both as a SWRL variable and as an individual. Triples cannot tell them apart."""
    variables = [node for node in graph.nodes() if graph.is_variable(node)]
    facts = as_triples([CLASS_ASSERTION, OBJECT_PROPERTY_ASSERTION, DATA_PROPERTY_ASSERTION])
    # Built-in predicates and types only declare, label or annotate, so they do not count.
    is_fact = f"(predicate >= {RESERVED} OR predicate = {ID['rdf:type']} AND value >= {RESERVED})"
    mentions = union(
        f"SELECT DISTINCT {end} FROM ({facts}) AS fact WHERE {is_fact} AND {among(end, variables)}"
        for end in ("subject", "value")
    )
    return sorted(spell(session, session.column(mentions)).values())


def not_yet_applied(session: Session, graph: OntologyGraph) -> Iterator[tuple[str, str]]:
    """Axioms whose rules are not in force, since an older release last changed the schema."""
    due = rules_beyond_rl(session, graph)
    if due and settings.read(session, "rules") == "owl2rl":
        in_force = set(session.column("SELECT node FROM user_rule"))
        for rule in (rule for rule in due if rule.node not in in_force):
            yield (
                f"Axioms with {NAME[rule.node]}",
                "an earlier version left them unused; the next change to the schema applies them",
            )


def unknown_names(
    session: Session, rules: Iterable[UserRule], present: Container[Table]
) -> list[str]:
    """The names in the rules' bodies that nothing else mentions, which are probably typos."""
    clauses = [clause for rule in rules for clause in rule.forms]
    needed = {term for c in clauses for atom in c.body if not atom.table for term in atom.terms[1:]}
    needed -= {term for clause in clauses for term in clause.head.terms}
    names = {t for t in needed if isinstance(t, int) and t >= RESERVED and kind_of(t) == Kind.IRI}
    mentions = union(
        f"SELECT DISTINCT {column} FROM {table} WHERE {among(column, names)}"
        for table in AXIOM_TABLES
        for column in table.columns
        if table is not RULE_PART and table in present
    )
    return sorted(spell(session, names - set(session.column(mentions))).values())
