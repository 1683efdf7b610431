"""Whether a row of a project plan lasts as long as a summary of the rows below it would."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.project_durations import project_duration
from edpcp.tables import Row, Table

_OFFICE_HOURS = {**UNITS, "days": 8 * UNITS["hours"], "weeks": 40 * UNITS["hours"]}  # as project tools count them
_ROUNDING = 0.01  # of a summary's duration, which tools show to a few digits


def could_span(summary: Row, tasks: Sequence[Row], table: Table, columns: Mapping[str, int], reading: Reading) -> bool:
    """Say whether a duration is blank, or lies between the longest of the tasks and their sum with their waits."""
    column = next((columns[name] for name in ("duration", "mode", "high") if name in columns), None)
    if column is None or Cells.blank(summary, column):
        return column is not None
    cells = Cells(table, (), "point", "dmy")  # Its faults are left to the reading of the jobs.
    unit = split_unit(table.header[column])[1] or reading.settings.unit or "days"

    def hours(row: Row, k: int | None, lengths: Mapping[str, float]) -> float:
        if k is None or Cells.blank(row, k):
            return 0.0
        cell = Cells.raw(row, k)
        if isinstance(cell, str):
            cell = (found.text if (found := project_duration(cell, has_shifts=False)) else cell).replace(",", ".")
        return cells.span(Row(row.line, [cell]), 0, split_unit(table.header[k])[1] or unit, "hours", lengths)

    for lengths in (UNITS, _OFFICE_HOURS, {**UNITS, **reading.work_lengths()}):
        durations = [hours(row, column, lengths) for row in tasks]
        waits = sum(hours(row, columns.get("wait"), lengths) for row in tasks)
        shortest, longest = max(durations, default=0), sum(durations) + waits
        if shortest * (1 - _ROUNDING) <= hours(summary, column, lengths) <= longest * (1 + _ROUNDING):
            return True
    return False
