"""The parts that a result is shown in, and how their figures are written."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Facts = list[tuple[str, str]]
Row = dict[str, Any]
Columns = Mapping[str, Sequence[str]]
ALL_DIGITS = 12  # for a cost or a budget, which is shown as the user wrote it
NEARLY_NEVER = 1e-9  # what is shown for a sampled chance of 0, since no sample shows that something never happens


class Cell(str):
    """Text in a table. On a page it sorts by its `key`, leads to its `job` in the chart, and is marked if `alert`."""

    key: float | None
    job: str | None
    alert: bool

    def __new__(cls, text: str, key: float | None = None, job: str | None = None, *, alert: bool = False) -> Cell:
        cell = super().__new__(cls, text)
        cell.key, cell.job, cell.alert = key, job, alert
        return cell


class TextTable(NamedTuple):
    """The first `left` columns hold text, and the others figures. Only a page shows a `long` table."""

    title: str
    header: list[str]
    rows: list[list[str]]
    left: int
    long: bool = False
    note: str = ""


class Content(NamedTuple):
    """`answer` is a few sentences, the most important first."""

    title: str
    answer: Sequence[str]
    tables: list[TextTable]
    facts: Facts
    cautions: Sequence[str] = ()  # the notes on the reading, which are shown before the result
    readings: Sequence[dict[str, Any]] = ()


def table_of(title: str, columns: Columns, left: int, *, long: bool = False, note: str = "") -> TextTable:
    return TextTable(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], left, long, note)


def chance(share: float) -> str:
    """Write a chance as a percentage, never rounding it to certain or impossible."""
    if 0.999 < share < 1:
        return ">99.9%"
    return "<0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%"


def on_time(row: Row) -> float:
    """Return a job's chance to be shown."""
    sampled = "on_time_low" in row
    return min(max(row["on_time"], NEARLY_NEVER), 1 - NEARLY_NEVER) if sampled else row["on_time"]


def figure(value: Any, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "-"
    rounded = float(f"{round(value, 9) + 0.0:.{digits}g}")
    return f"{value:,.0f}" if abs(rounded) >= 10**digits else f"{rounded:,.{digits}g}"


def outcome_label(row: Mapping[str, float]) -> str:
    return figure(row["from"], 4) + (f" to {figure(row['to'], 4)}" if row["to"] != row["from"] else "")
