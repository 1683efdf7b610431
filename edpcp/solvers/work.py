"""Counts what solves cost, in deterministic units of about a second. Timing them would make a seed's result vary."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Meter:
    """The work that has been charged so far inside one `metered` block."""

    work: float = 0.0


_running: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


@contextlib.contextmanager
def metered() -> Iterator[Meter]:
    """Yield a meter that adds up the work charged inside the block. Blocks may be nested."""
    meter = Meter()
    token = _running.set((*_running.get(), meter))
    try:
        yield meter
    finally:
        _running.reset(token)


@contextlib.contextmanager
def unmetered() -> Iterator[None]:
    """Hide the work that is charged inside the block from the enclosing meters."""
    token = _running.set(())
    try:
        yield
    finally:
        _running.reset(token)


def charge(work: float) -> None:
    """Add work to the meter of every enclosing `metered` block."""
    for meter in _running.get():
        meter.work += work
