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
_FAR_TAIL = 1e-14  # No quantile lies further out, since some of SciPy's formulas overflow there.


class Distribution(Protocol):
    """The distribution of a duration, which is never below zero. Its mean and variance may be infinite.

    `is_discrete` says that it was stated with certain values, which a time grid should be able to hit exactly.
    """

    has_mean: bool
    has_variance: bool
    is_discrete: bool

    def cdf(self, times: np.ndarray) -> np.ndarray:
        """Return the chance of taking at most each time."""

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return the quantiles that lie as far out as these standard normal scores."""


class Empirical:
    """The empirical distribution of some records: each is equally likely."""

    has_mean = has_variance = True
    is_discrete = False  # The records are only a sample of the values that can occur.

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

    `mean` and `sd` guide the search, so they are always finite. Without a finite variance, `sd` leaves out the furthest
    tail. Without a finite mean, both are the median of the draws above zero.
    """

    def __init__(self, frozen: Any) -> None:
        self._frozen, self._quantiles = frozen, quantiles_of(frozen)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            low, high = frozen.support()
            mean, variance = float(frozen.mean()), float((getattr(frozen, "var", None) or frozen.variance)())
            lowest, median, highest = self._quantiles(np.array([0.5 / _LEVELS, 0.5, 1 - _FAR_TAIL]))
            self.is_discrete = hasattr(frozen, "pmf") and (not hasattr(frozen, "pdf") or bool(frozen.pmf(median) > 0))
        # SciPy can give a number for an infinite moment, as for `invweibull`. Markov's inequality exposes that.
        least_mean = (1 - _FAR_TAIL) * low + _FAR_TAIL * highest
        self.has_mean = math.isfinite(high) or (math.isfinite(mean) and mean >= least_mean)
        self.has_variance = math.isfinite(high) or (self.has_mean and 0 <= variance < math.inf)
        if lowest < 0 or not self.has_variance or not math.isfinite(variance):
            values = self.at_scores(special.ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS))
            if not self.has_mean:
                mean = np.median(values[values > 0]) if values.any() else 0.0
            elif lowest < 0:
                mean = values.mean()
            variance = values.var() if self.has_mean else mean**2
        self.mean, self.sd = mean, math.sqrt(max(variance, 0.0))

    def cdf(self, times: np.ndarray) -> np.ndarray:
        """Return the chance of taking at most each time of 0 or more."""
        frozen, family = self._frozen, getattr(self._frozen, "dist", self._frozen)
        if not self.is_discrete or hasattr(family, "xk"):  # `xk` lists values, which need not be whole.
            return np.clip(frozen.cdf(times), 0, 1)  # That of a circular distribution goes on rising.
        # Between two whole values, some of SciPy's formulas interpolate and some give NaN.
        if family is frozen:
            return frozen.cdf(np.floor(times))
        shift = family._parse_args(*frozen.args, **frozen.kwds)[1]
        return family.cdf(np.floor(times - shift), *frozen.args[: family.numargs], **frozen.kwds | {"loc": 0})

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return the quantiles that lie as far out as these standard normal scores, cut off at zero."""
        return np.maximum(self._quantiles(special.ndtr(scores).clip(EDGE, 1 - _FAR_TAIL)), 0.0)
