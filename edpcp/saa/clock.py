"""The one guard that holds a step of a run to the time limit and to Ctrl-C.

Our own loops look at the clock, and solvers are told when to stop. But a user's function, or a call into SciPy, can
take any time. So an alarm ends a step that is overdue, as Ctrl-C would, and the run goes on with what it has.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from edpcp.solvers.limits import Limits, TimeUp

T = TypeVar("T")
Stop = TimeUp | KeyboardInterrupt

GRACE = 0.7  # seconds past its deadline, in which a step may still end by itself
# An exception in the middle of these would leave a module half imported, or a lock held. The alarm waits for them.
_FRAGILE_PACKAGES = {"importlib", "numba", "llvmlite", "threading", "concurrent", "loky", "distributed", "logging"}
_RETRY_EVERY = 0.1  # seconds


class _Overdue(BaseException):
    """It is no `Exception`, so that a user's own `except Exception` cannot take it for a failed simulation."""


def in_time(
    step: Callable[[], T], limits: Limits, otherwise: Callable[[Stop], T], *, may_end: Callable[[], bool] = lambda: True
) -> T:
    """Return what `step` gives. If the clock or Ctrl-C ends it, return what `otherwise` makes of that.

    An overdue step runs on for as long as `may_end` says that nothing could take its place.
    """
    alarm = _Alarm(limits.remaining() + GRACE, may_end, sys._getframe())
    try:
        try:
            alarm.start()
            return step()
        finally:
            alarm.silence()
    except (_Overdue, TimeUp, KeyboardInterrupt) as stop:
        alarm.silence()  # It may have rung just as it was silenced.
        return otherwise(TimeUp() if isinstance(stop, _Overdue) else stop)


class _Alarm(threading.Thread):
    """Raises `_Overdue` in the thread that made it. Compiled code meets the exception only when it returns."""

    def __init__(self, seconds: float, may_end: Callable[[], bool], guard: FrameType) -> None:
        super().__init__(daemon=True, name="alarm")
        self._seconds, self._may_end, self._guard = min(seconds, threading.TIMEOUT_MAX), may_end, guard
        self._owner, self._silenced = threading.get_ident(), threading.Event()

    def run(self) -> None:
        """Wait until the step is overdue and may be ended safely, then raise the exception in its thread."""
        wait = self._seconds
        while not self._silenced.wait(wait):
            wait = _RETRY_EVERY
            if self._may_end() and not self._in_fragile_code():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._owner), ctypes.py_object(_Overdue))
                return

    def silence(self) -> None:
        self._silenced.set()
        if self.is_alive():
            self.join()

    def _in_fragile_code(self) -> bool:
        frame = sys._current_frames().get(self._owner)
        while frame is not None and frame is not self._guard:
            if frame.f_globals.get("__name__", "").partition(".")[0] in _FRAGILE_PACKAGES:
                return True
            frame = frame.f_back
        return False
