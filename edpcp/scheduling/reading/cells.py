"""Numbers, dates and durations as people write them. Faults are collected, so that all are reported at once."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from numbers import Real
from typing import Any

from edpcp.errors import InputError
from edpcp.scheduling.shop.clock import NO_DATE, UNITS, unit_named
from edpcp.tables import Row, Table, text_of

MAX_NUMBER = 1e15
NO_VALUE = ("", "-", "–", "—", "n/a", "na", "none")  # in lower case, in a cell that may be left blank
_SHOWN = 40
_NOISE = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$|(?<=\d)[ '’\u00a0\u202f](?=\d{3}\b)")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?", re.IGNORECASE)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:[ T,]+(.+))?")
_NAMED_DATE = re.compile(r"(\d{1,2}[ -][a-z]{3,9}[ -]\d{2,4}|[a-z]{3,9} \d{1,2},? \d{4})(?:[ ,]+(.+))?", re.IGNORECASE)


class Cells:
    """Reads the cells of one table. `columns` are those that hold numbers or times, which settle its conventions.

    Several tables may share one list of `faults`. `dates` are options that are written like the table's dates.
    """

    def __init__(
        self,
        table: Table,
        columns: Iterable[int],
        decimal: str | None,
        date_order: str | None,
        faults: list[str] | None = None,
        dates: Iterable[Any] = (),
    ) -> None:
        self.table = table
        self.faults = [] if faults is None else faults
        texts = {cell for k in columns for row in table.rows if isinstance(cell := self.raw(row, k), str)}
        self._decimal = decimal or self._decimal_mark(sorted(texts))
        self._order = date_order or self._date_order(sorted(texts | {each for each in dates if isinstance(each, str)}))
        self._zones: set[Any] = set()

    @staticmethod
    def raw(row: Row, column: int | None) -> Any:
        return row.cells[column] if column is not None and column < len(row.cells) else ""

    def fault(self, row: Row, column: int | None, cause: str) -> None:
        place = "" if column is None else f", column {self.table.header[column]!r}"
        self.faults.append(f"{self.table.name}, row {row.line}{place}: {cause}")

    def text(self, row: Row, column: int | None) -> str:
        return text_of(self.raw(row, column))

    def check_width(self, row: Row, inside_cells: str = ", ") -> bool:
        """Refuse a row that is too long, if the table's separator is one that could stand `inside_cells`."""
        fits = len(row.cells) <= len(self.table.header) or self.table.separator not in list(inside_cells)
        if not fits:
            self.fault(
                row,
                None,
                f"it has {len(row.cells)} cells under {len(self.table.header)} headers; "
                "put quotes around any cell that holds the separator",
            )
        return fits

    def check_zones(self) -> None:
        if len(self._zones) > 1:
            self.faults.append(
                f"{self.table.name}: its times are in different time zones or offsets; state them all in one"
            )

    def finish(self) -> None:
        self.check_zones()
        refuse(self.faults)

    def _decimal_mark(self, texts: list[str]) -> str:
        sure, unsure = set(), []
        for text in (re.sub(r"\s*[a-z%]+$", "", _NOISE.sub("", text)) for text in texts):
            if re.fullmatch(r"[+-]?[\d.,]*[.,]\d+([eE][+-]?\d+)?", text) and not _NUMERIC_DATE.fullmatch(text):
                mark = max(".,", key=text.rfind)
                if text.count(mark) > 1:
                    sure.add(".,".replace(mark, ""))
                elif _GROUPED[mark].fullmatch(text):
                    unsure.append(text)
                else:
                    sure.add(mark)
        doubtful = [text for text in unsure if "," in text or self.table.separator == ";"]
        if len(sure) > 1:
            raise InputError(f"{self.table.name} mixes decimal points and decimal commas; use one of them throughout")
        if not sure and doubtful:
            raise InputError(
                f"{self.table.name}: in {doubtful[0]} the mark could be a decimal one or separate thousands; "
                "settle it with --decimal comma or --decimal point"
            )
        return "comma" if sure == {","} else "point"

    def _date_order(self, texts: list[str]) -> str:
        dates = [found for text in texts if (found := _NUMERIC_DATE.fullmatch(text)) and len(found[1]) < 3]
        if short := [each[0] for each in dates if each[2] == "-" and len(each[4]) < 3]:
            raise InputError(
                f"{self.table.name}: in {short[0]} the year could come first or last; settle it with --date-order"
            )
        if any(int(each[1]) > 12 or each[2] == "." for each in dates):
            return "dmy"
        doubtful = [each[0] for each in dates if int(each[1]) != int(each[3])]
        if doubtful and not any(int(each[3]) > 12 for each in dates):
            raise InputError(
                f"{self.table.name}: in {doubtful[0]} either the day or the month could come first; "
                "settle it with --date-order dmy or --date-order mdy"
            )
        return "mdy"

    def parse(self, cell: Any) -> float | None:
        if not isinstance(cell, str):
            return float(cell) if isinstance(cell, Real) and not isinstance(cell, bool) else None
        if cell.isascii() and cell.isdigit():
            return float(cell)
        text, (group, mark) = (_NOISE.sub("", cell).replace("−", "-"), ".," if self._decimal == "comma" else ",.")
        if group in text and not _GROUPED[group].fullmatch(text.partition(mark)[0]):
            return None
        text = text.replace(group, "").replace(mark, ".")
        return float(text) if _PLAIN.fullmatch(text) else None

    def number(self, row: Row, column: int | None, *, signed: bool = False, percent: bool = False) -> float:
        """Return a cell's number, or NaN if it is blank or faulty."""
        cell = self.raw(row, column)
        if cell == "":
            return math.nan
        share = percent and isinstance(cell, str) and cell.endswith("%")
        value = self.parse(cell[:-1].strip() if share else cell)
        if value is None or not abs(value) <= MAX_NUMBER:
            self.fault(
                row,
                column,
                f"{str(cell)[:40]!r} is " + ("not a number" if value is None else f"past the limit of {MAX_NUMBER:g}"),
            )
        elif value < 0 and not signed:
            self.fault(row, column, f"{cell} is negative; it must be 0 or more")
        else:
            return value / 100 if share else value
        return math.nan

    def span(
        self, row: Row, column: int | None, own_unit: str | None, unit: str | None, lengths: Mapping[str, float] = UNITS
    ) -> float:
        """Return a length of time in `unit`: a number in the column's own unit, "90 min", or hours:minutes.

        `lengths` has the seconds in each unit as it is written. Under shifts a day of work is not 24 hours.
        """
        cell = self.raw(row, column)
        seconds = seconds_in(cell)
        found = re.fullmatch(r"([\d.,]+)\s*([a-zA-Z]+)", cell) if isinstance(cell, str) else None
        if found and (named := unit_named(found[2])) and (amount := self.parse(found[1])) is not None:
            seconds = amount * self._length(named, lengths)
        if seconds is None:
            number = self.number(row, column)
            return number * (self._length(own_unit or unit, lengths) / UNITS[unit]) if unit and number > 0 else number
        if unit is None or not 0 <= seconds <= MAX_NUMBER:
            self.fault(
                row,
                column,
                f"{cell} has a unit, so say what the other times are in, with --unit"
                if seconds >= 0
                else "it is negative",
            )
            return math.nan
        return seconds / UNITS[unit]

    def _length(self, unit: str, lengths: Mapping[str, float]) -> float:
        if unit not in lengths:
            self.faults.append(
                f"{self.table.name} has durations in {unit}, and there are shifts; "
                "say how long a day of work is with --hours-per-day"
            )
        return lengths.get(unit, UNITS[unit])

    def when(self, cell: Any) -> float | datetime | None:
        """Return an option, or a part of a cell, as a number or a moment."""
        number = self.parse(cell)
        return self.moment(cell) if number is None or not abs(number) <= MAX_NUMBER else number

    def instant(self, row: Row, column: int | None) -> float | datetime | None:
        """Return a number, a date and time, or None for a cell that is blank or faulty."""
        cell = self.raw(row, column)
        if cell == "" or self.parse(cell) is not None:
            return None if math.isnan(value := self.number(row, column, signed=True)) else value
        if (moment := self.moment(cell)) is None:
            self.fault(row, column, f"{str(cell)[:40]!r} is not a number, a date or a clock time")
        return moment

    def moment(self, cell: Any) -> datetime | None:
        try:
            if (seconds := seconds_in(cell)) is not None:
                return NO_DATE + timedelta(seconds=seconds)
            found = self._date(cell) if isinstance(cell, str) else cell
            if not isinstance(found, date) or found.year <= 1900:
                return None
        except (ValueError, OverflowError):
            return None
        moment = found if isinstance(found, datetime) else datetime.combine(found, time())
        self._zones.add(moment.utcoffset())
        return datetime.fromtimestamp(moment.replace(tzinfo=UTC).timestamp(), UTC).replace(tzinfo=None)

    def _date(self, text: str) -> datetime:
        if found := _NUMERIC_DATE.fullmatch(text):
            first, second, third, clock = int(found[1]), int(found[3]), int(found[4]), found[5]
            order = "ymd" if len(found[1]) == 4 else self._order
            year, month, day = ([first, second, third][order.index(part)] for part in "ymd")
            midnight = datetime(year + 2000 * (year < 100), month, day)
        elif found := _NAMED_DATE.fullmatch(text):
            *parts, year_text = re.split(r"[ ,-]+", found[1])
            day_text, name = sorted(parts)
            months = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
            midnight, clock = (
                datetime(
                    int(year_text) + 2000 * (len(year_text) == 2), months.index(name[:3].lower()) + 1, int(day_text)
                ),
                found[2],
            )
        else:
            raise ValueError(text)
        if clock is None or (seconds := seconds_in(clock)) is not None:
            return midnight + timedelta(seconds=0 if clock is None else seconds or 0)
        return datetime.fromisoformat(text)


