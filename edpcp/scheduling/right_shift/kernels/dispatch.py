"""The parallel schedule generation scheme (Kolisch, 1996), which builds a non-delay schedule.

At each step it plans the mode that can begin soonest. A priority decides among those that can begin together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import kernel
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed
from edpcp.scheduling.timing.kernels.hours import resumes_after, worked_by
from edpcp.scheduling.timing.kernels.records import NOTHING, Hours, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import ARRIVAL_ROW, FREE_ROW, SPARE_ROWS, run_operation, setup_time

WAITING, QUEUED, SET_ASIDE, PLANNED = range(4)
STALE = -2  # in place of a machine's best mode

TASK = np.dtype(
    [
        ("state", np.int64),
        ("blockers", np.int64),  # operations that it still waits for
        ("arrival", np.float64),  # at first, its release
        ("latest", np.float64),  # if it cannot begin by then, it is set aside until all the others are planned
    ]
)
STATION = np.dtype(
    [
        ("head", np.int64),  # of its part of `ShopFloor.queue`
        ("tail", np.int64),
        ("calendar", np.int64),
        ("last", np.int64),  # operation
        ("free", np.float64),
        ("available", np.float64),  # for work that is not yet running
        ("best", np.int64),  # mode
        ("begins", np.float64),  # when the best mode could
    ]
)
OFFER = np.dtype(
    [
        ("rank", np.int64),  # the lowest wins a tie
        ("arrival", np.float64),  # in its machine's working time
    ]
)


class ShopFloor(NamedTuple):
    """The state of a dispatch: a task for each operation, a station for each machine, and an offer for each mode."""

    tasks: np.recarray
    stations: np.recarray
    offers: np.recarray
    queue: np.ndarray  # of modes
    first_come: bool  # whether the arrival breaks ties before the rank does


@shared
def _enqueue(net: ShopNetwork, hours: Hours, floor: ShopFloor, operation: int) -> None:
    """Put each of an operation's modes into its machine's queue."""
    floor.tasks[operation].state = QUEUED
    for mode in range(net.operations[operation].first_mode, net.operations[operation].stop_mode):
        station = floor.stations[net.modes[mode].machine]
        floor.queue[station.tail] = mode
        floor.offers[mode].arrival = worked_by(hours, station.calendar, floor.tasks[operation].arrival)
        station.tail, station.best = station.tail + 1, STALE


@inner
def goes_first(net: ShopNetwork, floor: ShopFloor, lead: float, mode: int, rival: int, tolerance: float) -> bool:
    """Say whether a mode that could begin `lead` sooner than its rival goes first."""
    if abs(lead) > tolerance:
        return lead > 0
    if floor.first_come:
        longer = floor.tasks[net.modes[rival].operation].arrival - floor.tasks[net.modes[mode].operation].arrival
        if abs(longer) > tolerance:
            return longer > 0
    return floor.offers[mode].rank < floor.offers[rival].rank


@inner
def _is_open(net: ShopNetwork, floor: ShopFloor, mode: int, slack: float) -> bool:
    return floor.tasks[net.modes[mode].operation].state == QUEUED and net.modes[mode].extra <= slack


@inner
def _review(net: ShopNetwork, hours: Hours, floor: ShopFloor, machine: int, slack: float) -> None:
    """Find a machine's best mode, and drop from its queue those that are no longer open."""
    station = floor.stations[machine]
    free, best, soonest, kept = worked_by(hours, station.calendar, station.free), NOTHING, np.inf, station.head
    for k in range(station.head, station.tail):
        mode = floor.queue[k]
        if _is_open(net, floor, mode, slack):
            floor.queue[kept] = mode
            kept += 1
            begins = max(free + setup_time(net, station.last, mode), floor.offers[mode].arrival)
            if goes_first(net, floor, soonest - begins, mode, best, hours.tolerance):
                best, soonest = mode, begins
    station.tail, station.best, station.begins = kept, best, resumes_after(hours, station.calendar, soonest)


@inner
def _next_mode(net: ShopNetwork, hours: Hours, floor: ShopFloor, slack: float) -> tuple[int, float]:
    """Return the mode to plan next and when it can begin, or NOTHING if all queues are empty."""
    best, soonest = NOTHING, np.inf
    for machine in range(len(floor.stations)):
        station = floor.stations[machine]
        if station.best == STALE or (station.best != NOTHING and not _is_open(net, floor, station.best, slack)):
            _review(net, hours, floor, machine, slack)
        if station.best != NOTHING and goes_first(
            net, floor, soonest - station.begins, station.best, best, hours.tolerance
        ):
            best, soonest = station.best, station.begins
    return best, soonest


@inner
def _start(net: ShopNetwork, hours: Hours, floor: ShopFloor, mode: int, work: np.ndarray, spare: np.ndarray) -> None:
    """Plan a mode, and queue the operations that were waiting only for it."""
    operation, station = signed(net.modes[mode].operation), floor.stations[net.modes[mode].machine]
    free, arrival, end = spare[FREE_ROW], spare[ARRIVAL_ROW], spare[SPARE_ROWS]
    free[0], arrival[0] = station.free, floor.tasks[operation].arrival
    run_operation(hours, station.calendar, free, setup_time(net, station.last, mode), arrival, work[mode], end, spare)
    floor.tasks[operation].state, station.last, station.best = PLANNED, operation, STALE
    station.free = max(end[0], station.available)
    for k in range(net.operations[operation].later, net.operations[operation].stop):
        task = floor.tasks[net.neighbours[k]]
        task.arrival, task.blockers = max(task.arrival, end[0] + net.modes[mode].wait), task.blockers - 1
        if task.blockers == 0:
            _enqueue(net, hours, floor, signed(net.neighbours[k]))


@kernel
def dispatch(
    net: ShopNetwork,
    hours: Hours,
    floor: ShopFloor,
    unblocked: np.ndarray,
    work: np.ndarray,
    slack: float,
    planned: np.ndarray,
    spare: np.ndarray,
) -> int:
    """Fill `planned` with each operation's mode, in the order in which the rule takes them, and return their number.

    `unblocked` are the operations that wait for no other, by their arrival. `slack` limits the extra cost. The count
    falls short only if some time is not finite, so that an operation can never begin.
    """
    tasks, count, admitted, deferring = floor.tasks, 0, 0, True
    while count < len(planned):
        mode, begins = _next_mode(net, hours, floor, slack)
        # Operations join the queues only once their release could matter, which keeps the queues short.
        if admitted < len(unblocked) and tasks[unblocked[admitted]].arrival <= begins + hours.tolerance:
            now = tasks[unblocked[admitted]].arrival
            while admitted < len(unblocked) and tasks[unblocked[admitted]].arrival <= now:
                _enqueue(net, hours, floor, unblocked[admitted])
                admitted += 1
        elif mode == NOTHING and not deferring:
            break
        elif mode == NOTHING:
            deferring = False
            for machine in range(len(floor.stations)):
                floor.stations[machine].tail = floor.stations[machine].head
            for operation in range(len(tasks)):
                if tasks[operation].state == SET_ASIDE:
                    _enqueue(net, hours, floor, operation)
        elif deferring and begins > tasks[net.modes[mode].operation].latest:
            tasks[net.modes[mode].operation].state = SET_ASIDE
        else:
            _start(net, hours, floor, mode, work, spare)
            planned[count] = mode
            count += 1
            slack -= net.modes[mode].extra
    return count
