"""How long a solver may work, and why it stopped."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

T = TypeVar("T")
Status = Literal["optimal", "limit", "interrupt", "infeasible"]


class TimeUp(Exception):
    """The deadline passed in work that has no partial result."""


@dataclass(frozen=True)
class Limits:
    """The work and the time that a solve may take.

    `work` is deterministic, in CP-SAT's units of about a second. `deadline` is a value of `time.time()`.
    """

    work: float = math.inf
    deadline: float = math.inf

    def remaining(self) -> float:
        """Return the seconds until the deadline, or 0 after it."""
        return max(0.0, self.deadline - time.time())

    def expired(self) -> bool:
        """Return whether the deadline has passed. The limit on work plays no part."""
        return time.time() >= self.deadline

    def check(self) -> None:
        """Raise `TimeUp` if the deadline has passed."""
        if self.expired():
            raise TimeUp

    def in_time(self, steps: Iterable[T]) -> Iterator[T]:
        """Yield the first step, and then each further one unless the deadline has passed."""
        for step in steps:
            yield step
            if self.expired():
                return

    def share(self, fraction: float) -> Limits:
        """Return limits that end after this fraction of the remaining time."""
        return replace(self, deadline=time.time() + fraction * self.remaining())
