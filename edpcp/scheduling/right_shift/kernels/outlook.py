"""Heads and tails on mean times, which tell cheaply that a move is hopeless (Taillard, 1994).

They only screen proposals, so they may be rough: they ignore closed hours, and lag a few moves behind the plan.
"""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.right_shift.kernels.lanes import LANES, load, total
from edpcp.scheduling.right_shift.kernels.scoring import LAST_COMPLETION, Surrogate
from edpcp.scheduling.right_shift.kernels.state import SearchState, place, release_of
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed, single
from edpcp.scheduling.timing.kernels.records import NOTHING, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import setup_time

_NEVER = np.float32(1e30)
# Of a node. Ending after `latest` would add to the loss. `latest_for_job` leaves out what follows on the machine.
OUTLOOK = np.dtype([(name, np.float32) for name in ("arrival", "work", "end", "latest", "latest_for_job")])


@inner
def mean_of(rows: np.ndarray, row: int) -> float:
    """Return a row's mean over its first worlds."""
    return total(load(rows, row, 0)) / single(LANES)


@shared
def look_ahead(
    net: ShopNetwork, state: SearchState, surrogate: Surrogate, outlook: np.recarray, time_at: np.ndarray
) -> None:
    """Fill `outlook`. Sort the list by the operations' midpoints, and record those in `time_at`.

    The sort is an insertion sort that keeps every precedence, so the plan does not change.
    """
    nodes, pinned, count, makespan = state.nodes, state.log[0].pinned, len(state.order), single(0)
    for machine in range(count, len(outlook)):
        outlook[machine].end, outlook[machine].latest = mean_of(state.end, nodes[machine].row), _NEVER
    for position in range(count):
        operation = state.order[position]
        node, own, facts = nodes[operation], outlook[operation], net.operations[operation]
        own.end, own.work = mean_of(state.end, node.row), mean_of(surrogate.work, node.mode)
        own.arrival = mean_of(state.end, release_of(net, state, facts.job)) if facts.awaits_release else single(0)
        earliest = max(pinned, nodes[node.earlier].position + 1 if node.earlier < count else 0)
        for k in range(facts.earlier, facts.later):
            other = net.neighbours[k]
            earliest = max(earliest, nodes[other].position + 1)
            own.arrival = max(own.arrival, outlook[other].end + net.modes[nodes[other].mode].wait)
        middle, vacant = own.end - own.work / 2, position
        while vacant > earliest and time_at[vacant - 1] > middle:
            place(state, state.order[vacant - 1], vacant)
            time_at[vacant] = time_at[vacant - 1]
            vacant -= 1
        place(state, operation, vacant)
        time_at[vacant], makespan = middle, max(makespan, single(own.end + net.modes[node.mode].wait))
    for position in range(count - 1, -1, -1):
        operation = state.kept_order[position] = state.order[position]
        node, own, facts = nodes[operation], outlook[operation], net.operations[operation]
        wait, latest = net.modes[node.mode].wait, np.float64(_NEVER)
        if operation == net.jobs[facts.job].last:
            penalty = surrogate.penalties[facts.job]
            if surrogate.peak == LAST_COMPLETION:
                latest = np.float64(makespan)
            elif own.end + wait < penalty.deadline + penalty.patience:
                latest = max(penalty.deadline, own.end + wait)
        for k in range(facts.later, facts.stop):
            latest = min(latest, outlook[net.neighbours[k]].latest - outlook[net.neighbours[k]].work)
        following = outlook[node.later]
        own.latest_for_job = latest - wait
        own.latest = min(own.latest_for_job, following.latest - following.work - nodes[node.later].setup)


@shared
def overrun(
    net: ShopNetwork,
    state: SearchState,
    surrogate: Surrogate,
    outlook: np.recarray,
    mode: int,
    earlier: int,
    later: int,
) -> float:
    """Return how far past its latest end a mode's operation, or the next, would end if it ran between two nodes."""
    operation, count = net.modes[mode].operation, len(state.order)
    node, own, before, after = state.nodes[operation], outlook[operation], outlook[earlier], outlook[later]
    free, latest = before.end, after.latest
    if node.mode == mode:  # The operations that it passes gain the time that it leaves.
        if earlier < count and state.nodes[earlier].position > node.position:
            free = max(before.arrival + before.work, free - own.work - node.setup)
        elif later < count:
            latest = min(after.latest_for_job, latest + own.work + node.setup)
    setup = setup_time(net, signed(earlier) if earlier < count else NOTHING, mode)
    end = max(free + setup, own.arrival) + mean_of(surrogate.work, mode)
    if later >= count:
        return end - own.latest_for_job
    next_end = end + setup_time(net, signed(operation), state.nodes[later].mode) + after.work
    return max(end - own.latest_for_job, next_end - latest)
