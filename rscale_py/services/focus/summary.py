"""Describes a store's focus, for its status."""

from collections.abc import Iterable
from dataclasses import dataclass

from rscale_py.model.kinds import Kind, kind_of
from rscale_py.model.vocabulary import RESERVED, ids
from rscale_py.rules.owl2rl import RULE_NUMBERS, RULE_SETS
from rscale_py.rules.relevance import TYPE
from rscale_py.services.focus.demand import clauses_in, closure
from rscale_py.storage import focus, settings
from rscale_py.storage.dictionary import spell
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session

_SORTS = listed(ids("owl:ObjectProperty owl:DatatypeProperty owl:AnnotationProperty"))


@dataclass(frozen=True)
class Focus:
    aims: list[str]
    """The goals: the queries and names, as they were given."""
    rules: list[str]
    """The rules that can contribute to the goals, given the schema."""
    classes: list[str] | None
    """The IRIs of the classes whose members are all known. None stands for every class."""
    properties: list[str] | None
    synced_to: int | None
    """For a sub-store, the last transaction of its source that it has."""


def read_focus(session: Session, rule_set: str) -> Focus:
    demands = focus.demands(session)
    _, rules = closure(session, clauses_in(session, RULE_SETS[rule_set]), demands)
    predicates = {p for s, p, o in demands if s is None and o is None}
    classes = {o for _, p, o in demands if p in (TYPE, None)}
    # A bare name is demanded both as a class and as a property. Report it as what it is used for.
    if both := {term for term in classes & predicates if term}:
        used = set(session.column(script("queries:properties", terms=listed(both), sorts=_SORTS)))
        classes, predicates = classes - used, predicates - (both - used)

    def named(terms: Iterable[int | None]) -> list[str]:
        own = (t for t in terms if t and t >= RESERVED and kind_of(t) == Kind.IRI)
        return sorted(spelling[1:-1] for spelling in spell(session, own).values())

    position = settings.read(session, focus.POSITION)
    return Focus(
        focus.goals(session),
        sorted(rules, key=RULE_NUMBERS.__getitem__),
        None if None in classes else named(classes),
        None if None in predicates else named(predicates),
        None if position is None else int(position.split()[0]),
    )
