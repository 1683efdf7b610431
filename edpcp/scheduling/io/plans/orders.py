"""Reading a plan that gives each operation its machine, and its start or its place in the order."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.headers import PLAN_FIELDS, key_of
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.priorities import may_have_priorities
from edpcp.scheduling.io.plans.rows import ONLY_RIGHT_SHIFT, PlanRows
from edpcp.scheduling.io.plans.units import UnitReader
from edpcp.scheduling.io.plans.writing import STEP_HEADER
from edpcp.scheduling.shop.builder import cycle_in
from edpcp.scheduling.shop.clock import kind_of
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.crews import UNCHOSEN
from edpcp.scheduling.simulation.plans import in_turn, orders_in, orders_of, plan_of_orders, sequence_by, waited_for
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, counted, some
from edpcp.tables import Row, Table, text_of

_LAST = 1e300  # the rank of a row that gives none
_SHOWN = 12  # operations of a cycle
_LOOSE_POSITIONS = ("order", "runorder", "no")


def _as_a_number(time: float | datetime | None) -> float:
    """Return a number that sorts as a time does."""
    if isinstance(time, datetime):
        return (time - datetime.min).total_seconds()
    return math.nan if time is None else time


class OrderReader(PlanRows):
    """Reads a plan for abort or right-shift that has a row for each of the shop's operations."""

    def __init__(self, table: Table, shop: ShopArrays, policy: str, options: TableOptions) -> None:
        self._abort = policy == Policy.ABORT
        super().__init__(table, shop, options, PLAN_FIELDS, STEP_HEADER, ("start", "position", "sequence"))
        self._by = "start" if self._abort or "position" not in self._columns else "position"
        self._units = shop.crews and UnitReader(shop, shop.crews, self._cells, self._columns)
        self._lenient = self._cells.lenient()
        self._rows: dict[int, Row] = {}
        self._taken: dict[tuple[int, float], Row] = {}

    def _find_columns(self) -> dict[str, int]:
        table = self._table
        header, keys, own = list(table.header), list(map(key_of, table.header)), {}
        if "sequence" in keys and (
            "position" in keys or not self._shop.named_machines
        ):  # Otherwise it is the position.
            own["sequence"] = keys.index("sequence")
            header[own["sequence"]] = ""
        columns = self._vocabulary.within(header).columns(table.name, header) | own
        jobs = [text_of(Cells.raw(row, columns.get("job"))) for row in table.rows]
        had_routes = self._shop.is_chained and len(set(jobs)) < len(jobs)
        if len(self._shop.operations) == len(self._shop.jobs) and "operation" in columns and not had_routes:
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
                hint = " Points are a plan for --policy dispatch." if may_have_priorities(table) else hint
                raise InputError(
                    f"{table.name}: there is no {name} column; the header reads: {some(table.header, LONG_LIST)}.{hint}"
                )
        return columns

    def read(self) -> Decision:
        """Return the plan, or raise `InputError` with all its faults."""
        shop, cells, count = self._shop, self._cells, len(self._shop.operations)
        machines = shop.operations.machine[np.arange(count), shop.cost.argmin(axis=1)]
        keys = np.full(count, math.nan)
        for row in filter(cells.check_width, self._table.rows):
            if entry := self._entry(row):
                operation, machine, key = entry
                machines[operation], keys[operation] = machine, key
        machines, keys = self._completed(machines, keys)
        cells.finish()
        if self._abort:
            return {"machine": machines, "start": keys}
        orders = orders_of(machines, np.nan_to_num(keys, nan=_LAST), len(shop.machines))
        plan, pairs = plan_of_orders(shop, orders), in_turn(orders[: len(shop.named_machines)])
        if not self._units:
            self._checked_precedences(pairs)
            return plan
        return {**plan, **self._with_units(self._units, pairs, keys)}

    def _completed(self, machines: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each operation's machine and key, once all rows are read. Here, one with no row is a fault."""
        if missing := [self._label(k) for k in range(len(keys)) if k not in self._rows]:
            hint = f" To give a job up, list it with a blank start. {ONLY_RIGHT_SHIFT}" if self._abort else ""
            kind = "jobs" if len(keys) == len(self._shop.jobs) else "operations"
            self._cells.faults.append(f"{self._table.name}: these {kind} are missing: {some(missing)}.{hint}")
        return machines, keys

    def _list_keys(self, column: int) -> np.ndarray:
        """Return the keys by which a column orders the one list."""
        times = (self._instant(k, column) for k in range(len(self._shop.operations)))
        return np.array([_as_a_number(time) for time in times])

    def _instant(self, operation: int, column: int) -> float | datetime | None:
        return self._lenient.instant(self._rows[operation], column) if operation in self._rows else None

    def _with_units(self, units: UnitReader, pairs: list[tuple[int, int]], keys: np.ndarray) -> Decision:
        """Return each operation's mode and units, and its place in the list if the plan tells it."""
        shop = self._shop
        by = next((name for name in ("sequence", "start") if name in self._columns), None)
        if by is not None:
            keys = self._list_keys(self._columns[by])
        keys = np.where(shop.operations.running, -np.inf, keys)
        if by == "sequence":
            pairs = [*pairs, *in_turn(units.orders(np.argsort(keys, kind="stable").tolist()).values())]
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
        header, machines = self._table.header, []
        for machine, order in orders.items():
            keys: list[Any] = [self._instant(operation, other) for operation in order if self._keeps(operation)]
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

    def _keeps(self, operation: int) -> bool:
        """Say whether an operation stands where its row puts it."""
        return True

    def unread_positions(self) -> list[str]:
        """Tell of a label that may have been meant for the order, in a plan that has no positions."""
        if self._abort or "position" in self._columns:
            return []
        return [
            f"In {self._table.name}, the column {header!r} follows 'format', so it is a label and was not read. "
            "If it gives the order, call it position."
            for header in self._table.hidden.values()
            if key_of(header) in _LOOSE_POSITIONS or self._vocabulary.field_of(header) == "position"
        ]

    def open_units(self, plan: Decision) -> list[str]:
        """Tell of the operations that need people or tools, where the plan names none."""
        if (crews := self._shop.crews) is None:
            return []
        is_open = (plan["units"][:, 0] == UNCHOSEN) & crews.holds_any.flat[self._shop.modes_in(plan)]
        count = sum(map(self._keeps, np.flatnonzero(is_open).tolist()))
        note = f"The plan names nobody for {counted(count, 'operation')}; each takes the units that are free soonest."
        notes = [note] if count else []
        if self._units and self._units.open_setters:
            steps = counted(self._units.open_setters, "operation")
            notes.append(f"The plan names who holds {steps} but no setter, so the first who can do a set-up does it.")
        return notes

    def _entry(self, row: Row) -> tuple[int, int, float] | None:
        """Return a row's operation, its machine, and its start or rank."""
        shop, cells, columns = self._shop, self._cells, self._columns
        job = self._job(row)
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

    def _key(self, row: Row) -> float:
        if self._by not in self._columns:
            return float(row.line)
        column = self._columns[self._by]
        return self._cells.number(row, column) if self._by == "position" else self._time(row, column)

    def _checked_precedences(self, pairs: list[tuple[int, int]]) -> dict[int, list[int]]:
        """Return what each operation waits for, given the pairs that follow each other on a machine or a unit."""
        operations, cells, before = self._shop.operations, self._cells, waited_for(self._shop, pairs)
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
