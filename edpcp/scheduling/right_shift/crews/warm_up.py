"""Importing this module runs every kernel for people and tools once, which compiles it, or loads it from disk."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.compiling.smallest import smallest_shop
from edpcp.scheduling.right_shift.crews.search import CrewAnnealer
from edpcp.scheduling.right_shift.crews.simulator import CrewSimulator
from edpcp.scheduling.right_shift.dispatching import by_rule
from edpcp.scheduling.right_shift.kernels import CREW_CACHE
from edpcp.scheduling.right_shift.tuning import TUNINGS
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.timing.pacing import SearchSchedule
from edpcp.solvers.limits import Limits


def _run_kernels() -> None:
    simulator = CrewSimulator(smallest_shop(operator="P"))
    start, schedule = by_rule(simulator, "edd"), SearchSchedule(1e-4, Limits())
    CrewAnnealer(simulator, Objective.ON_TIME, TUNINGS[Objective.ON_TIME]).run(
        start, schedule, np.random.default_rng(0)
    )


with CREW_CACHE.warming_up():
    _run_kernels()
