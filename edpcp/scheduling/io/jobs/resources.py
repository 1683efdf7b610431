"""The table of machines, and the shifts and closed days that hold for all of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from edpcp.scheduling.io.cells import MAX_NUMBER, NO_VALUE, Cells, kind_of
from edpcp.scheduling.io.columns.fields import unit_fault
from edpcp.scheduling.io.columns.header_units import split_unit
from edpcp.scheduling.io.columns.headers import RESOURCE_FIELDS, Vocabulary
from edpcp.scheduling.io.columns.placeholders import is_first_day
from edpcp.scheduling.io.columns.unused import RESOURCE_CLUES, unused_notes
from edpcp.scheduling.io.context import Reading, Use
from edpcp.scheduling.io.jobs.reader import JobTable
from edpcp.scheduling.io.options import MAX_MACHINES
from edpcp.scheduling.shop.calendar import Calendar, Span
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.shifts import Week, calendar_of, closed_parts, parse_closed, parse_shifts
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Row, Table, text_of

_NO_MACHINES = "has no machine column. Rename the column of the machines' names to 'machine'."
_NO_FACTS = (
    "says nothing that edpcp knows about its machines. Rename a column to 'available' (when a machine is first free), "
    "'count' (how many are alike), 'shifts' (its working hours), 'closed' (when it is down), or 'mtbf' and 'mttr' "
    "(its breakdowns). If it has none of these, leave out --resources: the other tables name the machines."
)


@dataclass
class Station:
    """A machine of the job table, of which there are `count` that are alike."""

    name: str
    calendar: Calendar
    count: int = 1
    available: float = -math.inf
    mtbf: float = math.inf
    mttr: float = 0.0

    def machines(self) -> list[str]:
        return [self.name] if self.count == 1 else [f"{self.name} {k + 1}" for k in range(self.count)]


@dataclass
class _Stated:
    """What a machine's rows say. It may have a row for each closed span."""

    values: dict[str, tuple[Any, Row]] = field(default_factory=dict)
    closed: list[Span] = field(default_factory=list)


