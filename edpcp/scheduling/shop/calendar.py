"""When a machine works."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

Span = tuple[float, float]
MAX_YEARS = 20  # shifts are laid out this far from the start
WEEKS_IN_A_YEAR = 365.25 / 7


@dataclass(frozen=True)
class Calendar:
    """The hours in which a machine works, as numbers on the shop's clock.

    `shifts` are those of one week, and repeat every `week`. Without any, the machine works around the clock. It never
    works in a `closed` span.
    """

    shifts: tuple[Span, ...] = ()
    week: float = math.inf
    closed: tuple[Span, ...] = ()

    @property
    def always_open(self) -> bool:
        """Whether the machine never stops."""
        return not (self.shifts or self.closed)

    @property
    def length(self) -> float:
        """How long after the start the shifts are still known."""
        return MAX_YEARS * WEEKS_IN_A_YEAR * self.week if self.shifts else math.inf

    @property
    def share_open(self) -> float:
        """The share of a week that lies in shifts."""
        return sum(closes - opens for opens, closes in self.shifts) / self.week if self.shifts else 1.0

    def open_spans(self, start: float, end: float = math.inf) -> np.ndarray:
        """Return a row of opening and closing time for each stretch of work from `start`, up to `end` or `length`."""
        end = min(end, start + self.length)
        opens, closes = self._shifts_between(start, end)
        shut = np.array([(-math.inf, start), *self.closed, (end, math.inf)])
        # The machine works wherever it is in a shift, and in no closed span.
        edges = np.unique(np.concatenate([opens, closes, shut.ravel()]))
        working = (_depth(edges, opens, closes) > 0) & (_depth(edges, shut[:, 0], shut[:, 1]) == 0)
        return edges[np.flatnonzero(np.diff(working, prepend=False))].reshape(-1, 2)

    def working_time(self, start: float, end: float) -> float:
        """Return how long the machine works between two times."""
        return float(np.diff(self.open_spans(start, end)).sum())

    def _shifts_between(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        if not self.shifts:
            return np.array([start]), np.array([end])
        first, last = (math.floor((time - self.shifts[0][0]) / self.week) for time in (start, end))
        spans = np.arange(first - 1, last + 1)[:, None, None] * self.week + np.array(self.shifts)
        return spans[..., 0].ravel(), spans[..., 1].ravel()


def _depth(times: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return how many spans cover the moment just after each time."""
    return np.searchsorted(np.sort(begins), times, "right") - np.searchsorted(np.sort(ends), times, "right")
