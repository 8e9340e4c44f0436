"""What a sub-store and its source say to each other. The source remembers nothing of it.

An order is a JSON object. A parcel is a line of JSON, then the N-Triples to delete and to add.
"""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import IO, Any, Self

from rscale_py.model.errors import InputError
from rscale_py.services.focus.goals import Spelled

_TERM = re.compile(r'(<|_:|".*")[^\x00-\x1f]*')


@dataclass(frozen=True)
class Order:
    since: str | None
    """The position of the last parcel: a transaction's number and its time."""
    needs: list[Spelled]
    """What the sub-store has held since then."""
    aims: list[str]
    """What it is to answer as well."""

    @classmethod
    def read(cls, text: bytes) -> Self:
        try:
            fields = _fields(text)
            since, aims = fields["since"], fields["aims"]
            _check(isinstance(aims, list) and all(isinstance(aim, str) for aim in aims))
            return cls(since if since is None else _position(since), _needs(fields), aims)
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError("This is no order from `rscale sync` of this version.") from None


@dataclass(frozen=True)
class Label:
    """The first line of a parcel."""

    rules: str
    position: str
    needs: list[Spelled]
    prefixes: dict[str, str]
    deleted: int | None
    """How many bytes of triples to delete follow. None if the parcel has all that is needed."""

    @classmethod
    def read(cls, text: bytes) -> Self:
        try:
            fields = _fields(text)
            rules, prefixes, deleted = fields["rules"], dict(fields["prefixes"]), fields["deleted"]
            _check(all(isinstance(text, str) for text in (rules, *prefixes, *prefixes.values())))
            _check(deleted is None or (type(deleted) is int and deleted >= 0))
            return cls(rules, _position(fields["position"]), _needs(fields), prefixes, deleted)
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError("The answer is not that of `rscale serve` of this version.") from None


Origin = Callable[[Order, IO[bytes]], None]
"""A source: it writes the parcel for an order."""


def as_line(message: Order | Label) -> bytes:
    return json.dumps(asdict(message)).encode() + b"\n"


def position_of(transaction: int, time: datetime | None) -> str:
    """The time tells it from the same number in another store, or in a restored copy."""
    return f"{transaction} {(time or datetime.min).isoformat()}"


def transaction_at(position: str) -> tuple[int, datetime]:
    transaction, time = position.split()
    return int(transaction), datetime.fromisoformat(time)


def _fields(text: bytes) -> Any:
    fields = json.loads(text)
    json.dumps(fields, ensure_ascii=False).encode()  # fails on half a surrogate pair
    return fields


def _position(text: str) -> str:
    _check(bool(re.fullmatch(r"[0-9]{1,18} [0-9T:.-]+", text)))
    return position_of(*transaction_at(text))


def _needs(fields: Any) -> list[Spelled]:
    needs = [(subject, predicate, object_) for subject, predicate, object_ in fields["needs"]]
    _check(all(term is None or _TERM.fullmatch(term) for need in needs for term in need))
    return list(needs)


def _check(condition: bool) -> None:
    if not condition:
        raise ValueError