class ResourceReader:
    """The shifts and counts are read at once, since they settle what the job table's days and machines mean."""

    def __init__(self, table: Table | None, reading: Reading) -> None:
        self._reading, self._options = reading, reading.options
        self._week: Week = ()
        self._own_weeks: dict[int, Week] = {}
        self._table = table or Table("", ["machine"], [])
        self._columns, self._cells = self._open(self._table)
        if self._options.shifts is not None:
            try:
                self._week = parse_shifts(str(self._options.shifts))
            except InputError as error:
                reading.faults.append(f"--shifts: {error}")
        for row in self._table.rows:
            name, count = (Cells.raw(row, self._columns.get(each)) for each in ("machine", "count"))
            reading.counts[text_of(name)] = self._cells.parse(count) or reading.counts.get(text_of(name), 1)
            if self._has(row, "shifts"):
                try:
                    self._own_weeks[row.line] = parse_shifts(self._cells.text(row, self._columns["shifts"]))
                except InputError as error:
                    self._cells.fault(row, self._columns["shifts"], str(error))
        reading.weeks = [self._week] if self._week else list(self._own_weeks.values())
        if self._options.hours_per_day and not (reading.weeks or reading.faults):
            reading.faults.append("--hours-per-day says what a day of work is under shifts, so it needs --shifts")

    def _open(self, table: Table) -> tuple[dict[str, int], Cells]:
        vocabulary = Vocabulary(RESOURCE_FIELDS, self._options.columns_among(["machine"])).within(table.header)
        columns = vocabulary.columns(table.name, table.header)
        if "machine" not in columns or (table.name and len(columns) == 1):
            advice = _NO_FACTS if "machine" in columns else _NO_MACHINES
            raise InputError(f"{table.name} {advice}\nIts header reads: {some(filter(None, table.header), LONG_LIST)}")
        self._reading.notes += unused_notes(table, columns.values(), RESOURCE_CLUES)
        numeric = [columns[name] for name in ("count", "available", "mtbf", "mttr") if name in columns]
        closed = (closed_parts(Cells.raw(row, columns.get("closed"))) for row in table.rows)
        dates = [each for spans in closed for span in spans for each in span]
        return columns, self._reading.cells(table, numeric, dates)

    def _has(self, row: Row, name: str) -> bool:
        return self._cells.text(row, self._columns.get(name)).lower() not in NO_VALUE

    def read(self, jobs: JobTable) -> list[Station]:
        """Return a station for each machine that the job table or the routes name."""
        clock, names = jobs.dates.clock, Names(jobs.machines)
        closed, usual = [], Calendar()  # These stand if the options are faulty.
        try:
            closed = parse_closed(self._options.closed, jobs.cells, clock)
        except InputError as error:
            self._reading.faults.append(f"--closed: {error}")
        try:
            usual = calendar_of(self._week, closed, clock)
        except InputError as error:
            self._reading.faults.append(f"--shifts: {error}")
        stations = [Station(name, Calendar() if name in jobs.project.never_closed else usual) for name in jobs.machines]
        stated: dict[int, _Stated] = {}
        for row in self._rows_in_use(names):
            if self._cells.check_width(row, ", ;"):
                machine = names.in_cell(self._cells, row, self._columns["machine"], "machine")
                self._read_row(row, clock, _Stated() if machine is None else stated.setdefault(machine, _Stated()))
        for machine, each in stated.items():
            self._fill(stations[machine], each, closed, clock)
        self._cells.check_zones()
        if self._table.name:
            self._reading.record(
                "resources", self._table, {k: self._use(name, clock) for name, k in self._columns.items()}
            )
        return stations

    def _use(self, name: str, clock: Clock) -> Use:
        timed = name in ("mtbf", "mttr") or (name == "available" and not clock.origin)
        return Use(name, split_unit(self._table.header[self._columns[name]])[1] or clock.unit) if timed else Use(name)

    def _rows_in_use(self, names: Names) -> list[Row]:
        """A workbook's standing list may have machines that are idle today. If it lacks none, none is misspelt."""
        rows, column = self._table.rows, self._columns["machine"]
        found = [names.find(self._cells.text(row, column)) for row in rows]
        if self._options.resources is not None or len(set(found) - {None}) < len(names.names):
            return rows
        if idle := [self._cells.text(row, column) for row, each in zip(rows, found, strict=True) if each is None]:
            self._reading.left_out.append(f"the machines that no job uses ({some(idle)})")
        return [row for row, each in zip(rows, found, strict=True) if each is not None]

    def _read_row(self, row: Row, clock: Clock, stated: _Stated) -> None:
        for name, column in self._columns.items():
            if name == "machine" or not self._has(row, name):
                continue
            try:
                if name == "closed":
                    stated.closed += parse_closed(Cells.raw(row, column), self._cells, clock)
                elif (value := self._value(row, name, clock)) is not None:
                    earlier, where = stated.values.setdefault(name, (value, row))
                    if earlier != value:
                        raise InputError(f"row {where.line} gives this machine another {name}")
            except InputError as error:
                self._cells.fault(row, column, str(error))

    def _value(self, row: Row, name: str, clock: Clock) -> Any:
        """Return a cell's value, or None if it is faulty. An InputError has a cause that is not yet reported."""
        cells, column = self._cells, self._columns[name]
        own = split_unit(self._table.header[column])[1]
        if name == "shifts":
            return self._own_weeks.get(row.line)
        if own and not clock.unit:
            cells.faults.append(unit_fault(cells, column, own))
        if name == "available":
            if is_first_day(Cells.raw(row, column)):
                return None
            if (time := cells.instant(row, column)) is not None and kind_of(time) != kind_of(clock.origin):
                raise InputError(f"it must be {kind_of(clock.origin)}, like the job table's times")
            if isinstance(time, datetime):
                return clock.number(time)
            return time * UNITS[own] / UNITS[clock.unit] if time and own and clock.unit else time
        if name == "count":
            count = cells.number(row, column)
            if count % 1 > 0 or count > MAX_MACHINES:
                raise InputError(f"a count is a whole number from 0 to {MAX_MACHINES:,}")
            return None if math.isnan(count) else int(count)
        span = cells.span(row, column, own, clock.unit, self._reading.work_lengths())
        if name == "mtbf" and span == 0:
            raise InputError("it must be above 0; leave it blank for a machine that does not break down")
        return None if math.isnan(span) else span

    def _fill(self, station: Station, stated: _Stated, closed: list[Span], clock: Clock) -> None:
        values = stated.values
        for name, other in (("mtbf", "mttr"), ("mttr", "mtbf")):
            if name not in values or other in values:
                continue
            time, where = values[name]
            if time and not self._has(where, other):
                self._cells.fault(where, self._columns[name], f"breakdowns need an {other} too")
        week, row = values.pop("shifts", (self._week, None))
        for name, (value, _) in values.items():
            setattr(station, name, value)
        if station.mttr > MAX_NUMBER * station.mtbf:
            cause = f"a repair takes over {MAX_NUMBER:g} times as long, so the machine would never do any work"
            self._cells.fault(values["mtbf"][1], self._columns["mtbf"], cause)
        try:
            station.calendar = calendar_of(week, closed + stated.closed, clock)
        except InputError as error:
            if row is not None:  # Otherwise the fault is that of --shifts.
                self._cells.fault(row, self._columns["shifts"], str(error))
