"""Warnings about what a transaction has added that the rules cannot fully use."""

from collections.abc import Iterator

from rscale_py.engine.facts import FactChanges, Facts
from rscale_py.model.tables import RULE_PART
from rscale_py.model.words import counted
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.profile import Profile
from rscale_py.ontology.user_rules.caveats import unknown_names
from rscale_py.ontology.user_rules.reading import UserRules
from rscale_py.storage.scripts import listed


def profile_warnings(
    facts: FactChanges, graph: OntologyGraph, user_rules: UserRules, *, is_owl: bool
) -> Iterator[str]:
    if all(table.bulk for table in facts.grown):  # assertions are always within OWL 2 RL
        return
    profile = Profile(facts.session, graph)
    yield from map(str, profile.not_loaded(user_rules))
    if (
        RULE_PART in facts.grown
        and isinstance(facts, Facts)
        and (names := unknown_names(facts.session, user_rules.rules, facts.statistics))
    ):
        yield (
            f"Rules need {counted(len(names), 'name')} that nothing else mentions yet: "
            f"{listed(names[:5])}. Check the spelling and the prefix."
        )
    found = profile.axioms_outside() if is_owl else []
    if outside := [why for triple, why in found if triple.fact >= facts.first_new]:
        yield (
            f"Axioms outside OWL 2 RL: {len(outside):,} (in the first, {outside[0]}). "
            "They are stored and used as far as is sound; `rscale check` names them."
        )
