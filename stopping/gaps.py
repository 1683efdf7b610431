"""One-sided intervals on a candidate's optimality gap. The candidate must not depend on the worlds used here.

A difference is the outcome of the sample's optimum less the candidate's in one world, or the reverse when
minimising, so that a gap is never negative.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from stopping.intervals import observations, student
from stopping.parameters import check_confidence
from stopping.protocol import Assessment, RuleError

_ROUNDING = 1e-9  # of the largest difference; a mean this far below zero is no sign of a mistake


@dataclass(frozen=True)
class Gap:
    """A one-sided confidence interval, [0, `upper`], on a candidate's gap.

    `estimate` is the mean of `count` observations of the gap, and `deviation` their standard deviation.
    """

    estimate: float
    upper: float
    deviation: float
    count: int


def multiple_replications(gaps: ArrayLike, confidence: float = 0.95) -> Gap:
    """Return the interval of Mak, Morton and Wood (1999), from the mean difference in each independent sample."""
    return pooled([_summary(gaps)], confidence)


def srp(differences: ArrayLike, confidence: float = 0.95) -> Gap:
    """Return the single-replication interval (Bayraksan and Morton, 2006), from the differences on one sample.

    The worlds must be independent draws. On a discrete problem the sample's optimum is often the candidate itself,
    which makes the interval too narrow.
    """
    return pooled([_summary(differences)], confidence)


def a2rp(first: ArrayLike, second: ArrayLike, confidence: float = 0.95) -> Gap:
    """Return the averaged two-replication interval (Bayraksan and Morton, 2006).

    `first` and `second` are the differences on two independent samples of one size, each against its own optimum.
    """
    halves = [_summary(first), _summary(second)]
    if halves[0].worlds != halves[1].worlds:
        raise RuleError(f"the two halves must be of one size; got {halves[0].worlds} and {halves[1].worlds}")
    return pooled(halves, confidence)


def pooled(parts: Sequence[Assessment], confidence: float) -> Gap:
    """Average the gaps and variances of samples of equal size. A NaN in any of them leaves no limit."""
    check_confidence(confidence)
    count = sum(part.worlds for part in parts)
    gap = sum(part.gap for part in parts) / len(parts)
    deviation = math.sqrt(sum(part.deviation**2 for part in parts) / len(parts))
    upper = gap + student(count, confidence) * deviation / math.sqrt(count)
    return Gap(gap, math.inf if math.isnan(upper) else max(upper, 0.0), deviation, count)


def _summary(values: ArrayLike) -> Assessment:
    array = observations(values)
    if array.mean() < -_ROUNDING * abs(array).max():
        raise RuleError("a sample's optimum cannot be worse than the candidate there; is the sign reversed?")
    return Assessment(float(array.mean()), float(array.std(ddof=1)), array.size)
