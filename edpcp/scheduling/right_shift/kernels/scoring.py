"""The surrogate loss that the search lowers, and its incremental evaluation after a move.

A job's loss is the mean over the worlds of `fine × sigmoid(lateness / width) + rate × tardiness`. The sigmoid replaces
the indicator of being late, which has no slope for a search to follow. The *peak* adds a term for the worst job of each
world. After a move, only the operations whose times can have changed are timed again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import inner, shared, signed, single, unsigned
from edpcp.scheduling.right_shift.kernels.hours import to_clock
from edpcp.scheduling.right_shift.kernels.records import ALWAYS_OPEN, NOTHING, Hours, ShopNetwork
from edpcp.scheduling.right_shift.kernels.simulation import (
    ARRIVAL_ROW,
    FREE_ROW,
    fill,
    finish,
    run_operation,
    setup_time,
    wait_for,
)
from edpcp.scheduling.right_shift.kernels.state import SearchState, release_of

NO_PEAK, LAST_COMPLETION, ANY_LATE = range(3)  # what counts in each world besides the jobs' own losses
_LEAST_CHANCE = 1e-9
_LONG_AGO = -1e30

PENALTY = np.dtype(
    [
        ("fine", np.float64),  # for being late
        ("rate", np.float64),  # for each unit of tardiness
        ("deadline", np.float64),  # in the search's time; infinite where there is none
        ("even_loss", np.float64),  # the job's loss under each of its last operation's two rows
        ("odd_loss", np.float64),
    ]
)


class Surrogate(NamedTuple):
    """The worlds that the search sees, and the parameters of its loss.

    Where the search runs in the working time of one `calendar`, completions are converted to clock time first.
    """

    work: np.ndarray  # a row for each mode
    due: np.ndarray  # a row for each job; one that has no due date is due at the start
    share: np.ndarray  # each world's weight
    penalties: np.recarray  # by job
    width: float
    peak: int
    calendar: int


@inner
def _sigmoid(x: float) -> float:
    """Rise smoothly from 0 to 1, through one half at 0."""
    return single(0.5) + single(0.5) * x / np.sqrt(single(1) + x * x)


@inner
def _job_loss(hours: Hours, surrogate: Surrogate, job: int, end: np.ndarray, wait: float, spare: np.ndarray) -> float:
    if surrogate.calendar != ALWAYS_OPEN:
        to_clock(hours, surrogate.calendar, end, spare[FREE_ROW])
        end = spare[FREE_ROW]
    penalty, due, length, steepness = (
        surrogate.penalties[job],
        surrogate.due[job],
        single(wait),
        single(1 / surrogate.width),
    )
    fine, rate, loss = single(penalty.fine), single(penalty.rate), single(0)
    for w in range(len(end)):
        lateness = end[w] + length - due[w]
        loss += surrogate.share[w] * (fine * _sigmoid(lateness * steepness) + rate * max(lateness, single(0)))
    return loss


@shared
def peak_loss(net: ShopNetwork, hours: Hours, state: SearchState, surrogate: Surrogate, spare: np.ndarray) -> float:
    """Return the mean of the last completion, or minus the logarithm of the chance that no job is late."""
    peak, total = spare[ARRIVAL_ROW], single(0)
    fill(peak, _LONG_AGO)
    for job in range(len(net.jobs)):
        node = state.nodes[net.jobs[job].last]
        end, wait = state.end[node.row], single(net.modes[node.mode].wait)
        if surrogate.peak == LAST_COMPLETION:
            if wait > 0 or node.later >= len(state.order):  # Otherwise the machine's next operation ends later.
                wait_for(peak, end, wait)
        elif surrogate.penalties[job].fine > 0:
            for w in range(len(peak)):
                peak[w] = max(peak[w], end[w] + wait - surrogate.due[job, w])
    if surrogate.peak == ANY_LATE:
        for w in range(len(peak)):
            total += surrogate.share[w] * _sigmoid(-peak[w] * single(1 / surrogate.width))
        return -np.log(total + _LEAST_CHANCE)
    if surrogate.calendar != ALWAYS_OPEN:
        to_clock(hours, surrogate.calendar, peak, spare[FREE_ROW])
        peak = spare[FREE_ROW]
    for w in range(len(peak)):
        total += surrogate.share[w] * peak[w]
    return total


@shared
def _gather_arrival(net: ShopNetwork, state: SearchState, operation: int) -> None:
    """Fill the spare node's row with the job's arrival at an operation."""
    own, arrival = net.operations[operation], state.end[state.nodes[len(state.nodes) - 1].row]
    fill(arrival, _LONG_AGO)
    if own.awaits_release:
        wait_for(arrival, state.end[release_of(net, state, own.job)], 0.0)
    for k in range(own.earlier, own.later):
        other = state.nodes[net.neighbours[k]]
        wait_for(arrival, state.end[other.row], net.modes[other.mode].wait)


@shared
def _free_after_running(net: ShopNetwork, state: SearchState, operation: int) -> int:
    """Fill the last row with when a machine has ended its running work and is available too, and return that row."""
    node, row = state.nodes[operation], len(state.end) - 1
    fill(state.end[row], net.modes[node.mode].available)
    wait_for(state.end[row], state.end[state.nodes[node.earlier].row], 0.0)
    return unsigned(row)


@inner
def mark_changes(net: ShopNetwork, state: SearchState) -> int:
    """Mark the operations that have a new mode or a new one before them. Return the last position of any, or −1."""
    log, last = state.log[0], -1
    for k in range(log.saved):
        saved = state.saved[k]
        node = state.nodes[saved.node]
        if saved.node < len(state.order) and (node.earlier != saved.earlier or node.mode != saved.mode):
            node.setup = setup_time(
                net, signed(node.earlier) if node.earlier < len(state.order) else NOTHING, node.mode
            )
            node.untimed, last = log.move, max(last, signed(node.position))
    return last


@shared
def retime(
    net: ShopNetwork,
    hours: Hours,
    state: SearchState,
    surrogate: Surrogate,
    last: int,
    hopeless: float,
    spare: np.ndarray,
) -> tuple[float, int]:
    """Time the marked operations, up to position `last`, and all behind them that change in turn.

    Return the change in the jobs' losses, and the number of operations timed. The change is infinite if it has
    risen past `hopeless` behind the moved operations.
    """
    nodes, end, log = state.nodes, state.end, state.log[0]
    move, pinned, spare_node, has_calendars = log.move, log.pinned, len(nodes) - 1, len(hours.first) > 1
    position, change, timed, flipped = max(log.low, 0), 0.0, 0, 0
    while position <= last:
        operation = state.order[position]
        node = nodes[operation]
        position += 1
        if node.untimed != move:
            continue
        timed += 1
        if node.source == spare_node:
            _gather_arrival(net, state, operation)
        free, arrival, old, new = nodes[node.earlier].row, nodes[node.source].row, node.row, unsigned(node.row ^ 1)
        if pinned > 0 and node.earlier < len(state.order) and nodes[node.earlier].position < pinned:
            free = _free_after_running(net, state, operation)
        mode, setup, changed = node.mode, node.setup, node.touched == move
        if has_calendars and net.modes[mode].calendar != ALWAYS_OPEN:
            calendar = signed(net.modes[mode].calendar)
            run_operation(
                hours, calendar, end[free], np.float64(setup), end[arrival], surrogate.work[mode], end[new], spare
            )
            for w in range(end.shape[1]):
                changed |= end[new, w] != end[old, w]
        else:
            for w in range(end.shape[1]):
                time = finish(end[free, w], setup, end[arrival, w], surrogate.work[mode, w])
                changed |= time != end[old, w]
                end[new, w] = time
        if not changed:
            continue
        node.row, state.flipped[flipped] = new, operation
        flipped += 1
        later, follower = nodes[node.later], nodes[node.follower]
        later.untimed = follower.untimed = move
        last = max(last, signed(later.position), signed(follower.position))
        if node.follower != spare_node:
            continue
        own = net.operations[operation]
        for k in range(own.later, own.stop):
            nodes[net.neighbours[k]].untimed, last = move, max(last, signed(nodes[net.neighbours[k]].position))
        penalty = surrogate.penalties[own.job]
        if penalty.fine + penalty.rate > 0:
            loss = _job_loss(hours, surrogate, own.job, end[new], net.modes[mode].wait, spare)
            if new & 1:
                penalty.odd_loss, change = loss, change + loss - penalty.even_loss
            else:
                penalty.even_loss, change = loss, change + loss - penalty.odd_loss
            if change > hopeless and position > log.high:
                change = np.inf
                break
    log.flipped = flipped
    return change, timed
