"""The steps of timing an operation in each world, and the two walks through the routes that need no plan."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.timing.kernels.compiling import inner, kernel, shared, signed
from edpcp.scheduling.timing.kernels.hours import advance
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, NOTHING, Hours, ShopNetwork

SETUP_ROW, ARRIVAL_ROW, FREE_ROW, SPARE_ROWS = 2, 3, 4, 5  # `advance` has the first two spare rows


@inner
def setup_time(net: ShopNetwork, previous: int, mode: int) -> float:
    """Return the set-up of a mode after the machine's `previous` operation, which may be NOTHING."""
    own = net.modes[mode]
    if previous == NOTHING:
        return own.setup
    earlier, later = net.operations[previous], net.operations[own.operation]
    changeover = net.changeover[own.table, earlier.key, later.key]
    if changeover >= 0:
        return changeover
    already_set_up = earlier.family == later.family and (earlier.step == later.step or not own.revisited)
    return 0.0 if already_set_up else own.setup


@inner
def finish(free: float, setup: float, arrival: float, work: float) -> float:
    """Return the end of an operation on a machine that is always open. The set-up need not wait for the job."""
    return max(free + setup, arrival) + work


@shared
def run_operation(
    hours: Hours,
    calendar: int,
    free: np.ndarray,
    setup: float,
    arrival: np.ndarray,
    work: np.ndarray,
    end: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Fill `end`, given when the machine is free and when the job arrives."""
    length = end.dtype.type(setup)
    if calendar == ALWAYS_OPEN:
        for w in range(len(end)):
            end[w] = finish(free[w], length, arrival[w], work[w])
        return
    for w in range(len(end)):
        end[w], spare[SETUP_ROW, w] = free[w], length
    if setup > 0:
        advance(hours, calendar, end, spare[SETUP_ROW], spare)
    for w in range(len(end)):
        end[w] = max(end[w], arrival[w])
    advance(hours, calendar, end, work, spare)


@inner
def fill(row: np.ndarray, time: float) -> None:
    """Set the row to the same time in every world."""
    for w in range(len(row)):
        row[w] = time


@inner
def wait_for(arrival: np.ndarray, end: np.ndarray, wait: float) -> None:
    """Delay `arrival` in each world until `wait` has passed after `end`."""
    length = arrival.dtype.type(wait)
    for w in range(len(arrival)):
        arrival[w] = max(arrival[w], end[w] + length)


@shared
def await_link(
    hours: Hours, link: np.record, event: np.ndarray, wait: float, arrival: np.ndarray, spare: np.ndarray
) -> None:
    """Delay `arrival` in each world until `wait`, and then a link's lag, have passed after an `event`."""
    if link.calendar == ALWAYS_OPEN:
        wait_for(arrival, event, wait + link.lag)
        return
    for w in range(len(event)):
        spare[FREE_ROW, w], spare[SETUP_ROW, w] = event[w] + wait, link.lag
    advance(hours, signed(link.calendar), spare[FREE_ROW], spare[SETUP_ROW], spare)
    wait_for(arrival, spare[FREE_ROW], 0.0)


@kernel
def simulate_alone(
    net: ShopNetwork,
    hours: Hours,
    order: np.ndarray,
    work: np.ndarray,
    release: np.ndarray,
    arrivals: np.ndarray,
    done: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Fill in each operation's soonest arrival, and its soonest end and wait, if no job stood in another's way.

    `work` has a row for each mode, and `spare` one row more than usual.
    """
    free, end = spare[FREE_ROW], spare[SPARE_ROWS]
    for operation in order:
        arrival = arrivals[operation]
        fill(arrival, 0.0)
        if net.operations[operation].awaits_release:
            wait_for(arrival, release[net.operations[operation].job], 0.0)
        for k in range(net.operations[operation].earlier, net.operations[operation].later):
            events = arrivals if net.links[k].from_start else done
            await_link(hours, net.links[k], events[net.neighbours[k]], 0.0, arrival, spare)
        fill(done[operation], np.inf)
        for mode in range(net.operations[operation].first_mode, net.operations[operation].stop_mode):
            fill(free, net.modes[mode].available)
            run_operation(hours, signed(net.modes[mode].calendar), free, 0.0, arrival, work[mode], end, spare)
            for w in range(len(end)):
                done[operation, w] = min(done[operation, w], end[w] + net.modes[mode].wait)


@kernel
def sort_topologically(net: ShopNetwork, following: np.ndarray, blockers: np.ndarray, order: np.ndarray) -> int:
    """Fill `order` with a topological order (Kahn, 1962). Return its length, which a cycle cuts short.

    `following` is the next operation on the machine. `blockers` counts what each one waits for, and is used up.
    """
    count = 0
    for operation in range(len(order)):
        if blockers[operation] == 0:
            order[count] = operation
            count += 1
    for position in range(len(order)):
        if position == count:
            break
        operation = order[position]
        first, stop = net.operations[operation].later, net.operations[operation].stop
        for k in range(first, stop + 1):
            other = net.neighbours[k] if k < stop else following[operation]
            if other != NOTHING:
                blockers[other] -= 1
                if blockers[other] == 0:
                    order[count] = other
                    count += 1
    return count
