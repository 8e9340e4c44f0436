"""A classification as plain values, which need no open store."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rscale_py.model.vocabulary import ID
from rscale_py.rules.owl2rl import RULES
from rscale_py.services.classification import keeping
from rscale_py.services.explanation.parts import Justification
from rscale_py.storage import hierarchy
from rscale_py.storage.dictionary import spell
from rscale_py.storage.session import Session
from rscale_py.store.hypothetical import HypotheticalContext, set_annotations_aside, store_warnings
from rscale_py.store.store import Store
from rscale_py.syntax.terms import to_rdflib

if TYPE_CHECKING:
    from rdflib.term import Identifier

    Links = Mapping[Identifier, frozenset[Identifier]]

_BOTTOM = (ID["owl:Nothing"], ID["owl:bottomObjectProperty"])


@dataclass(frozen=True)
class Hierarchy:
    """The direct links between names. Each mapping has a key for every name that is not `empty`."""

    parents: "Links"
    children: "Links"
    equivalents: "Links"
    """The other names that are equivalent to each."""
    empty: "frozenset[Identifier]"
    """Classes that can have no member, or properties that can link nothing."""


@dataclass(frozen=True)
class Classification:
    classes: Hierarchy
    properties: Hierarchy
    justifications: "Mapping[Identifier, Justification]"
    """Why classes are empty, for as many as were asked for."""
    types: "Links | None"
    """Each individual's most specific classes, if they were asked for."""
    warnings: tuple[str, ...]


def classify(
    store: Store, keep: bool | None, individuals: bool, max_findings: int
) -> Classification:
    """If `keep` is given, first start or stop keeping the classification in the store."""
    if keep is not None:
        with store.writing() as session:
            (keeping.keep if keep else keeping.forget)(session)
    with store.reading() as session:
        return _read(session, individuals, max_findings)


def _read(session: Session, individuals: bool, max_findings: int) -> Classification:
    set_annotations_aside(session)
    keeping.provide(session)
    rows = session.rows(
        "SELECT is_class, sub, super, link FROM hierarchy WHERE link IN ('direct', 'equivalent')"
    )
    typed = session.rows(hierarchy.pairs("direct_types")) if individuals else []
    mentioned = [*(term for row in rows for term in row[1:3]), *(t for row in typed for t in row)]
    names = {term: to_rdflib(spelling) for term, spelling in spell(session, mentioned).items()}
    empty = sorted((row[1] for row in rows if row[2] == _BOTTOM[0]), key=names.__getitem__)
    return Classification(
        _hierarchy([row[1:] for row in rows if row[0]], names),
        _hierarchy([row[1:] for row in rows if not row[0]], names),
        {names[term]: why for term, why in _justified(session, empty[:max_findings]).items()},
        _grouped(typed, names) if individuals else None,
        tuple(store_warnings(session, "Links may be missing")),
    )


def _grouped(
    pairs: Iterable[Sequence[int]], names: Mapping[int, "Identifier"], keys: Iterable[int] = ()
) -> "Links":
    groups: dict[int, list[int]] = defaultdict(list, {key: [] for key in keys})
    for one, other in pairs:
        groups[one].append(other)
    return {names[one]: frozenset(map(names.__getitem__, own)) for one, own in groups.items()}


def _hierarchy(
    links: Sequence[Sequence[int | str]], names: Mapping[int, "Identifier"]
) -> Hierarchy:
    direct = [(int(sub), int(super_)) for sub, super_, link in links if link == "direct"]
    equal = [(int(sub), int(super_)) for sub, super_, link in links if link == "equivalent"]
    present = {sub for sub, _ in equal}
    return Hierarchy(
        _grouped((pair for pair in direct if pair[0] in present), names, present),
        _grouped((pair[::-1] for pair in direct if pair[0] in present), names, present),
        _grouped((pair for pair in equal if pair[0] != pair[1]), names, present),
        frozenset(names[sub] for sub, super_ in direct if super_ in _BOTTOM),
    )


def _justified(session: Session, classes: Sequence[int]) -> dict[int, Justification]:
    """Why each class is unsatisfiable: assume a member, and justify the violation that follows."""
    if not classes:
        return {}
    from rscale_py.services.explanation.explainer import Explainer

    context, found = HypotheticalContext(session), {}
    context.recall_history()
    for name in classes:
        witness = context.fresh()
        assumed = [(None, (witness, ID["rdf:type"], term)) for term in (name, ID["owl:Thing"])]
        with context.assuming(assumed) as mark:
            violation = context.violation_since(mark)
            assert violation is not None, "the class was found to be empty in this very way"
            explainer = Explainer(session, RULES, with_labels=False)  # as the printed hierarchy
            found[name] = explainer.justification(violation, assumed)
    return found
