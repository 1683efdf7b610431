"""How a long solve tells of a better decision, without knowing who listens."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@contextlib.contextmanager
def listening(listener: Callable[[float], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(value: float) -> None:
    """Tell of the best value so far, in the problem's own sense. A sample's optimum is no such value."""
    if listener := _listener.get():
        listener(value)
