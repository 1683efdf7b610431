"""The decorators that compile the kernels, and numba's options for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from edpcp.scheduling.timing.kernels import CACHE

F = TypeVar("F", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {
    # Sums may be reordered, which lets them be vectorised. Infinities keep their meaning.
    "fastmath": {"reassoc", "nsz", "nnan", "arcp"},
    "error_model": "numpy",
    # Counting references to the arrays would take longer than the arithmetic on them.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

# Casts. They keep a variable to one type, and a function to one compiled version.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)
single = cast(Callable[[Any], float], np.float32)


def _compiled(function: F, **options: Any) -> F:
    return cast(F, numba.njit(**OPTIONS, **options)(function))


def inner(function: F) -> F:
    """Compile a function that only kernels call, into its callers."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def shared(function: F) -> F:
    """Compile a function that only kernels call, once for all of them."""
    return _compiled(function, no_cpython_wrapper=True)


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep its code on disk."""
    return cast(F, CACHE.kept(function, **OPTIONS))
