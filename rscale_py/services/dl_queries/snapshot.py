"""What DL queries have computed about a store, cached until its next change."""

from collections.abc import Iterable
from functools import cached_property

from rscale_py.model.vocabulary import ID, ntriples
from rscale_py.ontology.profile import Caveat, Profile
from rscale_py.services.classification import keeping
from rscale_py.services.dl_queries.signature import Signature, is_named
from rscale_py.services.dl_queries.taxonomy import EXTREMES, Names, Taxonomy
from rscale_py.storage import log, settings
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.store.violations import Violation, read_violations
from rscale_py.syntax.owl.fragments import Entity

_EMPTY = (ID["owl:Nothing"], ID["owl:bottomObjectProperty"])


class Snapshot:
    def __init__(self, session: Session, transaction: log.Mark, told: Iterable[Entity]) -> None:
        self.session = session
        """Replaced for each question. All those sessions see the same facts."""
        self.transaction = transaction
        self._told = told
        self.answers: dict[object, tuple[Names, Names]] = {}
        """Answers found hypothetically, each with why it may be incomplete. Latest used last."""

    @cached_property
    def violation(self) -> Violation | None:
        if not self.session.value("SELECT count(*) FROM violation"):
            return None
        return read_violations(self.session, "violation", limit=1)[0]

    @cached_property
    def caveats(self) -> list[Caveat]:
        if (rules := settings.read(self.session, "rules")) != "owl2rl":
            return [Caveat(f"The rule set {rules}", "it is not all of OWL 2 RL")]
        return Profile(self.session).caveats()

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.session, self._told)

    @cached_property
    def individuals(self) -> dict[str, int]:
        return self.signature.individuals(self.session)

    @cached_property
    def synonyms(self) -> dict[str, Names]:
        """For each named individual that has others, all its names."""
        both_named = f"{is_named('individual')} AND {is_named('other')}"
        groups: dict[str, list[str]] = {}
        for name, leader in self.session.rows(script("dl_queries:synonyms", is_named=both_named)):
            groups.setdefault(leader, []).append(name)
        return {name: group for group in map(frozenset, groups.values()) for name in group}

    @cached_property
    def taxonomies(self) -> dict[str, Taxonomy]:
        keeping.provide(self.session)
        rows = self.session.rows("SELECT is_class, sub, super FROM hierarchy")
        taxonomies = {}
        for sort, (_, bottom) in EXTREMES.items():
            names = {term: name for name, term in self.signature.terms[sort].items()}
            if sort == "Class":
                names[ID["owl:Thing"]] = ntriples("owl:Thing")
            supers = names | dict.fromkeys(_EMPTY, bottom)
            links = (
                (names[sub], supers[super_])
                for is_class, sub, super_ in rows
                if is_class == (sort == "Class") and sub in names and super_ in supers
            )
            taxonomies[sort] = Taxonomy(sort, names.values(), links)
        return taxonomies
