"""The pace of a search, which follows its work unless the clock presses."""

from __future__ import annotations

import time
from collections.abc import Iterator

from edpcp.solvers.limits import Limits

_LEAST_WORK = 1e-9  # keeps a division by the work finite
_GRACE = 0.1  # the share of the time by which the work may lag before the clock sets the pace


class SearchSchedule:
    """The course of one run, from progress `begins` to `ends` of a search that takes `work` from 0 to 1.

    Iterating gives the progress before each step, and the search adds each step's work to `done`. Progress follows
    the work, so that a seed repeats. If the deadline would cut the run short, progress follows the clock instead, so
    that the search still runs its course, and `hurried` becomes true. The clock starts when the schedule is made.
    """

    def __init__(self, work: float, limits: Limits, begins: float = 0.0, ends: float = 1.0) -> None:
        self._asked, self.begins, self._span = max(work, _LEAST_WORK), begins, ends - begins
        self._began, self._allowed, self.done = time.time(), limits.remaining(), 0.0
        self.work = max(min(work, self._allowed / self._span), _LEAST_WORK)
        self.hurried = self.work < work

    def __iter__(self) -> Iterator[float]:
        while True:
            by_work = self.done / (self._asked * self._span)
            by_clock = (time.time() - self._began) / self._allowed if self._allowed else 1.0
            self.hurried |= (by_clock - _GRACE) / (1 - _GRACE) > by_work
            share = max(by_work, by_clock) if self.hurried else by_work
            if share >= 1:
                return
            yield self.begins + share * self._span


def between(first: float, last: float, progress: float) -> float:
    """Interpolate geometrically from `first` at progress 0 to `last` at progress 1, and no further."""
    return first * (last / first) ** min(max(progress, 0.0), 1.0)
