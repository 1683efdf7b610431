"""Rows that add up others, and are no jobs."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.support.wording import named, some
from edpcp.tables import Row, Table

_WORD = r"(?:(?:grand|sub)[ -]?)?totals?|sum|summe|gesamt|average"
_TOTAL = re.compile(rf"(?i)(?:{_WORD}):?")
_TOTAL_OF = re.compile(rf"(?i)(?:{_WORD}):? .+|.+ (?:{_WORD}):?")


def is_total(cell: object) -> bool:
    """Say whether a cell is a label such as "Total" or "Sum"."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def without_totals(
    table: Table, owner: str, layouts: Sequence[Mapping[str, int]], cells: Cells, reading: Remarks
) -> list[Row]:
    """Return a table's rows without those that are totals, and record which were left out.

    `layouts` has the table's columns, and then those of each machine that has its own.
    """
    columns = layouts[0]
    kept: list[Row] = []
    sure: list[int] = []
    guessed: list[int] = []
    timed = {each["duration"] for each in layouts if "duration" in each}
    for row in table.rows:
        name, machine = (Cells.raw(row, columns.get(each)) for each in (owner, "machine"))
        labels = [name] if name != "" else row.cells
        last, undated = row is table.rows[-1], Cells.blank(row, columns.get("due"))
        placed = not Cells.blank(row, columns.get("machine")) and str(machine).lower() != "all" and name != ""
        may_be_total = name == machine == "" or _TOTAL_OF.fullmatch(str(name))
        if placed or not (undated or last):
            kept.append(row)
        elif any(map(is_total, labels)) or (last and may_be_total and _adds_up(row, kept, timed, cells)):
            sure.append(row.line)
        elif undated and _TOTAL_OF.fullmatch(str(name if name != "" else machine)):
            # With no machine beside it, such a name may also be a job's.
            (sure if "machine" in columns else guessed).append(row.line)
        else:
            kept.append(row)
    if sure:
        reading.left_out.append(f"the totals in {named('row', sure)} of {table.name}")
    if guessed:
        reading.guess(Guess.TOTALS, f"These rows of {table.name} were skipped as totals: {some(guessed)}.")
    return kept


def _adds_up(row: Row, above: list[Row], columns: set[int], cells: Cells) -> bool:
    def figure(each: Row, column: int) -> float:
        return cells.parse(Cells.raw(each, column)) or 0.0

    sums = [(figure(row, column), sum(figure(each, column) for each in above)) for column in columns]
    return len(above) > 1 and any(own for own, _ in sums) and all(math.isclose(*pair) for pair in sums)
