"""The calendars, set-ups and links that the policies' kernels share, compiled by numba.

Kernels work on plain arrays, and allocate nothing. A *mode* is an operation on one of its machines. A *row* holds one
time for each world, so the innermost loops run over worlds and are vectorised. Times count from the shop's start. An
argument named `spare` is scratch space of `SPARE_ROWS` rows.

These files take nothing from outside this folder, because the cache's digest covers only the folder.
"""

from pathlib import Path

from edpcp.scheduling.simulation.kernel_cache import KernelCache

CACHE = KernelCache(Path(__file__).parent, warm_up="edpcp.scheduling.timing.warm_up")
