"""The parts that content is made of (facts, tables and cells), and how their figures are written."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from edpcp.saa.view import OutcomeRange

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
    """A table of cells as they are shown.

    The first `left` columns are flush left, and the others flush right. Only a page shows a `long` table.
    The first `names` columns together name a row, and a narrow page keeps them in one cell. The columns at
    the positions `labels` hold the user's own text, and a terminal leaves them out where it has no room.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    left: int
    long: bool = False
    note: str = ""
    names: int = 1
    labels: range = range(0)


class Content(NamedTuple):
    """What is shown of a result or a study, before it is laid out as text or as HTML.

    `answer` is a few sentences, the most important first, and `facts` are (label, text) rows. `readings` are the
    accounts of how the input was read, and `cautions` their notes, which stand above the answer. `abridged` says that
    the tables leave out part of a long plan or decision. `decision` has the tables of a decision that is no schedule.
    """

    title: str
    answer: Sequence[str]
    tables: list[TextTable]
    facts: Facts
    cautions: Sequence[str] = ()
    readings: Sequence[dict[str, Any]] = ()
    abridged: bool = False
    decision: Sequence[TextTable] = ()


def table_of(title: str, columns: Columns, left: int, *, note: str = "") -> TextTable:
    """Make a table from its columns, by header."""
    return TextTable(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], left, note=note)


def chance(share: float, *, sampled: bool = False) -> str:
    """Write a chance as a percentage. It reads as certain or impossible only if it is so, and was not `sampled`."""
    if sampled:
        share = min(max(share, NEARLY_NEVER), 1 - NEARLY_NEVER)
    if 0.999 < share < 1:
        return ">99.9%"
    return "<0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%"


def figure(value: Any, digits: int = 3) -> str:
    """Write a number to so many significant digits, but a large one in full. None and NaN become a dash."""
    if value is None or math.isnan(value):
        return "-"
    rounded = float(f"{round(value, 9) + 0.0:.{digits}g}")
    return f"{value:,.0f}" if abs(rounded) >= 10**digits else f"{rounded:,.{digits}g}"


def outcome_label(outcomes: OutcomeRange, between: str = " ") -> str:
    """Write one outcome, or a range as in "10 to 19". `between` may break the line."""
    low = figure(outcomes.low, 4)
    return low if outcomes.high == outcomes.low else f"{low}{between}to {figure(outcomes.high, 4)}"
