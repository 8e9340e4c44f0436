"""Parses durations and timestamps, as users write them, into microseconds."""

import re
from datetime import UTC, datetime, timedelta

from rscale_py.model.errors import InputError
from rscale_py.model.moments import MICROSECOND, microseconds, moment_at

SECOND = 1_000_000
_UNITS = {"ms": 1000, "s": SECOND, "m": 60 * SECOND, "h": 3600 * SECOND, "d": 86400 * SECOND}
_LONGEST = 36_500 * _UNITS["d"]
_DATE_TIME = re.compile(r"([0-8]\d{3}-\d\d-\d\d)T(\d\d):(\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?)")


def duration(given: object) -> int:
    """From a timedelta, or a number with a unit."""
    length = 0.0
    if isinstance(given, timedelta):
        length = given // MICROSECOND
    elif match := re.fullmatch(r"(\d+(?:\.\d+)?) ?(ms|[smhd])", str(given)):
        length = float(match[1]) * _UNITS[match[2]]
    if not 1 <= length <= _LONGEST:
        raise InputError(
            f"{given} is not a duration above 0 and up to 100 years. "
            "Write it as 500ms, 60s, 5m, 2h or 7d."
        )
    return round(length)


def moment(text: str) -> int | None:
    """An xsd:dateTime as the time since 1970, in UTC unless it has a zone. None if invalid."""
    if not (match := _DATE_TIME.fullmatch(text)):
        return None
    day, hour, rest = match.groups()
    is_midnight = hour == "24" and rest.startswith("00:00")
    try:
        time = datetime.fromisoformat(f"{day}T00:{rest}" if is_midnight else text)
        utc = time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        return None
    return microseconds(utc) + is_midnight * _UNITS["d"]


def written(time: int) -> str:
    return f"{moment_at(time):%Y-%m-%dT%H:%M:%S}Z"
