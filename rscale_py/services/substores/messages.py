"""What a sub-store and its source say to each other. The source remembers nothing of it.

The sub-store sends a sync request, which is a JSON object. The source answers with a changeset: a
header, which is one line of JSON, then the N-Triples to delete, then those to add.

Either side may be of an earlier release, so the JSON keys are fixed. They call the goals `aims` and
the demand patterns `needs`.
"""

import json
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

from rscale_py.model.errors import InputError
from rscale_py.model.triples import Pattern

_TERM = re.compile(r'(<|_:|".*")[^\x00-\x1f]*')
_MALFORMED = (ValueError, LookupError, TypeError, RecursionError)


@dataclass(frozen=True)
class SyncRequest:
    since: str | None
    """The position of the last changeset that the sub-store has applied. See `position_of`."""
    demands: list[Pattern]
    """The patterns that the sub-store holds completely, as of that position."""
    goals: list[str]
    """The queries and names that it is to answer as well."""

    def as_line(self) -> bytes:
        return _line(since=self.since, needs=self.demands, aims=self.goals)

    @classmethod
    def read(cls, text: bytes) -> Self:
        try:
            fields = _fields(text)
            since, goals = fields["since"], fields["aims"]
            _check(isinstance(goals, list) and all(isinstance(goal, str) for goal in goals))
            return cls(since if since is None else _position(since), _demands(fields), goals)
        except _MALFORMED:
            raise InputError("The request body is not a sync request. Use `rscale sync`.") from None


@dataclass(frozen=True)
class ChangesetHeader:
    rules: str
    position: str
    demands: list[Pattern]
    """The patterns that the sub-store will hold, beside those of its request."""
    prefixes: dict[str, str]
    deleted: int | None
    """How many bytes of triples to delete follow. None if the triples to add replace all others."""

    def as_line(self) -> bytes:
        return _line(
            rules=self.rules,
            position=self.position,
            needs=self.demands,
            prefixes=self.prefixes,
            deleted=self.deleted,
        )

    @classmethod
    def read(cls, text: bytes) -> Self:
        try:
            fields = _fields(text)
            rules, prefixes, deleted = fields["rules"], dict(fields["prefixes"]), fields["deleted"]
            _check(all(isinstance(text, str) for text in (rules, *prefixes, *prefixes.values())))
            _check(deleted is None or (type(deleted) is int and deleted >= 0))
            return cls(rules, _position(fields["position"]), _demands(fields), prefixes, deleted)
        except _MALFORMED:
            raise InputError(
                "The server's answer is not a changeset. Is the URL that of `rscale serve`?"
            ) from None


def position_of(transaction: int, time: datetime | None) -> str:
    """A position in the source's log. The time tells it from the same number in another store."""
    return f"{transaction} {(time or datetime.min).isoformat()}"


def transaction_at(position: str) -> tuple[int, datetime]:
    transaction, time = position.split()
    return int(transaction), datetime.fromisoformat(time)


def _line(**fields: object) -> bytes:
    return json.dumps(fields).encode() + b"\n"


def _fields(text: bytes) -> Any:
    fields = json.loads(text)
    json.dumps(fields, ensure_ascii=False).encode()  # fails on half a surrogate pair
    return fields


def _position(text: str) -> str:
    _check(bool(re.fullmatch(r"[0-9]{1,18} [0-9T:.-]+", text)))
    return position_of(*transaction_at(text))


def _demands(fields: Any) -> list[Pattern]:
    demands = [(subject, predicate, object_) for subject, predicate, object_ in fields["needs"]]
    _check(all(term is None or _TERM.fullmatch(term) for demand in demands for term in demand))
    return list(demands)


def _check(condition: bool) -> None:
    if not condition:
        raise ValueError
