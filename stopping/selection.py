"""Ranking and selection: choosing the best of a few systems from noisy observations.

A system is anything that can be observed, such as a candidate decision. Larger is better, so negate costs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stopping.intervals import observations, student
from stopping.parameters import check_confidence, check_count, check_positive
from stopping.protocol import RuleError

_LEAST_DISTANCE = 1e-9  # from the best mean, as a share of their range; a tie then takes nearly all of a budget


@dataclass(frozen=True)
class Selection:
    """The chosen system, and the observations that each one took. `finished` is false if the cap ended it."""

    best: int
    observations: tuple[int, ...]
    finished: bool


def kim_nelson(
    observe: Callable[[list[int], int], ArrayLike],
    systems: int,
    *,
    tau: float,
    confidence: float = 0.95,
    first: int = 20,
    most: int = 100_000,
) -> Selection:
    """Select the best system with the given confidence, if it leads the others by τ (Kim and Nelson, 2001).

    `observe(survivors, count)` returns `count` new, roughly normal observations (columns) of each listed
    system (rows). A column may use common random numbers. Each system takes `first` to `most` of them.
    """
    check_confidence(confidence)
    check_positive("tau", tau)
    for name, value, least in (("systems", systems, 1), ("first", first, 2), ("most", most, first)):
        check_count(name, value, least)
    if systems == 1:
        return Selection(0, (0,), True)
    alive, count = list(range(systems)), first
    taken = np.zeros(systems, dtype=int)
    start = _table(observe(alive, first), (systems, first))
    h2 = (first - 1) * ((2 * (1 - confidence) / (systems - 1)) ** (-2 / (first - 1)) - 1)
    reach = h2 * _paired_variances(start) / tau**2
    sums = start.sum(axis=1)
    while True:
        taken[alive] = count
        lead = sums[alive][None, :] - sums[alive][:, None]
        allowed = np.maximum(0, tau / 2 * (reach[np.ix_(alive, alive)] - count))
        alive = [system for system, beaten in zip(alive, (lead > allowed).any(axis=1), strict=True) if not beaten]
        finished = len(alive) == 1 or count >= reach[np.ix_(alive, alive)].max()
        if finished or count >= most:
            return Selection(max(alive, key=lambda system: sums[system]), tuple(taken.tolist()), bool(finished))
        sums[alive] += _table(observe(alive, 1), (len(alive), 1))[:, 0]
        count += 1


def ocba(means: ArrayLike, deviations: ArrayLike, budget: int) -> np.ndarray:
    """Return how many of `budget` observations each system should get, to make a correct selection likeliest.

    This is the optimal computing budget allocation of Chen, Lin, Yücesan and Chick (2000), from each system's estimated
    mean and standard deviation.
    """
    mean, deviation = observations(means), observations(deviations)
    check_count("budget", budget, 1)
    if mean.shape != deviation.shape or (deviation < 0).any():
        raise RuleError("ocba needs a deviation of 0 or more for each mean")
    best = int(mean.argmax())
    distance = np.maximum(mean[best] - mean, _LEAST_DISTANCE * (np.ptp(mean) or 1.0))
    distance[best] = math.inf
    shares = (deviation / distance) ** 2
    shares[best] = deviation[best] * math.sqrt((shares / distance**2).sum())
    if not shares.any():
        shares = deviation if deviation.any() else np.ones(len(mean))
    exact = budget * shares / shares.sum()
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: budget - counts.sum()]] += 1
    return counts


def compare_with_best(outcomes: ArrayLike, confidence: float = 0.95) -> np.ndarray:
    """Return simultaneous intervals, a row (low, high) for each system, on its mean less the best of the others.

    `outcomes` has a row for each system, and its columns may use common random numbers. These are the multiple
    comparisons with the best of Hsu (1984), with Bonferroni's inequality on the paired differences. A system whose
    `high` is 0 is not the best.
    """
    check_confidence(confidence)
    table = _table(outcomes, np.shape(outcomes))
    if table.ndim != 2 or min(table.shape) < 2:
        raise RuleError(f"need at least 2 systems (rows) and 2 observations (columns); got shape {table.shape}")
    systems, count = table.shape
    width = student(count, 1 - (1 - confidence) / (systems - 1)) * np.sqrt(_paired_variances(table) / count)
    means = table.mean(axis=1)
    lead, others = np.subtract.outer(means, means), ~np.eye(systems, dtype=bool)
    high = np.where(others, lead + width, math.inf).min(axis=1)
    low = np.where(others & (high >= 0), lead - width, math.inf).min(axis=1)
    return np.column_stack([np.minimum(low, 0), np.maximum(high, 0)])


def _paired_variances(table: np.ndarray) -> np.ndarray:
    return np.array([(table - row).var(axis=1, ddof=1) for row in table])


def _table(values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    table = np.array(values, dtype=float)
    if table.shape != shape or not np.isfinite(table).all():
        raise RuleError(f"expected finite observations of shape {shape}; got shape {table.shape}")
    return table
