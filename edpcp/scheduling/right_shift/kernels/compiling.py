"""The decorators that keep the code of right-shift's kernels on disk."""

from __future__ import annotations

from typing import cast

from edpcp.scheduling.right_shift.kernels import CACHE, CREW_CACHE
from edpcp.scheduling.timing.kernels.compiling import OPTIONS, F


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep its code on disk."""
    return cast(F, CACHE.kept(function, **OPTIONS))


def crew_kernel(function: F) -> F:
    """Do the same for a function that only shops with more than machines need."""
    return cast(F, CREW_CACHE.kept(function, **OPTIONS))
