"""Running plans in worlds, exactly. Every figure that is reported comes from here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.kernels import simulation
from edpcp.scheduling.right_shift.kernels.records import NOTHING
from edpcp.scheduling.right_shift.network import calendar_numbers, distinct_calendars, hours_of, network_of, real, whole
from edpcp.scheduling.shop.calendar import MAX_YEARS
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.errors import InputError


class ActivityList(NamedTuple):
    """A plan as the kernels take it. In `order`, each operation comes after all that it waits for."""

    order: np.ndarray
    modes: np.ndarray


class Run(NamedTuple):
    """By operation. `end` has a row of worlds, and counts from the shop's start."""

    end: np.ndarray
    setup: np.ndarray
    previous: np.ndarray


class Simulator:
    def __init__(self, shop: ShopArrays) -> None:
        self.shop, self.net, self.padded_modes = shop, network_of(shop), np.flatnonzero(shop.eligible)
        self.machine, self.operation = whole(self.net.modes.machine), whole(self.net.modes.operation)  # by mode
        self.calendar, calendars = calendar_numbers(shop), distinct_calendars(shop)  # by machine
        self.hours = hours_of(calendars, shop.start, shop.tolerance)
        self._horizon = min((each.length for each in calendars), default=np.inf)

    @property
    def common_calendar(self) -> int | None:
        """The calendar of every machine, if they share one."""
        return int(self.calendar[0]) if np.ptp(self.calendar) == 0 else None

    @property
    def blockers(self) -> np.ndarray:
        """How many operations each one waits for, whatever the plan."""
        return whole(self.net.operations.later - self.net.operations.earlier)

    @property
    def available(self) -> np.ndarray:
        """When each machine can begin its first operation. Running work goes on, whenever others may begin."""
        available = np.zeros(len(self.calendar))
        available[self.machine] = self.net.modes.available
        available[self.shop.operations.machine.flat[self.shop.running_pairs]] = 0
        return available

    def activities_of(self, modes: np.ndarray) -> ActivityList:
        """Return the activities that takes these modes in turn."""
        order, own = self.operation[modes], np.empty(len(modes), dtype=np.int64)
        own[order] = modes
        return ActivityList(order, own)

    def activities(self, plan: Decision) -> ActivityList:
        machine = whole(plan["machine"])
        previous = _previous(machine, np.lexsort((plan["position"], machine)))
        following = np.full(len(machine), NOTHING, dtype=np.int64)
        following[previous[previous != NOTHING]] = np.flatnonzero(previous != NOTHING)
        order = self._order(following, previous != NOTHING)
        return ActivityList(order, whole(np.searchsorted(self.padded_modes, self.shop.modes_of(machine))))

    def route_order(self) -> np.ndarray:
        """Return the operations in an order that respects the routes alone."""
        count = len(self.net.operations)
        return self._order(np.full(count, NOTHING, dtype=np.int64), np.zeros(count, dtype=bool))

    def _order(self, following: np.ndarray, follows: np.ndarray) -> np.ndarray:
        order, blockers = np.empty(len(following), dtype=np.int64), self.blockers + follows
        if simulation.sort_topologically(self.net, following, whole(blockers), order) < len(order):
            raise InputError("the plan deadlocks: its operations wait for each other in a cycle")
        return order

    def plan(self, activities: ActivityList) -> Decision:
        machine = self.machine[activities.modes]
        ranked, position = self._by_machine(activities), np.empty_like(machine)
        position[ranked] = np.arange(len(ranked)) - np.searchsorted(machine[ranked], machine[ranked])
        return {"machine": machine, "position": position}

    def previous(self, activities: ActivityList) -> np.ndarray:
        """Return the operation before each one on its machine, or NOTHING."""
        return _previous(self.machine[activities.modes], self._by_machine(activities))

    def _by_machine(self, activities: ActivityList) -> np.ndarray:
        return activities.order[np.argsort(self.machine[activities.modes[activities.order]], kind="stable")]

    def releases(self, worlds: Worlds) -> np.ndarray:
        """Return a row for each job, counted from the start."""
        return real(np.broadcast_to(self.shop.dates(worlds)[0] - self.shop.start, (len(self.shop.jobs), len(worlds))))

    def run(self, activities: ActivityList, worlds: Worlds) -> Run:
        work, previous = real(self.shop.drawn(worlds, self.padded_modes[activities.modes])), self.previous(activities)
        end, setup, spare = np.empty(work.shape), np.empty(len(work)), np.empty((simulation.SPARE_ROWS, len(worlds)))
        simulation.simulate(self.net, self.hours, *activities, previous, work, self.releases(worlds), end, setup, spare)
        return Run(end, setup, previous)

    def completions(self, activities: ActivityList, worlds: Worlds, *, reported: bool = False) -> np.ndarray:
        """Return when each job (rows) is complete in each world, in the shop's own numbers.

        Times past the shifts that are laid out are good enough to reject a plan, but they cannot be `reported`.
        """
        last, end = self.shop.operations.last, self.run(activities, worlds).end
        if reported and self._horizon < np.inf and end.max() > self._horizon:
            raise InputError(
                f"in some worlds this plan runs past the limit of {MAX_YEARS} years of shifts; "
                "check the durations, their spread and the closed days"
            )
        return end[last] + (self.net.modes.wait[activities.modes[last], None] + self.shop.start)

    def soonest(self, worlds: Worlds) -> np.ndarray:
        """Return the soonest end and wait of each operation from the start, if no job stood in another's way."""
        work = real(self.shop.drawn(worlds, self.padded_modes))
        done = np.empty((len(self.net.operations), len(worlds)))
        spare = np.empty((simulation.SPARE_ROWS + 1, len(worlds)))
        simulation.simulate_alone(self.net, self.hours, self.route_order(), work, self.releases(worlds), done, spare)
        return done


def _previous(machine: np.ndarray, ranked: np.ndarray) -> np.ndarray:
    previous = np.full(len(machine), NOTHING, dtype=np.int64)
    same = machine[ranked[1:]] == machine[ranked[:-1]]
    previous[ranked[1:][same]] = ranked[:-1][same]
    return previous
