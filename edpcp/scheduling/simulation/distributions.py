"""Distributions that a single duration may have in place of the shop's family: past records, or one from SciPy."""

from __future__ import annotations

import math
import warnings
from typing import Any, Protocol

import numpy as np
from scipy import special

from edpcp.sampling.designs import EDGE
from edpcp.sampling.quantiles import quantiles_of

_LEVELS = 20_000  # evenly spaced quantiles, which give the moments that SciPy cannot


class Distribution(Protocol):
    """The distribution of a duration, which is never below zero. Its mean and variance may be infinite."""

    has_mean: bool
    has_variance: bool

    def cdf(self, times: np.ndarray) -> np.ndarray:
        """Return the chance of taking at most each time."""

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return the quantiles that lie as far out as these standard normal scores."""


class Empirical:
    """The empirical distribution of some records: each is equally likely."""

    has_mean = has_variance = True

    def __init__(self, records: list[float]) -> None:
        self._records = np.sort(records)

    def cdf(self, times: np.ndarray) -> np.ndarray:
        """Return the share of the records that are at most each time."""
        return np.searchsorted(self._records, times, side="right") / len(self._records)

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return the record at each score's share of the sorted records."""
        count = len(self._records)
        return self._records[np.minimum((special.ndtr(scores) * count).astype(int), count - 1)]


class FromSciPy:
    """A frozen SciPy distribution, of which a draw below zero counts as zero.

    `mean` and `sd` guide the search, so they are always finite. Where the true ones are not, as `has_mean` and
    `has_variance` tell, they are those of the distribution without its furthest tail.
    """

    def __init__(self, frozen: Any) -> None:
        self._frozen, self._quantiles = frozen, quantiles_of(frozen)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            low, high = frozen.support()
            mean, variance = float(frozen.mean()), float((getattr(frozen, "var", None) or frozen.variance)())
        self.has_mean, self.has_variance = (math.isfinite(high) or math.isfinite(each) for each in (mean, variance))
        if low < 0 or not math.isfinite(variance):
            values = self.at_scores(special.ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS))
            mean, variance = mean if low >= 0 and self.has_mean else values.mean(), values.var()
        self.mean, self.sd = mean, math.sqrt(max(variance, 0.0))

    def cdf(self, times: np.ndarray) -> np.ndarray:
        """Return the chance of taking at most each time of 0 or more."""
        return self._frozen.cdf(times)

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return the quantiles that lie as far out as these standard normal scores, cut off at zero."""
        return np.maximum(self._quantiles(special.ndtr(scores).clip(EDGE, 1 - EDGE)), 0.0)
