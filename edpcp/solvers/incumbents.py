"""Lets a long solve report each better value that it finds, such as to a progress bar, without knowing who listens."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@contextlib.contextmanager
def listening(listener: Callable[[float], None]) -> Iterator[None]:
    """Call `listener` with each value that is announced inside the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(value: float) -> None:
    """Report the value of the best decision so far, in the problem's own sense. A sample's optimum is not one."""
    if listener := _listener.get():
        listener(value)
