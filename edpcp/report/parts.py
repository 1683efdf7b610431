"""The parts that a result is shown in, and how their figures are written."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    """The first `left` columns hold text, and the others figures. The terminal leaves out a `long` table."""

    title: str
    header: list[str]
    rows: list[list[str]]
    left: int
    long: bool = False


class Content(NamedTuple):
    title: str
    answer: str
    tables: list[Table]
    facts: list[tuple[str, str]]
    cautions: Sequence[str] = ()  # the notes on the reading, which are shown before the result
    readings: Sequence[dict[str, Any]] = ()


def chance(share: float) -> str:
    """Write a chance as a percentage, never rounding it to certain or impossible."""
    return ">99.9%" if 0.999 < share < 1 else "<0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%"


def on_time(row: dict[str, Any]) -> float:
    """Return a job's chance to be shown. No sample shows that something never happens."""
    return min(max(row["on_time"], 1e-9), 1 - 1e-9) if "on_time_low" in row else row["on_time"]


def figure(value: Any, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{round(value, 9) + 0.0:.{digits}g}"
