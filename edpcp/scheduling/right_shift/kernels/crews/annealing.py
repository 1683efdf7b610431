"""One epoch of simulated annealing on an activity list whose operations hold units.

Besides the moves of whole jobs in `kernels/moves.py`, there are these:

- A *shift* moves an operation a few places in the list, or past one that is in its way, perhaps into another mode.
- A *swap* exchanges two such operations.
- A *sort* puts a part of the list in order of time, after which the units are chosen better.
- A *pin* gives an operation a unit that would not be chosen for it.
"""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.right_shift.kernels.anchoring import FORBIDDEN, keep_tallies, price_of_move
from edpcp.scheduling.right_shift.kernels.annealing import STEPS_IN_A_MOVE, Epoch, charges, mark_all
from edpcp.scheduling.right_shift.kernels.compiling import crew_kernel
from edpcp.scheduling.right_shift.kernels.crews.records import CrewNetwork
from edpcp.scheduling.right_shift.kernels.crews.scoring import Staffing, pin_to, retime
from edpcp.scheduling.right_shift.kernels.moves import (
    Proposer,
    below,
    counterpart,
    late_job,
    move_job,
    other_mode,
    uniform,
)
from edpcp.scheduling.right_shift.kernels.scoring import NO_PEAK, Surrogate, mark_changes, peak_loss
from edpcp.scheduling.right_shift.kernels.state import SearchState, begin_move, keep, place, relocate, take_back
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed
from edpcp.scheduling.timing.kernels.records import NOTHING, Hours, ShopNetwork

_MOVES_ON_A_PATH = 8  # before another critical path is traced
_PLACES_IN_A_STEP = 16  # Passing so many operations before the move takes as long as timing one.
# These hold the fields of `CrewTuning` that have the same names.
CREW_SETTINGS = ("pins", "sorts", "swaps", "reassigned", "past_the_cause", "along_the_machine", "stride", "window")
CREW_SAMPLER = np.dtype([(name, np.float64) for name in CREW_SETTINGS])


@inner
def _trace_path(
    net: ShopNetwork, state: SearchState, surrogate: Surrogate, staffing: Staffing, proposer: Proposer
) -> int:
    """Fill `path` with what holds up a late job on mean durations, and return the number of those operations."""
    world, length = below(proposer.sampler[0], surrogate.worlds), 0
    operation = signed(net.jobs[late_job(net, state, surrogate, proposer, world, 1.0)].last)
    while operation != NOTHING and length < len(proposer.path):
        proposer.path[length] = operation
        operation, length = signed(staffing.postings[state.nodes[operation].row].cause), length + 1
    return length


@inner
def _sort(state: SearchState, staffing: Staffing, low: int, high: int) -> None:
    """Sort a part of the list by when the operations begin. None begins before one that it waits for."""
    state.log[0].low, state.log[0].high = low, high
    for position in range(low + 1, high + 1):
        operation, vacant = state.order[position], position
        begins = staffing.postings[state.nodes[operation].row].begins
        while vacant > low and staffing.postings[state.nodes[state.order[vacant - 1]].row].begins > begins:
            place(state, state.order[vacant - 1], vacant)
            vacant -= 1
        place(state, operation, vacant)


@inner
def _pin(crews: CrewNetwork, state: SearchState, staffing: Staffing, sampler: np.record, operation: int) -> None:
    node = state.nodes[operation]
    need = crews.needs[node.mode]
    team = signed(need.first_team) + below(sampler, signed(need.stop_team) - need.first_team)
    first, stop = signed(crews.teams[team].first), signed(crews.teams[team].stop)
    if first < stop:
        number = first + below(sampler, stop - first)
        demand = crews.demands[number]
        member = signed(demand.first) + below(sampler, signed(demand.stop) - demand.first)
        if pin_to(crews, staffing, signed(node.row), team, number, below(sampler, signed(demand.count)), member):
            staffing.pin[0].operation, state.log[0].low, state.log[0].high = operation, node.position, node.position


