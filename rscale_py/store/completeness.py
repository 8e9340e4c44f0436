"""Never return an incomplete result silently.

A focused store holds only the facts that its focus demands. A question to it is answered if it
lies within those, and refused if it may not. Where that cannot be told, the result gets a warning.

Every question to any store passes through here, so what only a focused store needs is imported on
use.
"""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from rscale_py.model.errors import InputError
from rscale_py.model.triples import ANY_TRIPLE
from rscale_py.model.vocabulary import ntriples
from rscale_py.storage import dictionary, focus, settings, sources
from rscale_py.storage.session import Session
from rscale_py.syntax.terms import readable

INCOMPLETE = (
    "This store is focused: facts outside its focus may be missing, and so are all violations."
)


class FocusWarning(UserWarning):
    """The result may lack facts that lie outside the store's focus."""


def require_complete(session: Session, task: str) -> None:
    """Refuse a task in a focused store, if any missing fact could change its result."""
    if session.is_focused:
        raise InputError(
            f"{task} needs all that follows, but this store has only what its focus needs. "
            "Ask a store without a focus."
        )


def caveats(session: Session) -> list[str]:
    """The warnings for a result that may or may not lie within the focus."""
    return [INCOMPLETE] if session.is_focused else []


def warn(session: Session) -> list[str]:
    """Issue the `caveats` as Python warnings, and return them."""
    for message in (messages := caveats(session)):
        warnings.warn(message, FocusWarning, stacklevel=4)
    return messages


def require_query(session: Session, query: Any, *, only_stated: bool) -> None:
    """Refuse a SPARQL parse tree that reads outside the focus.

    A focused store has all stated facts, unless it is a sub-store.
    """
    if session.is_focused and (not only_stated or _is_substore(session)):
        from rscale_py.compiler.sparql.footprint import patterns_read_by

        require_patterns(session, patterns_read_by(query))


def require_triple(session: Session, triple: Sequence[str]) -> None:
    """Refuse a question about one triple outside the focus.

    That a term is the same as itself, or that a literal has a datatype, follows from any triple
    that mentions it. So those questions need every triple.
    """
    subject, predicate, object_ = triple
    is_reflexive = predicate == ntriples("owl:sameAs") and subject == object_
    require_patterns(session, [ANY_TRIPLE if is_reflexive or subject[0] == '"' else triple])


def require_patterns(session: Session, patterns: Iterable[Sequence[str | None]]) -> None:
    """Refuse unless the store has each triple that follows and fits one of the patterns."""
    if not session.is_focused:
        return
    from rscale_py.rules.relevance import covers

    patterns, demands = sorted(patterns, key=str), focus.demands(session)
    ids = dictionary.ids_of(session, (term for pattern in patterns for term in pattern if term))
    for pattern in patterns:
        if not covers(demands, tuple(ids.get(term or "") for term in pattern)):
            known = sources.prefixes(session)
            terms = (
                readable(t, known) if t else f"?{v}" for t, v in zip(pattern, "spo", strict=True)
            )
            verb = "sync" if _is_substore(session) else "load"
            raise InputError(
                f"This asks for {' '.join(terms)}, which is outside the store's focus. Widen it "
                f"with `{verb} --focus`, or ask a store without one. `rscale status` shows it."
            )


def _is_substore(session: Session) -> bool:
    return settings.read(session, focus.POSITION) is not None
