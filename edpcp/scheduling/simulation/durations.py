"""The distribution of each operation's duration on each of its machines."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from edpcp.sampling.designs import EDGE
from edpcp.scheduling.simulation.distributions import Distribution
from edpcp.scheduling.simulation.fit_error import FitError
from edpcp.scheduling.simulation.pert import beta_shapes, pert_quantile
from edpcp.scheduling.simulation.weibull import exponent_for, weibull_cdf, weibull_quantile

BOUNDED = {"uniform": math.sqrt(3), "triangular": math.sqrt(6), "pert": math.sqrt(7)}  # half the range, in sd
_WEIBULLS = ("weibull", "exponential")  # An exponential is the Weibull whose sd is its mean.
_WIDE_CV = 0.5  # Above it, over 2% of a normal lies below zero.
_MOST_SKEW = 4  # A typical duration is at most this many times the median.


@dataclass(frozen=True, eq=False)
class OwnDistributions:
    """The modes that do not follow the shop's family. The arrays have an entry for every mode.

    Where `index` is not −1, the mode's duration is a draw from `distributions[index]`, times its `scale`.
    """

    distributions: list[Distribution]
    index: np.ndarray
    scale: np.ndarray

    def groups(self, modes: np.ndarray) -> Iterator[tuple[Distribution, np.ndarray, np.ndarray]]:
        """Yield each distribution that some of these modes have, their rows, and a column of their scales."""
        index = self.index.ravel()[modes]
        order = np.argsort(index, kind="stable")
        order = order[index[order] >= 0]
        for rows in np.split(order, np.flatnonzero(np.diff(index[order])) + 1) if order.size else ():
            yield self.distributions[index[rows[0]]], rows, self.scale.ravel()[modes[rows], None]


@dataclass(frozen=True, eq=False)
class Durations:
    """The duration of every mode. Arrays are operations × modes, and a method takes flat positions in them.

    Attributes
    ----------
    family
        The kind of distribution, which `mean` and `sd` then fix. A normal duration is cut off at zero.
    points
        The lowest, likeliest and highest value, for a family in `BOUNDED`.
    rounded
        Whether each draw is rounded to a whole number.
    own
        The distributions that replace the family for some modes.
    fixed
        A certain part of each `mean`, such as a set-up, which `points` and `own` leave out.
    from_history
        Whether a log of past durations was applied.
    fit_error
        How far the modes that were fitted to that log may be from the truth.
    """

    family: str
    mean: np.ndarray
    sd: np.ndarray
    points: np.ndarray | None = None
    rounded: bool = False
    own: OwnDistributions | None = None
    fixed: np.ndarray | None = None
    from_history: bool = False
    fit_error: FitError | None = field(default=None, compare=False)

    @property
    def is_wide_normal(self) -> bool:
        """Whether some duration is a normal that would often be negative, were it not cut off."""
        wide = self.sd > _WIDE_CV * self.mean
        return self.family == "normal" and bool((wide if self.own is None else wide & (self.own.index < 0)).any())

    @property
    def have_means(self) -> bool:
        """Whether every duration has a finite mean."""
        return not self.marks(lambda own: not own.has_mean).any()

    @property
    def have_variances(self) -> bool:
        """Whether every duration has a finite variance."""
        return not self.marks(lambda own: not own.has_variance).any()

    @property
    def discrete(self) -> np.ndarray:
        """Marks the modes that were given a discrete distribution."""
        return self.marks(lambda own: own.is_discrete)

    def marks(self, holds: Callable[[Distribution], bool]) -> np.ndarray:
        """Mark the modes that have a distribution of their own for which a test holds."""
        if self.own is None:
            return np.zeros(self.mean.shape, dtype=bool)
        return np.isin(self.own.index, [k for k, each in enumerate(self.own.distributions) if holds(each)])

    @cached_property
    def typical(self) -> np.ndarray:
        """Each mode's usual size, which sets the scale of grids and tolerances.

        It is the mean, unless a heavy tail lifts that far above the median of the durations above zero.
        """
        if self.own is None:
            return self.mean
        typical, modes = self.mean.copy(), np.flatnonzero(self.own.index >= 0)
        middle = np.minimum((1 + self.cdf(modes, np.zeros((1, 1)))) / 2, 1 - EDGE)
        median = self.from_scores(modes, special.ndtri(middle))[:, 0]
        typical.flat[modes] = np.minimum(typical.flat[modes], _MOST_SKEW * median)
        return typical

    def cdf(self, modes: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the chance that each duration is at most each of its times."""
        times = np.broadcast_to(times, (len(modes), times.shape[1]))
        if self.rounded:  # A duration rounds to at most k exactly when it is below k + 1/2.
            times = np.nextafter(np.floor(times) + 0.5, -np.inf)
        if self.fixed is not None:
            times = times - self.fixed.ravel()[modes, None]
        mean, sd = self._moments(modes)
        with np.errstate(all="ignore"):
            chances = np.where(sd > 0, self._family_cdf(modes, np.maximum(times, 0), mean, sd), times >= mean)
        for distribution, rows, scale in self.own.groups(modes) if self.own else ():
            chances[rows] = distribution.cdf(times[rows] / scale)
        return np.where(times < 0, 0.0, chances)

    def from_scores(self, modes: np.ndarray, scores: np.ndarray, fit: np.ndarray | None = None) -> np.ndarray:
        """Return the durations at these standard normal scores; with the `fit_error` at the uniforms `fit`, if any."""
        mean, sd = self._moments(modes)
        if self.family == "normal":
            values = scores * sd
            values += mean
            np.maximum(values, 0, out=values)
        else:
            with np.errstate(all="ignore"):
                values = np.where(sd > 0, self._family_quantile(modes, scores, mean, sd), mean)
        for distribution, rows, scale in self.own.groups(modes) if self.own else ():
            values[rows] = distribution.at_scores(np.broadcast_to(scores, values.shape)[rows]) * scale
        if self.fit_error and fit is not None:
            values = self.fit_error.applied(modes, values, mean, sd, fit)
        if self.fixed is not None:
            values += self.fixed.ravel()[modes, None]
        return np.floor(values + 0.5) if self.rounded else values

    def remaining(
        self, modes: np.ndarray, scores: np.ndarray, worked: np.ndarray, fit: np.ndarray | None = None
    ) -> np.ndarray:
        """Return what is left of each duration, given that it exceeds `worked`; or 0 where it cannot."""
        longer = 1 - self.cdf(modes, worked)
        tail = np.clip(longer * special.ndtr(-scores), EDGE, 1 - EDGE)
        return np.where(longer > 0, np.maximum(self.from_scores(modes, -special.ndtri(tail), fit) - worked, 0), 0.0)

    def _moments(self, modes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fixed = 0.0 if self.fixed is None else self.fixed.ravel()[modes, None]
        return self.mean.ravel()[modes, None] - fixed, self.sd.ravel()[modes, None]

    @cached_property
    def _weibull_exponents(self) -> np.ndarray:
        """A row for each mode, with the reciprocal of its Weibull shape."""
        mean, sd = self._moments(np.arange(self.mean.size))
        return exponent_for(np.divide(sd, mean, out=np.zeros(mean.shape), where=mean > 0))

    def _range(self, modes: np.ndarray) -> tuple[Any, Any, Any]:
        """Return the lowest value, the width, and where the likeliest value lies in it, from 0 to 1."""
        assert self.points is not None
        low, mode, high = self.points.reshape(3, -1)[:, modes, None]
        return low, high - low, (mode - low) / (high - low)

    def _family_cdf(self, modes: np.ndarray, times: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        if self.family == "normal":
            return special.ndtr((times - mean) / sd)
        if self.family == "lognormal":
            variance = np.log1p((sd / mean) ** 2)
            return special.ndtr((np.log(times / mean) + variance / 2) / np.sqrt(variance))
        if self.family == "gamma":
            return special.gammainc((mean / sd) ** 2, times * mean / sd**2)
        if self.family in _WEIBULLS:
            return weibull_cdf(times, mean, self._weibull_exponents[modes])
        low, width, peak = self._range(modes)
        share = np.clip((times - low) / width, 0, 1)
        if self.family == "pert":
            return special.betainc(*beta_shapes(peak), share)
        if self.family == "triangular":
            return np.where(share < peak, share**2 / peak, 1 - (1 - share) ** 2 / np.maximum(1 - peak, EDGE))
        return share

    def _family_quantile(self, modes: np.ndarray, scores: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        if self.family == "lognormal":
            variance = np.log1p((sd / mean) ** 2)
            return mean * np.exp(scores * np.sqrt(variance) - variance / 2)
        if self.family in _WEIBULLS:
            return weibull_quantile(scores, mean, self._weibull_exponents[modes])
        if self.family == "pert":
            low, width, peak = self._range(modes)
            return low + width * pert_quantile(peak, scores)
        share = np.minimum(special.ndtr(scores), 1 - EDGE)
        if self.family == "gamma":
            return special.gammaincinv((mean / sd) ** 2, share) * sd**2 / mean
        low, width, peak = self._range(modes)
        if self.family == "triangular":
            share = np.where(share < peak, np.sqrt(share * peak), 1 - np.sqrt((1 - share) * (1 - peak)))
        return low + width * share


def moments(family: str, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and standard deviation for three points. Unbounded families take those of PERT."""
    low, mode, high = points
    if family == "uniform":
        return (low + high) / 2, (high - low) / math.sqrt(12)
    if family == "triangular":
        return (low + mode + high) / 3, np.sqrt(((high - low) ** 2 - (mode - low) * (high - mode)) / 18)
    mean = (low + 4 * mode + high) / 6
    return mean, np.sqrt(np.maximum((mean - low) * (high - mean), 0) / 7)
