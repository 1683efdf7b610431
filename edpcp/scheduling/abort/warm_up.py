"""Importing this module runs every kernel once, which compiles it, or loads its code from disk."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.abort.descent import Descent
from edpcp.scheduling.abort.grid import grid_for
from edpcp.scheduling.abort.kernels.compiling import CACHE, handed_to_numba
from edpcp.scheduling.abort.lagrange import Lagrangian
from edpcp.scheduling.abort.rewards import Rewards
from edpcp.scheduling.abort.set_partitioning import SetPartitioning
from edpcp.scheduling.compiling.smallest import smallest_shop
from edpcp.solvers.limits import Limits
from edpcp.solvers.work import unmetered


def _run_kernels() -> None:
    shop = smallest_shop()
    rewards = Rewards(shop, grid_for(shop, 0.5)[0])
    found = SetPartitioning(rewards, Lagrangian(rewards), least=0.5).best(Limits())
    assert found is not None
    Descent(rewards, found.chosen).run(np.random.default_rng(0), Limits())


# This may happen in the middle of a solve, whose work must repeat.
with CACHE.warming_up(), handed_to_numba(), unmetered():
    _run_kernels()
