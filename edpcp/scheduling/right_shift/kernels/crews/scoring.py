"""Timing the activity list again after a move, and choosing the units anew as it goes.

The first world has mean durations and no weight, so the choice of units follows from the list alone. An operation may
instead be *pinned* to its units, which lets the search reach every plan.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.crews.choosing import choose_units
from edpcp.scheduling.right_shift.kernels.crews.records import (
    NO_UNIT,
    PLANES,
    SET_UP,
    SETTER,
    START,
    UNCHOSEN,
    CrewNetwork,
)
from edpcp.scheduling.right_shift.kernels.crews.timing import (
    available_with,
    occupy,
    release_units,
    run_with_units,
    takes_part,
)
from edpcp.scheduling.right_shift.kernels.lanes import LANES, differ, load, same, store
from edpcp.scheduling.right_shift.kernels.scoring import Surrogate, delay_row, fill_row, rescore
from edpcp.scheduling.right_shift.kernels.state import SearchState, release_of
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed, unsigned
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, INDEX, NOTHING, Hours, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import ARRIVAL_ROW, await_link

_LONG_AGO = -1e30
POSTING = np.dtype(
    [
        ("begins", np.float32),  # in the first world
        ("cause", np.int32),  # the operation that holds it up there, or NOTHING
        ("is_pinned", np.bool_),
        ("freed", INDEX),  # the number of the last move that relocated it, and so undid its pin
    ],
    align=True,
)
PIN = np.dtype([("operation", np.int64), ("toll", np.float64)])  # what this move pins, and the loss for each pin


class Staffing(NamedTuple):
    """A row of units and a posting for each of an operation's two rows of times, and the units of a move that pins."""

    units: np.ndarray
    postings: np.recarray
    pin: np.recarray
    wanted: np.ndarray
    has_calendars: bool


