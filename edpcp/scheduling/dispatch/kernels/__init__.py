"""The discrete-event simulation of a shop floor under dispatch, compiled in the manner of `timing/kernels`.

It runs one world at a time, since the order of the work differs between worlds. `events.py` is the entry.
These files take nothing from outside the two folders, because the cache's digest covers only those.
`tests/plain_dispatch.py` does the same work in plain Python.
"""

from pathlib import Path

from edpcp.scheduling.simulation.kernel_cache import KernelCache
from edpcp.scheduling.timing.kernels import CACHE as SHARED_CACHE

CACHE = KernelCache(
    Path(__file__).parent,
    warm_up="edpcp.scheduling.dispatch.warm_up",
    notice="Compiling the simulator for dispatching, which takes some seconds",
    builds_on=SHARED_CACHE,
)
