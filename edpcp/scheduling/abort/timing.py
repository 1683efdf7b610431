"""The best starts for an order of jobs under the abort policy, by dynamic programming over the ticks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edpcp.scheduling.abort.kernels.rows import NONE, retime
from edpcp.scheduling.abort.rewards import Rewards
from edpcp.scheduling.abort.windows import Windows
from edpcp.scheduling.simulation.plans import Order


def best_starts(rewards: Rewards, orders: Sequence[Order]) -> Windows:
    """Return the best window of each job that is worth running, in order. Ties go to the earliest and shortest."""
    table, counts = rewards.table, [len(order) for order in orders]
    jobs = np.array([job for order in orders for job in order], dtype=np.int64)
    runs, edges = np.empty((len(jobs), 2), dtype=np.int64), np.cumsum([0, *counts])
    bands, rows = np.empty(rewards.band_size), np.empty((2, rewards.row_size))
    for machine, part in enumerate(map(slice, edges, edges[1:])):
        retime(table, machine, jobs[part], bands, rows, runs[part])
    running = runs[:, 0] != NONE
    machines = np.repeat(np.arange(len(orders)), counts)
    window, start = runs[running].T
    return Windows(jobs[running], machines[running], table.length[window], start, start, table.reward[window])
