"""Times as a stream counts them, in microseconds since 1970, and as a store holds them, in UTC."""

from datetime import datetime, timedelta

MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1)


def microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // MICROSECOND


def moment_at(time: int) -> datetime:
    return _EPOCH + time * MICROSECOND
