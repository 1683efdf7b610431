"""The distribution of each operation's duration on each of its machines."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from edpcp.sampling.designs import EDGE
from edpcp.scheduling.simulation.pert import beta_shapes, pert_quantile

DISTRIBUTIONS = ("normal", "lognormal", "gamma", "uniform", "triangular", "pert")
BOUNDED = {"uniform": math.sqrt(3), "triangular": math.sqrt(6), "pert": math.sqrt(7)}  # half the range, in sd


@dataclass(frozen=True, eq=False)
class Durations:
    """Arrays are operations × alternatives. A method takes flat positions in them, and values with a row for each.

    A normal duration is cut off at zero. `points` holds the lowest, likeliest and highest value of a bounded
    family. Where `record` is not −1 it names the sorted `records` that are drawn from in place of the family,
    times `lot`. `fixed` is a certain part of each `mean`, which the points and records leave out.
    """

    family: str
    mean: np.ndarray
    sd: np.ndarray
    points: np.ndarray | None = None
    rounded: bool = False
    record: np.ndarray | None = None
    records: list[np.ndarray] = field(default_factory=list)
    lot: np.ndarray | None = None
    fixed: np.ndarray | None = None

    def cdf(self, pairs: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the chance that each duration is at most each of its times."""
        times = np.broadcast_to(times, (len(pairs), times.shape[1]))
        if self.rounded:  # A duration rounds to at most k exactly when it is below k + 1/2.
            times = np.nextafter(np.floor(times) + 0.5, -np.inf)
        if self.fixed is not None:
            times = times - self.fixed.ravel()[pairs, None]
        mean, sd = self._columns(pairs)
        with np.errstate(all="ignore"):
            chances = np.where(sd > 0, self._family_cdf(pairs, np.maximum(times, 0), mean, sd), times >= mean)
        for rows, values in self._recorded(pairs):
            chances[rows] = np.searchsorted(values, times[rows] / self._lots(pairs[rows]), side="right") / len(values)
        return np.where(times < 0, 0.0, chances)

    def from_scores(self, pairs: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Return the durations at these standard normal scores."""
        mean, sd = self._columns(pairs)
        if self.family == "normal":
            values = scores * sd
            values += mean
            np.maximum(values, 0, out=values)
        else:
            with np.errstate(all="ignore"):
                values = np.where(sd > 0, self._family_quantile(pairs, scores, mean, sd), mean)
        for rows, known in self._recorded(pairs):
            shares = special.ndtr(np.broadcast_to(scores, values.shape)[rows])
            values[rows] = known[np.minimum((shares * len(known)).astype(int), len(known) - 1)]
            values[rows] *= self._lots(pairs[rows])
        if self.fixed is not None:
            values += self.fixed.ravel()[pairs, None]
        return np.floor(values + 0.5) if self.rounded else values

    def remaining(self, pairs: np.ndarray, scores: np.ndarray, worked: np.ndarray) -> np.ndarray:
        """Return what is left of each duration, given that it exceeds `worked`; or 0 where it cannot."""
        longer = 1 - self.cdf(pairs, worked)
        tail = np.clip(longer * special.ndtr(-scores), EDGE, 1 - EDGE)
        return np.where(longer > 0, np.maximum(self.from_scores(pairs, -special.ndtri(tail)) - worked, 0), 0.0)

    def _lots(self, pairs: np.ndarray) -> np.ndarray | float:
        return 1.0 if self.lot is None else self.lot.ravel()[pairs, None]

    def _columns(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fixed = 0.0 if self.fixed is None else self.fixed.ravel()[pairs, None]
        return self.mean.ravel()[pairs, None] - fixed, self.sd.ravel()[pairs, None]

    def _recorded(self, pairs: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        if self.record is None:
            return []
        which = self.record.ravel()[pairs]
        return [(np.flatnonzero(which == k), self.records[k]) for k in np.unique(which[which >= 0])]

    def _range(self, pairs: np.ndarray) -> tuple[Any, Any, Any]:
        """Return the lowest value, the width, and where the likeliest value lies in it, from 0 to 1."""
        assert self.points is not None
        low, mode, high = self.points.reshape(3, -1)[:, pairs, None]
        return low, high - low, (mode - low) / (high - low)

    def _family_cdf(self, pairs: np.ndarray, times: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        if self.family == "normal":
            return special.ndtr((times - mean) / sd)
        if self.family == "lognormal":
            variance = np.log1p((sd / mean) ** 2)
            return special.ndtr((np.log(times / mean) + variance / 2) / np.sqrt(variance))
        if self.family == "gamma":
            return special.gammainc((mean / sd) ** 2, times * mean / sd**2)
        low, width, peak = self._range(pairs)
        share = np.clip((times - low) / width, 0, 1)
        if self.family == "pert":
            return special.betainc(*beta_shapes(peak), share)
        if self.family == "triangular":
            return np.where(share < peak, share**2 / peak, 1 - (1 - share) ** 2 / np.maximum(1 - peak, EDGE))
        return share

    def _family_quantile(self, pairs: np.ndarray, scores: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        if self.family == "lognormal":
            variance = np.log1p((sd / mean) ** 2)
            return mean * np.exp(scores * np.sqrt(variance) - variance / 2)
        if self.family == "pert":
            low, width, peak = self._range(pairs)
            return low + width * pert_quantile(peak, scores)
        share = np.minimum(special.ndtr(scores), 1 - EDGE)
        if self.family == "gamma":
            return special.gammaincinv((mean / sd) ** 2, share) * sd**2 / mean
        low, width, peak = self._range(pairs)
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
