"""What the readers of one shop's tables share."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.provenance import ColumnRead, Remarks, TableRead
from edpcp.scheduling.shop.settings import Planning, ShopSettings
from edpcp.scheduling.shop.shifts import Week, working_days
from edpcp.tables import Table


class Use(NamedTuple):
    """What a column was read as, and in which unit."""

    meaning: str
    unit: str | None = None


@dataclass
class Reading(Remarks):
    """The options for reading a shop's tables, and the remarks that the readers have made so far.

    `weeks` has the shop's shifts, or else those of its machines. `counts` has each machine in the table of resources,
    with the number of them that are alike.
    """

    settings: ShopSettings
    planning: Planning
    options: TableOptions
    weeks: list[Week] = field(default_factory=list)
    counts: dict[str, float] = field(default_factory=dict)
    found_sheets: bool = False  # whether a workbook's other sheets were read without being named

    def cells(self, table: Table, columns: Collection[int], dates: Iterable[Any] = ()) -> Cells:
        """Return a reader of a table's cells, which reports its faults here. `Cells` explains the arguments."""
        self.notes += table.notes
        return Cells(table, columns, self.options.decimal, self.options.date_order, self.faults, dates)

    def record(self, role: str, table: Table, uses: Mapping[int, Use]) -> None:
        """Enter a table in the account, with the use of each column that had one."""
        columns = [
            ColumnRead(name=text, meaning=uses[k].meaning, unit=uses[k].unit)
            if k in uses
            else ColumnRead(name=text, meaning=None, unit=None)
            for k, text in enumerate(table.header)
            if text or k in uses
        ]
        columns += [ColumnRead(name=text, meaning=None, unit=None) for text in table.ignored]
        self.tables[role] = TableRead(
            role=role, source=table.source, sheet=table.sheet, rows=len(table.rows), columns=columns
        )

    def work_lengths(self) -> Mapping[str, float]:
        """Return the seconds of work in each unit. Under shifts, days and weeks have them only by --hours-per-day."""
        if not self.weeks:
            return UNITS
        lengths: dict[str, float] = {name: UNITS[name] for name in ("seconds", "minutes", "hours")}
        if self.options.hours_per_day:
            lengths["days"] = self.options.hours_per_day * UNITS["hours"]
            lengths["weeks"] = lengths["days"] * max(map(working_days, self.weeks))
        return lengths
