"""The value of each field of a job table or a table of routes, in the shop's unit of time."""

from __future__ import annotations

import math
from collections import Counter
from copy import copy
from functools import cached_property
from typing import Any

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.layout import Entry, Layout
from edpcp.scheduling.io.columns.placeholders import is_epoch, is_first_day, is_modern, is_never
from edpcp.scheduling.io.columns.row_units import RowUnits
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import basis_of, split_rate, split_unit
from edpcp.scheduling.io.headers import is_minimum
from edpcp.scheduling.shop.clock import NO_DATE, UNITS, USUAL_UNITS, TimeKind, kind_of
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.shop.records import DURATION_FIELDS
from edpcp.scheduling.shop.written import amounts_in, seconds_in
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError
from edpcp.tables import text_of

WORK = (*DURATION_FIELDS, "fixed_time", "setup")
_CLOCK_SPANS = ("release_sd", "due_sd", "wait")
MOMENTS = ("release", "due", "started", "finished")
_TEXTS = ("type", "after", "priority")


class Fields:
    """Reads a table's cells as the values of fields, converted to the shop's unit of time.

    `unit` is that unit. The caller sets it, since it may come from another table. `placeholders` has, for each column,
    the rows whose date was read as no date, and the text of each.
    """

    def __init__(self, layout: Layout, cells: Cells, reading: Reading) -> None:
        self.layout, self.cells, self._lengths = layout, cells, reading.work_lengths()
        self.unit: str | None = None
        self.placeholders: dict[int, dict[int, str]] = {}
        self._has_shifts, self._planning = bool(reading.weeks), reading.planning
        header, columns = layout.table.header, layout.columns
        self.units = [split_unit(text)[1] for text in header]
        if "low" in columns and is_minimum(header[columns["low"]]):
            self.units[columns["low"]] = None
        self._dates = [columns[name] for name in ("due", "release", "started") if name in columns]
        shared = next(filter(None, (self.units[k] for k in self._dates)), None)
        for column in columns_of(layout, MOMENTS):  # All moments are in one unit, unless a header states its own.
            self.units[column] = self.units[column] or shared
        rates = columns_of(layout, ("rate",))
        for column in rates:
            self.units[column] = split_rate(header[column])[1] or self.units[column] or "hours"
        self.row_units = RowUnits(layout.table, columns.get("unit"))
        stated = {
            k: reading.stated_unit(layout.table, name)
            for its in (columns, *layout.machines.values())
            for name, k in its.items()
        }
        self._kinds = {k: TimeKind(unit) for k, unit in stated.items() if unit and unit not in UNITS}
        for column, unit in stated.items():
            self.units[column] = unit if unit in UNITS else self.units[column]
        if odd := [header[k] for k in rates if self.units[k] not in UNITS]:
            raise InputError(
                f"{layout.table.name}, column {odd[0]!r}: a rate is the pieces in a unit of time, such as an hour; "
                "name that as in --unit rate=hours"
            )

    def through(self, cells: Cells) -> Fields:
        """Return the same fields, read by another reader of the table's cells."""
        twin = copy(self)
        twin.cells = cells
        return twin

    def stated_unit(self) -> str | None:
        """Return the unit that the headers give the durations, or else the dates."""
        spans, rows = columns_of(self.layout, (*DURATION_FIELDS, "release_sd", "due_sd")), self.layout.table.rows
        rates = columns_of(self.layout, ("rate",)) if has_only_rates(self.layout) else []
        if len(self.row_units.counts) == 1:
            return self.row_units.usual()
        unit = next(filter(None, (self.units[k] for k in (*spans, *rates, *self._dates))), None)
        timed = spans[:1] + self._dates[:1]
        if unit is None and spans and all(":" in str(Cells.raw(row, k)) for row in rows for k in timed):
            return "hours"
        return unit or self.row_units.usual() or self._unit_of_cells()

    def _unit_of_cells(self) -> str | None:
        """Return the unit that most cells state, if no time in the table is a bare number."""
        units: Counter[str] = Counter()
        for column in {*columns_of(self.layout, (*WORK, *_CLOCK_SPANS)), *self._dates}:
            for cell in (Cells.raw(row, column) for row in self.layout.table.rows):
                if amounts := amounts_in(cell):
                    units[amounts[0][1]] += 1
                elif self.cells.parse(cell) and not self.units[column]:
                    return None
                elif column not in self._dates and seconds_in(cell) is not None:
                    units["hours"] += 1
        usual = max(units, key=lambda unit: (units[unit], -UNITS[unit]), default=None)
        return "hours" if usual in ("days", "weeks") and self._has_shifts else usual  # A day would have two lengths.

    def is_by_row(self, column: int) -> bool:
        """Say whether the column of units gives a column its unit. It does for lengths of time that state none."""
        is_a_length = "unit" in self.layout.columns and column in columns_of(self.layout, (*WORK, "wait"))
        return is_a_length and not self.units[column]

    def work_units(self) -> set[str]:
        """Return the units in which the headers and the cells state work."""
        columns, rows = set(columns_of(self.layout, WORK)), self.layout.table.rows
        texts = {cell for column in columns for row in rows if isinstance(cell := Cells.raw(row, column), str)}
        stated = {unit for column in columns if (unit := self.units[column])} | set(self.row_units.counts)
        return stated | {unit for text in texts for _, unit in amounts_in(text)}

    def value(self, entry: Entry, name: str) -> Any:
        """Return a field's value, or None if it is blank or faulty."""
        cells, row, column = self.cells, entry.row, entry.columns[name]
        if name == "after" and isinstance(cell := cells.raw(row, column), list | tuple):
            return tuple(map(text_of, cell)) or None
        if name == "started" and cells.text(row, column).lower() in ("no", "false"):
            return None
        if cells.blank(row, column):
            return None
        if name in _TEXTS:
            return cells.text(row, column) or None
        own = self.units[column]
        if name in MOMENTS and amounts_in(cells.raw(row, column)):
            value = cells.span(row, column, own, self.unit)
            return None if math.isnan(value) else value
        if name in MOMENTS:
            first_day = is_first_day(cells.raw(row, column))
            time = None if first_day else cells.instant(row, column)
            if first_day or self._is_placeholder(time, name):
                self.placeholders.setdefault(column, {})[row.line] = cells.text(row, column)
                return None
            if time is not None and (kind := self._kinds.get(column, kind_of(time))) is not kind_of(time):
                cells.fault(
                    row, column, f"this is a {kind_of(time)}, but the shop file gives the column's unit as {kind}"
                )
                return None
            return time * UNITS[own] / UNITS[self.unit] if isinstance(time, float) and own and self.unit else time
        if name == "rate":  # in pieces an hour, as a record has it
            value = cells.number(row, column) * UNITS["hours"] / cells.seconds_in_a(own or "hours", self._lengths)
        elif name in WORK or name in _CLOCK_SPANS:
            if self.is_by_row(column) and cells.parse(cells.raw(row, column)):
                own = self.row_units.of(row, cells)
            value = cells.span(row, column, own, self.unit, self._lengths if name in WORK else UNITS)
            if own and not self.unit and value > 0:
                cells.faults.append(unit_fault(cells, column, own))
        else:
            value = cells.number(row, column, percent=name == "cv")
        if name == "cv" and "%" in cells.table.header[column] and "%" not in str(cells.raw(row, column)):
            value /= 100
        return None if math.isnan(value) else value

    def _is_placeholder(self, time: Any, name: str) -> bool:
        """Say whether a date, such as 1970-01-01 or 9999-12-31, only stands for a blank.

        A release is kept in both cases: long ago it does no harm, and far ahead it may mean that the work is on hold.
        """
        if name == "due" and is_never(time):
            return not self._needs_due_dates
        is_zero = time in (0, NO_DATE)  # as a formula gives for a blank date
        return (is_zero or (name != "release" and is_epoch(time))) and bool(self._modern_dates)

    @cached_property
    def _modern_dates(self) -> dict[int, set[Any]]:
        """The releases and due dates since 1980, by each column that has any."""
        cells, rows = self.cells.lenient(), self.layout.table.rows
        columns = columns_of(self.layout, ("release", "due"))
        moments = {k: [cells.moment(Cells.raw(row, k)) for row in rows] for k in columns}
        return {k: modern for k, own in moments.items() if (modern := set(filter(is_modern, own)))}

    @cached_property
    def _needs_due_dates(self) -> bool:
        """Whether the options could not be met without the due dates that never come, which then stay as they are."""
        planning, dues = self._planning, self._modern_dates.get(self.layout.columns["due"], ())
        if planning.aborts:
            return True
        return planning.objective not in (None, Objective.MAKESPAN) and all(map(is_never, dues))


