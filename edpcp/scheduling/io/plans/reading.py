"""Reading a plan: one of ours, or one made by hand."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.saa.result import Result
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.totals import without_totals
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import PLAN_FIELDS, Vocabulary, key_of
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.units import UnitReader, sequence_by
from edpcp.scheduling.io.plans.writing import FORMAT, STEP_HEADER, plan_table
from edpcp.scheduling.shop.builder import cycle_in
from edpcp.scheduling.shop.clock import UNITS, is_clock_time, kind_of
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.records import step_key
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.crews import UNCHOSEN
from edpcp.scheduling.simulation.plans import orders_in, orders_of, plan_of_orders
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, counted, some
from edpcp.tables import Row, Table, read_table, text_of, unguarded

_LAST = 1e300  # the rank of a row that gives none
_SHOWN = 12  # operations of a cycle
_LOOSE_POSITIONS = ("order", "runorder", "no")


def read_plan(
    source: Any, shop: ShopArrays, policy: str, options: TableOptions, notes: list[str] | None = None
) -> Decision:
    """Read and check a plan: a table, a Result, or a Result saved as JSON. Any doubt about it is added to `notes`."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json":
        source = Result.load(source)
    if isinstance(source, Result):
        header, rows = plan_table(source)
        lines = [Row(k, ["" if cell is None else cell for cell in row]) for k, row in enumerate(rows, 1)]
        return _PlanReader(Table("the plan", header, lines), shop, policy, options).read()
    reader = _PlanReader(
        read_table(_with_text_for_lists(source), Vocabulary(PLAN_FIELDS, {}).score), shop, policy, options
    )
    plan = reader.read()
    if notes is not None:
        notes += [*reader.disagreements(plan), *reader.unread_positions(), *reader.open_units(plan)]
    return plan


def _with_text_for_lists(source: Any) -> Any:
    """Write the lists in a DataFrame's column `holds` as a file has them."""
    if not (hasattr(source, "assign") and "holds" in source):
        return source
    return source.assign(
        holds=["; ".join(each) if isinstance(each, list | tuple) else each for each in source["holds"]]
    )


def _without_labels(table: Table, vocabulary: Vocabulary) -> Table:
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
    moved = set(STEP_HEADER) - before
    return table.without([k for k in range(end, len(keys)) if table.header[k].casefold() not in moved])


def _in_turn(orders: Iterable[Sequence[int]]) -> list[tuple[int, int]]:
    return [pair for order in orders for pair in itertools.pairwise(order)]


def _as_a_number(time: float | datetime | None) -> float:
    """Return a number that sorts as a time does."""
    if isinstance(time, datetime):
        return (time - datetime.min).total_seconds()
    return math.nan if time is None else time


