"""Confidence intervals for a mean, a variance and a probability, from independent observations."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stopping.evidence import NO_RARE_WORLDS
from stopping.parameters import check_confidence
from stopping.protocol import Estimate, RuleError
from stopping.tails import Tail, below, unseen_share

_FEW_OUTCOMES = 20  # If fewer outcomes carry the variance, the tail is taken to go beyond the extreme seen.
_ROUNDING = 1e-12  # of the largest value; values this close together count as equal


def observations(values: ArrayLike, least: int = 2) -> np.ndarray:
    """Return the values as a flat array, refusing too few and any that is not finite."""
    array = np.asarray(values, dtype=float)
    if array.ndim != 1 or array.size < least:
        raise RuleError(f"need a flat list of at least {least} observations, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise RuleError(f"observation {np.flatnonzero(~np.isfinite(array))[0]} is not a finite number")
    return array


def student(count: int, level: float) -> float:
    """Return the `level` quantile of Student's distribution for `count` observations."""
    return float(special.stdtrit(count - 1, level))


def mean_interval(values: ArrayLike, confidence: float = 0.95) -> tuple[float, float]:
    """Return Student's two-sided interval for the mean."""
    check_confidence(confidence)
    array = observations(values)
    half = student(array.size, (1 + confidence) / 2) * array.std(ddof=1) / math.sqrt(array.size)
    return float(array.mean() - half), float(array.mean() + half)


def variance_interval(values: ArrayLike, confidence: float = 0.95) -> tuple[float, float]:
    """Return the two-sided chi-square interval for the variance. It assumes normal observations."""
    check_confidence(confidence)
    array = observations(values)
    freedom, tail = array.size - 1, (1 - confidence) / 2
    low, high = freedom * array.var(ddof=1) / special.chdtri(freedom, [tail, 1 - tail])
    return float(low), float(high)


def rate_interval(hits: int, count: int, confidence: float = 0.95) -> tuple[float, float]:
    """Return the interval of Clopper and Pearson (1934) for a probability, from `hits` in `count` trials."""
    tail = (1 - confidence) / 2
    low = special.betaincinv(hits, count - hits + 1, tail) if hits else 0.0
    high = special.betaincinv(hits + 1, count - hits, 1 - tail) if hits < count else 1.0
    return float(low), float(high)


def exactly(value: float) -> Estimate:
    """Return a value that is known without error, as an estimate of zero width."""
    return Estimate(value, value, value)


def estimate_mean(
    values: ArrayLike, confidence: float = 0.95, *, floor: float = -math.inf, ceiling: float = math.inf, batch: int = 1
) -> Estimate:
    """Estimate a mean, allowing for outcomes too rare to have been drawn.

    Student's interval is too narrow when nearly all outcomes agree. So each side is widened by what an
    unseen outcome could add, at the known limit or else beyond the extreme seen. Where all outcomes agree, a side
    without a limit is infinite. Each value may be the mean of a `batch` of outcomes.
    """
    return mean_within(values, confidence, OutcomeTails(below(-floor), below(ceiling)), floor, ceiling, batch)


class OutcomeTails(NamedTuple):
    """How far outcomes go in rare worlds. `gains` is their upper tail, and `losses` that of their negatives.

    Either is None where it is not known.
    """

    losses: Tail | None
    gains: Tail | None

    def assumptions(self) -> list[str | None]:
        """Return what each side of an interval assumes, or None for a side that assumes nothing."""
        return [NO_RARE_WORLDS if tail is None else tail.assumes for tail in self]


def mean_within(
    values: ArrayLike, confidence: float, tails: OutcomeTails, floor: float, ceiling: float, batch: int = 1
) -> Estimate:
    """Estimate a mean as `estimate_mean` does, with `tails` saying how far the unseen outcomes can go."""
    array = observations(values, least=1)
    count, mean = array.size, float(array.mean())
    if count == 1:
        return Estimate(mean, floor, ceiling, error=math.inf, count=1)
    tail = (1 - confidence) / 2
    error = float(array.std(ddof=1)) / math.sqrt(count)
    half = student(count, 1 - tail) * error
    unseen = unseen_share(count * batch, tail)
    low = max(floor, mean - half - _unseen_part(-array, tails.losses, unseen))
    high = min(ceiling, mean + half + _unseen_part(array, tails.gains, unseen))
    return Estimate(mean, min(low, mean), max(high, mean), error=error, count=count)


def _unseen_part(array: np.ndarray, tail: Tail | None, share: float) -> float:
    """Return the most that unseen outcomes, of total probability `share`, could add to the mean."""
    mean = float(array.mean())
    if tail is not None:
        return tail.excess(share, mean)
    return math.inf if constant(array) else share * _tail_factor(array - mean) * float(array.max() - mean)


def _tail_factor(deviations: np.ndarray) -> float:
    """Return how many times further than the extreme seen an unseen outcome is assumed to lie.

    The factor grows with the kurtosis, which is high where a few outcomes carry most of the variance.
    """
    squares = (deviations / np.abs(deviations).max()) ** 2
    return max(1.0, _FEW_OUTCOMES * float(squares @ squares / squares.sum() ** 2))


def constant(array: np.ndarray) -> bool:
    """Return whether all the values are equal, up to rounding."""
    return bool(np.ptp(array) <= _ROUNDING * np.abs(array).max())
