"""The value of each field of a job table or a table of routes, in the shop's unit of time."""

from __future__ import annotations

import math
from typing import Any

from edpcp.errors import InputError
from edpcp.scheduling.reading.cells import NO_VALUE, Cells
from edpcp.scheduling.reading.context import Reading
from edpcp.scheduling.reading.headers import basis_of, is_minimum, split_unit
from edpcp.scheduling.reading.layout import Entry, Layout
from edpcp.scheduling.shop.clock import UNITS
from edpcp.tables import text_of

DURATIONS = ("duration", "sd", "low", "mode", "high")
_WORK = (*DURATIONS, "setup")
_CLOCK_SPANS = ("release_sd", "due_sd", "wait")
_TEXTS = ("type", "after", "priority")


class Fields:
    """`unit` is the shop's. The caller sets it, since it may come from another table."""

    def __init__(self, layout: Layout, cells: Cells, reading: Reading) -> None:
        self.layout, self.cells, self._lengths = layout, cells, reading.work_lengths()
        self.unit: str | None = None
        header, columns = layout.table.header, layout.columns
        self.units = [split_unit(text)[1] for text in header]
        if "low" in columns and is_minimum(header[columns["low"]]):
            self.units[columns["low"]] = None
        self._dates = [columns[name] for name in ("due", "release", "started") if name in columns]
        shared = next(filter(None, (self.units[k] for k in self._dates)), None)
        for column in self._dates:  # A release is in the due date's unit, and the reverse, unless it states its own.
            self.units[column] = self.units[column] or shared

    def stated_unit(self) -> str | None:
        """Return the unit that the headers give the durations, or else the dates."""
        spans, rows = _columns_of(self.layout, (*DURATIONS, "release_sd", "due_sd")), self.layout.table.rows
        unit = next(filter(None, (self.units[k] for k in (*spans, *self._dates))), None)
        timed = spans[:1] + self._dates[:1]
        if unit is None and spans and all(":" in str(Cells.raw(row, k)) for row in rows for k in timed):
            return "hours"
        return unit

    def value(self, entry: Entry, name: str) -> Any:
        """Return a field's value, or None if it is blank or faulty."""
        cells, row, column = self.cells, entry.row, entry.columns[name]
        if name == "after" and isinstance(cell := cells.raw(row, column), list | tuple):
            return ";".join(map(text_of, cell)) or None
        if name == "started" and cells.text(row, column).lower() in ("no", "false"):
            return None
        if name in _TEXTS:
            return cells.text(row, column) or None
        if name in ("setup", "wait", "started") and cells.text(row, column).lower() in NO_VALUE:
            return None
        own = self.units[column]
        if name in ("release", "due", "started"):
            time = cells.instant(row, column)
            return time * UNITS[own] / UNITS[self.unit] if isinstance(time, float) and own and self.unit else time
        if name in _WORK or name in _CLOCK_SPANS:
            value = cells.span(row, column, own, self.unit, self._lengths if name in _WORK else UNITS)
            if own and not self.unit and value > 0:
                cells.faults.append(unit_fault(cells, column, own))
        else:
            value = cells.number(row, column, percent=name == "cv")
        if name == "cv" and "%" in cells.table.header[column] and "%" not in str(cells.raw(row, column)):
            value /= 100
        return None if math.isnan(value) else value


def unit_fault(cells: Cells, column: int, unit: str) -> str:
    return (
        f"{cells.table.name}, column {cells.table.header[column]!r}: it is in {unit}, "
        "but the durations state no unit; give theirs with --unit"
    )


def stated_basis(layout: Layout) -> str | None:
    """Return "piece" or "lot", if a header says what the durations are for."""
    table = layout.table
    stated = {basis_of(table.header[k]) for k in _columns_of(layout, DURATIONS)} - {None}
    if len(stated) > 1:
        raise InputError(f"{table.name} has some durations for each piece and some for the lot; state all in one way")
    for column in _columns_of(layout, ("setup", "wait")):
        if basis_of(table.header[column]) == "piece":
            raise InputError(f"{table.name}, column {table.header[column]!r}: it must be for the whole lot")
    return next(iter(stated), None)


def _columns_of(layout: Layout, names: tuple[str, ...]) -> list[int]:
    return [each[name] for each in (layout.columns, *layout.machines.values()) for name in names if name in each]
