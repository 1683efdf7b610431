"""Calls into native solvers that stay responsive to Ctrl-C and to the clock."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from edpcp.saa.problem import Limits

T = TypeVar("T")
GRACE = 0.4


def call_native(
    solve: Callable[[], T], limits: Limits, stop: Callable[[], object] | None = None
) -> tuple[T | None, bool]:
    """Run `solve` off the main thread. Return its result, and whether Ctrl-C ended it.

    The result is None if the solver did not stop in time. It then runs on in a daemon thread until its own
    time limit, because native code cannot be killed.
    """
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(solve())
        except BaseException as error:
            future.set_exception(error)

    interrupted = False
    try:
        threading.Thread(target=work, daemon=True, name="native solver").start()
        while not future.done() and not limits.expired():
            wait([future], timeout=min(0.1, limits.remaining()))
    except KeyboardInterrupt:
        interrupted = True
    patience = time.time() + (GRACE if stop or not interrupted else 0)
    while not future.done() and time.time() < patience:
        if stop:
            stop()
        wait([future], timeout=0.02)
    return (future.result() if future.done() else None), interrupted


def call_highs(
    cost: Any, matrix: Any, sides: Any, bounds: Any, integer: Any, limits: Limits, **options: Any
) -> tuple[Any, bool]:
    """Minimise with SciPy's HiGHS, as `call_native` does."""
    from scipy import optimize

    options = {"time_limit": min(limits.remaining(), 1e9), "mip_rel_gap": 1e-7, **options}
    rows = [optimize.LinearConstraint(matrix, *sides)] if matrix.shape[0] else []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on to HiGHS, and says so.
        return call_native(
            lambda: optimize.milp(cost, constraints=rows, integrality=integer, bounds=bounds, options=options), limits
        )
