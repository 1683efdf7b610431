"""Numbers, dates and durations as people write them. Faults are collected, so that all are reported at once."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy
from datetime import date, datetime
from typing import Any

from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.notation import DECORATION, GROUPED_BY, MAX_NUMBER, PLAIN_NUMBER, Notation
from edpcp.scheduling.shop.provenance import Faults
from edpcp.scheduling.shop.written import NUMERIC_DATE, WEEKDAY, amounts_in, date_order_of, seconds_in
from edpcp.scheduling.shop.zones import Zones
from edpcp.support.doubt import Ambiguity, Way, refuse
from edpcp.support.errors import InputError
from edpcp.tables import Row, Table, formula_fault, reference, text_of

NO_VALUE = ("", "-", "–", "—", "n/a", "na", "n.a.", "none", "null", "nat")  # in lower case, where a cell may be blank
_SHOWN = 40  # characters of a cell, in a message
_UNIT_AT_THE_END = re.compile(r"\s*[A-Za-z%]+\.?\??$")
_WITH_A_MARK = re.compile(r"[+-]?[\d.,]*[.,]\d+([eE][+-]?\d+)?")  # a number with a point or a comma
_DIGITS_ALIKE = str.maketrans("23456789", "1" * 8)
_BY_MACHINE = re.compile(r"[A-Za-z][\w -]{0,30}[:=] ?\d")  # as in M1:30;M2:45


class CellFault(Ambiguity):
    """A fault in one row of a table. `header` is that of its column, if it lies in one."""

    def __init__(self, message: str, header: str | None, *ways: Way) -> None:
        super().__init__(message, *ways)
        self.header = header


class Cells(Notation):
    """Reads the cells of one table. `columns` are those that hold numbers or times, which settle its conventions.

    Several tables may share one list of `faults`. `dates` are options that are written like the table's dates.
    `known_decimal` and `known_date_order` are None where they were not given, and no cell depends on them.
    """

    def __init__(
        self,
        table: Table,
        columns: Collection[int],
        decimal: str | None,
        date_order: str | None,
        faults: Faults | None = None,
        dates: Iterable[Any] = (),
    ) -> None:
        self.table = table
        self.faults = [] if faults is None else faults
        texts = {cells[k] for _, cells in table.rows for k in columns if k < len(cells) and isinstance(cells[k], str)}
        # One number of each shape tells the decimal mark, and plain numbers tell nothing of dates.
        numbers = set(filter(PLAIN_NUMBER.fullmatch, texts))
        texts -= numbers
        shapes = {text.translate(_DIGITS_ALIKE): text for text in sorted(numbers, reverse=True)}
        self.known_decimal = decimal or self._decimal_mark(sorted([*texts, *shapes.values()]))
        texts |= {each for each in dates if isinstance(each, str)}
        self.known_date_order = date_order or date_order_of(table.name, sorted(texts))
        super().__init__(self.known_decimal or "point", self.known_date_order or "mdy")
        self._asked_for_unit = False

    def lenient(self) -> Cells:
        """Return a reader with the same conventions, whose faults are not reported."""
        twin = copy(self)
        twin.faults, twin.zones = [], Zones()
        return twin

    @staticmethod
    def raw(row: Row, column: int | None) -> Any:
        """Return a cell as the file has it, or "" where there is no such column."""
        return row.cells[column] if column is not None and column < len(row.cells) else ""

    @staticmethod
    def blank(row: Row, column: int | None) -> bool:
        """Say whether a cell is empty, or says that it has no value."""
        cell = Cells.raw(row, column)
        return isinstance(cell, str) and cell.lower() in NO_VALUE

    def fault(self, row: Row, column: int | None, cause: str, *ways: Way) -> None:
        """Report a fault in a cell, or in the whole row. `ways` are the flags that would settle it."""
        self.faults.append(self.error(row, column, cause, *ways))

    def error(self, row: Row, column: int | None, cause: str, *ways: Way) -> CellFault:
        """Return the error for such a fault. In the cell of a broken formula, that is the cause."""
        place = "" if column is None else f", column {self.table.header[column]!r}"
        if column is not None and (broken := formula_fault(self.raw(row, column))):
            cause = broken
            if self.table.sheet is not None:
                place += f" (cell {reference(row.line, column)})"
        message = f"{self.table.name}, row {row.line}{place}: {cause}"
        if column is not None and (other := self.table.borrowed.get(column)):
            where = f"row {other.lines[row.line]} of {other.table}" if row.line in other.lines else None
            message += f" (looked up in {where})" if where else f", since {other.table} has no row for it"
        return CellFault(message, None if column is None else self.table.header[column], *ways)

    def text(self, row: Row, column: int | None) -> str:
        """Return a cell as a name."""
        if broken := formula_fault(cell := self.raw(row, column)):
            self.fault(row, column, broken)
        return text_of(cell)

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

    def find(self, row: Row, column: int, names: Names, kind: str) -> int | None:
        """Return the position among `names` of the name in a cell, or None after a fault."""
        text = self.text(row, column)
        if (found := names.find(text)) is None:
            self.fault(row, column, f"the shop has no {kind} {text!r}.{names.hint(text)}" if text else "it is blank")
        return found

    def finish(self) -> None:
        """Raise the faults so far, if there are any."""
        refuse([*self.faults, *self.zones.faults(self.table.name)])

    def _decimal_mark(self, texts: list[str]) -> str | None:
        sure, unsure = set(), []
        for cell in texts:
            text = _UNIT_AT_THE_END.sub("", DECORATION.sub("", cell))
            if _WITH_A_MARK.fullmatch(text) and not NUMERIC_DATE.fullmatch(text):
                mark = max(".,", key=text.rfind)
                if text.count(mark) > 1:  # It separates thousands, so the other mark is the decimal one.
                    sure.add(".,".replace(mark, ""))
                elif GROUPED_BY[mark].fullmatch(text):
                    unsure.append(text)
                else:
                    sure.add(mark)
        doubtful = [text for text in unsure if "," in text or self.table.separator == ";"]
        if len(sure) > 1:
            raise InputError(f"{self.table.name} mixes decimal points and decimal commas; use one of them throughout")
        if not sure and doubtful:
            raise Ambiguity(
                f"{self.table.name}: in {doubtful[0]} the mark could be a decimal one or separate thousands; "
                "settle it with --decimal comma or --decimal point",
                {"--decimal": "comma"},
                {"--decimal": "point"},
            )
        return {",": "comma", ".": "point"}[sure.pop()] if sure else None

    def is_zero(self, cell: Any) -> bool:
        """Say whether a cell holds no time at all, as 0, "0 h" and 0:00 do."""
        amounts = [self.parse(number) for number, _ in amounts_in(cell)]
        return set(amounts or [self.parse(cell)]) == {0} or seconds_in(cell) == 0

    def number(self, row: Row, column: int | None, *, signed: bool = False, percent: bool = False) -> float:
        """Return a cell's number, or NaN if it is blank or faulty."""
        cell = self.raw(row, column)
        if cell == "":
            return math.nan
        share = percent and isinstance(cell, str) and cell.endswith("%")
        value = self.parse(cell[:-1].strip() if share else cell)
        if value is None:
            hint = "; give each machine's figure a row of its own" if _BY_MACHINE.match(str(cell)) else ""
            self.fault(row, column, f"{str(cell)[:_SHOWN]!r} is not a number{hint}")
        elif not abs(value) <= MAX_NUMBER:
            self.fault(row, column, f"{str(cell)[:_SHOWN]!r} is past the limit of {MAX_NUMBER:g}")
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
        is_number = self.parse(cell) is not None
        seconds = None if is_number else seconds_in(cell)
        amounts = [] if is_number else [(self.parse(number), named) for number, named in amounts_in(cell)]
        if amounts and all(amount is not None for amount, _ in amounts):
            seconds = sum((amount or 0) * self.seconds_in_a(named, lengths) for amount, named in amounts)
        if seconds is None:
            number = self.number(row, column)
            return (
                number * (self.seconds_in_a(own_unit or unit, lengths) / UNITS[unit]) if unit and number > 0 else number
            )
        if not 0 <= seconds <= MAX_NUMBER:
            self.fault(row, column, "it is negative" if seconds < 0 else f"it is past the limit of {MAX_NUMBER:g}")
        elif unit is None:
            self._ask_for_unit(row, column, amounts[0][1] if amounts else "hours")
        else:
            return seconds / UNITS[unit]
        return math.nan

    def _ask_for_unit(self, row: Row, column: int | None, own: str) -> None:
        """Ask once for each table."""
        if not self._asked_for_unit:
            cause = f"{self.raw(row, column)} has a unit, so say what the other times are in, with --unit"
            self.fault(row, column, cause, *({"--unit": each} for each in dict.fromkeys([own, "hours", "days"])))
        self._asked_for_unit = True

    def seconds_in_a(self, unit: str, lengths: Mapping[str, float]) -> float:
        """Return a unit's length, and report a day or a week of work that `lengths` lacks."""
        if unit not in lengths:
            message = (
                f"{self.table.name} has durations in {unit}, and there are shifts; "
                "say how long a day of work is with --hours-per-day"
            )
            self.faults.append(Ambiguity(message, {"--hours-per-day": "8"}, {"--hours-per-day": "24"}))
        return lengths.get(unit, UNITS[unit])

    def instant(self, row: Row, column: int | None) -> float | datetime | None:
        """Return a number, a date and time, or None for a cell that is blank or faulty."""
        cell = self.raw(row, column)
        if cell == "" or self.parse(cell) is not None:
            value = self.number(row, column, signed=True)
            return None if math.isnan(value) else value
        if (moment := self.moment(cell, in_record=True)) is None:
            hint = "; is its weekday right?" if WEEKDAY.match(str(cell)) else ""
            self.fault(row, column, f"{str(cell)[:_SHOWN]!r} is not a number, a date or a clock time{hint}")
        return moment


def moment_test(table: Table) -> Callable[[Any], bool]:
    """Return a test of whether a table's cell is a date or a clock time, in either order of day and month."""
    readers = [Cells(table, (), "point", order) for order in ("dmy", "mdy")]
    return lambda cell: any(isinstance(reader.when(cell), date) for reader in readers)
