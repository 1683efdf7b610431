"""Which move to try next. A move is a few relocations, each a mode and a position in the list."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import inner, shared, signed, unsigned
from edpcp.scheduling.right_shift.kernels.draft import Draft, last_before, release_of
from edpcp.scheduling.right_shift.kernels.hours import stretch_at
from edpcp.scheduling.right_shift.kernels.records import NOTHING, Network
from edpcp.scheduling.right_shift.kernels.scoring import LAST_COMPLETION, Guide

_TRIES = 8  # jobs looked at, to find a late one
_POSTPONED = 0.3  # the share of replanned jobs that go to the very end
_MOST_STRETCH = 2.0  # of a replanned job's own work, between its first operation and its last
_SAME_PLACE = 0.4  # the share of transfers that keep their place in the list
_PASSED_ON = 0.25  # the share of swaps in which the other operation goes to a third machine
_NEW_MODE = 0.4  # the share of a replanned job's operations that change their machine
_LEAST_WORK = 1e-30  # of a job, so that it can be divided by

DICE = np.dtype(
    [
        ("state", np.uint64),  # of a xorshift generator
        # The chance of each kind of move, or of one before it. The rest replan a whole job.
        ("slide", np.float64),
        ("transfer", np.float64),
        ("swap", np.float64),
        ("nudge", np.float64),
        ("critical", np.float64),  # the chance that the operation is taken from a critical path
        ("further", np.float64),  # the chance of going one more place along a machine
        ("reach", np.float64),  # the mean time by which a job is nudged
    ]
)
RELOCATION = np.dtype([("mode", np.int64), ("target", np.int64)])


class Chooser(NamedTuple):
    dice: np.recarray
    path: np.ndarray  # the operations of one critical path
    time_at: np.ndarray  # by position in the list, roughly
    move: np.recarray


@inner
def uniform(dice: np.record) -> float:
    state = dice.state
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    dice.state = state
    return signed(state >> np.uint64(11)) * 2.0**-53


@inner
def _below(dice: np.record, stop: int) -> int:
    return int(uniform(dice) * stop)


@inner
def _culprit(net: Network, draft: Draft, guide: Guide, dice: np.record, world: int) -> int:
    """Return the job that ends last in a world, or one that is late there, or nearly."""
    jobs, every, worst, chosen = len(net.jobs), guide.peak == LAST_COMPLETION, -np.inf, 0
    for k in range(jobs if every else _TRIES):
        job = k if every else _below(dice, jobs)
        node = draft.nodes[net.jobs[job].last]
        lateness = draft.end[node.row, world] + net.modes[node.mode].wait - (0 if every else guide.stakes[job].deadline)
        if lateness >= worst:
            worst, chosen = lateness, job
        if not every and lateness > -guide.width:
            break
    return chosen


@shared
def trace_path(net: Network, draft: Draft, guide: Guide, chooser: Chooser) -> int:
    """Fill `path` with operations that hold up some job in a random world, and return their number.

    A new order inside a run of operations on one machine does not shorten it. So those are left out, unless they
    have a set-up or another machine; or unless there is one world, where such moves lead across level ground.
    """
    nodes, dice = draft.nodes, chooser.dice[0]
    world = _below(dice, len(guide.share))
    operation, length, in_a_run = net.jobs[_culprit(net, draft, guide, dice, world)].last, 0, False
    while operation < len(draft.order):
        node, own = nodes[operation], net.operations[operation]
        cause, latest = node.earlier, np.float64(draft.end[nodes[node.earlier].row, world] + node.setup)
        for k in range(own.earlier, own.later):
            other = nodes[net.neighbours[k]]
            arrival = draft.end[other.row, world] + net.modes[other.mode].wait
            if arrival > latest:
                cause, latest = net.neighbours[k], arrival
        if own.awaits_release and draft.end[release_of(net, draft, own.job), world] > latest:
            cause = unsigned(len(draft.order))
        run_goes_on = cause == node.earlier and cause < len(draft.order)
        idle = in_a_run and run_goes_on and node.setup == 0 and own.stop_mode - own.first_mode == 1
        if not idle or len(guide.share) == 1:
            chooser.path[length] = operation
            length += 1
        operation, in_a_run = cause, run_goes_on
    return length


@inner
def _other_mode(net: Network, draft: Draft, dice: np.record, operation: int) -> int:
    """Return another of an operation's modes, if it has one."""
    first, stop = signed(net.operations[operation].first_mode), signed(net.operations[operation].stop_mode)
    mode = draft.nodes[operation].mode + 1 + _below(dice, stop - first - 1)
    return mode if mode < stop else mode - stop + first


@inner
def _mode_on(net: Network, operation: int, machine: int) -> int:
    for mode in range(signed(net.operations[operation].first_mode), net.operations[operation].stop_mode):
        if net.modes[mode].machine == machine:
            return mode
    return NOTHING


