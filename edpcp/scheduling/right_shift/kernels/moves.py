"""The neighbourhood of the search. A move is a few *relocations*, each a mode and a position in the activity list.

- An *insertion* moves an operation a few places along its machine.
- A *reassignment* moves it to another of its machines.
- A *swap* exchanges it with a nearby operation, on its own machine or on another.
- A *job shift* moves all or part of its job earlier or later.
- A *job reinsertion* moves the whole job to a random time or to the end, and may move a job in its way too.

Many moves take their operation from a critical path (van Laarhoven, Aarts and Lenstra, 1992), and there from the ends
of the blocks (Nowicki and Smutnicki, 1996). The first three kinds are screened by `outlook.py` before they are made.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.outlook import overrun
from edpcp.scheduling.right_shift.kernels.scoring import LAST_COMPLETION, Surrogate
from edpcp.scheduling.right_shift.kernels.state import SearchState, last_before, release_of
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed, unsigned
from edpcp.scheduling.timing.kernels.hours import stretch_at
from edpcp.scheduling.timing.kernels.records import NOTHING, ShopNetwork

_LEAST_WORK = 1e-30  # of a job, so that it can be divided by

_KINDS = ("insert", "reassign", "swap", "shift_job")  # Each holds the chance of its kind of move or an earlier one.
# These hold the fields of `RightShiftTuning` that have the same names.
SETTINGS = (
    "critical",
    "further",
    "reach",
    "same_place",
    "passed_on",
    "postponed",
    "new_mode",
    "most_stretch",
    "tries",
    "leeway",
    "screenings",
)
SAMPLER = np.dtype([("state", np.uint64), *((name, np.float64) for name in _KINDS + SETTINGS)])
RELOCATION = np.dtype([("mode", np.int64), ("target", np.int64)])


class Proposer(NamedTuple):
    """The random generator and the buffers with which moves are drawn. `move` receives the relocations."""

    sampler: np.recarray
    focus: np.ndarray  # the operations that moves start from
    path: np.ndarray  # the operations of one critical path
    outlook: np.recarray
    time_at: np.ndarray  # by position in the list, roughly
    move: np.recarray


@inner
def uniform(sampler: np.record) -> float:
    """Return a uniform number in [0, 1) from a 64-bit xorshift generator (Marsaglia, 2003)."""
    state = sampler.state
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    sampler.state = state
    return signed(state >> np.uint64(11)) * 2.0**-53


@inner
def below(sampler: np.record, stop: int) -> int:
    """Return a random whole number from 0 and below `stop`."""
    return int(uniform(sampler) * stop)


@inner
def late_job(
    net: ShopNetwork, state: SearchState, surrogate: Surrogate, proposer: Proposer, world: int, patience: float
) -> int:
    """Return the job that ends last in a world, for the makespan. Otherwise draw one that is late there, or nearly.

    A job that is later than its own patience, times this `patience`, has been given up, and is passed over.
    """
    jobs, every, worst, sampler = len(net.jobs), surrogate.peak == LAST_COMPLETION, -np.inf, proposer.sampler[0]
    chosen = signed(net.operations[proposer.focus[0]].job)
    for k in range(jobs if every else int(sampler.tries)):
        job = k if every else signed(net.operations[proposer.focus[below(sampler, len(proposer.focus))]].job)
        node = state.nodes[net.jobs[job].last]
        lateness = (
            state.end[node.row, world] + net.modes[node.mode].wait - (0 if every else surrogate.penalties[job].deadline)
        )
        if lateness > patience * surrogate.penalties[job].patience:
            continue
        if lateness >= worst:
            worst, chosen = lateness, job
        if not every and lateness > -surrogate.width:
            break
    return chosen


@shared
def trace_path(net: ShopNetwork, state: SearchState, surrogate: Surrogate, proposer: Proposer) -> int:
    """Fill `path` with the operations on a critical path in a random world, and return their number.

    A *block* is a run of them on one machine. Reordering its inside does not shorten the path, so inner operations are
    left out unless they have a set-up or another mode. With only one world they stay in, because such moves help the
    search across plateaus.
    """
    nodes, sampler = state.nodes, proposer.sampler[0]
    world = below(sampler, surrogate.worlds)
    operation, length, in_a_block = net.jobs[late_job(net, state, surrogate, proposer, world, 1.0)].last, 0, False
    while operation < len(state.order):
        node, own = nodes[operation], net.operations[operation]
        cause, latest = node.earlier, np.float64(state.end[nodes[node.earlier].row, world] + node.setup)
        for k in range(own.earlier, own.later):
            other = nodes[net.neighbours[k]]
            arrival = state.end[other.row, world] + net.modes[other.mode].wait
            if arrival > latest:
                cause, latest = net.neighbours[k], arrival
        if own.awaits_release and state.end[release_of(net, state, own.job), world] > latest:
            cause = unsigned(len(state.order))
        block_goes_on = cause == node.earlier and cause < len(state.order)
        inside = in_a_block and block_goes_on and node.setup == 0 and own.stop_mode - own.first_mode == 1
        if not inside or surrogate.worlds == 1:
            proposer.path[length] = operation
            length += 1
        operation, in_a_block = cause, block_goes_on
    return length


@inner
def other_mode(net: ShopNetwork, state: SearchState, sampler: np.record, operation: int) -> int:
    """Return another of an operation's modes, if it has one."""
    first, stop = signed(net.operations[operation].first_mode), signed(net.operations[operation].stop_mode)
    mode = state.nodes[operation].mode + 1 + below(sampler, stop - first - 1)
    return mode if mode < stop else mode - stop + first


