"""The parts of some axioms outside OWL 2 RL that rules can still express.

`DisjointUnion(C A B)` implies a union and a disjointness, `exactly 1` implies `max 1`, and `min 1`
is `some`. Each gets further clauses, under the name of the standard rule that does the same work.

These clauses are put in force as a user's rule is, and only in a store that has such an axiom. So
other stores pay nothing for them, and a store that was reasoned without them gains their
conclusions when they come into force.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from rscale_py.model.vocabulary import ID
from rscale_py.rules.language import Clause, Form, Stage, inference, rule
from rscale_py.rules.owl2rl import RULES
from rscale_py.rules.owl2rl.classes import QUALIFIERS
from rscale_py.rules.owl2rl.lists import two
from rscale_py.rules.swrl import UserRule

_HAS_A_VALUE = "{u} has a value for {p}"
_LINKED = "?r owl:onProperty ?p . ?u ?p ?v"
_MIN_QUALIFIED = "?r owl:minQualifiedCardinality 1"


def _disjoint_union() -> Iterator[Clause]:
    yield from rule(
        "scm-uni",
        Stage.SCHEMA,
        Form("?c owl:disjointUnionOf ?l", "?c owl:unionOf ?l", "a disjoint union is a union"),
        Form(
            f"?c owl:disjointUnionOf ?l . {two('?c1', '?c2')}",
            "?c1 owl:disjointWith ?c2",
            "{c1} and {c2} are parts of the disjoint union {c}",
        ),
    ).clauses


def _upper_bound(exact: str, at_most: str) -> Iterator[Clause]:
    """The standard's clauses for `max 0` and `max 1`, with `exactly` in the place of `max`."""
    for clause in (clause for standard in RULES for clause in standard.clauses):
        body = tuple(
            replace(atom, terms=tuple(ID[exact] if t == ID[at_most] else t for t in atom.terms))
            for atom in clause.body
        )
        if body != clause.body:
            yield replace(clause, body=body)


def _at_least_one() -> Iterator[Clause]:
    when = f"?r owl:minCardinality 1 . {_LINKED}"
    yield from inference("cls-svf2", when, "?u rdf:type ?r", _HAS_A_VALUE).clauses


def _at_least_one_qualified() -> Iterator[Clause]:
    forms = (
        Form(
            f"{_MIN_QUALIFIED} . ?r {qualifier} ?c . {_LINKED} . ?v rdf:type ?c",
            "?u rdf:type ?r",
            "{u} is linked by {p} to {v}, which is a {c}",
        )
        for qualifier in QUALIFIERS
    )
    yield from rule("cls-svf1", Stage.ASSERTIONS, *forms).clauses
    of_anything = f"{_MIN_QUALIFIED} . ?r owl:onClass owl:Thing . {_LINKED}"
    yield from inference("cls-svf2", of_anything, "?u rdf:type ?r", _HAS_A_VALUE).clauses


# The clauses for each construct, by the predicate that marks the construct in RDF.
_CLAUSES = {
    "owl:disjointUnionOf": _disjoint_union,
    "owl:cardinality": lambda: _upper_bound("owl:cardinality", "owl:maxCardinality"),
    "owl:qualifiedCardinality": lambda: _upper_bound(
        "owl:qualifiedCardinality", "owl:maxQualifiedCardinality"
    ),
    "owl:minCardinality": _at_least_one,
    "owl:minQualifiedCardinality": _at_least_one_qualified,
}
CONSTRUCTS = tuple(_CLAUSES)


@cache
def rule_for(construct: str) -> UserRule:
    """The rule for all axioms with this construct. The construct's predicate serves as its node."""
    return UserRule(ID[construct], f"the OWL 2 RL part of {construct}", (*_CLAUSES[construct](),))
