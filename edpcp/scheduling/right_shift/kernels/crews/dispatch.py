"""The parallel schedule generation scheme for modes that hold units. `kernels/dispatch.py` has it for machines."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import crew_kernel
from edpcp.scheduling.right_shift.kernels.crews.choosing import choose_units
from edpcp.scheduling.right_shift.kernels.crews.records import SETTER, UNCHOSEN, CrewNetwork
from edpcp.scheduling.right_shift.kernels.crews.timing import Run, arrive, carry_out, release_units
from edpcp.scheduling.right_shift.kernels.dispatch import QUEUED, SET_ASIDE, ShopFloor, goes_first
from edpcp.scheduling.timing.kernels.compiling import inner, signed
from edpcp.scheduling.timing.kernels.hours import resumes_after, worked_by
from edpcp.scheduling.timing.kernels.records import NOTHING, Hours, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import ARRIVAL_ROW, setup_time


@inner
def _next_place(
    net: ShopNetwork,
    crews: CrewNetwork,
    hours: Hours,
    floor: ShopFloor,
    run: Run,
    waiting: int,
    work: np.ndarray,
    slack: float,
    now: float,
) -> tuple[int, int, float]:
    """Return the place in the queue of the operation to plan next, its mode, and when it can begin."""
    chosen, best, soonest = NOTHING, NOTHING, np.inf
    for place in range(waiting):
        operation = floor.queue[place]
        task = floor.tasks[operation]
        if task.state != QUEUED or task.arrival > soonest + hours.tolerance:
            continue
        for mode in range(signed(net.operations[operation].first_mode), signed(net.operations[operation].stop_mode)):
            station, calendar = floor.stations[net.modes[mode].machine], signed(net.modes[mode].calendar)
            ready = max(task.arrival, station.free, net.modes[mode].available, now)
            if net.modes[mode].extra > slack or not goes_first(
                net, floor, soonest - ready, mode, best, hours.tolerance
            ):
                continue
            if not crews.needs[mode].is_running:
                ready = resumes_after(hours, calendar, worked_by(hours, calendar, ready))
                setup, before = setup_time(net, station.last, mode), (signed(NOTHING), signed(NOTHING))
                ready = choose_units(
                    crews, hours, run.times, mode, ready, setup, work[mode, 0], before, run.units[operation]
                )
            if goes_first(net, floor, soonest - ready, mode, best, hours.tolerance):
                chosen, best, soonest = place, mode, ready
    return chosen, best, soonest


@crew_kernel
def dispatch(
    net: ShopNetwork,
    crews: CrewNetwork,
    hours: Hours,
    floor: ShopFloor,
    run: Run,
    waiting: int,
    work: np.ndarray,
    slack: float,
    planned: np.ndarray,
    spare: np.ndarray,
) -> int:
    """Fill `planned` with the modes in the order in which the rule takes them, and `run` with their units.

    `floor.queue` lists the operations that wait for no other, of which there are `waiting` at first. Return the number
    planned, which falls short only if some time is not finite.
    """
    release_units(crews, len(planned))
    count, now, deferring = 0, 0.0, True
    while count < len(planned):
        place, mode, begins = _next_place(net, crews, hours, floor, run, waiting, work, slack, now)
        if mode == NOTHING and not deferring:
            break
        if mode == NOTHING:
            deferring = False
            for k in range(waiting):
                floor.tasks[floor.queue[k]].state = QUEUED
            continue
        operation, station = floor.queue[place], floor.stations[net.modes[mode].machine]
        if deferring and begins > floor.tasks[operation].latest:
            floor.tasks[operation].state = SET_ASIDE
            continue
        run.modes[operation], run.units[operation, SETTER], planned[count] = mode, UNCHOSEN, mode
        carry_out(net, crews, hours, run, operation, station.last, work[mode], len(crews.units) > 0, spare)
        station.last, station.free = operation, run.times[operation, 0]
        count, now, slack, waiting = count + 1, begins, slack - net.modes[mode].extra, waiting - 1
        floor.queue[place] = floor.queue[waiting]
        for k in range(net.operations[operation].later, net.operations[operation].stop):
            follower = signed(net.neighbours[k])
            task = floor.tasks[follower]
            task.blockers -= 1
            if task.blockers == 0:
                arrive(net, hours, run, follower, spare)
                task.state, task.arrival, floor.queue[waiting] = QUEUED, spare[ARRIVAL_ROW, 0], follower
                waiting += 1
    return count