@inner
def _mode_on(net: ShopNetwork, operation: int, machine: int) -> int:
    for mode in range(signed(net.operations[operation].first_mode), net.operations[operation].stop_mode):
        if net.modes[mode].machine == machine:
            return mode
    return NOTHING


@inner
def counterpart(net: ShopNetwork, state: SearchState, sampler: np.record, mode: int) -> int:
    """Return a node on a mode's machine, a few places from where the mode's operation is."""
    nodes, other, backward = state.nodes, net.modes[mode].operation, uniform(sampler) < 0.5
    if mode != nodes[other].mode:
        other = last_before(state, net.modes[mode].machine, nodes[other].position)
        other = nodes[other].later if backward else other
    while (step := nodes[other].earlier if backward else nodes[other].later) < len(state.order):
        other = step
        if uniform(sampler) >= sampler.further:
            break
    return other


@inner
def _overrun_at(
    net: ShopNetwork,
    state: SearchState,
    surrogate: Surrogate,
    proposer: Proposer,
    mode: int,
    other: int,
    replaces: bool,
) -> float:
    """Return the `overrun` of a mode that passes another node in the list, or `replaces` it on another machine."""
    node, passed = state.nodes[net.modes[mode].operation], state.nodes[other]
    if replaces and passed.machine != node.machine:
        earlier, later = passed.earlier, passed.later
    elif passed.position > node.position:
        earlier, later = unsigned(other), passed.later
    else:
        earlier, later = passed.earlier, unsigned(other)
    return overrun(net, state, surrogate, proposer.outlook, unsigned(mode), earlier, later)


@inner
def _move_operation(
    net: ShopNetwork, state: SearchState, surrogate: Surrogate, proposer: Proposer, operation: int, draw: float
) -> int:
    """Propose an insertion, a reassignment or a swap, as `draw` selects. Return the number of relocations.

    That is 0 if the move is none, or looks hopeless.
    """
    sampler, node, first, second = proposer.sampler[0], state.nodes[operation], proposer.move[0], proposer.move[1]
    first.mode = node.mode if draw < sampler.insert else other_mode(net, state, sampler, operation)
    first.target, swaps, stays = node.position, draw >= sampler.reassign, first.mode == node.mode
    leeway = sampler.leeway * (1 / (1 - uniform(sampler)) - 1)  # Its heavy tail leaves every move a chance.
    other = operation
    if swaps or stays or uniform(sampler) >= sampler.same_place:
        other = signed(counterpart(net, state, sampler, first.mode))
    if other == operation or other >= len(state.order):
        if stays:
            return 0
        earlier = last_before(state, net.modes[first.mode].machine, node.position)
        later = state.nodes[earlier].later
        return (
            0 if overrun(net, state, surrogate, proposer.outlook, unsigned(first.mode), earlier, later) > leeway else 1
        )
    first.target = state.nodes[other].position
    if _overrun_at(net, state, surrogate, proposer, first.mode, other, swaps) > leeway:
        return 0
    if not swaps:
        return 1
    second.mode, second.target = _mode_on(net, other, node.machine), node.position
    if second.mode == NOTHING or (not stays and uniform(sampler) < sampler.passed_on):
        second.mode = other_mode(net, state, sampler, other)
        return 2
    return 0 if _overrun_at(net, state, surrogate, proposer, second.mode, operation, swaps) > leeway else 2


