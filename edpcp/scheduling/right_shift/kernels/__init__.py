"""The loops of right-shift that NumPy cannot vectorise, in the manner of `timing/kernels`.

In the search, times count from an origin of its own. These files take nothing from outside the two folders, because the
cache's digest covers only those. `tests/plain_shop.py` does the same work in plain Python.
"""

from pathlib import Path

from edpcp.scheduling.simulation.kernel_cache import KernelCache
from edpcp.scheduling.timing.kernels import CACHE as SHARED_CACHE

CACHE = KernelCache(
    Path(__file__).parent,
    warm_up="edpcp.scheduling.right_shift.warm_up",
    notice="Compiling the simulator, which takes about a quarter of a minute",
    builds_on=SHARED_CACHE,
)
CREW_CACHE = KernelCache(
    Path(__file__).parent,
    warm_up="edpcp.scheduling.right_shift.crews.warm_up",
    notice="Compiling the simulator for people, tools and projects, which takes about a quarter of a minute",
    builds_on=SHARED_CACHE,
)
