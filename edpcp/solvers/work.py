"""Counting what solves cost, in repeatable units of about a second. The clock would make a seed's result vary."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Meter:
    work: float = 0.0


_running: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


@contextlib.contextmanager
def metered() -> Iterator[Meter]:
    """Count what is charged inside."""
    meter = Meter()
    token = _running.set((*_running.get(), meter))
    try:
        yield meter
    finally:
        _running.reset(token)


@contextlib.contextmanager
def unmetered() -> Iterator[None]:
    token = _running.set(())
    try:
        yield
    finally:
        _running.reset(token)


def charge(work: float) -> None:
    for meter in _running.get():
        meter.work += work