def unit_fault(cells: Cells, column: int, unit: str) -> Ambiguity:
    """Return the error for a column that states its unit, in a shop whose durations state none."""
    return Ambiguity(
        f"{cells.table.name}, column {cells.table.header[column]!r}: it is in {unit}, "
        "but the durations state no unit; give theirs with --unit",
        *({"--unit": each} for each in USUAL_UNITS),
    )


def stated_basis(layout: Layout) -> str | None:
    """Return "piece" or "lot", if a header says what the durations are for."""
    table = layout.table
    stated = {basis_of(table.header[k]) for k in columns_of(layout, DURATION_FIELDS)} - {None}
    if has_only_rates(layout):
        stated.add("piece")
    if len(stated) > 1:
        raise InputError(f"{table.name} has some durations for each piece and some for the lot; state all in one way")
    for column in columns_of(layout, ("fixed_time", "setup", "wait")):
        if basis_of(table.header[column]) == "piece":
            raise InputError(f"{table.name}, column {table.header[column]!r}: it must be for the whole lot")
    return next(iter(stated), None)


def has_only_rates(layout: Layout) -> bool:
    """Say whether a table times all its work by rates."""
    return bool(columns_of(layout, ("rate",))) and not columns_of(layout, ("duration", "low"))


def columns_of(layout: Layout, names: tuple[str, ...]) -> list[int]:
    """Return the positions of these fields' columns, both the table's own and those of single machines."""
    return [each[name] for each in (layout.columns, *layout.machines.values()) for name in names if name in each]
