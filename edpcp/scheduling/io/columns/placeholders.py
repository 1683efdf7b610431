"""The dates that databases and spreadsheets write where there is none, such as 1900-01-01 and 9999-12-31."""

from __future__ import annotations

from datetime import date, datetime
from typing import Any

from edpcp.scheduling.shop.written import NUMERIC_DATE, date_in

# Each has its year, and then its month and day in either order. No work was ever planned for these.
_FIRST_DAYS = {(0, 0, 0), (1, 1, 1), (1753, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 0, 1), (1900, 1, 1)}
# Systems count their time from these too, but so may a table of made-up dates.
_EPOCHS = {date(1901, 1, 1), date(1904, 1, 1), date(1969, 12, 31), date(1970, 1, 1)}
_MODERN_YEAR = 1980
_NEVER_YEAR = 2200  # The last date of pandas is in 2262, Oracle's in 4712, and most others' in 9999.


def is_first_day(cell: Any) -> bool:
    """Say whether a cell holds the first day of some system's calendar, or a date of zeros."""
    if isinstance(cell, str) and (found := NUMERIC_DATE.fullmatch(cell)):
        year, *rest = (found[k] for k in ((1, 3, 4) if len(found[1]) == 4 else (4, 3, 1)))
        return len(year) == 4 and (int(year), *sorted(map(int, rest))) in _FIRST_DAYS
    try:
        day = date_in(cell, "dmy") if isinstance(cell, str) else cell
    except (ValueError, OverflowError):
        return False
    if isinstance(day, datetime) and (day.hour or day.minute):  # A spreadsheet's 26:00 is 2:00 on 1 January 1900.
        return False
    return isinstance(day, date) and (day.year, day.month, day.day) in _FIRST_DAYS


def is_epoch(moment: Any) -> bool:
    """Say whether a moment lies on a day that stands for no date if the table's other dates are modern."""
    return isinstance(moment, datetime) and moment.date() in _EPOCHS


def is_modern(moment: Any) -> bool:
    """Say whether a moment is recent enough to be a real date."""
    return isinstance(moment, datetime) and moment.year >= _MODERN_YEAR


def is_never(moment: Any) -> bool:
    """Say whether a moment is so far ahead that it stands for "never"."""
    return isinstance(moment, datetime) and moment.year >= _NEVER_YEAR
