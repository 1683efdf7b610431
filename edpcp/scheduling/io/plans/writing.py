"""Writing a plan. Format 1 has a row for each job; format 2 has one for each operation, with its set-up and end.

Format 3 adds who does each operation, and its place in the one list; or, under dispatch, has the priorities of each
operation on each of its machines. In all, any labels follow the column `format`.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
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
PRIORITY_HEADER = (*STEP_HEADER[:3], "needs", "points", "urgent_from", "per_setup", "last_from", "per_wait", "format")


def _clock_of(details: Mapping[str, Any]) -> Clock:
    origin = details["clock"]["origin"]
    return Clock(origin and datetime.fromisoformat(origin), details["clock"]["unit"])


def plan_table(result: Result, *, real_dates: bool = False) -> tuple[list[str], list[list[Any]]]:
    """Return the header and the rows of a plan file. `real_dates` gives dates in place of text, for a workbook."""
    if "plan" not in result.details:
        raise InputError(f"{result.problem} is not a schedule, so it has no plan; save the result as JSON")
    return table_of_details(result.details, real_dates=real_dates)


def table_of_details(details: Mapping[str, Any], *, real_dates: bool = False) -> tuple[list[str], list[list[Any]]]:
    """Return the same from the details that a problem gives of a plan."""
    if "priorities" in details:
        return _priority_table(details, real_dates=real_dates)
    clock, detailed = _clock_of(details), "setup" in details["plan"][0]
    has_crews = "sequence" in details["plan"][0]
    header = CREW_HEADER if has_crews else STEP_HEADER

    # A spreadsheet's own dates are too coarse for a start that must survive a round trip.
    time = partial(_time_cell, clock, exact=not detailed, as_a_date=real_dates and detailed)
    rows, counts = [], Counter[str]()
    for row in details["plan"]:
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
    return _with_labels(header if detailed else _JOB_HEADER, rows, details["plan"], header)


def _priority_table(details: Mapping[str, Any], *, real_dates: bool) -> tuple[list[str], list[list[Any]]]:
    priorities, per_wait = details["priorities"], details["per_wait"]
    time = partial(_time_cell, _clock_of(details), exact=True, as_a_date=real_dates)
    unused = {"needs": not any(row.get("needs") for row in priorities), "per_wait": not per_wait}
    header, rows = [name for name in PRIORITY_HEADER if not unused.get(name)], []
    for row in priorities:
        cells = row | {"per_wait": per_wait, "format": FORMAT, "needs": row.get("needs") or None}
        cells |= {name: round(row[name], _DIGITS) for name in ("points", "per_setup")}
        cells |= {name: time(row[name]) for name in ("urgent_from", "last_from")}
        rows.append([cells[name] for name in header])
    return _with_labels(header, rows, priorities, PRIORITY_HEADER)


def _time_cell(clock: Clock, number: float | None, *, exact: bool, as_a_date: bool) -> Any:
    if number is None:
        return None
    if clock.origin is None:
        return round(number, _DIGITS)
    text = clock.text(number, exact=exact)
    return datetime.fromisoformat(text) if as_a_date and not is_clock_time(clock.origin) else text


def _with_labels(
    header: Sequence[str], rows: list[list[Any]], described: list[dict[str, Any]], ours: Sequence[str]
) -> tuple[list[str], list[list[Any]]]:
    labels = label_columns((row.get("labels", NO_LABELS) for row in described), ours)
    for texts in labels.values():
        for cells, text in zip(rows, texts, strict=True):
            cells.append(text or None)
    return [*header, *labels], rows


def write_plan(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a schedule as CSV, TSV or XLSX, by the file's ending. A job that is given up has no start."""
    write_table(path, *plan_table(result, real_dates=os.fspath(path).lower().endswith(".xlsx")))
