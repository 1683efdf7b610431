"""The queues of waiting work, and the choice of the best pair of an operation and a machine.

A mode's *cost* is the negative of its score. Each queue keeps its modes in heaps, by a key that time does not change
and that limits their cost from below. The choice walks down a heap only as far as a mode could still win, so a long
queue takes little longer than a short one. An entry that is out of date is put right when the walk meets it.

Nothing here can see a duration that was drawn.
"""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.dispatch.kernels.heaps import entry_at, next_node, push, remove
from edpcp.scheduling.dispatch.kernels.records import EARLY, LAST, PHASES, URGENT, Floor, Run
from edpcp.scheduling.dispatch.kernels.units import can_be_staffed, first_setter
from edpcp.scheduling.timing.kernels.compiling import inner, signed, unsigned
from edpcp.scheduling.timing.kernels.records import NOTHING, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import setup_time

_SHORT = 12  # entries; so few are quicker to take in turn
_MODE_BITS = 32  # A tag of a heap is a mode's rank, and in these low bits the mode.


@inner
def in_ticks(floor: Floor, time: float) -> float:
    """Return a time or a number of points as a whole number of ticks."""
    return float(np.rint(time * floor.ticks_in_a_unit))


@inner
def _phase(floor: Floor, task: np.record) -> int:
    now = floor.state[0].ticks
    return LAST if now >= task.last else URGENT if now >= task.urgent else EARLY


@inner
def _file(floor: Floor, points: np.ndarray, task: np.record, mode: int) -> None:
    """Put a mode into the heap of its present phase."""
    offer, phase = floor.offers[mode], _phase(floor, task)
    key = in_ticks(floor, floor.state[0].per_wait * task.arrival - points[mode]) + (
        task.urgent if phase == EARLY else 0
    )
    push(floor.entries, floor.heaps[unsigned(PHASES * offer.queue + phase)], key, offer.rank << _MODE_BITS | mode)


@inner
def activate(floor: Floor, number: int) -> None:
    """Have the next choice look at a queue, if it has work and its machine is free."""
    queue, state = floor.queues[number], floor.state[0]
    if queue.waiting and not (queue.is_active or floor.stations[queue.station].is_busy):
        queue.is_active, floor.active[state.active] = True, number
        state.active += 1


@inner
def enqueue(net: ShopNetwork, floor: Floor, points: np.ndarray, task: np.record, operation: int) -> None:
    """Put each mode of an operation that has arrived into its queue."""
    for mode in range(net.operations[operation].first_mode, net.operations[operation].stop_mode):
        _file(floor, points, task, unsigned(mode))
        floor.queues[floor.offers[mode].queue].waiting += 1
        activate(floor, floor.offers[mode].queue)


@inner
def dequeue(net: ShopNetwork, floor: Floor, operation: int) -> None:
    """Count an operation out of its queues."""
    for mode in range(net.operations[operation].first_mode, net.operations[operation].stop_mode):
        number = floor.offers[mode].queue
        floor.queues[number].waiting -= 1
        if floor.queues[number].waiting == 0:
            for phase in range(PHASES):
                floor.heaps[unsigned(PHASES * number + phase)].count = 0


@inner
def _beats(best: np.record, is_last: bool, cost: float, length: float, row: int) -> bool:
    if is_last != best.is_last:
        return not is_last
    if cost != best.cost:
        return bool(cost < best.cost)
    return bool(length < best.length or (length == best.length and row < best.row))


@inner
def _search_queue(net: ShopNetwork, floor: Floor, run: Run, number: int) -> None:
    """Make a queue's best mode the floor's best, if it is better than that."""
    best, queue = floor.state[0], floor.queues[number]
    can_set_up = queue.setters == NOTHING or first_setter(floor, queue) != NOTHING
    for phase in range(PHASES):
        heap = floor.heaps[unsigned(PHASES * number + phase)]
        node, is_short = 1, heap.count <= _SHORT
        while 0 < node <= heap.count:
            entry, descends = entry_at(floor.entries, heap, node), False
            mode = unsigned(entry.tag)
            offer, task = floor.offers[mode], run.tasks[net.modes[mode].operation]
            cost = entry.key - (best.ticks if phase == EARLY else 0)
            if entry.key < np.inf and (task.mode != NOTHING or _phase(floor, task) != phase):
                remove(floor.entries, heap, node)
                if task.mode == NOTHING:
                    _file(floor, run.points, task, mode)
                if node <= heap.count:
                    continue
            elif entry.key < np.inf and _beats(best, phase == LAST, cost, offer.length, offer.row):
                setup, descends = setup_time(net, floor.stations[queue.station].last, mode), True
                cost, length = cost + in_ticks(floor, run.per_setup[mode] * setup), in_ticks(floor, offer.work + setup)
                if (can_set_up or setup <= 0) and _beats(best, phase == LAST, cost, length, offer.row):
                    best.mode, best.setup = mode, setup
                    best.is_last, best.cost, best.length, best.row = phase == LAST, cost, length, offer.row
            node = node + 1 if is_short else next_node(node, heap.count, descends)


@inner
def choose(net: ShopNetwork, floor: Floor, run: Run, soon: float) -> int:
    """Return the best mode that can begin by the moment `soon`, or NOTHING. Its set-up is left in the floor's state."""
    state, active, k = floor.state[0], floor.active, 0
    state.mode, state.is_last, state.cost = NOTHING, True, np.inf
    while k < state.live:
        number = active[k]
        queue = floor.queues[number]
        station = floor.stations[queue.station]
        is_idle = queue.waiting > 0 and not station.is_busy
        is_open = station.available <= soon and (queue.is_instant or floor.is_open[station.calendar])
        if is_idle and is_open and can_be_staffed(floor, queue):
            _search_queue(net, floor, run, number)
            k += 1
            continue
        state.live -= 1  # Nothing but a new event can change that.
        active[k], active[state.live] = active[state.live], number
        if not is_idle:
            state.active -= 1
            active[state.live], queue.is_active = active[state.active], False
    return signed(state.mode)
