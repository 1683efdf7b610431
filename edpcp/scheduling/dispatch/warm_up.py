"""Importing this module runs the kernel once, which compiles it, or loads its code from disk."""

from __future__ import annotations

from edpcp.scheduling.compiling.smallest import smallest_shop
from edpcp.scheduling.dispatch.kernels import CACHE
from edpcp.scheduling.dispatch.rules import Rulebook
from edpcp.scheduling.dispatch.simulator import DispatchSimulator
from edpcp.scheduling.shop.objectives import Objective

with CACHE.warming_up():
    _simulator = DispatchSimulator(smallest_shop())
    _simulator.mean_run(Rulebook(_simulator, Objective.ON_TIME).edd())
