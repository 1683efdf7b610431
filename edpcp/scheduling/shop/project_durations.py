"""The units in which project tools write durations: months, and elapsed time such as "2 edays"."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

_DURATION = re.compile(r"(?i)(?P<amount>\d+(?:[.,]\d\d?|(?<=\b0)\.\d+)?) ?(?P<elapsed>e?)(?P<unit>[a-z]+)\??")
_WORDS = {
    "minutes": "m min mins minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "d dy dys day days",
    "weeks": "w wk wks week weeks",
    "months": "mo mos mon mons month months",
}
_UNIT_OF = {word: unit for unit, words in _WORDS.items() for word in words.split()}
WEEKS_IN_A_MONTH = 4  # of work: Microsoft Project's 20 days, in weeks of five
_DAYS_IN_AN_ELAPSED_MONTH = 30
_ELAPSED_HOURS = {"days": 24, "weeks": 7 * 24}


class ProjectDuration(NamedTuple):
    """A task's duration as `text`, in a unit that any table may use. If `elapsed`, it runs through closed hours."""

    text: str
    elapsed: bool
    in_working_months: bool


def project_duration(cell: Any, *, has_shifts: bool) -> ProjectDuration | None:
    """Convert a cell such as "2 edays" or "3 mo". Return None unless the cell is one amount with its unit."""
    found = _DURATION.fullmatch(cell) if isinstance(cell, str) else None
    if not found or (written := _UNIT_OF.get(found["unit"].lower())) is None:
        return None
    amount, unit, elapsed = float(found["amount"].replace(",", ".")), written, bool(found["elapsed"])
    if unit == "months":
        amount, unit = (amount * _DAYS_IN_AN_ELAPSED_MONTH, "days") if elapsed else (amount * WEEKS_IN_A_MONTH, "weeks")
    if elapsed and has_shifts and unit in _ELAPSED_HOURS:
        amount, unit = amount * _ELAPSED_HOURS[unit], "hours"
    number = f"{amount:.15g}".replace(".", "," if "," in cell else ".")
    return ProjectDuration(f"{number} {unit}", elapsed, written == "months" and not elapsed)
