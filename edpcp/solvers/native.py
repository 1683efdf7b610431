"""Calls into native solvers that stay responsive to Ctrl-C and to the clock."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from edpcp.solvers.limits import Limits

T = TypeVar("T")
GRACE = 0.4  # seconds that a solver is given to stop
_LOOK_EVERY, _STOP_EVERY = 0.1, 0.02  # seconds between looks at the clock, and between requests to stop


class SolverThread(threading.Thread):
    """A thread that runs a native solver. The command looks for these before it exits."""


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
        SolverThread(target=work, daemon=True).start()
        while not future.done() and not limits.expired():
            wait([future], timeout=min(_LOOK_EVERY, limits.remaining()))
    except KeyboardInterrupt:
        interrupted = True
    patience = time.time() + (GRACE if stop or not interrupted else 0)
    while not future.done() and time.time() < patience:
        if stop:
            stop()
        wait([future], timeout=_STOP_EVERY)
    return (future.result() if future.done() else None), interrupted
