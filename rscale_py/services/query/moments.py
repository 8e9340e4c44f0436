"""Dates, times and durations in Python: for casts, and the fields that are not compiled to SQL."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from rdflib import XSD

from rscale_py.compiler.sorts import SHAPES

_SHAPES: dict[object, re.Pattern[str]] = {
    XSD[name]: re.compile(rf"\s*{SHAPES[name]}\s*", re.ASCII)
    for name in ("dateTime", "dateTimeStamp", "date")
}
_DURATION = re.compile(
    r"(-?)P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?"
    r"(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(\.\d+)?S)?)?",
    re.ASCII,
)
_MIDNIGHT = "00:00:00"


class Moment(NamedTuple):
    year: int
    month: int
    day: int
    time: str
    """Empty in a date."""
    zone: str

    @staticmethod
    def read(lexical: str, datatype: object) -> "Moment":
        if datatype not in _SHAPES or not (fields := _SHAPES[datatype].fullmatch(lexical)):
            raise ValueError("not a date")
        year, month, day = map(int, fields.groups()[:3])
        # Python has the years 1 to 9999 only, but the calendar repeats every 400 years.
        stand_in, time = date(2000 + year % 400, month, day), fields[4]
        if not time.startswith("24"):
            return Moment(year, month, day, time, fields[5])
        after = stand_in + timedelta(days=1)
        year += after.year - stand_in.year
        return Moment(year, after.month, after.day, _MIDNIGHT, fields[5])

    @staticmethod
    def of(term: object) -> "Moment":
        return Moment.read(str(term), getattr(term, "datatype", None))

    def to(self, datatype: object) -> "Moment":
        return self._replace(time="" if datatype == XSD.date else self.time or _MIDNIGHT)

    @property
    def lexical(self) -> str:
        """The canonical form."""
        day = f"{'-' if self.year < 0 else ''}{abs(self.year):04}-{self.month:02}-{self.day:02}"
        time = self.time.rstrip("0").removesuffix(".") if "." in self.time else self.time
        zone = "Z" if self.zone[1:] == "00:00" else self.zone
        return f"{day}T{time}{zone}" if time else day + zone


def canonical(lexical: str, datatype: object) -> str:
    """The canonical form of a dateTime, date, time or duration. A ValueError for anything else."""
    if datatype == XSD.time:
        return Moment.read(f"2000-01-01T{lexical}", XSD.dateTime).lexical.partition("T")[2]
    if datatype not in (XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration):
        return Moment.read(lexical, datatype).lexical
    if not (fields := _DURATION.fullmatch(lexical)):
        raise ValueError("not a duration")
    years, months, days, hours, minutes, seconds = (int(n or 0) for n in fields.groups()[1:7])
    years, months = divmod(years * 12 + months, 12)
    minutes, seconds = divmod(((days * 24 + hours) * 60 + minutes) * 60 + seconds, 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    fraction = (fields[8] or "").rstrip("0").removesuffix(".")
    day = "".join(f"{n}{unit}" for n, unit in zip((years, months, days), "YMD", strict=True) if n)
    time = "".join(f"{n}{unit}" for n, unit in ((hours, "H"), (minutes, "M")) if n)
    time += f"{seconds}{fraction}S" if seconds or fraction else ""
    if not day and not time:
        return "P0M" if datatype == XSD.yearMonthDuration else "PT0S"
    return f"{fields[1]}P{day}T{time}".removesuffix("T")
