"""The machines' orders of jobs, with forward and backward rows that value a change without retiming the order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.compiling import inner, kernel, shared, signed
from edpcp.scheduling.abort.kernels.rows import EQUAL, NONE, WindowTable, append, best_sum, fill, prepend

AHEAD, BEHIND = 0, 1  # the two sides: a job with all before it, and a job with all after it


class Sequences(NamedTuple):
    """Every job in an order runs. `home` is its machine, or NONE.

    A job keeps its two rows over its own band, less their best values, which are its `levels`. A change then alters
    the rows of a few neighbours, and only the levels of the others.
    """

    order: np.ndarray  # by machine and position
    sizes: np.ndarray  # of the orders
    home: np.ndarray
    bands: np.ndarray  # by side
    levels: np.ndarray  # by side and job
    rows: np.ndarray  # scratch: one for each side, and one more


@inner
def value_of(sequences: Sequences, machine: int) -> float:
    """Return the total reward of a machine's jobs, at their best starts."""
    return sequences.levels[BEHIND, sequences.order[machine, 0]] if sequences.sizes[machine] else 0.0


@inner
def job_at(sequences: Sequences, machine: int, position: int) -> int:
    """Return the job at a position on a machine, or NONE beyond either end."""
    return sequences.order[machine, position] if 0 <= position < sequences.sizes[machine] else NONE


@inner
def _load(table: WindowTable, sequences: Sequences, side: int, neighbour: int, job: int) -> float:
    """Spread a neighbour's row over the job's band, and return its level."""
    row = sequences.rows[side, table.opens[job] : table.closes[job] + 1]
    if neighbour == NONE:
        fill(row, 0.0)
        return 0.0
    width, shift = table.closes[neighbour] - table.opens[neighbour], table.opens[job] - table.opens[neighbour]
    kept = sequences.bands[side, table.band[neighbour] + table.opens[neighbour] :]
    for k in range(len(row)):
        row[k] = kept[min(max(k + shift, 0), width)]
    return sequences.levels[side, neighbour]


@shared
def _renew(table: WindowTable, sequences: Sequences, machine: int, side: int, position: int) -> None:
    """Mend one side's rows and levels, from this position outward."""
    step, row = 1 if side == AHEAD else -1, sequences.rows[2]
    changed, settled, rise = position, False, 0.0
    while 0 <= position < sequences.sizes[machine]:
        job = sequences.order[machine, position]
        if not settled:
            level = _load(table, sequences, side, job_at(sequences, machine, position - step), job)
            if side == AHEAD:
                append(table, job, machine, sequences.rows[side], row)
            else:
                prepend(table, job, machine, sequences.rows[side], row)
            best = row[table.closes[job] if side == AHEAD else table.opens[job]]
            rise, settled = level + best - sequences.levels[side, job], position != changed
            for tick in range(table.opens[job], table.closes[job] + 1):
                new, old = row[tick] - best, sequences.bands[side, table.band[job] + tick]
                settled = settled and old - EQUAL <= new <= old + EQUAL
                sequences.bands[side, table.band[job] + tick] = new
        sequences.levels[side, job] += rise
        position += step


@shared
def take_out(table: WindowTable, sequences: Sequences, job: int) -> int:
    """Remove a job from its machine, update that machine's rows, and return the position that the job had."""
    machine, position = sequences.home[job], 0
    order = sequences.order[machine]
    while order[position] != job:
        position += 1
    sequences.sizes[machine] -= 1
    for k in range(position, sequences.sizes[machine]):
        order[k] = order[k + 1]
    sequences.home[job] = NONE
    _renew(table, sequences, machine, signed(AHEAD), position)
    _renew(table, sequences, machine, signed(BEHIND), position - 1)
    return position


@shared
def put_in(table: WindowTable, sequences: Sequences, job: int, machine: int, position: int) -> None:
    """Insert a job at a position on a machine, and update that machine's rows."""
    order = sequences.order[machine]
    for k in range(sequences.sizes[machine], position, -1):
        order[k] = order[k - 1]
    order[position], sequences.home[job] = job, machine
    sequences.sizes[machine] += 1
    for side in range(2):
        _renew(table, sequences, machine, side, position)


@kernel
def append_jobs(table: WindowTable, sequences: Sequences, jobs: np.ndarray, machines: np.ndarray) -> None:
    """Put each job last on its machine. They must all fit."""
    for k in range(len(jobs)):
        put_in(table, sequences, jobs[k], machines[k], sequences.sizes[machines[k]])


@inner
def may_go_between(table: WindowTable, job: int, earlier: int, later: int) -> bool:
    """Say whether the jobs' bands allow this order at all. Either neighbour may be NONE."""
    if earlier != NONE and table.opens[earlier] >= table.closes[job]:
        return False
    return later == NONE or table.closes[later] > table.opens[job]


@shared
def value_between(
    table: WindowTable, sequences: Sequences, job: int, machine: int, earlier: int, later: int, needed: float
) -> float:
    """Return a machine's value with the job, and no other, between two of its jobs; or −∞ if `needed` is not passed."""
    level = _load(table, sequences, AHEAD, earlier, job) + _load(table, sequences, BEHIND, later, job)
    before, after = sequences.rows[AHEAD], sequences.rows[BEHIND]
    # Not even the best reward in the shortest window makes up for a start outside low to high.
    shortest, least = table.length[table.begin[machine, job]], needed - level - table.top[machine, job]
    low, high = table.opens[job], table.closes[job] - shortest
    while low <= high and before[low] + after[low + shortest] <= least:
        low += 1
    while low < high and before[high] + after[high + shortest] <= least:
        high -= 1
    best = -np.inf
    for window in range(table.begin[machine, job], table.stop[machine, job] if low <= high else 0):
        first, stop = max(low, table.first[window]), min(high, table.last[window]) + 1
        best = max(best, table.reward[window] + best_sum(before[first:stop], after[first + table.length[window] :]))
    return level + best if level + best > needed else -np.inf
