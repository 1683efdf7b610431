"""The decorator that keeps the code of dispatch's kernel on disk, and the processor's own ways to count bits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from numba import extending, types
from numba.cpython.unsafe import numbers

from edpcp.scheduling.dispatch.kernels import CACHE
from edpcp.scheduling.timing.kernels.compiling import OPTIONS, F

_intrinsic: Callable[[Any], Callable[..., int]] = extending.intrinsic  # A call leaves out the first parameter.
lowest_bit: Callable[..., int] = numbers.trailing_zeros


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep its code on disk."""
    return cast(F, CACHE.kept(function, **OPTIONS))


@_intrinsic
def bit_count(_: Any, word: Any) -> Any:
    """Return how many bits of a word are set."""
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.ctpop(*arguments)
