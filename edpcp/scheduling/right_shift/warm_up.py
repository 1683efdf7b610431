"""Importing this module runs every kernel once, which compiles it, or loads its code from disk."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.right_shift.dispatching import by_rule
from edpcp.scheduling.right_shift.kernels import CACHE
from edpcp.scheduling.right_shift.search import Annealer, Schedule
from edpcp.scheduling.right_shift.simulator import Simulator
from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.durations import Durations
from edpcp.scheduling.shop.operations import Changeovers, Operations
from edpcp.scheduling.shop.resources import Resources
from edpcp.scheduling.shop.shop import Shop
from edpcp.solvers.limits import Limits


def _smallest_shop() -> Shop:
    zero, one, index = np.zeros((1, 1)), np.ones((1, 1)), np.zeros((1, 1), dtype=int)
    operations = Operations(
        job=index[0],
        names=("",),
        machine=index,
        setup=zero,
        wait=zero,
        row=index,
        worked=np.nan * one[0],
        types=("",),
        after=((),),
    )
    return Shop(
        name="",
        jobs=("",),
        machines=("",),
        operations=operations,
        changeovers=Changeovers.none(1, 1),
        resources=Resources((Calendar(),), zero[0], np.inf * one[0], zero[0]),
        start=0.0,
        release=zero[0],
        due=one[0],
        weight=one[0],
        cost=zero,
        durations=Durations("normal", one, zero),
        release_sd=zero[0],
        due_sd=zero[0],
        cost_sd=zero,
    )


def _run_kernels() -> None:
    simulator = Simulator(_smallest_shop())
    simulator.soonest(simulator.shop.mean_world())
    Annealer(simulator, "on-time").run(by_rule(simulator, "edd"), Schedule(1e-4), Limits(), np.random.default_rng(0))
    CACHE.mark_compiled()


_run_kernels()
