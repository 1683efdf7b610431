"""A shop in the form that the kernels take, and what can be timed in it without a plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.shop.calendar import MAX_YEARS
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.timing.course import Course, at
from edpcp.scheduling.timing.kernels import steps
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.network import calendar_numbers, distinct_calendars, hours_of, network_of, real, whole
from edpcp.support.errors import InputError


class Soonest(NamedTuple):
    """Each operation's earliest `arrival`, and its earliest end plus wait, if its job had the shop to itself."""

    arrival: np.ndarray
    done: np.ndarray


class Routing:
    """The routes, modes and hours of one shop. Each policy's simulator builds on it.

    The kernels number the eligible modes from 0. `padded_modes` gives each one's flat index in the shop's padded
    arrays, and `machine` and `operation` say what it is. Its `queue` is its machine, or else one for its operation
    alone. `calendar` gives each machine's index in `hours`.
    """

    def __init__(self, shop: ShopArrays) -> None:
        self.shop, self.net, self.padded_modes = shop, network_of(shop), np.flatnonzero(shop.eligible)
        self.machine, self.operation = whole(shop.operations.machine[shop.eligible]), whole(self.net.modes.operation)
        self.queue, self.queues = (
            whole(self.net.modes.machine),
            max(len(shop.machines), self.net.modes.machine.max() + 1),
        )
        self.calendar, calendars = calendar_numbers(shop, shop.resources.calendars), distinct_calendars(shop)
        self.hours = hours_of(calendars, shop.start, shop.tolerance)
        self._horizon = min((each.length for each in calendars), default=np.inf)

    @property
    def blockers(self) -> np.ndarray:
        """How many operations each one waits for, whatever the plan."""
        return whole(self.net.operations.later - self.net.operations.earlier)

    def route_order(self) -> np.ndarray:
        """Return the operations in an order that respects the routes alone."""
        count = len(self.net.operations)
        return self._order(np.full(count, NOTHING, dtype=np.int64), np.zeros(count, dtype=bool))

    def _order(self, following: np.ndarray, follows: np.ndarray) -> np.ndarray:
        order, blockers = np.empty(len(following), dtype=np.int64), self.blockers + follows
        if steps.sort_topologically(self.net, following, whole(blockers), order) < len(order):
            raise InputError("the plan deadlocks: its operations wait for each other in a cycle")
        return order

    def releases(self, worlds: Worlds) -> np.ndarray:
        """Return the release dates (jobs × worlds), counted from the shop's start."""
        return real(np.broadcast_to(self.shop.dates(worlds)[0] - self.shop.start, (len(self.shop.jobs), len(worlds))))

    def work(self, worlds: Worlds, modes: np.ndarray) -> np.ndarray:
        """Return each operation's working time in each world, given its modes as a `Course` has them."""
        if modes.shape[1] == 1:
            return self.shop.drawn(worlds, self.padded_modes[modes[:, 0]])
        return at(self.shop.drawn(worlds, self.padded_modes), modes)

    def completed_in(self, course: Course) -> np.ndarray:
        """Return each job's completion time in each world, counted from the shop's start."""
        last = self.shop.operations.last
        return np.array(course.end[last] + self.net.modes.wait[course.modes[last]])

    def soonest(self, worlds: Worlds) -> Soonest:
        """Return the earliest times in each world. They count from the shop's start, and leave out set-ups."""
        work, spare = (
            real(self.shop.drawn(worlds, self.padded_modes)),
            np.empty((steps.SPARE_ROWS + 1, len(worlds))),
        )
        found = Soonest(*np.empty((2, len(self.net.operations), len(worlds))))
        steps.simulate_alone(self.net, self.hours, self.route_order(), work, self.releases(worlds), *found, spare)
        return found

    def check_horizon(self, times: np.ndarray) -> None:
        """Raise `InputError` if some of these times lie beyond the years for which the calendars are laid out."""
        if self._horizon < np.inf and times.max() > self._horizon:
            raise InputError(
                f"in some worlds this plan runs past the limit of {MAX_YEARS} years of shifts; "
                "check the durations, their spread and the closed days"
            )
