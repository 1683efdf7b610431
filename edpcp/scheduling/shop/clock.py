"""Between a table's dates or clock times and the numbers that plans are computed in."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_SHORT = {
    "s": "seconds",
    "sec": "seconds",
    "min": "minutes",
    "m": "minutes",
    "h": "hours",
    "hr": "hours",
    "d": "days",
    "wk": "weeks",
}
NO_DATE = datetime(1, 1, 2)  # the day of a clock time that has none
LAST_MOMENT = datetime(9999, 12, 31, 23, 59)  # that a date can be written for


def is_clock_time(moment: datetime) -> bool:
    """Say whether a moment is a time of day with no date."""
    return moment.year == NO_DATE.year


def unit_named(word: str) -> str | None:
    word = word.strip().lower()
    return next(
        (name for name in UNITS if word in (name, name[:-1])),
        _SHORT.get(word) or _SHORT.get(word.removesuffix("s") if len(word) > 2 else word),
    )


@dataclass(frozen=True)
class Clock:
    """Times are counted in `unit` from `origin`. Without an origin they are the table's own numbers."""

    origin: datetime | None = None
    unit: str | None = None

    def number(self, moment: datetime) -> float:
        assert self.origin and self.unit
        return (moment - self.origin).total_seconds() / UNITS[self.unit]

    def moment(self, number: float) -> datetime:
        """Return the date and time of a number. Beyond the years 1 to 9999, it is the nearest that there is."""
        assert self.origin and self.unit
        first, last = ((each - self.origin).total_seconds() for each in (datetime.min, LAST_MOMENT))
        if not first < (seconds := round(number * UNITS[self.unit], 6)) < last:
            return datetime.min if seconds <= first else LAST_MOMENT
        return self.origin + timedelta(seconds=seconds)

    def days(self, span: float) -> float:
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
