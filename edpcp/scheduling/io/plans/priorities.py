"""Reading a plan for the dispatch policy: the priorities of each operation, on each of its machines or on all."""

from __future__ import annotations

import math

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.io.headers import PLAN_FIELDS, PRIORITY_FIELDS, Vocabulary, key_of
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.rows import ONLY_RIGHT_SHIFT, PlanRows, without_labels
from edpcp.scheduling.io.plans.writing import PRIORITY_HEADER
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.errors import InputError
from edpcp.support.wording import LONG_LIST, listed, some
from edpcp.tables import Row, Table, unguarded

_NUMBERS = ("points", "urgent_from", "per_setup", "last_from", "per_wait")
_OF_AN_ORDER = {name: PLAN_FIELDS[name] for name in ("start", "position")}


def _fields_in(table: Table) -> set[str]:
    """Return the keys of a plan's headers, without those of its labels."""
    return set(map(key_of, without_labels(table, Vocabulary(PRIORITY_FIELDS, {}), ()).header))


def has_points(table: Table) -> bool:
    """Say whether a plan has the one column that priorities cannot do without."""
    return "points" in _fields_in(table)


def has_priorities(table: Table) -> bool:
    """Say whether a plan is surely for dispatch. A column of points alone may be a remark on a fixed order."""
    keys = set(map(key_of, table.header))
    has_more = not _fields_in(table).isdisjoint(map(key_of, _NUMBERS[1:]))
    return {"points", "urgentfrom", "persetup"} <= keys or (has_points(table) and has_more)


def may_have_priorities(table: Table) -> bool:
    """Say whether a plan has points, and no column that gives an order."""
    return has_points(table) and not any(map(Vocabulary(_OF_AN_ORDER, {}).meaning, table.header))


def read_priorities(table: Table, shop: ShopArrays, options: TableOptions, notes: list[str]) -> Decision:
    """Read and check the priorities in a table. Columns that are left unread get one of the `notes`."""
    reader = _PriorityReader(table, shop, options)
    if unread := reader.unread():
        notes.append(f"In {table.name}, these were not read: {some(unread)}. Priorities are in {listed([*_NUMBERS])}.")
    return reader.read()


