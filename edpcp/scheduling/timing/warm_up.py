"""Importing this module runs the shared kernels once, which compiles them, or loads their code from disk."""

from __future__ import annotations

from edpcp.scheduling.compiling.smallest import smallest_shop
from edpcp.scheduling.timing.kernels import CACHE
from edpcp.scheduling.timing.routing import Routing

with CACHE.warming_up():
    _routing = Routing(smallest_shop())
    _routing.soonest(_routing.shop.mean_world())
