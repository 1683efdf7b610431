"""One epoch of simulated annealing: moves at one temperature, on one batch of worlds.

A move is accepted by the criterion of Metropolis et al. (1953). Its threshold is drawn before the move is timed, so
that the timing of a bad move can stop early.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.anchoring import FORBIDDEN, Mooring, keep_tallies, price_of_move
from edpcp.scheduling.right_shift.kernels.compiling import kernel
from edpcp.scheduling.right_shift.kernels.moves import Proposer, propose, trace_path, uniform
from edpcp.scheduling.right_shift.kernels.outlook import look_ahead
from edpcp.scheduling.right_shift.kernels.scoring import NO_PEAK, Surrogate, mark_changes, peak_loss, retime
from edpcp.scheduling.right_shift.kernels.state import SearchState, begin_move, keep, relocate, take_back
from edpcp.scheduling.timing.kernels.compiling import inner, signed
from edpcp.scheduling.timing.kernels.records import Hours, ShopNetwork

STEPS_IN_A_MOVE = 20  # choosing and undoing a move takes about as long as timing this many operations
_PLACES_IN_A_STEP = 8  # and shifting this many in the list, as long as timing one
_MOVES_ON_A_PATH = 4  # before another critical path is traced
_OUTLOOKS = 10  # The outlook is renewed this often in as many accepted moves as it has operations.


class Epoch(NamedTuple):
    """The settings of one call of `anneal`.

    `steps` is the work to do, counted in operations timed. A move is rejected early once its loss is `margin` above the
    threshold.
    """

    steps: int
    temperature: float
    margin: float
    slack: float  # what the budget has left
    toll: np.ndarray  # a loss for using each mode, which prices its cost and its work
    best: np.ndarray  # receives the modes of the best plan in list order, unless it is empty
    mooring: Mooring


@inner
def mark_all(state: SearchState) -> int:
    """Mark every operation to be timed, and return the last position."""
    log = state.log[0]
    for operation in range(len(state.order)):
        state.nodes[operation].untimed = state.nodes[operation].touched = log.move
    log.low, log.high = 0, len(state.order) - 1
    return log.high


@inner
def charges(net: ShopNetwork, state: SearchState, epoch: Epoch) -> tuple[float, float]:
    """Return what a move adds in tolls, and in cost."""
    toll, cost = 0.0, 0.0
    for k in range(state.log[0].saved):
        new, old = state.nodes[state.saved[k].node].mode, state.saved[k].mode
        if new != old:
            toll += epoch.toll[new] - epoch.toll[old]
            cost += net.modes[new].extra - net.modes[old].extra
    return toll, cost


@kernel
def anneal(
    net: ShopNetwork,
    hours: Hours,
    state: SearchState,
    surrogate: Surrogate,
    proposer: Proposer,
    epoch: Epoch,
    spare: np.ndarray,
) -> tuple[int, int, float]:
    """Change `state` by one epoch. Return the moves tried, those accepted, and the final loss without the tolls."""
    log, slack, between_outlooks = state.log[0], epoch.slack, len(state.order) // _OUTLOOKS + 1
    steps, moves, kept, path_length = signed(0), 0, 0, signed(0)
    loss, peak, least = 0.0, 0.0, np.inf
    while steps < epoch.steps:
        begin_move(state)
        if moves == 0:  # The worlds and the surrogate are new.
            last, allowed = mark_all(state), np.inf
        else:
            if moves % _MOVES_ON_A_PATH == 1:
                path_length = trace_path(net, state, surrogate, proposer)
            for k in range(propose(net, state, surrogate, proposer, path_length)):
                relocate(net, state, proposer.move[k].mode, proposer.move[k].target)
            last, allowed = mark_changes(net, state), -epoch.temperature * np.log(1 - uniform(proposer.sampler[0]))
        moves += 1
        steps += STEPS_IN_A_MOVE + max(log.high - log.low, 0) // _PLACES_IN_A_STEP
        (toll, cost), change, new_peak = charges(net, state, epoch), np.inf, peak
        price = price_of_move(state, epoch.mooring)
        if last >= 0 and cost <= slack and price < FORBIDDEN:
            change, timed = retime(net, hours, state, surrogate, last, allowed - toll - price + epoch.margin, spare)
            steps += timed
        if change < np.inf and surrogate.peak != NO_PEAK:
            new_peak = peak_loss(net, hours, state, surrogate, spare)
        if change + price + toll + new_peak - peak > allowed:
            take_back(state)
            continue
        keep(state)
        keep_tallies(state, epoch.mooring)
        if kept % between_outlooks == 0:
            look_ahead(net, state, surrogate, proposer.outlook, proposer.time_at)
            steps += len(state.order)
        kept, loss, peak, slack = kept + 1, loss + change + price, new_peak, slack - cost
        if loss + peak < least:
            least = loss + peak
            for k in range(len(epoch.best)):
                epoch.best[k] = state.nodes[state.order[k]].mode
    return moves, kept, loss + peak