class _PriorityReader(PlanRows):
    def __init__(self, table: Table, shop: ShopArrays, options: TableOptions) -> None:
        super().__init__(table, shop, options, PRIORITY_FIELDS, PRIORITY_HEADER, _NUMBERS)
        self._rows: dict[int, Row] = {}  # by padded mode index
        self._has_strangers = False  # whether some row is about no work of the shop
        self._shared: dict[tuple[str, int], tuple[float, Row]] = {}  # figures that several rows must agree on

    def _find_columns(self) -> dict[str, int]:
        table = self._table
        columns = self._vocabulary.within(table.header).columns(table.name, table.header)
        if "points" not in columns:
            raise InputError(
                f"{table.name} has no column points, so it holds no priorities for the dispatch policy. "
                "If it is a fixed order, follow it with --policy right-shift; if it has start times, also with abort."
            )
        if "job" not in columns:
            raise InputError(
                f"{table.name}: there is no job column; the header reads: {some(table.header, LONG_LIST)}."
            )
        return columns

    def unread(self) -> list[str]:
        """Return the headers that are neither a field of priorities nor a label."""
        used = self._columns.values()
        return [repr(text) for k, text in enumerate(self._table.header) if text and k not in used]

    def read(self) -> Decision:
        shop, cells, columns = self._shop, self._cells, self._columns
        points, per_setup = np.zeros((2, shop.cost.size))
        times = {name: np.full(len(shop.operations), math.nan) for name in ("urgent_from", "last_from")}
        per_wait = 0.0
        for row in filter(cells.check_width, self._table.rows):
            if not (modes := self._modes(row)):
                self._has_strangers = True
                continue
            if cells.raw(row, columns["points"]) == "":
                cells.fault(row, columns["points"], "it is blank")
            points[modes] = cells.number(row, columns["points"], signed=True)
            per_setup[modes] = np.nan_to_num(cells.number(row, columns.get("per_setup")))
            per_wait = self._agreed(row, "per_wait", -1, np.nan_to_num(cells.number(row, columns.get("per_wait"))))
            for name in times.keys() & columns.keys():
                for operation in {mode // shop.cost.shape[1] for mode in modes}:
                    times[name][operation] = self._agreed(row, name, operation, self._time(row, columns[name]))
        self._check_whole()
        eligible = shop.eligible.ravel()
        return {
            "points": points[eligible],
            "urgent": times["urgent_from"],
            "last": times["last_from"],
            "per_setup": per_setup[eligible],
            "per_wait": np.array(per_wait),
        }

    def _modes(self, row: Row) -> list[int]:
        """Return the modes that a row is about. What it leaves out, of operation, machine and needs, stands for all."""
        shop, cells, columns, width = self._shop, self._cells, self._columns, self._shop.cost.shape[1]
        job, has_a_machine = self._job(row), not cells.blank(row, columns.get("machine"))
        machine = cells.find(row, columns["machine"], self._machines, "machine") if has_a_machine else None
        if job is None or (has_a_machine and machine is None):
            return []
        first, stop = shop.operations.first[job : job + 2].tolist()
        if cells.text(row, columns.get("operation")):
            if (operation := self._operation(row, job, machine)) is None:
                return []
            first, stop = operation, operation + 1
        modes = [mode for mode in range(first * width, stop * width) if shop.eligible.flat[mode]]
        if has_a_machine:
            meant = self._machines.all_of(cells.text(row, columns["machine"]))
            modes = [mode for mode in modes if shop.operations.machine.flat[mode] in meant]
        elif "machine" in columns and stop - first == 1:  # A way that needs no machine has a row of its own.
            modes = [mode for mode in modes if shop.machine_name(shop.operations.machine.flat[mode]) is None] or modes
        if not modes:
            name = self._label(first) if stop - first == 1 else shop.jobs[job]
            cells.fault(row, columns["machine"], f"machine {shop.machines[machine or 0]!r} cannot do job {name!r}")
        return self._claimed(row, self._with_its_needs(row, modes))

    def _with_its_needs(self, row: Row, modes: list[int]) -> list[int]:
        """Tell apart the modes that an operation has on one machine."""
        if len(modes) < 2 or "needs" not in self._columns:
            return modes
        text = unguarded(self._cells.text(row, self._columns["needs"]))
        found = [mode for mode in modes if key_of(self._shop.need_in_words(mode)) == key_of(text)]
        if text and not found:
            known = some(list(dict.fromkeys(repr(self._shop.need_in_words(mode)) for mode in modes)))
            self._cells.fault(row, self._columns["needs"], f"this work does not need {text!r}; its ways need {known}")
        return found if found or text else modes

    def _claimed(self, row: Row, modes: list[int]) -> list[int]:
        """Refuse a second row for any of these modes."""
        for mode in modes:
            if (earlier := self._rows.setdefault(mode, row)) is not row:
                cause = f"{self._mode_label(mode)} is also in row {earlier.line}"
                self._cells.fault(row, self._columns["job"], cause)
                return []
        return modes

    def _agreed(self, row: Row, field: str, operation: int, value: float) -> float:
        """Return a figure that an operation's rows share, or with the operation −1 all rows."""
        known, earlier = self._shared.setdefault((field, operation), (value, row))
        if not np.array_equal(known, value, equal_nan=True):
            whose = "all rows" if operation < 0 else "an operation on all its machines"
            self._cells.fault(row, self._columns[field], f"row {earlier.line} differs; it must be the same for {whose}")
        return known

    def _check_whole(self) -> None:
        modes = np.flatnonzero(self._shop.eligible & ~self._shop.operations.running[:, None]).tolist()
        if missing := [self._mode_label(mode) for mode in modes if mode not in self._rows]:
            self._cells.faults.append(f"{self._table.name}: these have no row: {some(list(dict.fromkeys(missing)))}.")
        if missing or self._has_strangers:
            self._cells.faults.append(ONLY_RIGHT_SHIFT)
        self._cells.finish()

    def _mode_label(self, mode: int) -> str:
        shop = self._shop
        machine = shop.machine_name(shop.operations.machine.flat[mode])
        return self._label(mode // shop.cost.shape[1]) + (f" on {machine}" if machine else "")
