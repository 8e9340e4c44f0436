"""Sources, and the prefixes that they declared.

A source is the file or name under which triples were stated. Users replace and drop by source.
"""

import difflib
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rscale_py.model.errors import InputError
from rscale_py.model.words import Note
from rscale_py.storage import windows
from rscale_py.storage.moves import Fit, Moves, is_gone
from rscale_py.storage.scratch import Scratch
from rscale_py.storage.scripts import listed, script
from rscale_py.storage.session import Session
from rscale_py.syntax.documents import Document


@dataclass(frozen=True)
class Source:
    id: int
    name: str
    location: str | None

    def __str__(self) -> str:
        return self.location or f"the source named {self.name}"


class Sources:
    """Chooses the source for each document and each name in one update.

    A file's source is identified by its absolute path. It is named after the file, or after the
    path if that name is taken. Where it is not certain which source the user means, the guess is
    recorded, and `refuse_lossy_guesses` fails the update if the guess would delete facts.
    """

    def __init__(self, session: Session) -> None:
        self._stored = [
            Source(*row) for row in session.prepared("SELECT * FROM source ORDER BY id")
        ]
        self._named = {source.name: source for source in self._stored}
        self._located = {source.location: source for source in self._stored if source.location}
        self._next_id = max((source.id for source in self._stored), default=0) + 1
        self._first_new = self._next_id
        self._unsaved: list[Source] = []
        self._dropped: list[Source] = []
        self._moved: dict[str, str] = {}
        """The new location of each file that was taken as moved, by its old one."""
        self._guesses: dict[int, tuple[str, Fit]] = {}
        """For each guessed source's id: the message to refuse with, and how sure the guess is."""
        self._remarks: list[str] = []

    @property
    def remarks(self) -> list[str]:
        """Warnings and notes on how sources were chosen."""
        return list(dict.fromkeys(self._remarks))

    def to_drop(self, names: Iterable[str]) -> list[Source]:
        for name in names:
            if not (source := self._meant_by(name)):
                raise self._unknown(name)
            self._dropped.append(source)
        return self._dropped

    def of(self, document: Document, name: str | None, action: str) -> Source:
        """The source for a document to add, delete or replace. It is made if it is new.

        An imported ontology is always its own source. All members of a zip archive share one.
        """
        if name is not None and not document.is_imported:
            return self._chosen(name, document, action)
        shown = document.name.removesuffix(f"/{document.member}")
        if (location := document.location) is None:
            is_taken = shown in self._named and self._named[shown].location
            return self._called(f"{shown} (no file)" if is_taken else shown)
        if location in self._located:
            return self._located[location]
        name = Path(shown).name
        if earlier := self._before_move(location, name, action):
            self._moved[str(earlier.location)] = location
            return self._add(Source(earlier.id, earlier.name, location))
        names = (name, shown, location, f"{name} ({self._next_id})")
        name = next(name for name in names if name not in self._named)
        return self._add(Source(self._next_id, name, location))

    def _called(self, name: str) -> Source:
        return self._named.get(name) or self._add(Source(self._next_id, name, None))

    def _chosen(self, name: str, document: Document, action: str) -> Source:
        """The source that the user named for a document."""
        if action == "replace":
            return self._meant_by(name) or self._called(name)
        source = self._called(name)
        if action == "add" and source.location not in (None, document.location):
            self._remarks.append(
                f"The source {name} is the file {source}. Replacing that file will withdraw what "
                "is added now. To keep them apart, name another source."
            )
        return source

    def _meant_by(self, name: str) -> Source | None:
        """The source to withdraw from, given its name or its file's path."""
        path = Path(name)
        named, at_path = self._named.get(name), self._at(path)
        if named and at_path and named != at_path:
            if not named.location or path.is_symlink():
                raise InputError(_ambiguous(name, [named, at_path]))
            self._remarks.append(f"{name} was taken as the file {at_path}, and not as {named}.")
        if at_path or not named or not named.location:
            return at_path or named
        rivals: list[object] = [s for s in self._with_file_name(name) if s != named]
        if not (is_gone(name) or is_gone(named.location)):
            rivals.append(f"{path.absolute()}, which is no source")
        if rivals:
            self._guesses[named.id] = _ambiguous(name, [named, *rivals]), Fit.DOUBTFUL
            self._remarks.append(f"{name} was taken as the file {named}, and not as {rivals[0]}.")
        return named

    def _at(self, path: Path) -> Source | None:
        try:
            location = str(path.resolve())
        except (OSError, RuntimeError, ValueError):  # a source's name need not be a valid path
            return None
        return self._located.get(location) or self._located.get(self._moves.link_to(location))

    def _with_file_name(self, name: str) -> list[Source]:
        return [s for s in self._stored if s.location and Path(s.location).name == name]

    def _unknown(self, name: str) -> InputError:
        near = [str(source) for source in self._with_file_name(Path(name).name)]
        near = near or difflib.get_close_matches(name, self._named, n=1)
        hint = f"Did you mean {_either(near)}?" if near else "`rscale status` lists them."
        return InputError(f"The store has no source {name}. {hint}")

    @cached_property
    def _moves(self) -> Moves:
        return Moves({s.location: s.name for s in self._stored if s.location})

    def _before_move(self, location: str, name: str, action: str) -> Source | None:
        """The source that a file was, before it or its folder was moved or renamed."""
        if linked := self._moves.link_to(location):
            return self._located[linked]
        origins, fit = self._moves.origins(location, name)
        if dropped := [source for source in self._dropped if source.location in origins]:
            # The user has dropped the old path, so this is no guess. Reusing its source keeps the
            # labels of its blank nodes.
            return next((s for s in dropped if s.location not in self._moved), None)
        if action == "replace" and origins:
            return self._replaced_origin(location, origins, fit)
        if fit is Fit.DOUBTFUL or origins[0] in self._moved:
            return None
        if action == "delete":  # only for the names of its blank nodes, and never saved
            return self._located[origins[0]]
        self._remarks.append(
            Note(
                f"{location} is a new source. If it is {origins[0]}, moved, withdraw what that "
                f"stated with: {_drop_option(origins[0])}"
            )
        )
        return None

    def _replaced_origin(self, location: str, origins: list[str], fit: Fit) -> Source:
        source = self._located[origins[0]]
        option = _drop_option(origins[0]) if len(origins) == 1 else "--drop with that path"
        refusal = (
            f"{location} is no source of this store, but may be {_either(origins)}, moved. "
            f"If it is, also give {option}. If it is new, use --add."
        )
        if len(origins) > 1:
            raise InputError(refusal)
        if other := self._moved.get(origins[0]):
            raise InputError(f"{refusal} {other} fits as well.")
        if fit is not Fit.EVIDENT:
            self._guesses[source.id] = refusal, fit
        self._remarks.append(Note(f"{location} was taken as {source}, moved."))
        return source

    @property
    def has_guesses(self) -> bool:
        return bool(self._guesses)

    def refuse_lossy_guesses(self, session: Session, edit: Scratch) -> None:
        """Fail if a guessed source has lost facts. Call this after the edit's withdrawals.

        A likely move is accepted if the file keeps at least as many facts as it loses.
        """
        for source, (refusal, fit) in self._guesses.items():
            unstated = edit.script("statements:unstated")
            [(lost, kept)] = session.rows(
                edit.script("statements:lost_and_kept", source=source, unstated=unstated)
            )
            if lost > (kept if fit is Fit.LIKELY else 0):
                raise InputError(refusal)

    def left_behind(self, folder: Path, replaced: Iterable[Source]) -> list[str]:
        """A warning for each source under a replaced folder that was not replaced or dropped."""
        roots = {folder}
        for old, new in self._moved.items():
            inner = Path(new).parts[len(folder.parts) :]
            if (
                inner
                and Path(new).is_relative_to(folder)
                and Path(old).parts[-len(inner) :] == inner
            ):
                roots.add(Path(old).parents[len(inner) - 1])
        reached = {source.id for source in (*replaced, *self._dropped)}
        return [
            f"{source} {'is gone' if is_gone(location) else 'was not read'}, but its facts stay. "
            f"To withdraw them: {_drop_option(location)}"
            for source in self._stored
            if (location := source.location)
            and source.id not in reached
            and not roots.isdisjoint(Path(location).parents)
        ]

    def _add(self, source: Source) -> Source:
        self._next_id = max(self._next_id, source.id + 1)
        self._named[source.name] = source
        if source.location:
            self._located[source.location] = source
        self._unsaved.append(source)
        return source

    def is_new(self, source: Source) -> bool:
        return source.id >= self._first_new

    def save(self, session: Session, used: set[int]) -> bool:
        unsaved = {s.id: (s.id, s.name, s.location) for s in self._unsaved if s.id in used}
        if unsaved:
            session.prepared("DELETE FROM source WHERE id IN :ids", ids=list(unsaved))
            session.insert("source", list(unsaved.values()))
            self._unsaved = [source for source in self._unsaved if source.id not in unsaved]
        return bool(unsaved)

    def save_stream(self, session: Session, name: str, progress: windows.Progress) -> None:
        """The source is saved even with no statements, so that dropping it resets the watermark."""
        self.save(session, {self._called(name).id})
        windows.save_progress(session, name, progress)

    def forget_dropped(self, session: Session) -> None:
        ids = listed(source.id for source in self._dropped)
        session.execute(script("statements:forget_sources", sources=ids))
        for source in self._dropped:
            windows.forget_progress(session, source.name)


def _ambiguous(name: str, meanings: Sequence[object]) -> str:
    remedy = "Give the full path of the file that you mean"
    if any(isinstance(meaning, Source) and not meaning.location for meaning in meanings):
        remedy += ", or give the name from another folder"
    return f"{name} could mean {_either(meanings)}. {remedy}."


def _either(choices: Sequence[object], most: int = 5) -> str:
    more = f" or {len(choices) - most:,} more" if len(choices) > most else ""
    return " or ".join(map(str, choices[:most])) + more


def _drop_option(location: str) -> str:
    return f"--drop {shlex.quote(location)}"


def prefixes(session: Session) -> dict[str, str]:
    return dict(session.prepared("SELECT * FROM prefix ORDER BY 1"))


def remember_prefixes(session: Session, declared: Mapping[str, str]) -> int:
    """The first meaning of a prefix stays, so that a query keeps its meaning as files arrive."""
    if not declared:
        return 0
    known = prefixes(session)
    new = [(name, namespace) for name, namespace in declared.items() if name not in known]
    session.insert("prefix", new)
    return len(new)
