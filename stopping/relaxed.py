"""Bounds for problems whose sampled optima do not bound the true optimum, such as those with chance constraints.

The order-statistic bound is that of Luedtke and Ahmed (2008). The worlds must be independent draws.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stopping.bounds import Limit
from stopping.evidence import Basis

ORDER_STATISTIC = Basis("finite-sample", "the true optimum is feasible in most samples, so their optima bound it")
_FEWEST_SAMPLES = 20


class Leeway(NamedTuple):
    """How many worlds of a sample may violate each chance constraint.

    With these `violations` allowed, a truly feasible decision is feasible in the sample with at least this `chance`.
    """

    violations: list[int]
    chance: float


def leeway(risks: Sequence[float], worlds: int) -> Leeway:
    """Return the fewest violations that keep a truly feasible decision feasible in at least half of all samples.

    `risks` holds the probability with which each chance constraint may be violated.
    """
    violations, missed = [], 0.0
    for risk in risks:
        beyond = special.bdtrc(np.arange(worlds + 1), worlds, risk)
        violations.append(int(np.argmax(beyond <= 0.5 / len(risks))))
        missed += float(beyond[violations[-1]])
    return Leeway(violations, 1 - missed)


def samples_needed(confidence: float) -> int:
    """Return a number of samples with which `order_limit` finds a limit, at a chance of a half or more."""
    return max(_FEWEST_SAMPLES, math.ceil(-math.log2((1 - confidence) / 2)))


def order_limit(bounds: ArrayLike, chance: float, confidence: float) -> Limit | None:
    """Return an upper limit on the optimum, as an order statistic of the `bounds` of independent samples.

    Each bound must be at least the optimum with probability `chance` or more. Return None if they are too few.
    """
    ranked = -np.sort(-np.asarray(bounds, dtype=float))
    too_few = special.bdtr(np.arange(len(ranked)), len(ranked), chance)  # the chance that at most so many reach it
    trusted = ranked[too_few <= (1 - confidence) / 2]
    return Limit(float(trusted[-1]), 0.0, ORDER_STATISTIC) if len(trusted) and math.isfinite(trusted[-1]) else None


def least_of_means_bias(means: int, spread: float, worlds: int) -> float:
    """Bound how far the least of several sample means lies, on average, below the least of the true means.

    `spread` is the range of one world's outcome. The bound is Hoeffding's maximal inequality.
    """
    return spread * math.sqrt(math.log(means) / (2 * worlds))
