"""What all plan tables have in common: rows that name an operation and a machine, and labels that are not read."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from edpcp.saa.result import Result
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.totals import without_totals
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import PLAN_FIELDS, PRIORITY_FIELDS, Vocabulary, key_of
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.writing import FORMAT, plan_table
from edpcp.scheduling.shop.clock import UNITS, is_clock_time
from edpcp.scheduling.shop.names import Names, UnitNames
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.records import step_key
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.errors import InputError
from edpcp.tables import Row, Table, read_table, text_of, unguarded

ONLY_RIGHT_SHIFT = "Only under right-shift can an old plan be carried on in a shop that has changed."


def table_of_plan(source: Any) -> tuple[Table, bool]:
    """Return the table of a plan file, a DataFrame, a Result or a saved one; and whether it came from a Result."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json":
        source = Result.load(source)
    if not isinstance(source, Result):
        return read_table(_with_text_for_lists(source), Vocabulary(PLAN_FIELDS | PRIORITY_FIELDS, {}).score), False
    header, rows = plan_table(source)
    lines = [Row(k, ["" if cell is None else cell for cell in row]) for k, row in enumerate(rows, 1)]
    return Table("the plan", header, lines), True


def _with_text_for_lists(source: Any) -> Any:
    """Write the lists in a DataFrame's column `holds` as a file has them."""
    if not (hasattr(source, "assign") and "holds" in source):
        return source
    return source.assign(
        holds=["; ".join(each) if isinstance(each, list | tuple) else each for each in source["holds"]]
    )


def without_labels(table: Table, vocabulary: Vocabulary, ours: Collection[str]) -> Table:
    """Hide the labels, which follow the column `format`.

    A label is never written under one of our own headers. So such a header that stands only after `format` is ours, and
    has been moved. If the jobs or the machines stand only there, the plan is not in our order and has no labels.
    """
    keys = list(map(key_of, table.header))
    if "format" not in keys:
        return table
    end = keys.index("format") + 1
    before = {found[0] for found in map(vocabulary.meaning, table.header[:end]) if found}
    if not {"job", "machine"} <= before:
        return table
    moved = set(ours) - before
    return table.without([k for k in range(end, len(keys)) if table.header[k].casefold() not in moved])


class PlanRows(ABC):
    """The base of a reader that knows some `fields`, of which some are `numbers`. `ours` are the headers we write."""

    def __init__(
        self,
        table: Table,
        shop: ShopArrays,
        options: TableOptions,
        fields: Mapping[str, str],
        ours: Collection[str],
        numbers: Collection[str],
    ) -> None:
        self._vocabulary = Vocabulary(fields, options.columns_among(["job", "operation", "machine"]))
        self._table, self._shop = without_labels(table, self._vocabulary, ours), shop
        self._jobs, self._machines = Names(shop.jobs), UnitNames(shop.named_machines)
        self._columns = columns = self._find_columns()
        self._table = table = self._without_totals()
        numeric = [columns[name] for name in numbers if name in columns]
        self._cells = Cells(table, numeric, None if "format" in columns else options.decimal, options.date_order)
        operations = shop.operations
        self._steps = {(job, step_key(operations.names[k])): k for k, job in enumerate(operations.job.tolist())}

    @abstractmethod
    def _find_columns(self) -> dict[str, int]:
        """Return the column of each field, or raise `InputError` if one is missing that is needed."""

    def _without_totals(self) -> Table:
        """Leave out the rows that add up others. A job of the shop stays, whatever it is called."""
        table, columns = self._table, self._columns
        # A row of sums that has no name is known by the sum of the formats, as a job table's is by that of durations.
        summed = {"duration": columns["format"]} if "format" in columns else {}
        others = without_totals(table, "job", [columns | summed], Cells(table, (), "point", None), Remarks())
        lines = {row.line for row in others}
        lines |= {
            row.line for row in table.rows if self._jobs.find(text_of(Cells.raw(row, columns["job"]))) is not None
        }
        return replace(table, rows=[row for row in table.rows if row.line in lines])

    def _job(self, row: Row) -> int | None:
        """Return the job that a row is about, or None after a fault."""
        if self._cells.number(row, self._columns.get("format")) > FORMAT:
            raise InputError(f"{self._table.name} is a plan in a later format than {FORMAT}; upgrade edpcp")
        return self._cells.find(row, self._columns["job"], self._jobs, "job")

    def _fits(self, operation: int, machine: int | None) -> np.ndarray:
        return (self._shop.operations.machine[operation] == machine) & self._shop.eligible[operation]

    def _operation(self, row: Row, job: int, machine: int | None) -> int | None:
        """Return the operation that a row is about. Where the row names none, its machine may tell which it is."""
        first, stop = self._shop.operations.first[job : job + 2].tolist()
        column, name = self._columns.get("operation"), self._shop.jobs[job]
        if text := unguarded(self._cells.text(row, column)):
            if (found := self._steps.get((job, step_key(text)))) is None:
                self._cells.fault(row, column, f"job {name!r} has no operation {text!r} that is still to be done")
            return found
        fitting = [k for k in range(first, stop) if stop - first == 1 or self._fits(k, machine).any()]
        if len(fitting) != 1 and (machine is not None or self._shop.crews or "machine" not in self._columns):
            cause = f"{len(fitting)} operations of job {name!r} can run on this machine"
            hint = "; say which in a column called operation" if fitting else ""
            self._cells.fault(row, column, cause + hint)
        return fitting[0] if len(fitting) == 1 else None

    def _time(self, row: Row, column: int) -> float:
        """Return a time on the shop's clock, or NaN if the cell is blank or faulty."""
        cells, clock = self._cells, self._shop.clock
        if (value := cells.instant(row, column)) is None:
            return math.nan
        if isinstance(value, datetime) and clock.origin and is_clock_time(value) == is_clock_time(clock.origin):
            return clock.number(value)
        if isinstance(value, float) and not clock.origin:
            own = split_unit(self._table.header[column])[1]
            return value * UNITS[own] / UNITS[clock.unit] if own and clock.unit else value
        cells.fault(row, column, f"write it as the job table writes times, such as {clock.text(self._shop.release[0])}")
        return math.nan

    def _label(self, operation: int) -> str:
        operations = self._shop.operations
        job = self._shop.jobs[operations.job[operation]]
        return job if len(operations) == len(self._shop.jobs) else f"{job}/{operations.names[operation]}"
