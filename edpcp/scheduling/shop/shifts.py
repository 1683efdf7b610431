"""Shifts and closed days, as people write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from edpcp.scheduling.shop.calendar import Calendar, Span
from edpcp.scheduling.shop.clock import UNITS, Clock, Time, is_clock_time, is_whole_day, kind_of
from edpcp.scheduling.shop.notation import Notation, listed
from edpcp.scheduling.shop.provenance import Origin
from edpcp.scheduling.shop.written import seconds_in
from edpcp.support.errors import InputError

Week = tuple[Span, ...]  # shifts, in seconds from the start of Monday
DAY, WEEK = UNITS["days"], UNITS["weeks"]
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = ("", "daily", "every day")
_COMMA_BEFORE_YEAR = re.compile(r"([a-z]{3}\.? +\d\d?(?:st|nd|rd|th)?), *(\d{4})(?![\d/-]|\.\d)", re.IGNORECASE)
_TIME = r"\d\d?(?::\d\d)?(?: ?[ap]m)?"
_SHIFT = re.compile(rf"({_TIME}) ?- ?({_TIME})")
# Days, and then their times, are a group. It ends at a semicolon, or where the next days begin.
_GROUP_END = re.compile(r";|(?<=[\dm]) ?,? (?=(?:mo|tu|we|th|fr|sa|su))")
_EXAMPLE = 'write shifts as in "Mon-Fri 08:00-12:00,13:00-17:00; Sat 08:00-12:00"'


def parse_shifts(text: str) -> Week:
    """Return the shifts of a week. An InputError has the cause, and leaves the place to the caller."""
    text = re.sub(r"[–—]| to ", "-", " ".join(text.lower().split())).replace("24/7", "00:00-24:00")
    shifts: list[Span] = []
    for group in filter(str.strip, _GROUP_END.split(text)):
        days, times = re.split(r"(?=\d)|$", group, maxsplit=1)
        spans = _shifts_of_a_day([each.strip() for each in times.split(",")]) if times else []
        if not spans:
            raise InputError(f"{group.strip()!r} has no hours; {_EXAMPLE}")
        shifts += [
            (day * DAY + opens, day * DAY + closes) for day in _days(days.strip(" :")) for opens, closes in spans
        ]
    if not shifts:
        raise InputError(f"there is no shift; {_EXAMPLE}")
    shifts = sorted((opens % WEEK, opens % WEEK + closes - opens) for opens, closes in shifts)
    for (_, closes), (opens, _) in zip(shifts, [*shifts[1:], (shifts[0][0] + WEEK, 0)], strict=True):
        if opens < closes:
            day, seconds = divmod(int(opens), DAY)
            raise InputError(
                f"two shifts overlap on {_DAYS[day % 7].title()} at {seconds // 3600:02d}:{seconds // 60 % 60:02d}"
            )
    return tuple(shifts)


def _days(text: str) -> list[int]:
    if text in _EVERY_DAY:
        return list(range(7))
    days = []
    for part in re.split(r"[,/&+ ]+", re.sub(r" ?- ?", "-", text).strip(", ")):
        first, last = (_day(each) for each in (part.partition("-")[0], part.rpartition("-")[2]))
        days += [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    return days


def _day(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word) > 1 and name.startswith(word.rstrip(".")):
            return number
    raise InputError(f"{word!r} is not a day of the week; {_EXAMPLE}")


def _shifts_of_a_day(texts: list[str]) -> list[Span]:
    """A morning shift that follows one across midnight is on the next day too, as after a break in the night."""
    spans = [_shift(texts[0])]
    for text in texts[1:]:
        (opens, closes), (before, ended) = _shift(text), spans[-1]
        if DAY < ended <= opens + DAY and closes <= min(before % DAY, DAY / 2):
            opens, closes = opens + DAY, closes + DAY
        elif opens < before and not re.match(r"0|\d\d|.*[ap]m", text):
            raise InputError(f"the shift {text} comes before the one that it follows; write 13:00 for 1 pm")
        spans.append((opens, closes))
    return spans


def _shift(text: str) -> Span:
    found = _SHIFT.fullmatch(text)
    opens, closes = (time_of_day(found[k]) if found else None for k in (1, 2))
    if opens is None or closes is None or opens == DAY:
        raise InputError(f"{text!r} is not a shift; {_EXAMPLE}")
    if opens == closes:
        raise InputError(f"the shift {text} is empty; a whole day is 00:00-24:00")
    if closes < opens <= DAY / 2 and closes > 0 and not re.search(r"[ap]m|-\s?0", text):
        raise InputError(f"the shift {text} would end the next day; write 17:00 for 5 pm, and 05:00 for 5 am")
    return opens, closes + DAY * (closes < opens)


def time_of_day(value: Any) -> float | None:
    """Return the seconds since midnight in a value such as 17, "17:00" or "5 pm"; or None."""
    seconds = seconds_in(f"{value}:00" if str(value).isdecimal() else value)
    return seconds if seconds is not None and seconds <= DAY else None


def working_days(week: Week) -> int:
    """Return the number of days in a week on which a shift opens."""
    return len({opens // DAY for opens, _ in week})


def last_close(weeks: Iterable[Week], day: date) -> float:
    """Return the seconds from a day's start to the close of the last shift that has opened by its end, or else 0.

    That may be the night shift of the day before, so a later day is never an earlier deadline.
    """
    end = (day.weekday() + 1) * DAY
    shifts = (((end - opens) % WEEK or WEEK, closes - opens) for week in weeks for opens, closes in week)
    return max([0, *(DAY - before_the_end + length for before_the_end, length in shifts)])


def closed_parts(value: Any) -> list[list[Any]]:
    """Split closed days into their spans, each a first and perhaps a last time."""
    if value is None:
        return []
    items: Any = re.split("[,;]", _COMMA_BEFORE_YEAR.sub(r"\1 \2", value)) if isinstance(value, str) else value
    parts: list[list[Any]] = []
    for item in listed(items):
        if not isinstance(item, str):
            parts.append(list(item) if isinstance(item, list | tuple) else [item])
        else:
            parts.append([each.strip() for each in item.split("..")])
    return parts


class Period(NamedTuple):
    """A closed day or span, as it was written and as its `times`. A time that could not be read is None."""

    text: str
    times: list[Time | None]
    origin: Origin

    def span_on(self, clock: Clock) -> Span:
        """Return its first and last time on a clock. An InputError has the cause, but not the place."""
        times, kind = [each for each in self.times if each is not None], kind_of(clock.origin)
        if times != self.times or len(times) > 2 or {kind_of(each) for each in times} != {kind}:
            raise InputError(f"{self.text!r} must be a {kind}, like the jobs' times, or a span FROM..TO of two")
        if len(times) == 1 and not is_whole_day(times[0]):
            raise InputError(f"{self.text!r} is a moment, not a day; write the span as FROM..TO")
        first, last = clock.number(times[0]), clock.number(times[-1])
        if is_whole_day(times[-1]):
            last += DAY / UNITS[clock.unit or "days"]
        if last <= first:
            raise InputError(f"the span {self.text} ends before it begins")
        return first, last


def periods_in(value: Any, notation: Notation, origin: Origin) -> tuple[Period, ...]:
    """Return the closed days and spans that a cell, an option or an argument lists."""
    parts = closed_parts(value)
    return tuple(Period("..".join(map(str, part)), list(map(notation.when, part)), origin) for part in parts)


def calendar_of(week: Week, closed: Iterable[Span], clock: Clock) -> Calendar:
    """Return the calendar in the shop's numbers. An InputError has the cause."""
    spans = tuple(sorted(set(closed)))
    if not week or sum(closes - opens for opens, closes in week) == WEEK:
        return Calendar(closed=spans)
    if clock.origin is None or clock.unit is None:
        raise InputError(
            'shifts need dates and a unit; say when work can begin with --start, as in "2027-03-01 08:00", '
            "and what the durations are in, with --unit"
        )
    daily = {(opens % DAY, closes - opens) for opens, closes in week}
    if is_clock_time(clock.origin) and len(week) != 7 * len(daily):
        raise InputError("the job table has clock times and no dates, so give the same shifts every day: 08:00-16:00")
    monday = clock.number(datetime.combine(clock.origin.date() - timedelta(clock.origin.weekday()), time()))
    unit = UNITS[clock.unit]
    return Calendar(tuple((monday + a / unit, monday + b / unit) for a, b in week), WEEK / unit, spans)
