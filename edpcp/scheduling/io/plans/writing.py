"""Writing a plan. Format 1 has a row for each job; format 2 has one for each operation, with its set-up and end.

Format 3 adds who does each operation, and its place in the one list. In all, any labels follow the column `format`.
"""

from __future__ import annotations

import os
from collections import Counter
from datetime import datetime
from typing import Any

from edpcp.saa.result import Result
from edpcp.scheduling.shop.clock import Clock, is_clock_time
from edpcp.scheduling.shop.labels import NO_LABELS, label_columns
from edpcp.support.errors import InputError
from edpcp.tables import write_table

FORMAT = 3
_DIGITS = 12  # decimals of a time
_CHANCE_DIGITS = 4
_JOB_HEADER = ("job", "machine", "position", "start", "on_time", "format")
STEP_HEADER = ("job", "operation", "machine", "position", "setup", "setup_start", "start", "end", "on_time", "format")
CREW_HEADER = (*STEP_HEADER[:4], "sequence", "holds", "setter", *STEP_HEADER[4:])


def clock_of(result: Result) -> Clock:
    """Return the clock on which a schedule's times are counted."""
    clock = result.details["clock"]
    return Clock(clock["origin"] and datetime.fromisoformat(clock["origin"]), clock["unit"])


def has_operations(result: Result) -> bool:
    """Say whether a schedule is of a shop that has more than one operation a job and a due date."""
    return "setup" in result.details["plan"][0]


def plan_table(result: Result, *, real_dates: bool = False) -> tuple[list[str], list[list[Any]]]:
    """Return the header and the rows of a plan file. `real_dates` gives dates in place of text, for a workbook."""
    if "plan" not in result.details:
        raise InputError(f"{result.problem} is not a schedule, so it has no plan; save the result as JSON")
    clock, detailed = clock_of(result), has_operations(result)
    has_crews = "sequence" in result.details["plan"][0]
    header = CREW_HEADER if has_crews else STEP_HEADER

    def time(number: float | None) -> Any:
        if number is None:
            return None
        if clock.origin is None:
            return round(number, _DIGITS)
        text = clock.text(number, exact=not detailed)
        # A spreadsheet's own dates are too coarse for a start that must survive a round trip.
        return datetime.fromisoformat(text) if real_dates and detailed and not is_clock_time(clock.origin) else text

    rows, counts = [], Counter[str]()
    for row in result.details["plan"]:
        counts[row["machine"]] += 1
        position = counts[row["machine"]]
        chance = None if row["on_time"] is None else round(row["on_time"], _CHANCE_DIGITS)
        if detailed:
            times = [round(row["setup"], _DIGITS), time(row["setup_start"]), time(row["start"]), time(row["end"])]
            place = [row["machine"], None if row["machine"] is None else position]
            place += [row["sequence"], "; ".join(row["holds"]) or None, row["setter"]] if has_crews else []
            rows.append([row["job"], row["operation"], *place, *times, chance, 3 if has_crews else 2])
        else:
            rows.append([row["job"], row["machine"], position, time(row["start"]), chance, 1])
    labels = label_columns((row.get("labels", NO_LABELS) for row in result.details["plan"]), header)
    for texts in labels.values():
        for cells, text in zip(rows, texts, strict=True):
            cells.append(text or None)
    return [*(header if detailed else _JOB_HEADER), *labels], rows


def write_plan(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a schedule as CSV, TSV or XLSX, by the file's ending. A job that is given up has no start."""
    write_table(path, *plan_table(result, real_dates=os.fspath(path).lower().endswith(".xlsx")))