@inner
def _counterpart(net: Network, draft: Draft, dice: np.record, mode: int) -> int:
    """Return a node on a mode's machine, a few places from where the mode's operation is."""
    nodes, other, backward = draft.nodes, net.modes[mode].operation, uniform(dice) < 0.5
    if mode != nodes[other].mode:
        other = last_before(draft, net.modes[mode].machine, nodes[other].position)
        other = nodes[other].later if backward else other
    while (step := nodes[other].earlier if backward else nodes[other].later) < len(draft.order):
        other = step
        if uniform(dice) >= dice.further:
            break
    return other


@inner
def _move_operation(net: Network, draft: Draft, chooser: Chooser, operation: int, luck: float) -> int:
    """Slide an operation along its machine, transfer it to another, or swap it with an operation there."""
    dice, node, first, second = chooser.dice[0], draft.nodes[operation], chooser.move[0], chooser.move[1]
    first.mode = node.mode if luck < dice.slide else _other_mode(net, draft, dice, operation)
    first.target, swaps, stays = node.position, luck >= dice.transfer, first.mode == node.mode
    if not (swaps or stays) and uniform(dice) < _SAME_PLACE:
        return 1
    other = signed(_counterpart(net, draft, dice, first.mode))
    if other == operation or other >= len(draft.order):
        return 0 if stays else 1
    first.target = draft.nodes[other].position
    if not swaps:
        return 1
    second.mode, second.target = _mode_on(net, other, node.machine), node.position
    if second.mode == NOTHING or (not stays and uniform(dice) < _PASSED_ON):
        second.mode = _other_mode(net, draft, dice, other)
    return 2


@inner
def _position_at(chooser: Chooser, time: float) -> int:
    return stretch_at(chooser.time_at, signed(-1), len(chooser.time_at), time) + 1


@inner
def _nudge_job(net: Network, draft: Draft, chooser: Chooser, operation: int) -> int:
    """Move an operation earlier with the steps before it, or later with the steps behind it; or the whole job."""
    dice, job = chooser.dice[0], net.jobs[net.operations[operation].job]
    first, last, earlier = signed(job.first), signed(job.last), uniform(dice) < 0.5
    offset = dice.reach * np.log(1 - uniform(dice)) * (1 if earlier else -1)
    if uniform(dice) < 0.5:
        first, last = (first, operation) if earlier else (operation, last)
    for k in range(last - first + 1):
        node = draft.nodes[first + k if earlier else last - k]
        chooser.move[k].mode = node.mode
        chooser.move[k].target = _position_at(chooser, chooser.time_at[node.position] + offset)
    return last - first + 1


@shared
def _replan_job(
    net: Network, draft: Draft, guide: Guide, chooser: Chooser, job: int, place: int, postpone: bool
) -> int:
    """Add a move of a whole job to the end, or to a random time between its release and its due date."""
    dice, first, last, total = chooser.dice[0], signed(net.jobs[job].first), signed(net.jobs[job].last), _LEAST_WORK
    for step in range(first, last + 1):
        total += guide.work[draft.nodes[step].mode, 0] + net.modes[draft.nodes[step].mode].wait
    release = np.float64(draft.end[release_of(net, draft, job), 0])
    window = max(min(guide.stakes[job].deadline, chooser.time_at[len(draft.order) - 1]) - release, total)
    stretch = 1 + uniform(dice) * (min(window / total, _MOST_STRETCH) - 1)
    time = release + uniform(dice) * (window - stretch * total)
    for k in range(last + 1 - first):
        step, relocation = last - k if postpone else first + k, chooser.move[place + k]
        relocation.mode = _other_mode(net, draft, dice, step) if uniform(dice) < _NEW_MODE else draft.nodes[step].mode
        span = stretch * (guide.work[relocation.mode, 0] + net.modes[relocation.mode].wait)
        relocation.target = len(draft.order) if postpone else _position_at(chooser, time + span / 2)
        time += span
    return place + last + 1 - first


@shared
def propose(net: Network, draft: Draft, guide: Guide, chooser: Chooser, path_length: int) -> int:
    """Fill the chooser's `move`, and return its number of relocations."""
    dice, count = chooser.dice[0], len(draft.order)
    critical, luck = uniform(dice) < dice.critical, uniform(dice)
    operation = chooser.path[_below(dice, path_length)] if critical else _below(dice, count)
    if luck < dice.swap:
        return _move_operation(net, draft, chooser, operation, luck)
    if luck < dice.nudge:
        return _nudge_job(net, draft, chooser, operation)
    postpone = uniform(dice) < _POSTPONED
    job = signed(net.operations[chooser.path[0] if critical and not postpone else operation].job)
    length = _replan_job(net, draft, guide, chooser, job, signed(0), postpone)
    if postpone or uniform(dice) < 0.5:
        return length
    # The job takes the place of one that is in its way.
    relocation = chooser.move[_below(dice, length)]
    other = last_before(draft, net.modes[relocation.mode].machine, relocation.target)
    other = draft.nodes[other].later if uniform(dice) < 0.5 else other
    if other >= count or net.operations[other].job == job:
        return length
    return _replan_job(net, draft, guide, chooser, signed(net.operations[other].job), length, uniform(dice) < 0.5)
