"""The error of durations that were fitted to a few past records, as draws from the posterior of their parameters.

The modes that share some records form a *group*. In each world a group draws its coefficient of variation (cv) from a
scaled inverse chi-square distribution, and then its mean, under a flat prior. The fitted distribution keeps its shape,
and is stretched to those two. Where the groups' cvs are alike, each is shrunk toward theirs (Smyth, 2004).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

_TAIL = 0.001  # of each posterior, which is cut off
_MOST_PRIOR = 10.0  # the weight of the other groups' cvs, in records
_PRIORS = np.geomspace(0.1, _MOST_PRIOR, 40)  # that are tried


@dataclass(frozen=True, eq=False)
class FitError:
    """Each mode's `group` or −1, and the centre of its `cv`; and each group's `records` and degrees of `freedom`."""

    group: np.ndarray
    cv: np.ndarray
    records: np.ndarray
    freedom: np.ndarray

    @classmethod
    def of(cls, samples: Sequence[Sequence[float]], group: np.ndarray, least_cv: np.ndarray) -> FitError:
        """Return the error of these groups of records. No mode's cv is centred below its `least_cv`."""
        records = np.array([len(each) for each in samples])
        squares = np.array([np.var(each, ddof=1) / (np.mean(each) or 1.0) ** 2 for each in samples])
        weight, usual = _prior(squares, records - 1)
        freedom = records - 1 + weight
        cvs = np.sqrt(((records - 1) * squares + weight * usual) / freedom)
        return cls(group, np.maximum(cvs[group], least_cv), records, freedom)

    def applied(
        self, modes: np.ndarray, values: np.ndarray, mean: np.ndarray, sd: np.ndarray, uniforms: np.ndarray
    ) -> np.ndarray:
        """Return durations (modes × worlds) under each world's own parameters. `uniforms` has two for each group."""
        rows, (for_cv, for_mean) = np.flatnonzero(self.group.flat[modes] >= 0), np.split(uniforms.T, 2)
        for_cv, for_mean = (_TAIL + (1 - 2 * _TAIL) * each for each in (for_cv, for_mean))
        group, mean, sd, half = self.group.flat[modes[rows]], mean[rows], sd[rows], self.freedom[:, None] / 2
        cv = self.cv.flat[modes[rows]][:, None] * np.sqrt(half / special.gammaincinv(half, for_cv))[group]
        error = np.sqrt(np.log1p(cv**2) / self.records[group, None])
        stretch = np.divide(cv * mean, sd, out=np.ones(cv.shape), where=sd > 0)
        values = values.copy()
        values[rows] = np.exp(error * special.ndtri(for_mean)[group]) * (mean + stretch * (values[rows] - mean)).clip(0)
        return values


def _prior(squares: np.ndarray, freedom: np.ndarray) -> tuple[float, float]:
    """Return the weight and the centre of the prior on a squared cv, by the moments of the groups' logarithms."""
    half, squares = freedom[squares > 0] / 2, squares[squares > 0]
    if len(squares) < 2:
        return 0.0, 0.0
    logs = np.log(squares) - special.digamma(half) + np.log(half)
    beyond_chance = logs.var(ddof=1) - special.polygamma(1, half).mean()
    weight = _PRIORS[np.abs(special.polygamma(1, _PRIORS / 2) - beyond_chance).argmin()]
    weight = min(weight, 2 * (half.sum() - half.max()))
    return float(weight), float(np.exp(logs.mean() + special.digamma(weight / 2) - np.log(weight / 2)))
