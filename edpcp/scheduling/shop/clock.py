"""The shop's clock, which turns dates and clock times into the numbers that plans are computed in, and back."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from typing import Any, TypeGuard

Time = float | datetime | date  # as it was given: a number, a moment, or a whole day
UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
USUAL_UNITS = ("minutes", "hours", "days")  # those that a message offers
_SHORT = {
    "s": "seconds",
    "sec": "seconds",
    "min": "minutes",
    "mn": "minutes",
    "m": "minutes",
    "h": "hours",
    "hr": "hours",
    "d": "days",
    "wk": "weeks",
}
NO_DATE = datetime(1, 1, 2)  # the day of a clock time that has none
LAST_MOMENT = datetime(9999, 12, 31, 23, 59)  # that a date can be written for


def is_clock_time(moment: date) -> bool:
    """Say whether a moment is a time of day with no date."""
    return moment.year == NO_DATE.year


def is_whole_day(given: Time | None) -> TypeGuard[date]:
    """Say whether a time is a date with no time of day."""
    return isinstance(given, date) and not isinstance(given, datetime)


def first_moment(given: date) -> datetime:
    """Return a moment as it is, and a whole day as its start."""
    return given if isinstance(given, datetime) else datetime.combine(given, time())


class TimeKind(StrEnum):
    """The ways to state a time. All the times of one shop are of one kind."""

    NUMBER = "number"
    CLOCK_TIME = "clock time"
    DATE = "date"


def kind_of(given: Any) -> TimeKind:
    """Return the kind of a time, or of a clock's origin."""
    if not isinstance(given, date):
        return TimeKind.NUMBER
    return TimeKind.CLOCK_TIME if is_clock_time(given) else TimeKind.DATE


def like_a_date(number: float) -> bool:
    """Say whether a number could be a spreadsheet's count of days (2009 to 2064), or a date written as 20270301."""
    return 40_000 < number < 60_000 or 2000_01_01 <= number <= 2099_12_31


def unit_named(word: str) -> str | None:
    """Return the key of `UNITS` that a word such as "h", "mins" or "Day" stands for, or None."""
    word = word.strip().lower()
    return next(
        (name for name in UNITS if word in (name, name[:-1])),
        _SHORT.get(word) or _SHORT.get(word.removesuffix("s") if len(word) > 2 else word),
    )


@dataclass(frozen=True)
class Clock:
    """Converts times to numbers, which count `unit`s from `origin`. With no origin, times already are numbers."""

    origin: datetime | None = None
    unit: str | None = None

    def number(self, given: Time) -> float:
        """Return a time as a number on this clock. A whole day counts as its start."""
        if not isinstance(given, date):
            return given
        assert self.origin and self.unit
        return (first_moment(given) - self.origin).total_seconds() / UNITS[self.unit]

    def moment(self, number: float) -> datetime:
        """Return the date and time of a number. Beyond the years 1 to 9999, it is the nearest that there is."""
        assert self.origin and self.unit
        first, last = ((each - self.origin).total_seconds() for each in (datetime.min, LAST_MOMENT))
        if not first < (seconds := round(number * UNITS[self.unit], 6)) < last:
            return datetime.min if seconds <= first else LAST_MOMENT
        return self.origin + timedelta(seconds=seconds)

    def days(self, span: float) -> float:
        """Return a length of time in days."""
        assert self.unit
        return span * UNITS[self.unit] / UNITS["days"]

    def text(self, number: float, *, exact: bool = True) -> str:
        """Write a time as the table did. Unless `exact`, round it to the minute, or to a few digits."""
        if self.origin is None:
            return f"{round(number, 10 if exact else 3) + 0.0:.15g}"
        moment = self.moment(number)
        if not exact:
            moment = (moment + timedelta(seconds=0.5)).replace(microsecond=0)
        if not exact and self.unit not in ("seconds", "minutes"):
            moment = (moment + timedelta(seconds=30)).replace(second=0)
        text = moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")
        if not is_clock_time(self.origin):
            return text
        hours = (moment - NO_DATE) // timedelta(hours=1)  # They run on past midnight, as in 26:00.
        return f"{hours:02d}:{text.partition(':')[2]}"