class _PlanReader:
    def __init__(self, table: Table, shop: ShopArrays, policy: str, options: TableOptions) -> None:
        self._vocabulary = Vocabulary(PLAN_FIELDS, options.columns_among(["job", "operation", "machine"]))
        self._table, self._shop, self._abort = _without_labels(table, self._vocabulary), shop, policy == Policy.ABORT
        self._jobs, self._machines = Names(shop.jobs), Names(shop.named_machines)
        self._columns = columns = self._find_columns()
        self._table = table = self._without_totals()
        self._by = "start" if self._abort or "position" not in columns else "position"
        numbers = [columns[name] for name in ("start", "position", "sequence") if name in columns]
        self._cells = Cells(table, numbers, None if "format" in columns else options.decimal, options.date_order)
        operations = shop.operations
        self._steps = {(job, step_key(operations.names[k])): k for k, job in enumerate(operations.job.tolist())}
        self._units = shop.crews and UnitReader(shop, shop.crews, self._cells, columns)
        self._rows: dict[int, Row] = {}
        self._taken: dict[tuple[int, float], Row] = {}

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

    def _find_columns(self) -> dict[str, int]:
        table = self._table
        header, keys, own = list(table.header), list(map(key_of, table.header)), {}
        if "sequence" in keys and (
            "position" in keys or not self._shop.named_machines
        ):  # Otherwise it is the position.
            own["sequence"] = keys.index("sequence")
            header[own["sequence"]] = ""
        columns = self._vocabulary.within(header).columns(table.name, header) | own
        if len(self._shop.operations) == len(self._shop.jobs) and "operation" in columns:
            step = columns.pop("operation")
            if key_of(table.header[step]) == "step":  # With no routes, a step is a place on the machine.
                columns.setdefault("position", step)
        for column, text in enumerate(table.header):
            if key_of(text) in _LOOSE_POSITIONS and column not in columns.values():
                columns.setdefault("position", column)
        needed = ("job", "machine") if self._shop.named_machines else ("job",)
        for name in (*needed, "start") if self._abort else needed:
            if name not in columns:
                hint = " An order without times is a plan for --policy right-shift." if name == "start" else ""
                raise InputError(
                    f"{table.name}: there is no {name} column; the header reads: {some(table.header, LONG_LIST)}.{hint}"
                )
        return columns

    def read(self) -> Decision:
        shop, cells, count = self._shop, self._cells, len(self._shop.operations)
        machines = shop.operations.machine[np.arange(count), shop.cost.argmin(axis=1)]
        keys = np.full(count, math.nan)
        for row in filter(cells.check_width, self._table.rows):
            if entry := self._entry(row):
                operation, machine, key = entry
                machines[operation], keys[operation] = machine, key
        if missing := [self._label(k) for k in range(count) if k not in self._rows]:
            hint = " To give a job up, list it with a blank start." if self._abort else ""
            kind = "jobs" if count == len(shop.jobs) else "operations"
            cells.faults.append(f"{self._table.name}: these {kind} are missing: {some(missing)}.{hint}")
        cells.finish()
        if self._abort:
            return {"machine": machines, "start": keys}
        orders = orders_of(machines, np.nan_to_num(keys, nan=_LAST), len(shop.machines))
        plan, pairs = plan_of_orders(shop, orders), _in_turn(orders[: len(shop.named_machines)])
        if not self._units:
            self._checked_precedences(pairs)
            return plan
        return {**plan, **self._with_units(self._units, pairs, keys)}

    def _with_units(self, units: UnitReader, pairs: list[tuple[int, int]], keys: np.ndarray) -> Decision:
        """Return each operation's mode and units, and its place in the list if the plan tells it."""
        shop, cells = self._shop, self._cells.lenient()
        by = next((name for name in ("sequence", "start") if name in self._columns), None)
        if by is not None:
            times = (cells.instant(self._rows[k], self._columns[by]) for k in range(len(keys)))
            keys = np.array([_as_a_number(time) for time in times])
        keys = np.where(shop.operations.running, -np.inf, keys)
        if by == "sequence":
            pairs = [*pairs, *_in_turn(units.orders(np.argsort(keys, kind="stable").tolist()).values())]
        before, plan = self._checked_precedences(pairs), {"mode": units.mode, "units": units.units}
        has_a_list = by is not None or len(shop.named_machines) < len(shop.machines)
        return {**plan, "sequence": sequence_by(keys, before)} if has_a_list else plan

    def disagreements(self, plan: Decision) -> list[str]:
        """Tell where the starts and the positions give different orders, as after only one of them was edited."""
        notes, columns = [], self._columns
        if {"start", "position"} <= columns.keys():
            orders = dict(zip(self._shop.named_machines, orders_in(self._shop, plan), strict=False))
            notes += self._disagreement(
                orders, columns[self._by], columns["position" if self._by == "start" else "start"]
            )
        if self._units and {"start", "sequence"} <= columns.keys():
            held = self._units.orders(np.argsort(plan["sequence"]).tolist())
            notes += self._disagreement(held, columns["sequence"], columns["start"])
        return notes

    def _disagreement(self, orders: Mapping[str, Sequence[int]], used: int, other: int) -> list[str]:
        header, cells, machines = self._table.header, self._cells.lenient(), []
        for machine, order in orders.items():
            keys: list[Any] = [cells.instant(self._rows[operation], other) for operation in order]
            pairs = itertools.pairwise(key for key in keys if key is not None)
            if any(kind_of(earlier) == kind_of(later) and earlier > later for earlier, later in pairs):
                machines.append(machine)
        if not machines:
            return []
        remedy = "change the starts to match" if self._abort else f"delete the column {header[used]!r}"
        return [
            f"In {self._table.name}, the columns {header[used]!r} and {header[other]!r} give different orders on "
            f"{some(machines)}, and {header[used]!r} was followed. To follow {header[other]!r}, {remedy}."
        ]

    def unread_positions(self) -> list[str]:
        """Tell of a label that may have been meant for the order, in a plan that has no positions."""
        if self._abort or "position" in self._columns:
            return []
        return [
            f"In {self._table.name}, the column {header!r} follows 'format', so it is a label and was not read. "
            "If it gives the order, call it position."
            for header in self._table.hidden.values()
            if key_of(header) in _LOOSE_POSITIONS or (self._vocabulary.meaning(header) or ("",))[0] == "position"
        ]

    def open_units(self, plan: Decision) -> list[str]:
        """Tell of the operations that need people or tools, where the plan names none."""
        if (crews := self._shop.crews) is None:
            return []
        count = int(((plan["units"][:, 0] == UNCHOSEN) & crews.holds_any.flat[self._shop.modes_in(plan)]).sum())
        note = f"The plan names nobody for {counted(count, 'operation')}; each takes the units that are free soonest."
        notes = [note] if count else []
        if self._units and self._units.open_setters:
            steps = counted(self._units.open_setters, "operation")
            notes.append(f"The plan names who holds {steps} but no setter, so the first who can do a set-up does it.")
        return notes

    def _entry(self, row: Row) -> tuple[int, int, float] | None:
        """Return a row's operation, its machine, and its start or rank."""
        shop, cells, columns = self._shop, self._cells, self._columns
        if cells.number(row, columns.get("format")) > FORMAT:
            raise InputError(f"{self._table.name} is a plan in a later format than {FORMAT}; upgrade edpcp")
        job = cells.find(row, columns["job"], self._jobs, "job")
        key = self._key(row)
        given_up = self._abort and math.isnan(key) and cells.raw(row, columns["machine"]) == ""
        has_none = len(shop.named_machines) < len(shop.machines) and cells.blank(row, columns.get("machine"))
        machine = None if given_up or has_none else cells.find(row, columns["machine"], self._machines, "machine")
        if job is None or (operation := self._operation(row, job, machine)) is None:
            return None
        if self._rows.setdefault(operation, row) is not row:
            cells.fault(
                row, columns["job"], f"job {self._label(operation)!r} is also in row {self._rows[operation].line}"
            )
        if has_none:
            machine = int(shop.operations.machine[operation][shop.eligible[operation]].max())
        if has_none and shop.machine_name(machine or 0) is not None:
            cells.fault(row, columns["machine"], f"it is blank, but job {self._label(operation)!r} needs a machine")
        if machine is None:
            return None
        fits = self._fits(operation, machine)
        if self._units and fits.any():
            self._units.read(row, operation, fits)
        if not fits.any():
            cause = f"machine {shop.machines[machine]!r} cannot do job {self._label(operation)!r}"
            if shop.operations.running[operation]:
                cause += ", which is running"
            cells.fault(row, columns["machine"], cause)
        instant = has_none or (self._by == "start" and not shop.durations.mean[operation, fits].any())
        if not (instant or math.isnan(key)) and self._taken.setdefault((machine, key), row) is not row:
            cause = f"row {self._taken[machine, key].line} has the same {self._by} on this machine"
            cells.fault(row, columns[self._by], cause)
        if self._abort and key < shop.release[job] - shop.tolerance and not shop.release_sd[job]:
            cause = f"job {shop.jobs[job]!r} starts before its release at {shop.clock.text(shop.release[job])}"
            cells.fault(row, columns["start"], cause)
        return operation, machine, key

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
        if len(fitting) != 1 and (machine is not None or self._units):
            cause = f"{len(fitting)} operations of job {name!r} can run on this machine"
            hint = "; say which in a column called operation" if fitting else ""
            self._cells.fault(row, column, cause + hint)
        return fitting[0] if len(fitting) == 1 else None

    def _key(self, row: Row) -> float:
        if self._by not in self._columns:
            return float(row.line)
        cells, column, clock = self._cells, self._columns[self._by], self._shop.clock
        if self._by == "position":
            return cells.number(row, column)
        if (value := cells.instant(row, column)) is None:
            return math.nan
        if isinstance(value, datetime) and clock.origin and is_clock_time(value) == is_clock_time(clock.origin):
            return clock.number(value)
        if isinstance(value, float) and not clock.origin:
            own = split_unit(self._table.header[column])[1]
            return value * UNITS[own] / UNITS[clock.unit] if own and clock.unit else value
        cells.fault(row, column, f"write it as the job table writes times, such as {clock.text(self._shop.release[0])}")
        return math.nan

    def _checked_precedences(self, in_turn: list[tuple[int, int]]) -> dict[int, list[int]]:
        """Return what each operation waits for, given the pairs that follow each other on a machine or a unit."""
        operations, cells = self._shop.operations, self._cells
        before: dict[int, list[int]] = {}
        for earlier, later in [*operations.arcs.tolist(), *in_turn]:
            before.setdefault(later, []).append(earlier)
        for operation in np.flatnonzero(operations.running).tolist():
            if operation in before:
                cause = f"job {self._label(operation)!r} is running, so it must be first on its machine"
                cells.fault(self._rows[operation], self._columns.get(self._by), cause)
        if cycle := cycle_in(before)[::-1]:
            steps = [f"{self._label(k)} (row {self._rows[k].line})" for k in cycle]
            chain = f"{steps[0]} waits for " + ", which waits for ".join(steps[1:_SHOWN])
            if len(steps) > _SHOWN:
                chain += ", and so on"
            if "sequence" in self._columns:
                chain += ". Machines follow the position, and people and tools the sequence, so change both"
            cells.fault(self._rows[cycle[0]], self._columns.get(self._by), f"the plan deadlocks in a cycle: {chain}")
        cells.finish()
        return before

    def _label(self, operation: int) -> str:
        operations = self._shop.operations
        job = self._shop.jobs[operations.job[operation]]
        return job if len(operations) == len(self._shop.jobs) else f"{job}/{operations.names[operation]}"
