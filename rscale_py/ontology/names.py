"""What to call a term: its label, else the last part of its IRI."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable
from urllib.parse import unquote

from rscale_py.model.errors import InputError
from rscale_py.model.kinds import is_literal
from rscale_py.model.spellings import split_literal
from rscale_py.model.vocabulary import ID, NAME
from rscale_py.storage.dictionary import among, spell
from rscale_py.storage.scripts import script
from rscale_py.storage.session import Session
from rscale_py.storage.sources import prefixes
from rscale_py.syntax.terms import readable, shorten

SOMETHING = 0
"""Stands for a term that is not known."""
UNNAMED = "something unnamed"
_LONGEST = 200
_LANGUAGE = re.compile(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8})*")


def local_name(iri: str) -> str:
    return unquote(re.split("[#/:]", iri.rstrip("#/"))[-1]) or iri


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


class Names:
    """Display names by term id. Two terms with one name are told apart by IRI or by number."""

    def __init__(
        self, session: Session, *, with_labels: bool = True, language: str | None = None
    ) -> None:
        if language is not None and not _LANGUAGE.fullmatch(str(language)):
            raise InputError(f"{language!r} is not a language tag. Give one such as en or pt-BR.")
        self._session, self._with_labels = session, with_labels
        self._language = language and language.lower()
        self._prefixes = prefixes(session)
        self._spellings: dict[int, str] = {}
        self._names: dict[int, str] = {}
        self._terms_named: dict[str, list[int]] = defaultdict(list)

    def learn(self, terms: Iterable[int], variables: Container[int] = ()) -> None:
        """Fetch many names at once.

        SWRL variables are shown with a question mark, so their names never collide with others.
        """
        if not (new := set(terms).difference(self._spellings) - {SOMETHING}):
            return
        self._spellings |= spell(self._session, new)
        labels = defaultdict(list)
        select = script("queries:labels", label=ID["rdfs:label"], subjects=among("subject", new))
        for term, label in self._session.rows(select) if self._with_labels else ():
            text, _, language = split_literal(label)
            if text.strip() and (rank := self._rank(language.lower())) is not None:
                labels[term].append((rank, text))
        for term in sorted(new, key=self._spellings.__getitem__):
            name = self._name(term, min(labels[term])[1] if labels[term] else None)
            self._names[term] = name
            if term not in variables:
                self._terms_named[name].append(term)

    def _rank(self, tag: str) -> int | None:
        """Lower is better. If a language is asked for, the fallbacks are English and untagged."""
        primary = tag.partition("-")[0]
        if self._language and primary == self._language.partition("-")[0]:
            return 0 if tag == self._language else 1
        if primary in ("", "en"):
            return 2
        return None if self._language else 3

    def _name(self, term: int, label: str | None) -> str:
        spelling = self._spellings[term]
        if is_literal(term):
            return self.value(spelling)
        if term in NAME:
            return NAME[term]
        if label is None and spelling.startswith("_:"):
            return UNNAMED
        name = _cut(" ".join((label or local_name(spelling[1:-1])).split()))
        return f"'{name}'" if " " in name else name

    def spelling(self, term: int) -> str:
        self.learn([term])
        return self._spellings[term]

    def value(self, spelling: str) -> str:
        return _cut(readable(spelling, self._prefixes))

    def __getitem__(self, term: int) -> str:
        if term == SOMETHING:
            return "something"
        spelling = self.spelling(term)
        name = self._names[term]
        namesakes = self._terms_named[name]
        if len(namesakes) <= 1 or is_literal(term):
            return name
        if spelling.startswith("_:"):
            return f"{name} ({namesakes.index(term) + 1})"
        short = shorten(spelling[1:-1], self._prefixes)
        return short if name == local_name(spelling[1:-1]) else f"{name} ({short})"


def never_seen(session: Session, spelling: str, as_typed: str | None = None) -> str:
    """The message for an unknown term, with the known IRIs that it may be a misspelling of."""
    known, near = prefixes(session), []
    if spelling.startswith("<"):
        with session.fetching_whole_tables():
            name = local_name(spelling[1:-1])
            near = session.column(script("duckdb/spelling:near"), name, spelling)
    hint = f" Did you mean {' or '.join(readable(n, known) for n in near)}?" if near else ""
    return f"The store has never seen {as_typed or readable(spelling, known)}.{hint}"
