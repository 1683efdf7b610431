"""A column that gives each row its own unit of time."""

from __future__ import annotations

from collections import Counter

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.machine_columns import Columns, holds_numbers
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import key_of
from edpcp.scheduling.shop.clock import unit_named
from edpcp.support.console import quoted
from edpcp.tables import Row, Table, text_of

_HEADERS = ("unit", "units", "uom", "unitofmeasure", "timeunit", "durationunit")


def unit_column(table: Table, layouts: list[Columns], reading: Reading) -> int | None:
    """Return the column of units, if the durations state none of their own and one column plainly holds them.

    `layouts` has the table's columns, and then those of each machine that has its own.
    """
    used = {k for each in layouts for k in each.values()}
    timed = [each[name] for each in layouts for name in ("duration", "low") if name in each]
    if not timed or reading.stated_unit(table, "duration") or any(split_unit(table.header[k])[1] for k in timed):
        return None
    for column, header in enumerate(table.header):
        if column in used or key_of(header) not in _HEADERS:
            continue
        words = {text_of(Cells.raw(row, column)).lower() for row in table.rows if not Cells.blank(row, column)}
        left = max(column - 1, 0)
        of_another = (left not in used or left == layouts[0].get("quantity")) and holds_numbers(table, left)
        if words - {"m"} and all(map(unit_named, words)) and not of_another:  # An m alone is likelier a metre.
            reading.notes.append(
                f"{header!r} was read as the unit of each row's durations, set-up and wait. "
                f"--column {quoted(f'unit={header}')} confirms that, and --ignore {quoted(header)} leaves it out."
            )
            return column
    return None


class RowUnits:
    """The units in such a column. `counts` has the number of rows in each."""

    def __init__(self, table: Table, column: int | None) -> None:
        self._column = column
        rows = [] if column is None else table.rows
        self.counts = Counter(filter(None, (unit_named(text_of(Cells.raw(row, column))) for row in rows)))

    def usual(self) -> str | None:
        """Return the unit in which to plan: hours if any row is in hours, and otherwise that of most rows."""
        return "hours" if "hours" in self.counts else max(self.counts, key=self.counts.__getitem__, default=None)

    def of(self, row: Row, cells: Cells) -> str | None:
        """Return a row's unit. A blank is a fault only where the other rows differ."""
        if Cells.blank(row, self._column):
            if len(self.counts) > 1:
                cells.fault(row, self._column, "it is blank, and the other rows have several units")
        elif unit := unit_named(text := cells.text(row, self._column)):
            return unit
        else:
            cells.fault(row, self._column, f"{text!r} is no unit of time; write s, min, h, days or weeks")
        return self.usual()
