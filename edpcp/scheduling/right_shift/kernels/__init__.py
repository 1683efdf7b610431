"""The loops that NumPy cannot vectorise, compiled by numba. They work on plain arrays, and allocate nothing.

Times count from the shop's start, or in a state from its own origin. A *mode* is an operation on one of its
machines. A *row* holds one time for each world, so the innermost loops run over worlds and are vectorised.
"""

from pathlib import Path

from edpcp.scheduling.simulation.kernel_cache import KernelCache

CACHE = KernelCache(
    Path(__file__).parent,
    warm_up="edpcp.scheduling.right_shift.warm_up",
    notice="Compiling the simulator, which takes about half a minute",
)