@inner
def _position_at(proposer: Proposer, time: float) -> int:
    return stretch_at(proposer.time_at, signed(-1), len(proposer.time_at), time) + 1


@inner
def _shift_job(net: ShopNetwork, state: SearchState, proposer: Proposer, operation: int) -> int:
    """Move an operation earlier with the steps before it, or later with the steps behind it; or the whole job."""
    sampler, job = proposer.sampler[0], net.jobs[net.operations[operation].job]
    first, last, earlier = signed(job.first), signed(job.last), uniform(sampler) < 0.5
    offset = sampler.reach * np.log(1 - uniform(sampler)) * (1 if earlier else -1)
    if uniform(sampler) < 0.5:
        first, last = (first, operation) if earlier else (operation, last)
    for k in range(last - first + 1):
        node = state.nodes[first + k if earlier else last - k]
        proposer.move[k].mode = node.mode
        proposer.move[k].target = _position_at(proposer, proposer.time_at[node.position] + offset)
    return last - first + 1


@shared
def _reinsert_job(
    net: ShopNetwork, state: SearchState, surrogate: Surrogate, proposer: Proposer, job: int, place: int, postpone: bool
) -> int:
    """Add a move of a whole job to the end, or to a random time between its release and its due date."""
    sampler, first, last, total = (
        proposer.sampler[0],
        signed(net.jobs[job].first),
        signed(net.jobs[job].last),
        _LEAST_WORK,
    )
    for step in range(first, last + 1):
        total += surrogate.work[state.nodes[step].mode, 0] + net.modes[state.nodes[step].mode].wait
    release = np.float64(state.end[release_of(net, state, job), 0])
    window = max(min(surrogate.penalties[job].deadline, proposer.time_at[len(state.order) - 1]) - release, total)
    stretch = 1 + uniform(sampler) * (min(window / total, sampler.most_stretch) - 1)
    time = release + uniform(sampler) * (window - stretch * total)
    for k in range(last + 1 - first):
        step, relocation = last - k if postpone else first + k, proposer.move[place + k]
        relocation.mode = (
            other_mode(net, state, sampler, step) if uniform(sampler) < sampler.new_mode else state.nodes[step].mode
        )
        span = stretch * (surrogate.work[relocation.mode, 0] + net.modes[relocation.mode].wait)
        relocation.target = len(state.order) if postpone else _position_at(proposer, time + span / 2)
        time += span
    return place + last + 1 - first


@shared
def propose(net: ShopNetwork, state: SearchState, surrogate: Surrogate, proposer: Proposer, path_length: int) -> int:
    """Draw a move into `proposer.move`, and return its number of relocations."""
    sampler = proposer.sampler[0]
    critical, draw, operation = uniform(sampler) < sampler.critical, uniform(sampler), signed(0)
    for _ in range(int(sampler.screenings)):
        among = proposer.path[:path_length] if critical else proposer.focus
        operation = among[below(sampler, len(among))]
        if draw >= sampler.swap:
            break
        relocations = _move_operation(net, state, surrogate, proposer, operation, sampler.swap * uniform(sampler))
        if relocations:
            return relocations
    return 0 if draw < sampler.swap else move_job(net, state, surrogate, proposer, operation, draw, critical)


@inner
def move_job(
    net: ShopNetwork,
    state: SearchState,
    surrogate: Surrogate,
    proposer: Proposer,
    operation: int,
    draw: float,
    critical: bool,
) -> int:
    """Propose a shift or a reinsertion of an operation's job, as `draw` selects. Return the number of relocations."""
    sampler, count = proposer.sampler[0], len(state.order)
    if draw < sampler.shift_job:
        return _shift_job(net, state, proposer, operation)
    postpone = uniform(sampler) < sampler.postponed
    job = signed(net.operations[operation].job)
    if critical and not postpone:
        job = late_job(net, state, surrogate, proposer, signed(0), np.inf)
    length = _reinsert_job(net, state, surrogate, proposer, job, signed(0), postpone)
    if postpone or uniform(sampler) < 0.5:
        return length
    # The job takes the place of one that is in its way.
    relocation = proposer.move[below(sampler, length)]
    other = last_before(state, net.modes[relocation.mode].machine, relocation.target)
    other = state.nodes[other].later if uniform(sampler) < 0.5 else other
    if other >= count or net.operations[other].job == job:
        return length
    return _reinsert_job(
        net, state, surrogate, proposer, signed(net.operations[other].job), length, uniform(sampler) < 0.5
    )
