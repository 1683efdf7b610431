"""What the readers of one shop's tables share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from edpcp.scheduling.reading.cells import Cells
from edpcp.scheduling.reading.options import ShopOptions
from edpcp.scheduling.reading.shifts import Week, working_days
from edpcp.scheduling.shop.clock import UNITS
from edpcp.tables import Table


@dataclass
class Reading:
    """`weeks` has the shop's shifts, or else those of its machines. Faults wait until every table has been read."""

    options: ShopOptions
    weeks: list[Week] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    found_sheets: bool = False  # whether a workbook's other sheets were read without being named

    def cells(self, table: Table, columns: Iterable[int], dates: Iterable[Any] = ()) -> Cells:
        self.notes += table.notes
        return Cells(table, columns, self.options.decimal, self.options.date_order, self.faults, dates)

    def caution(self, note: str) -> None:
        """Add a note that is shown before the result."""
        self.notes.append(note)
        self.cautions.append(note)

    def work_lengths(self) -> Mapping[str, float]:
        """Return the seconds of work in each unit. Under shifts, days and weeks have them only by --hours-per-day."""
        if not self.weeks:
            return UNITS
        lengths: dict[str, float] = {name: UNITS[name] for name in ("seconds", "minutes", "hours")}
        if self.options.hours_per_day:
            lengths["days"] = self.options.hours_per_day * UNITS["hours"]
            lengths["weeks"] = lengths["days"] * max(map(working_days, self.weeks))
        return lengths
