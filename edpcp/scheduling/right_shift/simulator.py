"""The simulator, which carries out a plan in many worlds at once, in double precision.

Every operation starts as early as its job, its machine's order and the calendar allow, which gives the semi-active
schedule. All reported figures come from here, and none from the search's own single-precision times.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.kernels import dispatch, simulation
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.timing.course import Course, Handovers
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.kernels.steps import SPARE_ROWS
from edpcp.scheduling.timing.network import real, whole
from edpcp.scheduling.timing.routing import Routing


class ActivityList(NamedTuple):
    """A plan as an activity list with a mode assignment (Kolisch and Hartmann, 1999).

    In `order`, each operation comes after all that it waits for, and each machine runs its operations in that order.
    `modes` holds each operation's mode, as an index into `ShopNetwork.modes`. In a shop with crews, `units` holds
    each operation's row of units, or is None if they are still to be chosen.
    """

    order: np.ndarray
    modes: np.ndarray
    units: np.ndarray | None = None


class Timing(NamedTuple):
    """Each operation's `end` in each world, its `setup` time, and the `previous` operation on its machine.

    Times count from the shop's start. A shop with crews also has the moments at which each set-up can `begin` and is
    over (`set_up`), and at which the work itself can `start`.
    """

    end: np.ndarray
    setup: np.ndarray
    previous: np.ndarray
    begin: np.ndarray | None = None
    set_up: np.ndarray | None = None
    start: np.ndarray | None = None


class Simulator(Routing):
    """Simulates the plans of one shop, and converts between decisions and activity lists.

    A search leaves the `pinned` operations at the head of the list: those that are running, and any that are frozen.
    """

    def __init__(self, shop: ShopArrays, frozen: np.ndarray | None = None) -> None:
        super().__init__(shop)
        self.pinned = shop.operations.running if frozen is None else shop.operations.running | frozen

    @property
    def common_calendar(self) -> int | None:
        """The calendar of every machine, unit and lag, if they share one."""
        return int(self.calendar[0]) if len(self.shop.calendars) == 1 else None

    @property
    def is_attended(self) -> np.ndarray:
        """Marks the modes whose set-up waits for the job."""
        return np.zeros(len(self.machine), dtype=bool)

    @property
    def available(self) -> np.ndarray:
        """When each queue can begin its first operation. Running work goes on, whenever others may begin."""
        available = np.zeros(self.queues)
        available[self.queue] = self.net.modes.available
        available[self.shop.operations.machine.flat[self.shop.running_modes]] = 0
        return available

    def activities_of(self, modes: np.ndarray) -> ActivityList:
        """Return the activity list that takes these modes in turn, one for each operation."""
        order, own = self.operation[modes], np.empty(len(modes), dtype=np.int64)
        own[order] = modes
        return ActivityList(order, own)

    def activities(self, plan: Decision) -> ActivityList:
        """Return a decision's activity list. If its machine orders and the routes form a cycle, raise `InputError`."""
        machine = whole(plan["machine"])
        previous = _previous(machine, np.lexsort((plan["position"], machine)))
        following = np.full(len(machine), NOTHING, dtype=np.int64)
        following[previous[previous != NOTHING]] = np.flatnonzero(previous != NOTHING)
        order = self._order(following, previous != NOTHING)
        return ActivityList(order, whole(np.searchsorted(self.padded_modes, self.shop.modes_in(plan))))

    def leaves_no_choice(self) -> bool:
        """Say whether each operation has one mode, and the routes and links alone put each machine's work in order."""
        if len(self.padded_modes) > len(self.net.operations):
            return False
        order = self.route_order()
        previous = self.previous(ActivityList(order, np.arange(len(order))))
        ancestors = [0] * len(order)  # of each operation, as the bits of a number
        for operation in order.tolist():
            own = self.net.operations[operation]
            for other in self.net.neighbours[own.earlier : own.later].tolist():
                ancestors[operation] |= ancestors[other] | 1 << other
            if previous[operation] != NOTHING and not ancestors[operation] >> int(previous[operation]) & 1:
                return False
        return True

    def in_order_of(self, times: np.ndarray) -> np.ndarray:
        """Return the operations in order of these times, but each after all that it waits for."""
        times, routes = times.copy(), self.route_order()
        earlier, later = self.shop.operations.arcs.T
        while (times[later] < times[earlier]).any():
            np.maximum.at(times, later, times[earlier])
        return routes[np.argsort(times[routes], kind="stable")]

    def plan(self, activities: ActivityList) -> Decision:
        """Return the decision that an activity list stands for: each operation's machine, and its position there."""
        machine = self.machine[activities.modes]
        ranked, position = _ranked(activities, machine), np.empty_like(machine)
        position[ranked] = np.arange(len(ranked)) - np.searchsorted(machine[ranked], machine[ranked])
        return {"machine": machine, "position": position}

    def previous(self, activities: ActivityList) -> np.ndarray:
        """Return the operation before each one on its machine, or NOTHING."""
        queue = self.queue[activities.modes]
        return _previous(queue, _ranked(activities, queue))

    def course(self, activities: ActivityList, worlds: Worlds, *, alone: bool = False) -> Course:
        """Return how a plan runs in these worlds. If `alone`, each operation follows only the work that is running."""
        queue, running, previous = self.queue[activities.modes], self.shop.operations.running, None
        if alone:
            under_way = np.full(self.queues, NOTHING)
            under_way[queue[running]] = np.flatnonzero(running)
            previous = np.where(running, NOTHING, under_way[queue])
        run, modes = self.run(activities, worlds, previous), activities.modes[:, None]
        fixed = modes, run.previous[:, None], run.setup[:, None], self.is_attended[modes]
        return Course(worlds, *fixed, self.work(worlds, modes), run.end, run.start, self._handovers(activities, run))

    def _handovers(self, activities: ActivityList, run: Timing) -> Handovers:
        """Return each passing of a unit from one operation to the next. With machines alone there is none."""
        none = np.empty((0, 1), dtype=int)
        return Handovers(none, none[:, 0], none, run.end[:0])

    def dispatch(
        self, floor: dispatch.ShopFloor, unblocked: np.ndarray, work: np.ndarray, slack: float
    ) -> ActivityList | None:
        """Build a non-delay plan on mean durations. Return None if some time is not finite."""
        planned, spare = np.empty(len(floor.tasks), np.int64), np.empty((SPARE_ROWS + 1, 1))
        count = dispatch.dispatch(self.net, self.hours, floor, unblocked, work, slack, planned, spare)
        return self.activities_of(planned) if count == len(planned) else None

    def run(self, activities: ActivityList, worlds: Worlds, previous: np.ndarray | None = None) -> Timing:
        """Time every operation of a plan in each world. `previous` replaces what each follows on its machine."""
        work = real(self.shop.drawn(worlds, self.padded_modes[activities.modes]))
        previous = self.previous(activities) if previous is None else whole(previous)
        end, setup, spare = np.empty(work.shape), np.empty(len(work)), np.empty((SPARE_ROWS, len(worlds)))
        order, modes, _ = activities
        simulation.simulate(
            self.net, self.hours, order, modes, previous, work, self.releases(worlds), end, setup, spare
        )
        return Timing(end, setup, previous)

    def completions(self, activities: ActivityList, worlds: Worlds, *, reported: bool = False) -> np.ndarray:
        """Return the completion times (jobs × worlds) on the shop's own clock, including each job's last wait.

        Calendars are laid out only to a horizon. Times beyond it are good enough to reject a plan, but if they are to
        be `reported` they raise `InputError`.
        """
        end = self.run(activities, worlds).end
        if reported:
            self.check_horizon(end)
        return self.completed(activities, end)

    def completed(self, activities: ActivityList, end: np.ndarray) -> np.ndarray:
        """Return the completion times that follow from the operations' ends."""
        last = self.shop.operations.last
        return end[last] + (self.net.modes.wait[activities.modes[last], None] + self.shop.start)


def _ranked(activities: ActivityList, machine: np.ndarray) -> np.ndarray:
    """Return the operations by machine, and then in the list's order."""
    return activities.order[np.argsort(machine[activities.order], kind="stable")]


def _previous(machine: np.ndarray, ranked: np.ndarray) -> np.ndarray:
    previous = np.full(len(machine), NOTHING, dtype=np.int64)
    same = machine[ranked[1:]] == machine[ranked[:-1]]
    previous[ranked[1:][same]] = ranked[:-1][same]
    return previous
