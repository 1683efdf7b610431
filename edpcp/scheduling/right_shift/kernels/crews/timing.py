"""Timing an operation that holds units or has a setter, and a whole plan of such operations.

begin  = the latest of: the job is ready; the machine, each unit and the setter are free
set up = begin + set-up, in the hours in which all of those work
end    = set up + duration, in the hours in which the machine and the units work
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import crew_kernel
from edpcp.scheduling.right_shift.kernels.crews.choosing import choose_units
from edpcp.scheduling.right_shift.kernels.crews.records import (
    BEGIN,
    NO_UNIT,
    PLANES,
    SET_UP,
    SETTER,
    START,
    UNCHOSEN,
    CrewNetwork,
)
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed, unsigned
from edpcp.scheduling.timing.kernels.hours import advance_jointly, with_calendar
from edpcp.scheduling.timing.kernels.records import NOTHING, Hours, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import (
    ARRIVAL_ROW,
    SETUP_ROW,
    await_link,
    fill,
    setup_time,
    wait_for,
)


class Run(NamedTuple):
    """A plan as it is carried out. Each plane of `times` has a row for each operation, and a last one of zeros."""

    modes: np.ndarray
    units: np.ndarray
    setups: np.ndarray
    times: np.ndarray
    release: np.ndarray


@shared
def run_with_units(
    net: ShopNetwork,
    crews: CrewNetwork,
    hours: Hours,
    mode: int,
    setup: float,
    units: np.ndarray,
    free: np.ndarray,
    arrival: np.ndarray,
    work: np.ndarray,
    times: np.ndarray,
    row: int,
    spare: np.ndarray,
) -> None:
    """Fill an operation's `row` in each plane of `times`, given when its machine is `free` and its job's `arrival`."""
    plane, need, calendars = len(times) // PLANES, crews.needs[mode], crews.calendars
    end, set_up = times[row], times[row + SET_UP * plane]
    fill(set_up, available_with(net, crews, mode, setup, units))
    wait_for(set_up, free, 0.0)
    if need.is_attended:
        wait_for(set_up, arrival, 0.0)
    for_work = for_setup = with_calendar(calendars, signed(0), signed(net.modes[mode].calendar))
    for place in range(len(units) - 1, -1, -1):  # The setter comes last.
        if takes_part(units, place, setup):
            unit = crews.units[units[place]]
            wait_for(set_up, times[unit.row], 0.0)
            for_setup = with_calendar(calendars, for_setup, signed(unit.calendar))
            for_work = for_work if place == SETTER else for_setup
    fill(spare[SETUP_ROW], setup)
    advance_jointly(hours, calendars, for_setup, set_up, spare[SETUP_ROW], times[row + BEGIN * plane], spare[0])
    for w in range(len(end)):
        end[w] = max(set_up[w], arrival[w])
    advance_jointly(hours, calendars, for_work, end, work, times[row + START * plane], spare[0])


@inner
def takes_part(units: np.ndarray, place: int, setup: float) -> bool:
    """Say whether a place in a row of units is filled and needed. With no set-up, the setter is not."""
    return bool(units[place] != NO_UNIT and (place != SETTER or setup > 0))


@inner
def available_with(net: ShopNetwork, crews: CrewNetwork, mode: int, setup: float, units: np.ndarray) -> float:
    """Return when a mode's machine and these units are all first available. Running work does not wait for that."""
    available = net.modes[mode].available
    for place in range(0 if crews.needs[mode].is_running else len(units)):
        if takes_part(units, place, setup):
            available = max(available, crews.units[units[place]].available)
    return float(available)


@inner
def occupy(crews: CrewNetwork, units: np.ndarray, setup: float, operation: int, row: int, plane: int) -> None:
    """Record that these units are busy until an operation's times in `row`."""
    for place in range(len(units)):
        if takes_part(units, place, setup):
            unit = crews.units[units[place]]
            unit.row, unit.holder = row + (SET_UP * plane if place == SETTER else 0), operation


@shared
def arrive(net: ShopNetwork, hours: Hours, run: Run, operation: int, spare: np.ndarray) -> int:
    """Fill the spare row of arrivals for an operation. Return the one that it waits for longest, in the first world."""
    own, arrival, plane, feeder = net.operations[operation], spare[ARRIVAL_ROW], len(run.times) // PLANES, NOTHING
    fill(arrival, 0.0)
    if own.awaits_release:
        wait_for(arrival, run.release[own.job], 0.0)
    for k in range(own.earlier, own.later):
        other, so_far, from_start = signed(net.neighbours[k]), arrival[0], net.links[k].from_start
        wait = 0.0 if from_start else net.modes[run.modes[other]].wait
        await_link(hours, net.links[k], run.times[other + START * plane * from_start], wait, arrival, spare)
        feeder = other if arrival[0] > so_far else feeder
    return signed(feeder)


@shared
def carry_out(
    net: ShopNetwork,
    crews: CrewNetwork,
    hours: Hours,
    run: Run,
    operation: int,
    previous: int,
    work: np.ndarray,
    shares_units: bool,
    spare: np.ndarray,
) -> None:
    """Time an operation after the `previous` one on its machine, and choose its units if they are still open."""
    times, mode, units = run.times, run.modes[operation], run.units[operation]
    plane, feeder = len(times) // PLANES, arrive(net, hours, run, operation, spare)
    free, arrival = times[plane - 1 if previous == NOTHING else previous], spare[ARRIVAL_ROW]
    setup = run.setups[operation] = setup_time(net, previous, mode)
    if units[SETTER] == UNCHOSEN:
        ready = max(free[0], arrival[0], net.modes[mode].available)
        choose_units(crews, hours, times, mode, ready, setup, work[0], (previous, feeder), units)
    run_with_units(net, crews, hours, mode, setup, units, free, arrival, work, times, operation, spare)
    if shares_units:
        occupy(crews, units, setup, operation, operation, plane)


@inner
def release_units(crews: CrewNetwork, row: int) -> None:
    """Make every unit free at the times in this row."""
    for k in range(len(crews.units)):
        crews.units[k].row, crews.units[k].holder = row, unsigned(NOTHING)


@crew_kernel
def simulate(
    net: ShopNetwork,
    crews: CrewNetwork,
    hours: Hours,
    run: Run,
    order: np.ndarray,
    previous: np.ndarray,
    work: np.ndarray,
    shares_units: bool,
    spare: np.ndarray,
) -> None:
    """Carry out a plan. Unless it `shares_units`, no operation waits for another to give a unit back."""
    release_units(crews, len(order))
    for operation in order:
        carry_out(net, crews, hours, run, operation, previous[operation], work[operation], shares_units, spare)
