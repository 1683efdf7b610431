"""Confidence intervals on independent observations."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stopping.parameters import check_confidence
from stopping.protocol import Estimate, RuleError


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
    """Return the Clopper–Pearson interval for a probability."""
    tail = (1 - confidence) / 2
    low = special.betaincinv(hits, count - hits + 1, tail) if hits else 0.0
    high = special.betaincinv(hits + 1, count - hits, 1 - tail) if hits < count else 1.0
    return float(low), float(high)


def estimate_mean(
    values: ArrayLike, confidence: float = 0.95, *, floor: float = -math.inf, ceiling: float = math.inf, batch: int = 1
) -> Estimate:
    """Estimate a mean, allowing for outcomes too rare to have been drawn.

    Student's interval is too narrow when nearly all outcomes agree. So each side is widened by what an
    unseen outcome could add, at the known limit or else beyond the extreme seen. Where all outcomes agree, a side
    without a limit is infinite. Each value may be the mean of a `batch` of outcomes.
    """
    array = observations(values, least=1)
    count, mean = array.size, float(array.mean())
    if count == 1:
        return Estimate(mean, floor, ceiling, error=math.inf, count=1)
    tail = (1 - confidence) / 2
    error = float(array.std(ddof=1)) / math.sqrt(count)
    half = student(count, 1 - tail) * error
    unseen = 1 - tail ** (1 / (count * batch))
    reach = math.inf if _constant(array) else _tail_factor(array - mean)
    below = unseen * (mean - floor if math.isfinite(floor) else reach * max(mean - array.min(), 1e-300))
    above = unseen * (ceiling - mean if math.isfinite(ceiling) else reach * max(array.max() - mean, 1e-300))
    low, high = max(floor, float(mean - half - below)), min(ceiling, float(mean + half + above))
    return Estimate(mean, min(low, mean), max(high, mean), error=error, count=count)


def optimum_bound(bounds: ArrayLike, worlds: int, level: float, ceiling: float = math.inf) -> float | None:
    """Return a one-sided upper limit on the true optimum, from independent solves of `worlds` worlds each.

    It is Student's limit, or what a world too rare to have been drawn could add at the ceiling, if that is more.
    """
    array = np.asarray(bounds, dtype=float)
    limit = ceiling
    if array.size >= 2 and np.isfinite(array).all() and (math.isfinite(ceiling) or not _constant(array)):
        margin = student(array.size, level) * array.std(ddof=1) / math.sqrt(array.size)
        unseen = (1 - (1 - level) ** (1 / (array.size * worlds))) * (ceiling - array.mean())
        limit = min(limit, array.mean() + max(margin, unseen if math.isfinite(ceiling) else 0.0))
    return float(limit) if math.isfinite(limit) else None


def _tail_factor(deviations: np.ndarray) -> float:
    """Return how far past the extreme seen an unseen outcome is put: further, the fewer outcomes make the variance."""
    squares = (deviations / np.abs(deviations).max()) ** 2
    return max(1.0, 20 * float(squares @ squares / squares.sum() ** 2))


def _constant(array: np.ndarray) -> bool:
    return bool(np.ptp(array) <= 1e-12 * np.abs(array).max())
