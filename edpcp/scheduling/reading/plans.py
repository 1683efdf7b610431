"""Plan files: ours, and those made by hand."""

from __future__ import annotations

import math
import os
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from edpcp.errors import InputError, some, suggestion
from edpcp.saa.problem import Decision
from edpcp.saa.result import Result
from edpcp.scheduling.reading.cells import Cells
from edpcp.scheduling.reading.headers import PLAN_FIELDS, Vocabulary, key_of, split_unit
from edpcp.scheduling.reading.options import ShopOptions
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.scheduling.shop.plans import orders_of, plan_of_orders
from edpcp.scheduling.shop.shop import Shop
from edpcp.tables import Row, Table, read_table, text_of, unguarded, write_table

FORMAT = 1
_HEADER = ["job", "machine", "position", "start", "on_time", "format"]


def clock_of(result: Result) -> Clock:
    clock = result.details["clock"]
    return Clock(clock["origin"] and datetime.fromisoformat(clock["origin"]), clock["unit"])


def _rows(result: Result) -> list[list[Any]]:
    if "plan" not in result.details:
        raise InputError(f"{result.problem} is not a schedule, so it has no plan; save the result as JSON")
    rows, counts = [], Counter[str]()
    for row in result.details["plan"]:
        counts[row["machine"]] += 1
        start = row.get("start_time") or (None if row["start"] is None else round(row["start"], 12))
        rows.append([row["job"], row["machine"], counts[row["machine"]], start, round(row["on_time"], 4), FORMAT])
    return rows


def write_plan(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a schedule as CSV, TSV or XLSX, by the file's ending. A job that is given up has no start."""
    write_table(path, _HEADER, _rows(result))


def read_plan(source: Any, shop: Shop, policy: str, options: ShopOptions) -> Decision:
    """Read and check a plan: a table, a Result, or a Result saved as JSON."""
    vocabulary = Vocabulary(PLAN_FIELDS, {})
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json":
        source = Result.load(source)
    if isinstance(source, Result):
        table = Table(
            "the plan",
            _HEADER,
            [Row(k, ["" if cell is None else cell for cell in row]) for k, row in enumerate(_rows(source), 1)],
        )
    else:
        table = read_table(source, vocabulary.score)
    mapped = {
        name: text
        for name, text in (options.columns or {}).items()
        if name in ("job", "machine") and text in table.header
    }
    columns = Vocabulary(PLAN_FIELDS, mapped).columns(table.name, table.header)
    for column, text in enumerate(table.header):
        if key_of(text) in ("order", "runorder", "no") and column not in columns.values():
            columns.setdefault("position", column)
    for name in ["job", "machine"] + ["start"] * (policy == "abort"):
        if name not in columns:
            hint = " An order without times is a plan for --policy right-shift." * (name == "start")
            raise InputError(
                f"{table.name}: there is no {name} column; the header reads: {some(table.header, 15)}.{hint}"
            )
    ours = "format" in columns
    numbers = [columns[name] for name in ("start", "position") if name in columns]
    cells = Cells(table, numbers, None if ours else options.decimal, options.date_order)
    machine, key, rows = _entries(cells, columns, shop, policy)
    if missing := [name for job, name in enumerate(shop.jobs) if job not in rows]:
        hint = " To give a job up, list it with a blank start." * (policy == "abort")
        cells.faults.append(f"{table.name}: these jobs are missing: {some(missing)}.{hint}")
    cells.finish()
    if policy == "abort":
        return {"machine": machine, "start": key}
    return plan_of_orders(shop, orders_of(machine, np.nan_to_num(key, nan=1e300), len(shop.machines)))


def _entries(
    cells: Cells, columns: dict[str, int], shop: Shop, policy: str
) -> tuple[np.ndarray, np.ndarray, dict[int, Row]]:
    """Return each job's machine, its start or rank, and its row."""
    machines, keys = shop.cost.argmin(axis=1), np.full(len(shop.jobs), math.nan)
    job_names, machine_names = _Names(shop.jobs), _Names(shop.machines)
    rows: dict[int, Row] = {}
    taken: dict[tuple[int, float], Row] = {}
    by = "start" if policy == "abort" or "position" not in columns else "position"
    for row in filter(cells.check_width, cells.table.rows):
        if cells.number(row, columns.get("format")) > FORMAT:
            raise InputError(f"{cells.table.name} is a plan in a later format than {FORMAT}; upgrade edpcp")
        job = job_names.find(cells, row, columns["job"], "job")
        key = (
            float(row.line)
            if by not in columns
            else cells.number(row, columns[by])
            if by == "position"
            else _start(cells, row, columns[by], shop)
        )
        if job is not None and rows.setdefault(job, row) is not row:
            cells.fault(row, columns["job"], f"job {shop.jobs[job]!r} is also in row {rows[job].line}")
        if policy == "abort" and math.isnan(key) and cells.raw(row, columns["machine"]) == "":
            continue
        machine = machine_names.find(cells, row, columns["machine"], "machine")
        if job is None or machine is None:
            continue
        machines[job], keys[job] = machine, key
        if math.isinf(shop.cost[job, machine]):
            cells.fault(row, columns["machine"], f"machine {shop.machines[machine]!r} cannot do job {shop.jobs[job]!r}")
        instant = by == "start" and not shop.durations.mean[job, machine]
        if not (instant or math.isnan(key)) and taken.setdefault((machine, key), row) is not row:
            cells.fault(row, columns[by], f"row {taken[machine, key].line} has the same {by} on this machine")
        if policy == "abort" and key < shop.release[job] - shop.tolerance and not shop.release_sd[job]:
            cells.fault(
                row,
                columns[by],
                f"job {shop.jobs[job]!r} starts before its release at {shop.clock.text(shop.release[job])}",
            )
    return machines, keys, rows


def _start(cells: Cells, row: Row, column: int, shop: Shop) -> float:
    value, origin = cells.instant(row, column), shop.clock.origin
    if value is None:
        return math.nan
    if isinstance(value, datetime) and origin and (value.year == 1) == (origin.year == 1):
        return shop.clock.number(value)
    if isinstance(value, float) and not origin:
        own, unit = split_unit(cells.table.header[column])[1], shop.clock.unit
        return value * UNITS[own] / UNITS[unit] if own and unit else value
    cells.fault(row, column, f"write it as the job table writes times, such as {shop.clock.text(shop.release[0])}")
    return math.nan


class _Names:
    """Finds a name, also after a spreadsheet has turned 007 into 7 or a person has changed its case."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._exact = {name: k for k, name in enumerate(names)}
        counts = Counter(map(self._loose, names))
        self._near = {self._loose(name): k for k, name in enumerate(names) if counts[self._loose(name)] == 1}

    @staticmethod
    def _loose(name: str) -> str:
        return name.lstrip("0") if name.isdigit() else name.casefold()

    def find(self, cells: Cells, row: Row, column: int, kind: str) -> int | None:
        text = text_of(cells.raw(row, column))
        found = self._exact.get(unguarded(text), self._exact.get(text, self._near.get(self._loose(text))))
        if found is None and len(cells.faults) < 100:
            cells.fault(row, column, f"the job table has no {kind} {text!r}.{suggestion(text, self._exact)}")
        return found