@inner
def _shift(
    net: ShopNetwork, state: SearchState, staffing: Staffing, proposer: Proposer, own: np.record, operation: int
) -> int:
    """Propose a shift or a swap, and return its number of relocations."""
    sampler, node, first, second = proposer.sampler[0], state.nodes[operation], proposer.move[0], proposer.move[1]
    first.mode = other_mode(net, state, sampler, operation) if uniform(sampler) < own.reassigned else node.mode
    draw, other, count = uniform(sampler), signed(NOTHING), len(state.order)
    if draw < own.past_the_cause:
        other = signed(staffing.postings[node.row].cause)
    elif draw < own.past_the_cause + own.along_the_machine:
        other = signed(counterpart(net, state, sampler, first.mode))
    if not 0 <= other < count or other == operation:
        places = signed(-own.stride * np.log(1 - uniform(sampler))) + (first.mode == node.mode)
        target = signed(node.position) + (places if uniform(sampler) < 0.5 else -places)
        other = signed(state.order[min(max(target, 0), count - 1)])
    first.target = state.nodes[other].position
    if other == operation or uniform(sampler) >= own.swaps:
        return 1
    second.mode, second.target = state.nodes[other].mode, node.position
    if net.modes[first.mode].machine == state.nodes[other].machine != node.machine:
        second.mode = other_mode(net, state, sampler, other)
    return 2


@shared
def _make_move(
    net: ShopNetwork,
    crews: CrewNetwork,
    state: SearchState,
    surrogate: Surrogate,
    staffing: Staffing,
    proposer: Proposer,
    own: np.record,
    path_length: int,
) -> None:
    sampler, log = proposer.sampler[0], state.log[0]
    critical, draw = uniform(sampler) < sampler.critical, uniform(sampler)
    among = proposer.path[:path_length] if critical else proposer.focus
    operation = among[below(sampler, len(among))]
    if draw < own.pins:
        _pin(crews, state, staffing, sampler, operation)
    elif draw < own.pins + own.sorts:
        position, half = signed(state.nodes[operation].position), signed(own.window * uniform(sampler)) + 1
        _sort(state, staffing, max(position - half, log.pinned), min(position + half, len(state.order) - 1))
    else:
        kind = uniform(sampler)
        if kind < sampler.swap:
            relocations = _shift(net, state, staffing, proposer, own, operation)
        else:
            relocations = move_job(net, state, surrogate, proposer, operation, kind, critical)
        for k in range(relocations):
            mode = proposer.move[k].mode
            staffing.postings[state.nodes[net.modes[mode].operation].row].freed = log.move
            relocate(net, state, mode, proposer.move[k].target)


@crew_kernel
def anneal(
    net: ShopNetwork,
    crews: CrewNetwork,
    hours: Hours,
    state: SearchState,
    surrogate: Surrogate,
    staffing: Staffing,
    proposer: Proposer,
    own: np.recarray,
    epoch: Epoch,
    best_units: np.ndarray,
    spare: np.ndarray,
) -> int:
    """Change `state` by one epoch, and return the moves tried. `best_units` go with `epoch.best`, by operation."""
    log, slack, steps, moves, path_length = state.log[0], epoch.slack, signed(0), 0, signed(0)
    loss, peak, least = 0.0, 0.0, np.inf
    while steps < epoch.steps:
        begin_move(state)
        staffing.pin[0].operation = NOTHING
        if moves == 0:  # The worlds and the surrogate are new.
            last, allowed = mark_all(state), np.inf
        else:
            if moves % _MOVES_ON_A_PATH == 1:
                path_length = _trace_path(net, state, surrogate, staffing, proposer)
            _make_move(net, crews, state, surrogate, staffing, proposer, own[0], path_length)
            last, allowed = mark_changes(net, state), -epoch.temperature * np.log(1 - uniform(proposer.sampler[0]))
        steps += STEPS_IN_A_MOVE + max(log.high, 0) // _PLACES_IN_A_STEP
        (toll, cost), change, new_peak = charges(net, state, epoch), np.inf, peak
        price = price_of_move(state, epoch.mooring)
        if log.low <= log.high and cost <= slack and price < FORBIDDEN:
            hopeless = allowed - toll - price + epoch.margin
            change, timed = retime(net, crews, hours, state, surrogate, staffing, last, hopeless, moves == 0, spare)
            steps += timed
        moves += 1
        if change < np.inf and surrogate.peak != NO_PEAK:
            new_peak = peak_loss(net, hours, state, surrogate, spare)
        if change + price + toll + new_peak - peak > allowed:
            take_back(state)
            continue
        keep(state)
        keep_tallies(state, epoch.mooring)
        for k in range(log.flipped):
            node = state.nodes[state.flipped[k]]
            proposer.time_at[node.position] = staffing.postings[node.row].begins
        loss, peak, slack = loss + change + price, new_peak, slack - cost
        if loss + peak < least:
            least = loss + peak
            for k in range(len(epoch.best)):
                epoch.best[k] = state.nodes[state.order[k]].mode
                for each in range(best_units.shape[1]):
                    best_units[k, each] = staffing.units[state.nodes[k].row, each]
    return moves
