"""Theoretical sample sizes for a finite set of decisions (Kleywegt, Shapiro and Homem-de-Mello, 2002)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from stopping.parameters import check_confidence, check_count, check_positive
from stopping.protocol import RuleError

_ROUNDING = 1e-12  # of the largest outcome; a smaller shortfall is a tie


def sample_size_bound(
    variance: float, decisions: int, *, tau: float, confidence: float = 0.95, solver_gap: float = 0.0
) -> int:
    """Return a sample size at which a sampled optimum is within τ of the true one. It is very cautious.

    `variance` is the largest variance of the difference between a decision's outcome and the optimum's, and
    `solver_gap` how far from the sampled optimum the solver may stop.
    """
    check_confidence(confidence)
    check_count("decisions", decisions, 1)
    check_positive("variance", variance)
    check_positive("tau", tau)
    if not 0 <= solver_gap < tau:
        raise RuleError(f"solver_gap must be at least 0 and less than tau; got {solver_gap}")
    return math.ceil(3 * variance / (tau - solver_gap) ** 2 * (math.log(decisions) - math.log(1 - confidence)))


def condition_number(outcomes: ArrayLike, weights: ArrayLike | None = None) -> float:
    """Return the largest ratio of variance to squared mean among the decisions' shortfalls from the best.

    `outcomes` has a row for each decision and a column for each world; larger is better. The sample size
    needed to find the optimum grows in proportion.
    """
    table = np.asarray(outcomes, dtype=float)
    if table.ndim != 2 or not table.size or not np.isfinite(table).all():
        raise RuleError("outcomes must be finite, with a row for each decision and a column for each world")
    chances = np.ones(table.shape[1]) if weights is None else np.asarray(weights, dtype=float)
    if chances.shape != table.shape[1:] or not (chances >= 0).all() or not chances.any():
        raise RuleError(f"weights must be {table.shape[1]} numbers of 0 or more, one for each world")
    chances = chances / chances.sum()
    shortfall = table[(table @ chances).argmax()] - table
    mean = shortfall @ chances
    worse = mean > _ROUNDING * np.abs(table).max()
    variance = (shortfall - mean[:, None]) ** 2 @ chances
    return float((variance[worse] / mean[worse] ** 2).max(initial=0))
