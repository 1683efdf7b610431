"""The decorators that mark the kernels, and the switch from plain Python to numba.

The kernels run as plain Python until a shop is large enough, or a study long enough, to repay the compiling.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from edpcp.scheduling.simulation.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
CACHE = KernelCache(
    Path(__file__).parent,
    warm_up="edpcp.scheduling.abort.warm_up",
    notice="Compiling the planner, which takes about ten seconds",
)
_SECONDS_TO_LOAD, _SECONDS_TO_COMPILE = 0.5, 15.0
_OPTIONS: dict[str, Any] = {
    # These let a greatest value be vectorised. Sums keep their order, and so their last digit.
    "fastmath": {"nsz", "nnan"},
    "error_model": "numpy",
    # Counting references to the arrays would take longer than the arithmetic on them.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

signed = cast(Callable[[Any], int], np.int64)  # It keeps a function to one compiled version.


class _Kernel:
    def __init__(self, plain: Callable[..., Any]) -> None:
        self.plain, self.seconds = plain, 0.0
        self.compiled: Callable[..., Any] | None = None
        functools.update_wrapper(self, plain)

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is not None:
            return self.compiled(*arguments)
        began = time.perf_counter()
        result = self.plain(*arguments)
        self.seconds += time.perf_counter() - began
        return result


KERNELS: list[_Kernel] = []
_HELPERS: list[tuple[Callable[..., Any], bool]] = []


def kernel(function: F) -> F:
    """Mark a function that Python calls."""
    KERNELS.append(_Kernel(function))
    return cast(F, KERNELS[-1])


def inner(function: F) -> F:
    """Mark a function that kernels call, to be compiled into its callers."""
    _HELPERS.append((function, True))
    return function


def shared(function: F) -> F:
    """Mark a function that kernels call, to be compiled once for all of them."""
    _HELPERS.append((function, False))
    return function


@contextlib.contextmanager
def handed_to_numba() -> Iterator[None]:
    """Have each kernel compiled, or loaded from disk, at its next call. If that is cut short, all stay plain Python."""
    from numba.extending import register_jitable

    for function, inlined in _HELPERS:
        register_jitable(forceinline=inlined, **_OPTIONS)(function)
    for each in KERNELS:
        each.compiled = CACHE.kept(each.plain, **_OPTIONS)
    try:
        yield
    except BaseException:  # Otherwise a run that Ctrl-C has ended would go on compiling to finish its plan.
        for each in KERNELS:
            each.compiled = None
        raise


def use_compiled() -> None:
    """Run the kernels through numba from here on."""
    importlib.import_module(CACHE.warm_up)


def would_repay() -> bool:
    """Say whether plain Python has by now taken longer than numba would take to get ready."""
    spent = sum(each.seconds for each in KERNELS)
    return spent > _SECONDS_TO_LOAD and (spent > _SECONDS_TO_COMPILE or CACHE.is_compiled())
