"""Which people and tools are at work, and which of them an operation takes: the first listed that meet its demands."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.dispatch.kernels.compiling import bit_count, lowest_bit
from edpcp.scheduling.dispatch.kernels.records import AVAILABLE, FREE, TAKEN, WORD, WORKING, Floor
from edpcp.scheduling.timing.kernels.compiling import inner, shared, signed
from edpcp.scheduling.timing.kernels.hours import joint_stretch
from edpcp.scheduling.timing.kernels.records import NOTHING, Hours


@shared
def review_hours(hours: Hours, floor: Floor) -> None:
    """Find the calendars that are open now and the units that are at work, and when any of that next changes."""
    state, soon = floor.state[0], floor.state[0].now + hours.tolerance
    state.next_change = np.inf
    for opening in floor.openings:
        if opening > soon:
            state.next_change = opening
            break
    for calendar in range(len(floor.is_open) - 1):
        floor.calendars[0] = calendar
        opens, closes = joint_stretch(hours, floor.calendars, signed(1), state.now)
        floor.is_open[calendar] = opens <= soon
        state.next_change = min(state.next_change, closes if opens <= soon else opens)
    for word in range(floor.bits.shape[1]):
        floor.bits[AVAILABLE, word] = floor.bits[WORKING, word] = 0
    for unit in range(len(floor.units)):
        is_available = signed(floor.units[unit].available <= soon)
        floor.bits[AVAILABLE, unit // WORD] |= is_available << unit % WORD
        floor.bits[WORKING, unit // WORD] |= (is_available & floor.is_open[floor.units[unit].calendar]) << unit % WORD


@inner
def has(words: np.ndarray, unit: int) -> bool:
    """Say whether a unit is in a set."""
    return bool(words[unit // WORD] >> unit % WORD & 1)


@inner
def _ready(floor: Floor, queue: np.record, word: int) -> int:
    """Return one word of the units that could begin a queue's work now."""
    return signed(floor.bits[FREE, word] & floor.bits[AVAILABLE if queue.is_instant else WORKING, word])


@inner
def first_setter(floor: Floor, queue: np.record) -> int:
    """Return the first of a queue's setters who is free and at work, or NOTHING."""
    for word in range(floor.bits.shape[1]):
        setters = _ready(floor, queue, word) & floor.pools[queue.setters, word]
        if setters:
            return word * WORD + lowest_bit(setters)
    return NOTHING


@inner
def can_be_staffed(floor: Floor, queue: np.record) -> bool:
    """Say whether the units that a queue's work holds are free and at work."""
    for k in range(queue.first_demand, queue.stop_demand):
        demand, count = floor.demands[k], 0
        for word in range(demand.first_word, demand.stop_word):
            count += bit_count(_ready(floor, queue, word) & floor.pools[demand.pool, word])
        if count < demand.count:
            return False
    return not queue.overlaps or _match(floor, queue)


@inner
def take_units(floor: Floor, queue: np.record, held: np.ndarray, is_running: bool) -> None:
    """Fill `held` with the units for a queue's work. The pools of running work have just the units that it holds."""
    if queue.overlaps:
        _match(floor, queue)
    for word in range(len(held)):
        held[word] = floor.bits[TAKEN, word] if queue.overlaps else 0
    for k in range(queue.first_demand, queue.first_demand if queue.overlaps else queue.stop_demand):
        demand = floor.demands[k]
        left = demand.count
        for word in range(demand.first_word, demand.stop_word):
            ready = rest = floor.pools[demand.pool, word] & (-1 if is_running else _ready(floor, queue, word))
            count = min(left, bit_count(ready))
            for _ in range(count):
                rest &= rest - 1
            held[word], left = held[word] | ready ^ rest, left - count


@shared
def _match(floor: Floor, queue: np.record) -> bool:
    """Go through the ready units in order, and put each into the row TAKEN if the demands have room for it.

    Return whether they are all met. This is the greedy algorithm on a transversal matroid, so the order of the demands
    does not matter.
    """
    wanted = count = 0
    for k in range(queue.first_demand, queue.stop_demand):
        floor.demands[k].filled, wanted = 0, wanted + floor.demands[k].count
    for word in range(floor.bits.shape[1]):
        floor.bits[TAKEN, word] = units = 0
        for k in range(queue.first_demand, queue.stop_demand):
            units |= floor.pools[floor.demands[k].pool, word] & _ready(floor, queue, word)
        while units and count < wanted:
            floor.matches[count].unit, floor.matches[count].demand = word * WORD + lowest_bit(units), NOTHING
            if _augment(floor, queue, count):
                floor.bits[TAKEN, word] |= 1 << lowest_bit(units)
                count += 1
            units &= units - 1
    return count == wanted


@inner
def _augment(floor: Floor, queue: np.record, newest: int) -> bool:
    """Find a demand for the newest match, if need be by moving other units along an augmenting path (Kuhn, 1955)."""
    matches, demands, visited, reached = floor.matches, floor.demands, 0, 1
    for k in range(queue.first_demand, queue.stop_demand):
        demands[k].via = NOTHING
    matches[0].visit = newest
    while visited < reached:
        own, visited = matches[visited].visit, visited + 1
        for k in range(signed(queue.first_demand), signed(queue.stop_demand)):
            if demands[k].via != NOTHING or not has(floor.pools[demands[k].pool], matches[own].unit):
                continue
            demands[k].via = own
            if demands[k].filled < demands[k].count:
                demands[k].filled, vacant = demands[k].filled + 1, k
                while vacant != NOTHING:
                    moved = matches[demands[vacant].via]
                    moved.demand, vacant = vacant, moved.demand
                return True
            for other in range(newest):
                if matches[other].demand == k:
                    matches[reached].visit, reached = other, reached + 1
    return False
