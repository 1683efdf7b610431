"""Scaling times and costs to integers, which CP-SAT needs, without rounding them where that is possible."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

_LARGEST_RATIO = 1e9  # of a value to the scale
_MOST_PARTS = 10_000  # into which a unit may divide the scale
_NEAR_WHOLE = 1e-7  # of the scale, by which a value may miss a multiple of the unit
_EXACT_COST = 1e-13  # of a cost, by which it may do so
_FINEST_COST = 1e-14  # of the largest cost or the budget slack: the unit where none is exact


def common_unit(values: np.ndarray, scale: float) -> float | None:
    """Return the greatest common divisor of real values, or None if it is tiny beside `scale`, their usual size."""
    ratios = np.unique(np.abs(values)) / scale
    if ratios.max() > _LARGEST_RATIO:
        return None
    parts = 1
    while (off := np.flatnonzero(np.abs(ratios * parts - np.rint(ratios * parts)) > _NEAR_WHOLE * parts)).size:
        finer = math.lcm(parts, Fraction(float(ratios[off[0]])).limit_denominator(_MOST_PARTS).denominator)
        if finer == parts or finer > _MOST_PARTS:
            return None
        parts = finer
    whole = np.gcd.reduce(np.rint(ratios * parts).astype(np.int64))
    return float(f"{scale * max(int(whole), 1) / parts:.14g}")


def whole_costs(costs: np.ndarray, slack: float) -> tuple[np.ndarray, int]:
    """Return the costs and the budget slack as multiples of one unit.

    Where the costs have no common divisor, they are rounded to 10⁻¹⁴ of the largest cost or of the slack.
    """
    unit = common_unit(costs, float(costs.max())) if costs.any() else 1.0
    if unit is None or not np.allclose(np.rint(costs / unit) * unit, costs, rtol=_EXACT_COST, atol=0):
        unit = max(slack, float(costs.max())) * _FINEST_COST
    return np.rint(costs / unit).astype(np.int64), math.floor(slack / unit)
