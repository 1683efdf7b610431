"""The columns that time work by the piece: a rate, a lone time for each piece, and a fixed time beside either.

Their headers mean other things too, so each is looked for only where a table could not be timed rightly without it.
"""

from __future__ import annotations

import re

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.machine_columns import Columns, holds_numbers, other_figure
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import basis_of, foreign_unit, split_rate, split_unit
from edpcp.scheduling.io.headers import key_of
from edpcp.scheduling.shop.clock import UNITS
from edpcp.support.console import quoted
from edpcp.tables import Table

_RATE = re.compile(r"rate|(rate)?(pieces|pcs?|units|parts)")  # a header's key, without its period
_METRES = re.compile(r"(?i)\bm\s*(/|per\b)")


def piece_columns(table: Table, columns: Columns, reading: Reading) -> Columns:
    """Return the columns of `rate`, `duration` and `fixed_time` that are found among those that have no field yet."""
    free = {k: text for k, text in enumerate(table.header) if text and k not in columns.values()}
    found: Columns = {}
    rates = [k for k, text in free.items() if _names_a_rate(text)]
    if len(rates) == 1 and "rate" not in columns and _needs_rate(table, columns, rates[0], reading):
        found["rate"] = rates[0]
    elif "machine" in columns and not columns.keys() & {"duration", "low", "high", "rate"}:
        found |= _lone_time(table, free, reading)
    fixed = [k for k, text in free.items() if key_of(split_unit(text)[0]) == "fixedtime" and not foreign_unit(text)]
    if fixed and "fixed_time" not in columns:
        if "rate" in columns | found or reading.settings.per == "piece" or "piece" in map(basis_of, table.header):
            found["fixed_time"] = fixed[0]
        elif not reading.shop_file and columns.keys() & {"duration", "low"}:
            reading.notes.append(
                f"{free[fixed[0]]!r} was not added to the durations, since those are not for each piece. "
                f"--column {quoted(f'fixed_time={free[fixed[0]]}')} adds it."
            )
    return found


def _names_a_rate(header: str) -> bool:
    """Say whether a header is "rate", or counts pieces in a period, as "Rate (pcs/min)" and "Units per hour" do."""
    words, period = split_rate(header)
    return bool(_RATE.fullmatch(key_of(words))) if period in UNITS else header.lower() == "rate"


def _needs_rate(table: Table, columns: Columns, rate: int, reading: Reading) -> bool:
    """Say whether some row has a rate and no duration. Other columns of numbers may be the durations of machines."""
    timed = [columns[name] for name in ("duration", "low") if name in columns]
    if "machine" not in columns:
        others = (k for k in range(len(table.header)) if k != rate and k not in columns.values())
        if reading.settings.machines is None or table.header[rate] in reading.settings.machine_names:
            return False
        if not timed and any(holds_numbers(table, k) for k in others):
            return False
    return any(not Cells.blank(row, rate) and all(Cells.blank(row, k) for k in timed) for row in table.rows)


def _lone_time(table: Table, free: dict[int, str], reading: Reading) -> Columns:
    """Take a column for the duration if it alone has a unit of time for each piece, as in "Takt (sec/unit)"."""
    times = [k for k, text in free.items() if basis_of(text) == "piece" and split_unit(text)[1]]
    if len(times) != 1 or not holds_numbers(table, times[0]):
        return {}
    header = free[times[0]]
    if other_figure(header) not in (None, "a rate", "effort") or _METRES.search(header):
        return {}
    reading.notes.append(
        f"{header!r} was read as the duration, since it is the only time for each piece. "
        f"--column {quoted(f'duration={header}')} confirms that."
    )
    return {"duration": times[0]}