@inner
def _arrive(net: ShopNetwork, hours: Hours, state: SearchState, operation: int, spare: np.ndarray) -> int:
    """Fill the spare row of arrivals, and return the operation that the job comes from last in the first world."""
    own, times, feeder = net.operations[operation], state.end, NOTHING
    fill_row(spare, ARRIVAL_ROW, _LONG_AGO)
    if own.awaits_release:
        delay_row(spare, ARRIVAL_ROW, times, release_of(net, state, own.job), 0.0)
    for k in range(own.earlier, own.later):
        link, other, so_far = net.links[k], state.nodes[net.neighbours[k]], spare[ARRIVAL_ROW, 0]
        row = signed(other.row) + (START * (len(times) // PLANES) if link.from_start else 0)
        wait = 0.0 if link.from_start else net.modes[other.mode].wait
        if link.calendar == ALWAYS_OPEN:
            delay_row(spare, ARRIVAL_ROW, times, row, wait + link.lag)
        else:
            await_link(hours, link, times[row], wait, spare[ARRIVAL_ROW], spare)
        feeder = signed(net.neighbours[k]) if spare[ARRIVAL_ROW, 0] > so_far else feeder
    return signed(feeder)


@inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@inner
def _differ(one: np.ndarray, other: np.ndarray) -> bool:
    found = False
    for place in range(len(one)):
        found |= one[place] != other[place]
    return found


@inner
def _staff(
    crews: CrewNetwork,
    hours: Hours,
    state: SearchState,
    surrogate: Surrogate,
    staffing: Staffing,
    operation: int,
    ready: float,
    feeder: int,
    adopts: bool,
) -> bool:
    """Fill an operation's other row of units, and say whether they are pinned.

    If it `adopts` a plan, the units that it had are pinned wherever they are not the ones that would be chosen.
    """
    node, move = state.nodes[operation], state.log[0].move
    old, new, posting = staffing.units[node.row], staffing.units[node.row ^ 1], staffing.postings[node.row]
    work, before = np.float64(surrogate.work[node.mode, 0]), (signed(node.earlier), feeder)
    choose_units(crews, hours, state.end, signed(node.mode), ready, np.float64(node.setup), work, before, new)
    keeps = old[SETTER] != UNCHOSEN if adopts else posting.is_pinned and posting.freed != move
    wanted = staffing.wanted if operation == staffing.pin[0].operation else old
    if not ((keeps or operation == staffing.pin[0].operation) and _differ(wanted, new)):
        return False
    _copy(wanted, new)
    return True


@inner
def _run_in_lanes(
    net: ShopNetwork,
    crews: CrewNetwork,
    state: SearchState,
    surrogate: Surrogate,
    operation: int,
    units: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Do what `run_with_units` does, where nothing is ever closed."""
    node, times = state.nodes[operation], state.end
    mode, setup, row, plane = signed(node.mode), np.float64(node.setup), signed(node.row ^ 1), len(times) // PLANES
    free, available = state.nodes[node.earlier].row, available_with(net, crews, mode, setup, units)
    for w in range(0, times.shape[1], LANES):
        arrival, begin = load(spare, ARRIVAL_ROW, w), max(load(times, free, w), same(available))
        if crews.needs[mode].is_attended:
            begin = max(begin, arrival)
        for place in range(len(units)):
            if takes_part(units, place, setup):
                begin = max(begin, load(times, crews.units[units[place]].row, w))
        start = max(begin + same(setup), arrival)
        store(times, row + SET_UP * plane, w, begin + same(setup))
        store(times, row + START * plane, w, start)
        store(times, row, w, start + load(surrogate.work, mode, w))


@inner
def _post(
    crews: CrewNetwork, state: SearchState, staffing: Staffing, operation: int, arrival: float, feeder: int
) -> None:
    """Record when an operation begins in the first world, and what holds it up there."""
    node, times = state.nodes[operation], state.end
    posting, units = staffing.postings[node.row ^ 1], staffing.units[node.row ^ 1]
    begins, cause, free = arrival, feeder, np.float64(times[state.nodes[node.earlier].row, 0])
    if free > begins:
        begins, cause = free, signed(node.earlier) if node.earlier < len(state.order) else signed(NOTHING)
    for place in range(len(units)):
        if takes_part(units, place, np.float64(node.setup)) and times[crews.units[units[place]].row, 0] > begins:
            unit = crews.units[units[place]]
            begins, cause = np.float64(times[unit.row, 0]), signed(np.int32(unit.holder))
    posting.begins, posting.cause = begins, cause


@inner
def _mark_units(crews: CrewNetwork, units: np.ndarray, setup: float, mark: int, move: int) -> int:
    """Mark these units as changed by this move, or with 0 as not. Return by how many that raises the changed ones."""
    more = 0
    for place in range(len(units)):
        if takes_part(units, place, setup):
            unit = crews.units[units[place]]
            more, unit.changed = more + signed(mark == move) - signed(unit.changed == move), mark
    return more


@shared
def retime(
    net: ShopNetwork,
    crews: CrewNetwork,
    hours: Hours,
    state: SearchState,
    surrogate: Surrogate,
    staffing: Staffing,
    last: int,
    hopeless: float,
    adopts: bool,
    spare: np.ndarray,
) -> tuple[float, int]:
    """Time the list from the first moved operation on, until nothing more can change.

    `last` is the last position whose machine order has changed. Return as `kernels.scoring.retime` does.
    """
    nodes, times, log = state.nodes, state.end, state.log[0]
    move, plane, change, timed, flipped, changed_units = signed(log.move), len(times) // PLANES, 0.0, 0, 0, 0
    release_units(crews, plane - 1)
    for position in range(len(state.order)):
        operation = signed(state.order[position])
        node, is_behind = nodes[operation], position > log.high
        old, new, setup = signed(node.row), signed(node.row ^ 1), np.float64(node.setup)
        if is_behind and position > last and changed_units == 0:
            break
        if position < log.low or (is_behind and node.untimed != move and changed_units == 0):
            occupy(crews, staffing.units[old], setup, operation, old, plane)
            continue
        timed, mode, feeder = timed + 1, signed(node.mode), _arrive(net, hours, state, operation, spare)
        free, arrival, units = times[nodes[node.earlier].row], np.float64(spare[ARRIVAL_ROW, 0]), staffing.units[new]
        ready = max(arrival, np.float64(free[0]), net.modes[mode].available)
        is_pinned = _staff(crews, hours, state, surrogate, staffing, operation, ready, feeder, adopts)
        if staffing.has_calendars:
            work = surrogate.work[mode]
            run_with_units(net, crews, hours, mode, setup, units, free, spare[ARRIVAL_ROW], work, times, new, spare)
        else:
            _run_in_lanes(net, crews, state, surrogate, operation, units, spare)
        _post(crews, state, staffing, operation, arrival, feeder)
        change += staffing.pin[0].toll * (signed(is_pinned) - signed(staffing.postings[old].is_pinned))
        staffing.postings[new].is_pinned, node.row, state.flipped[flipped] = is_pinned, new, operation
        flipped += 1
        occupy(crews, units, setup, operation, new, plane)
        has_changed = not is_behind or node.touched == move or _differ(units, staffing.units[old])
        for w in range(0, times.shape[1], LANES):
            for row in (0, SET_UP * plane, START * plane):
                has_changed |= differ(load(times, new + row, w), load(times, old + row, w))
        changed_units += _mark_units(crews, units, setup, move if has_changed else 0, move)
        own = net.operations[operation]
        if has_changed:
            changed_units += _mark_units(crews, staffing.units[old], 1.0, move, move) if not adopts else 0
            for k in range(own.later, own.stop + 1):
                later = nodes[net.neighbours[k] if k < own.stop else node.later]
                later.untimed, last = move, max(last, signed(later.position))
        if operation == net.jobs[own.job].last:
            change += rescore(hours, surrogate, own.job, times, unsigned(new), net.modes[mode].wait, spare)
            if change > hopeless and is_behind:
                change = np.inf
                break
    log.flipped = flipped
    return change, timed


@inner
def pin_to(crews: CrewNetwork, staffing: Staffing, row: int, team: int, demand: int, place: int, member: int) -> bool:
    """Fill `staffing.wanted` with a team's row of units that has one member in one place, and is otherwise as in `row`.

    Say whether that is a row in which no unit is held twice.
    """
    wanted, old = staffing.wanted, staffing.units[row]
    _copy(crews.usual[team], wanted)
    for k in range(crews.teams[team].first, crews.teams[team].stop):
        own = crews.demands[k]
        for each in range(own.place, own.place + own.count):
            for other in range(own.first, own.stop):
                wanted[each] = old[each] if crews.members[other] == old[each] else wanted[each]
    wanted[crews.demands[demand].place + place] = crews.members[member]
    for each in range(SETTER + 1, len(wanted)):
        for other in range(SETTER + 1, each):
            if wanted[each] == wanted[other] != NO_UNIT:
                return False
    return True
