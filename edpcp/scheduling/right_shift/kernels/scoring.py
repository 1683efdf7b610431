"""The surrogate loss that the search lowers, and its incremental evaluation after a move.

A job's loss is the mean over the worlds of

    fine × sigmoid(lateness / width) + rate × tardiness + pull × min(tardiness, patience).

The sigmoid replaces the indicator of being late, which has no slope for a search to follow. The *peak* adds a term for
the worst job of each world. After a move, only the operations whose times can have changed are timed again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.lanes import LANES, Lanes, differ, load, root, same, store, total
from edpcp.scheduling.right_shift.kernels.state import SearchState, release_of
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed, unsigned
from edpcp.scheduling.timing.kernels.hours import to_clock
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, NOTHING, Hours, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import (
    ARRIVAL_ROW,
    FREE_ROW,
    run_operation,
    setup_time,
)

NO_PEAK, LAST_COMPLETION, ANY_LATE = range(3)  # what counts in each world besides the jobs' own losses
_LEAST_CHANCE = 1e-9
_LONG_AGO = -1e30
_STEPS_IN_A_LOSS = 2  # A job's loss takes as long as timing this many operations.

PENALTY = np.dtype(
    [
        ("fine", np.float64),  # for being late
        ("rate", np.float64),  # for each unit of tardiness
        ("pull", np.float64),  # for each unit of tardiness, up to `patience`
        ("patience", np.float64),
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
    share: np.ndarray  # one row, with each world's weight
    worlds: int  # The rows are padded to whole lanes, with worlds of no weight.
    penalties: np.recarray  # by job
    width: float
    peak: int
    calendar: int


@inner
def _sigmoid(x: Lanes) -> Lanes:
    """Rise smoothly from 0 to 1, through one half at 0."""
    return same(0.5) + same(0.5) * x / root(same(1) + x * x)


@inner
def _job_loss(
    hours: Hours, surrogate: Surrogate, job: int, end: np.ndarray, row: int, wait: float, spare: np.ndarray
) -> float:
    if surrogate.calendar != ALWAYS_OPEN:
        to_clock(hours, surrogate.calendar, end[row], spare[FREE_ROW])
        end, row = spare, unsigned(FREE_ROW)
    penalty, steepness, loss = surrogate.penalties[job], same(1 / surrogate.width), same(0)
    for w in range(0, end.shape[1], LANES):
        lateness = load(end, row, w) + same(wait) - load(surrogate.due, job, w)
        tardiness = max(lateness, same(0))
        own = same(penalty.fine) * _sigmoid(lateness * steepness) + same(penalty.rate) * tardiness
        own = own + same(penalty.pull) * min(tardiness, same(penalty.patience))
        loss = loss + load(surrogate.share, 0, w) * own
    return total(loss)


@inner
def rescore(
    hours: Hours, surrogate: Surrogate, job: int, end: np.ndarray, row: int, wait: float, spare: np.ndarray
) -> float:
    """Record a job's loss under the new `row` of its last operation, and return by how much that has risen."""
    penalty = surrogate.penalties[job]
    if penalty.fine + penalty.rate <= 0:
        return 0.0
    loss = _job_loss(hours, surrogate, job, end, row, wait, spare)
    if row & 1:
        penalty.odd_loss = loss
        return float(loss - penalty.even_loss)
    penalty.even_loss = loss
    return float(loss - penalty.odd_loss)


@inner
def fill_row(rows: np.ndarray, row: int, time: float) -> None:
    """Set a row to the same time in every world."""
    for w in range(0, rows.shape[1], LANES):
        store(rows, row, w, same(time))


@inner
def delay_row(rows: np.ndarray, row: int, end: np.ndarray, other: int, wait: float) -> None:
    """Delay a row in each world until `wait` has passed after the `other` row of `end`."""
    for w in range(0, rows.shape[1], LANES):
        store(rows, row, w, max(load(rows, row, w), load(end, other, w) + same(wait)))


@shared
def peak_loss(net: ShopNetwork, hours: Hours, state: SearchState, surrogate: Surrogate, spare: np.ndarray) -> float:
    """Return the mean of the last completion, or minus the logarithm of the chance that no job is late."""
    row, mean = ARRIVAL_ROW, same(0)
    for w in range(0, spare.shape[1], LANES):
        peak = same(_LONG_AGO)
        for job in range(len(net.jobs)):
            node = state.nodes[net.jobs[job].last]
            complete = load(state.end, node.row, w) + same(net.modes[node.mode].wait)
            if surrogate.peak == LAST_COMPLETION:
                peak = max(peak, complete)
            elif surrogate.penalties[job].fine > 0:
                peak = max(peak, complete - load(surrogate.due, job, w))
        store(spare, row, w, _sigmoid(peak * same(-1 / surrogate.width)) if surrogate.peak == ANY_LATE else peak)
    if surrogate.calendar != ALWAYS_OPEN:
        to_clock(hours, surrogate.calendar, spare[row], spare[FREE_ROW])
        row = FREE_ROW
    for w in range(0, spare.shape[1], LANES):
        mean = mean + load(surrogate.share, 0, w) * load(spare, row, w)
    return -np.log(total(mean) + _LEAST_CHANCE) if surrogate.peak == ANY_LATE else total(mean)


@shared
def _gather_arrival(net: ShopNetwork, state: SearchState, operation: int) -> None:
    """Fill the spare node's row with the job's arrival at an operation."""
    own, end, arrival = net.operations[operation], state.end, state.nodes[len(state.nodes) - 1].row
    fill_row(end, arrival, _LONG_AGO)
    if own.awaits_release:
        delay_row(end, arrival, end, release_of(net, state, own.job), 0.0)
    for k in range(own.earlier, own.later):
        other = state.nodes[net.neighbours[k]]
        delay_row(end, arrival, end, other.row, net.modes[other.mode].wait)


@shared
def _free_after_running(net: ShopNetwork, state: SearchState, operation: int) -> int:
    """Fill the last row with when a machine has ended its running work and is available too, and return that row."""
    node, row = state.nodes[operation], unsigned(len(state.end) - 1)
    fill_row(state.end, row, net.modes[node.mode].available)
    delay_row(state.end, row, state.end, state.nodes[node.earlier].row, 0.0)
    return row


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

    Return the change in the jobs' losses, and the work in operations timed. The change is infinite if it has
    risen past `hopeless` behind the moved operations.
    """
    nodes, end, log = state.nodes, state.end, state.log[0]
    move, pinned, spare_node, has_calendars = log.move, log.pinned, len(nodes) - 1, len(hours.first) > 1
    position, change, timed, flipped = max(log.low, 0), 0.0, 0, 0
    while position <= last:
        operation = state.order[unsigned(position)]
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
            for w in range(0, end.shape[1], LANES):
                changed |= differ(load(end, new, w), load(end, old, w))
        else:
            for w in range(0, end.shape[1], LANES):
                time = max(load(end, free, w) + same(setup), load(end, arrival, w)) + load(surrogate.work, mode, w)
                changed |= differ(time, load(end, old, w))
                store(end, new, w, time)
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
            change += rescore(hours, surrogate, own.job, end, new, net.modes[mode].wait, spare)
            timed += _STEPS_IN_A_LOSS
            if change > hopeless and position > log.high:
                change = np.inf
                break
    log.flipped = flipped
    return change, timed
