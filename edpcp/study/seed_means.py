"""Means over the seeds of a study, with intervals that hold where few seeds carry all the variation.

Student's interval is too narrow in two cases, and is widened in those alone. Both allowances rest on the share of seeds
that a study of this size could miss altogether.

- Few seeds differ from the median, as with a rule that seldom fails. The missed seeds are put at the ends of a given
  range. This allowance joins Student's as an independent error would, and it falls to nothing once
  `ENOUGH_DIFFERING` seeds differ.
- The values reach further on one side of their mean than on the other. The missed seeds are put on that side, by that
  much further.
"""

from __future__ import annotations

import warnings

import numpy as np
from scipy import special

ERROR = 0.05  # of a comparison's own intervals, whatever the rules promise
ENOUGH_DIFFERING = 10
UNSEEN_REGRET = 2.0  # An unseen regret, or difference of regrets, is at most this times the largest seen, or times τ.
_ROUNDING = 1e-9  # of the range; values this close count as equal
_LEAST_P, _BISECTIONS = 1e-12, 30


class SeedMeans:
    """The means of the rows of `values`, which has a column for each seed and NaN for a missing run.

    An unseen value of each row is taken to lie between -`down` and `up`.
    """

    def __init__(self, values: np.ndarray, down: np.ndarray, up: np.ndarray) -> None:
        self.count = np.isfinite(values).sum(axis=1)
        ordered = np.sort(values, axis=1)  # NaN comes last.
        rows, last = np.arange(len(values)), (self.count - 1).clip(min=0)
        least, median, most = ordered[:, 0], ordered[rows, last // 2], ordered[rows, last]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Too few values give NaN.
            self.mean = np.nanmean(values, axis=1)
            self._error = np.nanstd(values, axis=1, ddof=1) / np.sqrt(self.count)
        differing = (abs(values - median[:, None]) > _ROUNDING * (down + up)[:, None]).sum(axis=1)
        doubt = (1 - differing / ENOUGH_DIFFERING).clip(min=0)
        self._to_the_ends = doubt * np.array([self.mean + down, up - self.mean]).clip(min=0)  # below and above
        lopsided = (most - self.mean) - (self.mean - least)
        self._further = np.array([-lopsided, lopsided]).clip(min=0)

    def limits(self, error: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the two-sided limits that fail with this chance. They are infinite for a single seed."""
        count = self.count.clip(min=2)
        half = np.where(self.count == 1, np.inf, -special.stdtrit(count - 1, error / 2) * self._error)
        missed = -np.expm1(np.log(error / 2) / count)
        below, above = np.maximum(np.hypot(half, missed * self._to_the_ends), half + missed * self._further)
        return self.mean - below, self.mean + above

    def p_values(self) -> np.ndarray:
        """Return the least error at which each interval excludes 0, by bisection. A row with no values has NaN."""
        holds, excludes = np.full(len(self.mean), _LEAST_P), np.ones(len(self.mean))
        for _ in range(_BISECTIONS):
            error = np.sqrt(holds * excludes)
            low, high = self.limits(error)
            is_clear = (low > 0) | (high < 0)
            holds, excludes = np.where(is_clear, holds, error), np.where(is_clear, error, excludes)
        return np.where(self.count > 0, excludes, np.nan)


def regret_means(regrets: np.ndarray, tau: float) -> SeedMeans:
    """Return the means of rows of regrets, which have no unseen value below 0."""
    return SeedMeans(regrets, np.zeros(len(regrets)), UNSEEN_REGRET * np.nan_to_num(regrets).max(axis=1).clip(min=tau))
