"""What a report justifies: violations, the members of a class, the answers to a query."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest

from rscale_py.model.errors import InputError
from rscale_py.model.kinds import FIRST_LITERAL
from rscale_py.model.tables import VIOLATION
from rscale_py.model.vocabulary import ID
from rscale_py.ontology.names import never_seen
from rscale_py.services.explanation.explainer import Explainer
from rscale_py.services.explanation.explanation import Explanation
from rscale_py.services.explanation.parts import Step
from rscale_py.storage.dictionary import look_up
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.storage.triples import kind
from rscale_py.store import completeness
from rscale_py.store.provenance.history import fitting, read_records
from rscale_py.store.store import Store
from rscale_py.syntax.terms import spell_terms

MOST_GROUPED = 10_000
MOST_LISTED = 50
_MOST_ANSWERS = 500


@dataclass(frozen=True)
class Cause:
    """Findings whose proofs rest on the same background axioms."""

    count: int
    explained: Sequence[Explanation]
    others: Sequence[str]

    @property
    def unlisted(self) -> int:
        return self.count - len(self.explained) - len(self.others)


@dataclass(frozen=True)
class Findings:
    title: str
    noun: str
    count: int
    causes: Sequence[Cause]
    cause_count: int
    grouped: int
    """How many findings were looked at."""
    detail: str = ""

    @property
    def explained(self) -> list[Explanation]:
        return [explanation for cause in self.causes for explanation in cause.explained]


def explain(
    store: Store,
    triple: Sequence[object] | None,
    limit: int | None,
    most: int,
    language: str | None,
) -> Explanation | list[Explanation]:
    """Explain a triple or, if none is given, up to `most` violations."""
    with store.reading() as session:
        explainer = Explainer(session, store.rules, language=language)
        if triple is None:
            return Finder(session, explainer, most, limit).violations().explained
        return explainer.triple(spell_terms(triple, prefixes(session)), limit)


class Finder:
    def __init__(
        self, session: Session, explainer: Explainer, most: int, limit: int | None
    ) -> None:
        """Explain up to `most` findings of each kind, with up to `limit` justifications each."""
        completeness.require_complete(session, "Looking for violations")
        self._session, self._explainer = session, explainer
        self._most, self._limit = most, limit

    def violations(self) -> Findings:
        count = self._session.value("SELECT count(*) FROM violation")
        records = read_records(self._session, [(VIOLATION, "true")], MOST_GROUPED)
        # Sorting by kind puts "both the same and different" before "different from itself", which
        # is only its consequence.
        ids = [[record.id] for record in sorted(records, key=lambda record: record.fact[1])]
        return self._gather("Violations", "violation", count, ids)

    def members(self, spelling: str) -> Findings:
        term = look_up(self._session, [spelling]).get(spelling)
        if term is None:
            raise InputError(never_seen(self._session, spelling))
        where = [
            (table, f"{condition} AND {kind(table.places[0])} < {FIRST_LITERAL}")
            for table, condition in fitting((None, (None, ID["rdf:type"], term)))
        ]
        count = sum(self._session.value(f"SELECT count(*) FROM {t} WHERE {c}") for t, c in where)
        ids = [[record.id] for record in read_records(self._session, where, MOST_GROUPED)]
        return self._gather(self._explainer.writer.term(term).strip("'"), "member", count, ids)

    def answers(self, query: str, *, reflexive_same_as: bool) -> Findings:
        from rscale_py.services.query.lineage import lineage_of

        explainer = self._explainer
        answers = lineage_of(self._session, query, reflexive_same_as=reflexive_same_as)
        count, answers = len(answers), answers[:_MOST_ANSWERS]
        spellings = {t for row, triples in answers for t in chain(row.values(), *triples)}
        terms = look_up(self._session, spellings)
        explainer.writer.names.learn(terms.values())
        ids = [
            [
                record.id
                for triple in triples
                if terms.keys() >= set(triple)
                for record in explainer.find((None, tuple(terms[t] for t in triple)))[:1]
            ]
            for _, triples in answers
        ]

        def top(place: int) -> Step:
            row = answers[place][0].items()
            cells = (
                f"{v} = {explainer.writer.term(terms[t]) if t in terms else t}" for v, t in row
            )
            return Step(", ".join(cells) or "Yes", "query", "these facts match the query")

        return self._gather(
            "answers to the query", "answer", count, ids, top=top, detail=query.strip()
        )

    def _gather(
        self,
        title: str,
        noun: str,
        count: int,
        findings: Sequence[Sequence[int]],
        *,
        top: Callable[[int], Step] | None = None,
        detail: str = "",
    ) -> Findings:
        """Group findings by cause. Each cause gets one explanation before any gets a second."""
        explainer = self._explainer
        groups = explainer.by_cause(findings)
        shown = groups[: self._most]
        turns = chain.from_iterable(zip_longest(*(group[: self._most] for group in shown)))
        chosen = set([place for place in turns if place is not None][: self._most])
        named = [group[: self._most + MOST_LISTED] for group in shown]
        explainer.narrator.learn(
            explainer.history.upward([n for g in named for p in g for n in findings[p]])
        )

        def headline(place: int) -> str:
            return top(place).fact if top else explainer.narrator.headline(findings[place][0])

        def cause(group: Sequence[int]) -> Cause:
            explained = [
                explainer.explain(findings[place], self._limit, top(place) if top else None)
                for place in group
                if place in chosen
            ]
            others = [place for place in group if place not in chosen][:MOST_LISTED]
            return Cause(len(group), explained, sorted(map(headline, others)))

        causes = list(map(cause, shown))
        return Findings(title, noun, count, causes, len(groups), len(findings), detail)
