"""Reading an old right-shift plan for a shop that has moved on: work is done or new, and machines may be gone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.orders import OrderReader
from edpcp.scheduling.shop.names import misspelling_of
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.shop.records import step_key
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.carrying import NO_HOME, Carrying, OldPlan
from edpcp.support.errors import InputError
from edpcp.support.wording import counted, listed, some
from edpcp.tables import Row, Table, unguarded

_MOST_COMPARED = 250_000  # pairs of a job that leaves and one that enters


class OldOrderReader(OrderReader):
    """Carries a plan on. `edd` gives the plan of that rule, from which the work with no place gets one."""

    def __init__(self, table: Table, shop: ShopArrays, options: TableOptions, edd: Callable[[], Decision]) -> None:
        super().__init__(table, shop, Policy.RIGHT_SHIFT, options)
        self._edd = edd
        self._carrying: Carrying | None = None
        self._rows_of_job = Counter(
            self._jobs.find(self._lenient.text(row, self._columns["job"])) for row in self._table.rows
        )
        self._left: list[tuple[Row, int | None]] = []  # the rows that are done or gone, each with its job if open
        self._lost: dict[int, str] = {}
        self._running_on: dict[int, tuple[int | None, float]] = {}  # the machine and the key that the plan has for it
        self._changes: list[str] = []
        self._home, self._rank = np.full((2, len(shop.operations)), NO_HOME)
        if self._units:
            self._units.gone = {}

    def old_plan(self) -> OldPlan:
        """Return the plan as it is carried on, with where it had each operation."""
        plan = self.read()
        loose = self._carrying.followers if self._carrying else np.zeros(len(self._home), bool)
        return OldPlan(plan, self._home, self._rank, self._lost, loose)

    def changes(self) -> list[str]:
        """Return a note that counts what carrying on has changed, if anything."""
        if self._units and self._units.gone:
            self._changes.append(f"others do the work of {some(list(self._units.gone))}, which the shop no longer has")
        return [f"{self._table.name} was carried on: {'; '.join(self._changes)}."] if self._changes else []

    def _entry(self, row: Row) -> tuple[int, int, float] | None:
        name, place = (self._lenient.text(row, self._columns.get(each)) for each in ("job", "machine"))
        job, machine = self._jobs.find(name), self._machines.find(place)
        is_lost = machine is None and not self._lenient.blank(row, self._columns.get("machine"))
        if not name or (is_lost and misspelling_of(place, self._machines.names)):
            return super()._entry(row)  # which reports the fault
        if job is None or (fitting := self._fitting(row, job, machine)) == []:
            self._left.append((row, job))
            return None
        if len(fitting) > 1 or fitting[0] in self._rows or not (is_lost or self._shop.operations.running[fitting[0]]):
            return super()._entry(row)
        self._job(row)  # This checks the format.
        self._rows[fitting[0]] = row
        if self._shop.operations.running[fitting[0]]:
            self._running_on[fitting[0]] = machine, self._key(row)
        else:
            self._lost[fitting[0]] = unguarded(place)
        return None

    def _fitting(self, row: Row, job: int, machine: int | None) -> list[int]:
        """Return the open operations that a row could be about."""
        steps = list(range(*self._shop.operations.first[job : job + 2]))
        if text := unguarded(self._lenient.text(row, self._columns.get("operation"))):
            return [each for each in [self._steps.get((job, step_key(text)))] if each is not None]
        if len(steps) == 1 and (self._rows_of_job[job] == 1 or not self._shop.is_chained):
            return steps
        if self._lenient.blank(row, self._columns.get("machine")):
            return steps
        return [each for each in steps if self._fits(each, machine).any()]

    def _completed(self, machines: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shop, running = self._shop, self._shop.operations.running
        is_listed = np.isin(np.arange(len(keys)), list(self._rows))
        self._check_spellings(is_listed)
        self._cells.finish()
        if 2 * is_listed.sum() < len(keys):
            missing = some([self._label(k) for k in np.flatnonzero(~is_listed).tolist()])
            raise InputError(
                f"{self._table.name} has only {is_listed.sum():,} of the {len(keys):,} open operations of {shop.name}, "
                f"so it may be the plan of another week or another shop. At least half are needed to carry it on; "
                f"these are missing: {missing}."
            )
        placed = is_listed & ~running & ~np.isin(np.arange(len(keys)), list(self._lost))
        if len(gone := set(self._lost.values())) > 1 and not placed.any():
            raise InputError(
                f"{shop.name} has none of the machines of {self._table.name} ({some(sorted(gone))}), "
                "so that may be the plan of another shop"
            )
        self._home = np.where(placed & (machines < len(shop.named_machines)), machines, NO_HOME)
        self._rank = np.argsort(np.argsort(keys, kind="stable"))
        if not placed.all():
            self._carrying = Carrying(shop, placed, self._edd())
        self._count_changes(is_listed, placed, machines, keys)
        if self._carrying is None:
            return machines, keys
        if self._units:
            self._units.mode = self._carrying.filled("mode", self._units.mode)
        return self._carrying.filled("machine", machines), self._carrying.keys(keys)

    def _list_keys(self, column: int) -> np.ndarray:
        keys = super()._list_keys(column)
        return keys if self._carrying is None else self._carrying.keys(keys)

    def _keeps(self, operation: int) -> bool:
        return not (
            self._shop.operations.running[operation] or (self._carrying and self._carrying.followers[operation])
        )

    def _check_spellings(self, is_listed: np.ndarray) -> None:
        """Refuse a job or a step that leaves the plan, if its name nearly spells one that enters."""
        shop, operations = self._shop, self._shop.operations
        entering = [shop.jobs[job] for job in range(len(shop.jobs)) if not self._rows_of_job[job]]
        tried: set[str] = set()
        for row, job in self._left:
            if job is None:
                field, names = "job", entering
            else:
                steps = range(*operations.first[job : job + 2])
                field, names = "operation", [operations.names[k] for k in steps if not is_listed[k]]
            text = self._lenient.text(row, self._columns.get(field))
            if job is None and (text in tried or len(tried) * len(entering) > _MOST_COMPARED):
                continue
            tried |= {text} if job is None else set()
            if near := misspelling_of(text, names):
                cause = (
                    f"the shop has no {field} {text!r}, and the plan has no {near!r}. If they are one, spell them "
                    "alike; if not, delete this row"
                )
                self._cells.fault(row, self._columns[field], cause)

    def _count_changes(self, is_listed: np.ndarray, placed: np.ndarray, machines: np.ndarray, keys: np.ndarray) -> None:
        shop, running = self._shop, self._shop.operations.running

        def count(operations: np.ndarray, what: str) -> None:
            if labels := [self._label(k) for k in np.flatnonzero(operations).tolist()]:
                self._changes.append(f"{counted(len(labels), 'operation')} {what} ({some(labels, 4)})")

        for is_open, why in (
            (True, "being done or no longer listed"),
            (False, "as the whole job is done or no longer listed"),
        ):
            rows = [row for row, job in self._left if (job is not None) == is_open]
            if names := list(dict.fromkeys(self._lenient.text(row, self._columns["job"]) for row in rows)):
                steps = f"{counted(len(rows), 'step')} {'was' if len(rows) == 1 else 'were'}"
                self._changes.append(f"{steps} dropped, {why} (of {some(names, 4)})")
        jumps = running & ~is_listed
        for operation, (machine, key) in self._running_on.items():
            own = shop.operations.machine[operation, shop.eligible[operation]][0]
            is_named = shop.machine_name(own) is not None
            jumps[operation] = is_named and (machine != own or (keys[placed & (machines == own)] < key).any())
        count(jumps, "went first, being under way")
        count(~is_listed & ~running, "joined it at the end, by due date")
        gone = listed(list(dict.fromkeys(self._lost.values())) or [""])
        count(is_listed & ~running & ~placed, f"went to the end of other machines, since the shop has no {gone}")
        if self._carrying:
            count(self._carrying.followers & placed, "went to the end too, to wait for those")
