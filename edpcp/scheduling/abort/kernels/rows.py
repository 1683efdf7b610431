"""Carrying a row of values across one job, and the best starts for an order of jobs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.compiling import inner, kernel, shared, signed

EQUAL = 1e-11  # Values this close together are a tie.
NONE = -1  # in place of a window, a job or a position


class WindowTable(NamedTuple):
    """The windows of a job on a machine are those from `begin` to `stop`, shortest first.

    A job's *band* is the ticks from `opens` to `closes`, in which all its windows lie. Where the bands of all jobs are
    kept end to end, tick t of a job is at `band[job] + t`.
    """

    length: np.ndarray
    first: np.ndarray
    last: np.ndarray
    reward: np.ndarray
    begin: np.ndarray  # by machine and job, as are the next two
    stop: np.ndarray
    top: np.ndarray  # the best reward
    opens: np.ndarray
    closes: np.ndarray
    band: np.ndarray


@inner
def raise_to(values: np.ndarray, others: np.ndarray, plus: float) -> None:
    """Raise each value to the matching one of `others` plus a constant, if that is greater."""
    for k in range(len(values)):
        values[k] = max(values[k], others[k] + plus)


@inner
def best_sum(values: np.ndarray, others: np.ndarray) -> float:
    """Return the greatest sum of a value and the matching one of `others`."""
    best = -np.inf
    for k in range(len(values)):
        best = max(best, values[k] + others[k])
    return best


@inner
def fill(values: np.ndarray, value: float) -> None:
    """Set all the values to one number."""
    for k in range(len(values)):
        values[k] = value


@shared
def append(table: WindowTable, job: int, machine: int, before: np.ndarray, row: np.ndarray) -> None:
    """Write, over the job's band, the row of the jobs `before` and then this one."""
    fill(row[table.opens[job] : table.closes[job] + 1], -np.inf)
    for window in range(table.begin[machine, job], table.stop[machine, job]):
        first, stop, length = table.first[window], table.last[window] + 1, table.length[window]
        raise_to(row[first + length : stop + length], before[first:stop], table.reward[window])
    for tick in range(table.opens[job], table.closes[job]):
        row[tick + 1] = max(row[tick + 1], row[tick])


@shared
def prepend(table: WindowTable, job: int, machine: int, after: np.ndarray, row: np.ndarray) -> None:
    """Write, over the job's band, the row of this job and then those `after`."""
    fill(row[table.opens[job] : table.closes[job] + 1], -np.inf)
    for window in range(table.begin[machine, job], table.stop[machine, job]):
        first, stop, length = table.first[window], table.last[window] + 1, table.length[window]
        raise_to(row[first:stop], after[first + length : stop + length], table.reward[window])
    for tick in range(table.closes[job], table.opens[job], -1):
        row[tick - 1] = max(row[tick - 1], row[tick])


@inner
def _best_window(table: WindowTable, job: int, machine: int, bands: np.ndarray, free: int) -> tuple[float, int, int]:
    """Return the value, window and start of the job's best run from tick `free`: the earliest, then the shortest."""
    best, chosen, start = -np.inf, NONE, NONE
    for window in range(table.begin[machine, job], table.stop[machine, job]):
        for tick in range(max(free, table.first[window]), table.last[window] + 1):
            value = table.reward[window] + bands[table.band[job] + tick + table.length[window]]
            if value > best + EQUAL or (value >= best - EQUAL and tick < start):
                best, chosen, start = value, window, tick
    return best, chosen, start


@kernel
def retime(
    table: WindowTable, machine: int, order: np.ndarray, bands: np.ndarray, rows: np.ndarray, runs: np.ndarray
) -> None:
    """Write each job's window and start into `runs`, or NONE where it is best skipped. The others are scratch."""
    after, row = rows[0], rows[1]
    fill(after, 0.0)
    for position in range(len(order) - 1, -1, -1):
        job = order[position]
        for tick in range(table.opens[job], table.closes[job] + 1):
            bands[table.band[job] + tick] = after[tick]
        prepend(table, job, machine, after, row)
        for tick in range(table.closes[job], -1, -1):
            value = row[max(tick, table.opens[job])]
            if tick < table.opens[job] and after[tick] >= value:
                break
            after[tick] = max(after[tick], value)
    free, remaining = signed(0), after[0]
    for position in range(len(order)):
        job = order[position]
        value, window, start = _best_window(table, job, machine, bands, free)
        if value < remaining - EQUAL * (10 + remaining):
            window, start = NONE, NONE
        else:
            free = start + table.length[window]
            remaining = bands[table.band[job] + free]
        runs[position, 0], runs[position, 1] = window, start