def refuse(faults: list[str]) -> None:
    """Raise one error for all the faults, if there are any."""
    if distinct := list(dict.fromkeys(faults)):
        more = [f"and {len(distinct) - _SHOWN:,} more faults"] * (len(distinct) > _SHOWN)
        raise InputError("\n".join(distinct[:_SHOWN] + more))


def is_whole_day(cell: Any, moment: Any) -> bool:
    """Say whether a cell gave a date and no time of day. A workbook cannot tell that from midnight."""
    if not isinstance(moment, datetime) or moment.year == 1 or moment.time() != time():
        return False
    return not (isinstance(cell, str) and re.search(r"(?i)\d:\d|\d ?[ap]m$|\dh", cell))


def kind_of(value: Any) -> str:
    return "a number" if not isinstance(value, datetime) else "a clock time" if value.year == 1 else "a date"


def seconds_in(cell: Any) -> float | None:
    """Return the seconds in a length of time or a time of day, such as 1:30 or 5 pm."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if isinstance(cell, str):
        cell = re.sub(r"(?i)^(\d+) ?h ?(\d\d)m?$", r"\1:\2", re.sub(r"(?i)^(\d\d?) ?([ap]m)$", r"\1:00\2", cell))
    if not (found := _CLOCK.fullmatch(cell) if isinstance(cell, str) else None):
        return None
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return hours * 3600 + int(found[2]) * 60 + float(found[3] or 0)
