"""When a machine works."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

Span = tuple[float, float]
MAX_YEARS = 20  # shifts are laid out this far from the start
WEEKS_IN_A_YEAR = 365.25 / 7
_LEAST_OVERLAP = 1e-6  # of a week, which is under a second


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

    def is_closed_at(self, moment: float) -> bool:
        """Say whether a moment lies in a closed span. The shifts are left aside."""
        return any(begin <= moment < end for begin, end in self.closed)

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

    def after_working(self, start: float, length: float) -> float:
        """Return when so much working time has passed since `start`."""
        spans = self.open_spans(start)
        worked = np.cumsum(spans[:, 1] - spans[:, 0])
        if (k := int(np.searchsorted(worked, length))) == len(spans):
            return start + self.length
        return float(spans[k, 0] + length - (worked[k - 1] if k else 0.0))

    def _shifts_between(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        if not self.shifts:
            return np.array([start]), np.array([end])
        first, last = (math.floor((time - self.shifts[0][0]) / self.week) for time in (start, end))
        spans = np.arange(first - 1, last + 1)[:, None, None] * self.week + np.array(self.shifts)
        return spans[..., 0].ravel(), spans[..., 1].ravel()


def joint_working_time(calendars: Iterable[Calendar], start: float, end: float) -> float:
    """Return how long all these calendars are open together between two times."""
    spans = [each.open_spans(start, end) for each in set(calendars)]
    edges = np.unique(np.concatenate(spans, axis=None))
    is_open = np.all([_depth(edges[:-1], *each.T) > 0 for each in spans], axis=0)
    return float(np.diff(edges)[is_open].sum())


def open_together(calendars: Iterable[Calendar]) -> list[frozenset[Calendar]]:
    """Return the sets of calendars whose shifts overlap at some time of the week. Closed spans are left aside."""
    distinct = list(dict.fromkeys(calendars))
    week = min((each.week for each in distinct if each.shifts), default=1.0)
    spans = [Calendar(each.shifts, each.week).open_spans(0, week) for each in distinct]
    edges = np.unique(np.concatenate([[0, week], *spans], axis=None))
    moments = (edges[:-1] + edges[1:])[np.diff(edges) > _LEAST_OVERLAP * week] / 2
    is_open = np.reshape([_depth(moments, *each.T) > 0 for each in spans], (len(distinct), len(moments)))
    return [frozenset(distinct[k] for k in np.flatnonzero(marks)) for marks in np.unique(is_open.T, axis=0)]


def _depth(times: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return how many spans cover the moment just after each time."""
    return np.searchsorted(np.sort(begins), times, "right") - np.searchsorted(np.sort(ends), times, "right")
