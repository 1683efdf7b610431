"""Labels: the user's own text about a job or an operation, which is shown with a plan and never affects it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from edpcp.support.text import text_of

Labels = Mapping[str, str]  # the text under each header
NO_LABELS: Labels = {}
_DIGITS = 15  # that a spreadsheet keeps of a number


def label_text(cell: Any) -> str:
    """Return a cell as a label. Text stays as it is; a workbook's numbers and times lose the zeros that it added."""
    if isinstance(cell, float):
        return np.format_float_positional(cell, precision=_DIGITS, fractional=False, trim="-")
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    if isinstance(cell, time):
        return cell.isoformat("seconds" if cell.second else "minutes")
    if isinstance(cell, timedelta) and cell >= timedelta():
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}".removesuffix(":00")
    return text_of(cell)


def header_apart(header: str, taken: Iterable[str], kind: str = "label") -> str:
    """Return a header that differs from those `taken` by more than case, as "start (label)" does from "Start"."""
    folded, name = {each.casefold() for each in taken}, header
    while name.casefold() in folded:
        name += f" ({kind})"
    return name


def label_columns(rows: Iterable[Labels], ours: Iterable[str]) -> dict[str, list[str]]:
    """Return the labels of some rows as columns, under headers that are none of `ours`."""
    rows, ours, columns = list(rows), list(ours), dict[str, list[str]]()
    for header in dict.fromkeys(header for row in rows for header in row):
        columns[header_apart(header, [*ours, *columns])] = [row.get(header, "") for row in rows]
    return columns
