"""Keeps the table `user_rule`, and a reasoner's clauses, equal to the rules that are stated."""

from collections.abc import Sequence

from rscale_py.engine.extensional import set_rows
from rscale_py.engine.fixpoint import Reasoner
from rscale_py.model.errors import InputError
from rscale_py.model.spellings import spell_string
from rscale_py.model.tables import USER_RULE
from rscale_py.ontology.graph import OntologyGraph
from rscale_py.ontology.user_rules.reading import UserRules, read_rules
from rscale_py.rules.language import Clause
from rscale_py.rules.swrl import UserRule
from rscale_py.storage.dictionary import Interner
from rscale_py.storage.session import Session


def in_force(session: Session) -> UserRules:
    if not session.prepared("SELECT 1 FROM user_rule LIMIT 1"):
        return UserRules()
    return read_rules(session, OntologyGraph(session))


def clauses_of(reading: UserRules) -> list[Clause]:
    return [clause for rule in reading.rules for clause in rule.clauses]


def require_valid(reading: UserRules) -> UserRules:
    """Raise if a stated rule cannot be applied, since the results would be incomplete."""
    for rule, fault in reading.faults.items():
        others = len(reading.faults) - 1
        more = f" {others:,} more cannot be either." if others else ""
        raise InputError(f"The rule {rule} cannot be applied: {fault}.{more}")
    return reading


def synchronise(reasoner: Reasoner, rules: Sequence[UserRule], interner: Interner) -> None:
    titles = interner.ids(spell_string(rule.title) for rule in rules)
    wanted = {(r.node, r.digest, titles[spell_string(r.title)], r.tells_apart) for r in rules}
    set_rows(reasoner, USER_RULE, wanted)
