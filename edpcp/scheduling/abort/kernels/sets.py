"""Listing every set of jobs that one machine could run in a plan that beats the incumbent.

It is a dynamic program over subsets (Held and Karp, 1962), pruned by the Lagrangian bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.compiling import inner, kernel, signed
from edpcp.scheduling.abort.kernels.rows import NONE, WindowTable, append, best_sum, fill, prepend, raise_to

TOO_MANY = -1
_STRIDES = 1021  # Masks come in runs, which a stride of one through the hash table would pile up.


class JobSets(NamedTuple):
    """A set has a bit for each job in its mask, and a row of its best profit in any order. Smaller sets come first."""

    masks: np.ndarray
    costs: np.ndarray
    before: np.ndarray
    slots: np.ndarray  # scratch: a hash table of the masks, of a prime size or with a slot for each
    onward: np.ndarray  # scratch: a row for each job, and one more


@inner
def _slot_of(sets: JobSets, mask: int) -> int:
    slot = mask % len(sets.slots)
    while sets.slots[slot] != NONE and sets.masks[sets.slots[slot]] != mask:
        slot = (slot + 1 + mask % _STRIDES) % len(sets.slots)
    return slot


@kernel
def list_sets(
    table: WindowTable,
    machine: int,
    prices: np.ndarray,
    extra: np.ndarray,
    slack: float,
    after: np.ndarray,
    needed: float,
    sets: JobSets,
) -> int:
    """List the sets that may lead to a profit of `needed`, and return their number, or TOO_MANY.

    `after` is a limit on what other jobs could add. `prices` and `extra` are by job.
    """
    row = sets.onward[len(prices)]
    for job in range(len(prices)):
        prepend(table, job, machine, after, sets.onward[job])
    count, done = 1, 0
    sets.slots[0], sets.masks[0], sets.costs[0] = 0, 0, 0.0
    fill(sets.before[0], 0.0)
    while done < count:
        before = sets.before[done]
        for job in range(len(prices)):
            mask, cost = sets.masks[done] | 1 << job, sets.costs[done] + extra[job]
            opens, stop = table.opens[job], table.closes[job] + 1
            if mask == sets.masks[done] or cost > slack or cost == np.inf:
                continue
            if best_sum(before[opens:stop], sets.onward[job, opens:stop]) - prices[job] < needed:
                continue
            slot = _slot_of(sets, mask)
            if sets.slots[slot] == NONE:
                if count == len(sets.masks):
                    return TOO_MANY
                sets.slots[slot], sets.masks[count], sets.costs[count] = count, mask, cost
                fill(sets.before[count], -np.inf)
                count += 1
            append(table, job, machine, before, row)
            fill(row[stop:], row[stop - 1])
            raise_to(sets.before[sets.slots[slot], opens:], row[opens:], -prices[job])
        done += 1
    return count


@kernel
def put_in_order(
    table: WindowTable, machine: int, prices: np.ndarray, sets: JobSets, mask: int, order: np.ndarray
) -> None:
    """Write the best order of one of the sets that were listed at these prices."""
    after, row = sets.onward[0], sets.onward[1]
    fill(after, 0.0)
    for position in range(len(order) - 1, -1, -1):
        best, last = -np.inf, signed(0)
        for job in range(len(table.opens)):
            others = sets.slots[_slot_of(sets, mask ^ 1 << job)] if mask >> job & 1 else NONE
            if others != NONE:
                prepend(table, job, machine, after, row)
                opens, stop = table.opens[job], table.closes[job] + 1
                value = best_sum(sets.before[others, opens:stop], row[opens:stop]) - prices[job]
                if value > best:
                    best, last = value, job
        prepend(table, last, machine, after, row)
        for tick in range(len(after)):
            after[tick] = row[min(max(tick, table.opens[last]), table.closes[last])]
        order[position], mask = last, mask ^ 1 << last
