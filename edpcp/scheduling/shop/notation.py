"""Reading one number or one time, under a source's conventions for decimal marks and the order of dates."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any

import numpy as np

from edpcp.scheduling.shop.clock import NO_DATE, Time, is_clock_time
from edpcp.scheduling.shop.written import date_in, date_order_of, seconds_in
from edpcp.scheduling.shop.zones import Zones

MAX_NUMBER = 1e15
PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A currency sign at either end, or a space or an apostrophe between thousands.
DECORATION = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$|(?<=\d)[ '’\u00a0\u202f](?=\d{3}\b)")
GROUPED_BY = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}  # as in 1,200,000
_EPOCH_YEAR = 1900  # A spreadsheet counts days from it, so a date no later is a small number in a date's format.
_TIME_OF_DAY = re.compile(r"(?i)\d:\d|\d ?[ap]m$|\dh")


class Notation:
    """Reads numbers and times as one source writes them.

    `decimal` is "point" or "comma". With no `date_order`, a date is read only if it shows its own order. `zones`
    collects the time zone of each moment that is read.
    """

    def __init__(self, decimal: str = "point", date_order: str | None = None) -> None:
        self._decimal, self._order = decimal, date_order
        self.zones = Zones()

    def parse(self, value: Any) -> float | None:
        """Return the number in a value, or None if it holds none."""
        if not isinstance(value, str):
            return float(value) if isinstance(value, Real) and not isinstance(value, bool | np.timedelta64) else None
        group, mark = (".", ",") if self._decimal == "comma" else (",", ".")
        if value.isascii() and value.replace(mark, "", 1).isdigit():
            return float(value.replace(mark, "."))
        text = DECORATION.sub("", value).replace("−", "-")
        if group in text and not GROUPED_BY[group].fullmatch(text.partition(mark)[0]):
            return None
        text = text.replace(group, "").replace(mark, ".")
        return float(text) if PLAIN_NUMBER.fullmatch(text) else None

    def when(self, value: Any, *, in_record: bool = False) -> Time | None:
        """Return a value as a number, a moment or a whole day; or None if it is none of them."""
        number = self.parse(value)
        if number is not None and abs(number) <= MAX_NUMBER:
            return number
        return day_or_moment(value, self.moment(value, in_record=in_record))

    def moment(self, value: Any, *, in_record: bool = False) -> datetime | None:
        """Return a value's local date and time, without its zone; or None if it holds none.

        A moment that is not `in_record` is that of an option, which may leave out the zone that the records state.
        """
        try:
            if (seconds := seconds_in(value)) is not None:
                return NO_DATE + timedelta(seconds=seconds)
            found = self._date(value)
            if not isinstance(found, date) or is_blank(found) or found.year <= _EPOCH_YEAR:
                return None
        except (ValueError, OverflowError):
            return None
        moment = found if isinstance(found, datetime) else datetime.combine(found, time())
        self.zones.add(moment, in_record=in_record)
        return datetime.combine(moment.date(), moment.time())

    def offset(self, value: Any) -> timedelta:
        """Return how far a value that holds a moment is ahead of UTC, or 0 if it does not say."""
        found = self._date(value) if seconds_in(value) is None else value
        return (isinstance(found, datetime) and found.utcoffset()) or timedelta()

    def _date(self, value: Any) -> Any:
        if isinstance(value, np.datetime64):
            return value.astype("datetime64[us]").item()
        return date_in(value, self._order or date_order_of("", [value]) or "mdy") if isinstance(value, str) else value


def is_blank(value: Any) -> bool:
    """Say whether a value is None, empty text, or one of the marks that NumPy and pandas have for a missing value."""
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, Real | np.datetime64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def listed(value: Any) -> list[Any]:
    """Return one value, or several, as a list without blanks. A set is sorted, so that every run sees one order."""
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, np.ndarray):
        value = np.atleast_1d(value)
    values = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [each for each in values if not is_blank(each)]


def day_or_moment(written: Any, read: Time | None) -> Time | None:
    """Return the time that was `read`, as a whole day if it was `written` with no time of day.

    Only text can tell such a day from its midnight, so a workbook's or a DataFrame's midnight is a whole day too.
    """
    if not isinstance(read, datetime) or is_clock_time(read) or read.time() != time():
        return read
    return read if isinstance(written, str) and _TIME_OF_DAY.search(written) else read.date()
