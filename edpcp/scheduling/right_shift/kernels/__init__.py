"""The loops that NumPy cannot vectorise, compiled by numba. They work on plain arrays, and allocate nothing.

A *mode* is an operation on one of its machines. A *row* holds one time for each world, so the innermost loops run over
worlds and are vectorised. Times count from the shop's start, or in the search from an origin of its own. An argument
named `spare` is scratch space of `SPARE_ROWS` rows.

These files take nothing from outside this folder, because the cache's digest covers only the folder.
`tests/plain_shop.py` does the same work in plain Python.
"""

from pathlib import Path

from edpcp.scheduling.simulation.kernel_cache import KernelCache

CACHE = KernelCache(
    Path(__file__).parent,
    warm_up="edpcp.scheduling.right_shift.warm_up",
    notice="Compiling the simulator, which takes about a quarter of a minute",
)
CREW_CACHE = KernelCache(
    Path(__file__).parent,
    warm_up="edpcp.scheduling.right_shift.crews.warm_up",
    notice="Compiling the simulator for people, tools and projects, which takes about a quarter of a minute",
)
