"""Dates, clock times and lengths of time in text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

from edpcp.scheduling.shop.clock import unit_named
from edpcp.support.doubt import Ambiguity

NUMERIC_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:[ T,]+(.+))?")
WEEKDAY = re.compile(r"(?i)(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_DATE = re.compile(r"(?i)(\d{1,2}[ -][a-z]{3,9}[ -]\d{2,4}|[a-z]{3,9} \d{1,2},? \d{4})(?:[ ,]+(.+))?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d\b")
_OUTLINE_NUMBER = re.compile(r"\d+\.\d+\.\d")  # as in 1.2.3
_CLOCK = re.compile(r"(?i)(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?")
_BARE_HOUR = re.compile(r"(?i)^(\d\d?) ?([ap]m)$")  # as in 5 pm
_H_FOR_COLON = re.compile(r"(?i)^(\d+) ?h ?(\d\d)m?$")  # as in 1h30
_AMOUNT = re.compile(r"(\d[\d.,]*+|[.,]\d++)\s*([a-zA-Z]++)\.?,?\s*")
_DAYS_AND_CLOCK = re.compile(r"(\d+) days?,? (\d\d?):(\d\d):(\d\d)")  # as pandas and Python write a duration
_MONTHS_IN_A_YEAR = 12


def seconds_in(cell: Any) -> float | None:
    """Return the seconds in a length of time or a time of day, such as 1:30 or 5 pm."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if not isinstance(cell, str):
        return None
    text = _H_FOR_COLON.sub(r"\1:\2", _BARE_HOUR.sub(r"\1:00\2", cell))
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hours, half = int(found[1]), (found[4] or "").lower()
    if (half == "am" and hours > 12) or (half == "pm" and hours > 23):  # 17:00 pm is redundant, but plain.
        return None
    if half:
        hours = hours % 12 + 12 * (half == "pm")
    return hours * 3600 + int(found[2]) * 60 + float(found[3] or 0)


def amounts_in(cell: Any) -> list[tuple[str, str]]:
    """Return the numbers and units of a cell such as "90 min", "3 days?" or "1 d 4 h"; or none."""
    if not isinstance(cell, str) or cell.isdigit():
        return []
    if found := _DAYS_AND_CLOCK.fullmatch(cell):
        hours = int(found[1]) * 24 + int(found[2])
        return [(str(hours), "hours"), (found[3], "minutes"), (found[4], "seconds")]
    text = cell.removesuffix("?")  # A project plan marks an estimate so.
    amounts, place = [], 0
    while (found := _AMOUNT.match(text, place)) and (unit := unit_named(found[2])):
        amounts.append((found[1], unit))
        place = found.end()
    return amounts if place == len(text) else []


def date_in(text: str, order: str) -> datetime:
    """Return the moment in a text. Raise ValueError if it is no date, or if its weekday is not that of its date."""
    if named := WEEKDAY.match(text):
        moment = date_in(text[named.end() :], order)
        if _WEEKDAYS[moment.weekday()] != named[1].lower():
            raise ValueError(text)
        return moment
    if found := NUMERIC_DATE.fullmatch(text):
        first, _, second, third, clock = found.groups()
        numbers = [int(first), int(second), int(third)]
        own_order = "ymd" if len(first) == 4 else order
        year, month, day = (numbers[own_order.index(part)] for part in "ymd")
        year_text = (first, second, third)[own_order.index("y")]
    elif found := _NAMED_DATE.fullmatch(text):
        date, clock = found.groups()
        *parts, year_text = re.split(r"[ ,-]+", date)
        day_text, name = sorted(parts)  # Digits sort before letters.
        year, month, day = int(year_text), _MONTHS.index(name[:3].lower()) + 1, int(day_text)
    else:
        raise ValueError(text)
    seconds = 0 if clock is None else seconds_in(clock)
    if seconds is None:
        return datetime.fromisoformat(text)
    year += 2000 if len(year_text) <= 2 else 0
    # Rounding up to the microsecond would take 9999-12-31 23:59:59.9999999 past the last date that there is.
    return datetime(year, month, day) + timedelta(microseconds=int(round(seconds * 1e6, 1)))


def date_order_of(table: str, texts: Sequence[str]) -> str | None:
    """Return the order that a table's dates show, by their numbers or their weekdays; or None if none needs one."""
    dates = [found for text in texts if (found := NUMERIC_DATE.fullmatch(WEEKDAY.sub("", text))) and len(found[1]) < 3]
    dates = [each for each in dates if int(each[1]) and int(each[3])]  # 00/01/1900 is a spreadsheet's blank date.
    if named := [text for text in texts if WEEKDAY.match(text)]:
        fitting = [order for order in ("dmy", "mdy") if all(_is_date(text, order) for text in named)]
        if len(fitting) == 1:
            return fitting[0]
    if short := [each[0] for each in dates if each[2] == "-" and len(each[4]) < 3]:
        message = f"{table}: in {short[0]} the year could come first or last; settle it with --date-order"
        raise Ambiguity(message, *({"--date-order": each} for each in ("ymd", "dmy", "mdy")))
    if any(int(each[1]) > _MONTHS_IN_A_YEAR or each[2] == "." for each in dates):
        return "dmy"
    doubtful = [each[0] for each in dates if int(each[1]) != int(each[3])]
    if doubtful and not any(int(each[3]) > _MONTHS_IN_A_YEAR for each in dates):
        raise Ambiguity(
            f"{table}: in {doubtful[0]} either the day or the month could come first; "
            "settle it with --date-order dmy or --date-order mdy",
            {"--date-order": "dmy"},
            {"--date-order": "mdy"},
        )
    return "mdy" if doubtful else None


def could_be_a_date(text: str) -> bool:
    """Say whether a text is a date in some order of day and month."""
    if _ISO_DATE.match(text):
        return True
    return not _OUTLINE_NUMBER.fullmatch(text) and any(_is_date(text, order) for order in ("dmy", "mdy"))


def _is_date(text: str, order: str) -> bool:
    try:
        date_in(text, order)
    except (ValueError, OverflowError):
        return False
    return True
