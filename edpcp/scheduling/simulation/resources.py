"""When the machines can work, and what their breakdowns add."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from edpcp.scheduling.shop.calendar import Calendar

_COUNTED_UP_TO = 40  # a Poisson mean; above it, inverting the distribution is quicker than adding up its terms
_MOST_COUNTED = 120  # twelve deviations above that mean
_INVERTED_UP_TO = 10_000  # a Poisson mean; above it SciPy's inversion grows slow, and from about 1e11 it fails


@dataclass(frozen=True, eq=False)
class Resources:
    """An entry for each machine. One that never breaks down has an infinite `mtbf` and an `mttr` of 0."""

    calendars: tuple[Calendar, ...]
    available: np.ndarray
    mtbf: np.ndarray
    mttr: np.ndarray

    @property
    def break_down(self) -> bool:
        """Whether any machine can break down."""
        return bool(self.mttr.any())

    @property
    def slowdown(self) -> np.ndarray:
        """The factor by which breakdowns lengthen a duration on average."""
        return 1 + self.mttr / self.mtbf

    def repair_time(
        self, machines: np.ndarray, work: np.ndarray, strikes: np.ndarray, length: np.ndarray
    ) -> np.ndarray:
        """Return the time lost during `work`, which has a row for each of `machines`.

        The breakdowns are a Poisson number, and their repairs add up to a gamma time. The uniforms `strikes` and
        `length` pick the two.
        """
        counts = _poisson_quantile(strikes, work / self.mtbf[machines, None])
        repairs = np.zeros(work.shape)
        one, several = counts == 1, counts > 1
        repairs[one] = -np.log1p(-length[one])
        repairs[several] = special.gammaincinv(counts[several], length[several])
        return repairs * self.mttr[machines, None]


def _poisson_quantile(shares: np.ndarray, means: np.ndarray) -> np.ndarray:
    counts, large = np.zeros(means.size), means.ravel() > _COUNTED_UP_TO
    huge = means.ravel() > _INVERTED_UP_TO
    counts[huge] = _cornish_fisher(shares.ravel()[huge], means.ravel()[huge])
    counts[large & ~huge] = np.ceil(special.pdtrik(shares.ravel()[large & ~huge], means.ravel()[large & ~huge]))
    index = np.flatnonzero(~large)
    rest, mean = shares.ravel()[index], means.ravel()[index]
    chance = np.exp(-mean)
    for count in range(1, _MOST_COUNTED):
        beyond = rest > chance
        if not beyond.any():
            break
        index, mean, rest = index[beyond], mean[beyond], (rest - chance)[beyond]
        counts[index], chance = count, chance[beyond] * mean / count
    return counts.reshape(means.shape)


def _cornish_fisher(shares: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return Poisson quantiles by the Cornish-Fisher expansion, whose error before rounding falls as 1 / mean."""
    score, deviation = special.ndtri(shares), np.sqrt(means)
    return np.floor(means + deviation * score + (2 + score**2) / 6 - (2 * score + score**3) / (72 * deviation))
