"""The signals that end a command. Each acts as Ctrl-C does, so the best decision so far is still written."""

from __future__ import annotations

import math
import signal
import time
from dataclasses import dataclass

_HANG_UP = getattr(signal, "SIGHUP", None)  # A terminal sends it when it is closed. Windows has none.
_TOGETHER = 1.0  # seconds within which several signals are one request: a shell or a log-out sends two


@dataclass
class _SignalState:
    latest: float = -math.inf
    ending: bool = False
    hung_up: bool = False


_state = _SignalState()


def listen() -> None:
    """Have SIGINT, SIGTERM and SIGHUP raise KeyboardInterrupt."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # as in a shell's background job
        signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, _interrupt)
    if _HANG_UP is not None and signal.getsignal(_HANG_UP) is not signal.SIG_IGN:  # nohup has it ignored.
        signal.signal(_HANG_UP, _interrupt)


def outlast_terminal() -> None:
    """Let the command finish even if its terminal is closed from here on."""
    _state.ending = True


def hung_up() -> bool:
    """Say whether the command's terminal has been closed."""
    return _state.hung_up


def _interrupt(number: int, _: object) -> None:
    _state.hung_up |= number == _HANG_UP
    now = time.monotonic()
    if (number == _HANG_UP and _state.ending) or now - _state.latest < _TOGETHER:
        return
    _state.latest, _state.ending = now, True
    raise KeyboardInterrupt
