"""Answers a matchmaking request: each candidate with the wants that it meets, best first."""

import math
import time
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import ntriples
from rscale_py.model.words import counted
from rscale_py.services.dl_queries.dl_query import as_document
from rscale_py.services.dl_queries.signature import Signature, is_named
from rscale_py.services.entailment.question import Question
from rscale_py.services.matchmaking import cache
from rscale_py.services.matchmaking.trial import Trial
from rscale_py.services.matchmaking.wants import Vocabulary, Want, Wants, holder, read_wants
from rscale_py.storage.dictionary import look_up
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session
from rscale_py.store.hypothetical import HypotheticalContext, set_annotations_aside, store_warnings
from rscale_py.store.store import Store
from rscale_py.syntax.terms import to_rdflib
from rscale_py.syntax.times import SECOND, duration

if TYPE_CHECKING:
    from rdflib.term import Identifier

    from rscale_py.services.explanation.parts import Justification

Row = Sequence[cache.Outcome | None]
"""A candidate's outcome for each want; None where the time ran out first."""
_MET = ("met", "contradictory")


@dataclass(frozen=True)
class Match:
    """One candidate's result. Each want is given by its expression, the heaviest first."""

    individual: "Identifier"
    degree: float
    """The share of the weight that the met wants have."""
    met: tuple[str, ...]
    unmet: tuple[str, ...]
    undecided: tuple[str, ...]
    justifications: "Mapping[str, Justification]"
    """Why each met want holds, if that was asked for."""


class Ranking(list[Match]):
    warnings: tuple[str, ...] = ()


class _OutOfTime(Exception):
    """Can be raised while facts are assumed, so it must end the transaction."""


def rank(
    store: Store, given: Wants, among: object, timeout: object, explain: Iterable[object]
) -> Ranking:
    deadline = time.monotonic() + (math.inf if timeout is None else duration(timeout) / SECOND)

    def check_time() -> None:
        if time.monotonic() > deadline:
            raise _OutOfTime

    wants = read_wants(given)
    with suppress(_OutOfTime), store.reading() as session:
        set_annotations_aside(session)
        vocabulary = Vocabulary(session)
        candidates = _candidates(session, None if among is None else vocabulary.known(among))
        explained = _chosen(vocabulary, explain, candidates)
        warnings = list(store_warnings(session, "An unmet want may hold all the same"))
        trials = _trials(HypotheticalContext(session, check_time), vocabulary, wants)
        warnings += [*vocabulary.warnings, *_warnings_of_wants(wants, trials)]
        # The rules are quicker than the tableau, so they are tried on every want first.
        for step in (Trial.by_rules, Trial.by_cases):
            for trial in trials:
                step(trial, candidates.values())
    _keep(store, trials)
    rows = {name: [trial.outcomes.get(x) for trial in trials] for name, x in candidates.items()}
    reasons = _justified(store, wants, {name: rows[name] for name in explained}, warnings)
    matches = (_match(name, wants, row, reasons.get(name, {})) for name, row in rows.items())
    ranking = Ranking(sorted(matches, key=lambda match: -match.degree))
    ranking.warnings = (*warnings, *_warnings_of_outcomes(rows))
    return ranking


def _candidates(session: Session, among: str | None) -> dict[str, int]:
    """Each candidate's id, by its IRI in N-Triples syntax, in sorted order."""
    if among in (None, ntriples("owl:Thing")):
        return dict(sorted(Signature(session, ()).individuals(session).items()))
    [node] = look_up(session, [str(among)]).values()
    return session.mapping(
        script("matchmaking:members", node=node, is_named=is_named("individual"))
    )


def _chosen(
    vocabulary: Vocabulary, names: Iterable[object], candidates: Container[str]
) -> list[str]:
    spellings = list(map(vocabulary.known, [names] if isinstance(names, str) else names))
    if others := [spelling for spelling in spellings if spelling not in candidates]:
        raise InputError(f"{others[0]} is not a candidate, so there is nothing to explain.")
    return spellings


def _trials(
    context: HypotheticalContext, vocabulary: Vocabulary, wants: Sequence[Want]
) -> list[Trial]:
    with as_document([], vocabulary.triples(wants)) as document:
        question = Question(context, [document])
    asked = {question.spellings[triple.subject]: triple for triple in question.triples}
    return [Trial(question, asked[holder(n)]) for n in range(len(wants))]


def _keep(store: Store, trials: Iterable[Trial]) -> None:
    new = {trial.key: outcomes for trial in trials if (outcomes := trial.new_outcomes())}
    if new and store.database.may_write:
        with store.writing() as session:
            for key, outcomes in new.items():
                cache.write(session, key, outcomes)


def _justified(
    store: Store, wants: Sequence[Want], rows: Mapping[str, Row], warnings: list[str]
) -> dict[str, dict[str, "Justification"]]:
    """Prove each met want again, to justify it. The timeout does not apply."""
    found: dict[str, dict[str, Justification]] = {name: {} for name in rows}
    if not rows:
        return found
    with store.reading() as session:
        context, ids = HypotheticalContext(session), look_up(session, rows)
        context.recall_history()
        trials = _trials(context, Vocabulary(session), wants)
        for name, row in rows.items():
            for want, trial, outcome in zip(wants, trials, row, strict=True):
                if outcome in _MET and name in ids and (why := trial.justification(ids[name])):
                    found[name][want.text] = why
                elif outcome in _MET:
                    warnings.append(
                        f"The proof that {name} meets `{want.text}` was not found again."
                    )
    return found


def _match(
    name: str, wants: Sequence[Want], row: Row, reasons: Mapping[str, "Justification"]
) -> Match:
    met, unmet, undecided = (
        [want for want, outcome in zip(wants, row, strict=True) if outcome in sort]
        for sort in (_MET, ["unmet"], ["undecided", None])
    )
    degree = math.fsum(want.weight for want in met) / math.fsum(want.weight for want in wants)
    return Match(
        to_rdflib(name), round(degree, 12), _texts(met), _texts(unmet), _texts(undecided), reasons
    )


def _texts(wants: Iterable[Want]) -> tuple[str, ...]:
    return tuple(want.text for want in wants)


def _warnings_of_wants(wants: Sequence[Want], trials: Sequence[Trial]) -> Iterator[str]:
    for want, trial in zip(wants, trials, strict=True):
        if reason := trial.incompleteness():
            yield f"`{want.text}` may hold where it is unmet: {reason}."


def _warnings_of_outcomes(rows: Mapping[str, Row]) -> Iterator[str]:
    def having(outcome: str | None) -> list[str]:
        return [name for name, row in rows.items() if outcome in row]

    if names := having("contradictory"):
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        yield (
            f"What is stated of {listed(names[:3])}{more} is contradictory, in a way that the "
            "rules do not see, so anything follows. --explain shows the axioms."
        )
    if names := having("undecided"):
        yield f"Reasoning by cases ran out of its budget for {counted(len(names), 'candidate')}."
    if names := having(None):
        yield f"The time ran out, with wants undecided for {counted(len(names), 'candidate')}."
