"""The Lagrangian subproblem: each machine's longest path through time, by dynamic programming.

A job may run any number of times. Each run makes a *profit*, which is its window's reward less the job's price.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.compiling import inner, kernel, signed
from edpcp.scheduling.abort.kernels.rows import NONE, WindowTable, fill

JOB, MACHINE, START, LENGTH = range(4)  # the columns of `Paths.runs`


class Paths(NamedTuple):
    """`before` and `after` have a row for each machine, and `runs` one for each run on the paths.

    `profit` is scratch, and zero between calls. It has one machine's best profit by length and start.
    """

    before: np.ndarray
    after: np.ndarray
    runs: np.ndarray
    profit: np.ndarray
    next_run: np.ndarray  # scratch: the first run that starts at each tick or later


@inner
def _list_profits(table: WindowTable, machine: int, job_prices: np.ndarray, profit: np.ndarray) -> tuple[int, int]:
    """Fill `profit`. Return the shortest and the longest window that makes any."""
    shortest, longest = len(profit), 0
    for job in range(len(job_prices)):
        if table.top[machine, job] <= job_prices[job]:
            continue
        for window in range(table.begin[machine, job], table.stop[machine, job]):
            gain, length = table.reward[window] - job_prices[job], table.length[window]
            if gain > 0:
                shortest, longest = min(shortest, length), max(longest, length)
                starts = profit[length, table.first[window] : table.last[window] + 1]
                for k in range(len(starts)):
                    starts[k] = max(starts[k], gain)
    return shortest, longest


@inner
def _trace_path(paths: Paths, machine: int, shortest: int, run_count: int) -> int:
    """Add the runs on the machine's longest path, as yet with no jobs. Return the new number of runs."""
    profit, after, free_from = paths.profit, paths.after[machine], 0
    for tick in range(profit.shape[1]):
        paths.next_run[tick] = run_count
        if tick >= free_from and after[tick] > after[tick + 1]:
            length = shortest
            while profit[length, tick] + after[tick + length] < after[tick]:
                length += 1
            paths.runs[run_count, JOB], paths.runs[run_count, MACHINE] = NONE, machine
            paths.runs[run_count, START], paths.runs[run_count, LENGTH] = tick, length
            run_count, free_from = run_count + 1, tick + length
    return run_count


@inner
def _name_jobs(table: WindowTable, machine: int, job_prices: np.ndarray, paths: Paths) -> None:
    """Give each of the machine's runs to the first job that makes its profit."""
    for job in range(len(job_prices)):
        for run in range(paths.next_run[table.opens[job]], paths.next_run[table.closes[job]]):
            start, length = paths.runs[run, START], paths.runs[run, LENGTH]
            profit = paths.profit[length, start]
            if table.top[machine, job] - job_prices[job] < profit or paths.runs[run, JOB] != NONE:
                continue
            for window in range(table.begin[machine, job], table.stop[machine, job]):
                fits = table.length[window] == length and table.first[window] <= start <= table.last[window]
                if fits and table.reward[window] - job_prices[job] == profit:
                    paths.runs[run, JOB] = job


@kernel
def longest_paths(table: WindowTable, prices: np.ndarray, paths: Paths, both_ways: bool) -> int:
    """Write `after` and `runs`, and `before` too if `both_ways`. Return the number of runs.

    `prices` are by machine and job.
    """
    profit, ticks, run_count = paths.profit, paths.profit.shape[1], signed(0)
    for machine in range(len(prices)):
        shortest, longest = _list_profits(table, machine, prices[machine], profit)
        before, after = paths.before[machine], paths.after[machine]
        for tick in range(ticks - 1, -1, -1):
            best = after[tick + 1]
            for length in range(shortest, longest + 1):
                best = max(best, profit[length, tick] + after[tick + length])
            after[tick] = best
        if both_ways:
            fill(before, 0.0)
            for tick in range(ticks):
                before[tick + 1] = max(before[tick + 1], before[tick])
                for length in range(shortest, longest + 1):
                    before[tick + length] = max(before[tick + length], before[tick] + profit[length, tick])
        run_count = _trace_path(paths, machine, shortest, run_count)
        _name_jobs(table, machine, prices[machine], paths)
        for length in range(shortest, longest + 1):
            fill(profit[length], 0.0)
    return run_count
