"""No question gets a short answer from a focused store: it is admitted, refused or flagged.

Every store passes through here, so what only a focused one needs is imported on use.
"""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from rscale_py.model.errors import InputError
from rscale_py.model.vocabulary import ntriples
from rscale_py.storage.session import Session


class FocusWarning(UserWarning):
    """The result may lack facts that lie outside the store's focus."""


def refuse(session: Session, what: str) -> None:
    """For a question that any fact may bear on."""
    if session.is_focused:
        raise InputError(
            f"{what} needs all that follows, but this store has only what its focus needs. "
            "Ask a store without a focus."
        )


def caution(session: Session) -> list[str]:
    """For a result of which it cannot be told whether it lies within the focus."""
    return [
        "This store is focused: facts outside its focus may be missing, and so are all violations."
    ] * session.is_focused


def flag(session: Session) -> list[str]:
    for message in (messages := caution(session)):
        warnings.warn(message, FocusWarning, stacklevel=4)
    return messages


def admit_query(session: Session, query: Any, *, only_stated: bool) -> None:
    if session.is_focused:
        from rscale_py.services.focus.goals import patterns_read_by
        from rscale_py.storage import focus, settings

        if not only_stated or settings.read(session, focus.POSITION):
            admit(session, patterns_read_by(query))


def admit_triple(session: Session, triple: Sequence[str]) -> None:
    """A term is the same as itself, and a literal has its datatypes, if any triple mentions it."""
    subject, predicate, object_ = triple
    is_mention = subject.startswith('"') or (predicate, object_) == (
        ntriples("owl:sameAs"),
        subject,
    )
    admit(session, [(None, None, None) if is_mention else triple])


def admit(session: Session, patterns: Iterable[Sequence[str | None]]) -> None:
    """Refuse unless the store has each triple that follows and fits one of the patterns."""
    if not session.is_focused:
        return
    from rscale_py.rules.relevance import covers
    from rscale_py.services.query.lookups import ids_of
    from rscale_py.storage import focus, settings, sources
    from rscale_py.syntax.terms import readable

    patterns, demands = sorted(patterns, key=str), focus.demands(session)
    ids = ids_of(session, (term for pattern in patterns for term in pattern if term))
    for pattern in patterns:
        if not covers(demands, tuple(ids.get(term or "") for term in pattern)):
            known = sources.prefixes(session)
            terms = (
                readable(t, known) if t else f"?{v}" for t, v in zip(pattern, "spo", strict=True)
            )
            verb = "sync" if settings.read(session, focus.POSITION) else "load"
            raise InputError(
                f"This asks for {' '.join(terms)}, which is outside the store's focus. Widen it "
                f"with `{verb} --focus`, or ask a store without one. `rscale status` shows it."
            )
