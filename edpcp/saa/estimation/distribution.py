"""The distribution of outcomes, as rows for a result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

_BINS = 30
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def distribution_rows(outcomes: Mapping[str, np.ndarray], weights: np.ndarray | None = None) -> list[dict[str, Any]]:
    """Return the chance of each outcome, or of each range of outcomes, under the name of each series."""
    lows = highs = np.unique(np.round(list(outcomes.values()), 9))
    if len(lows) > _BINS:
        whole, width = not (lows % 1).any(), _round_width((lows[-1] - lows[0]) / (_BINS - 1))
        first, last = np.floor(np.round(lows[[0, -1]] / width, 9))
        steps = np.arange(first, last + 1)
        lows, highs = (steps * width).round(9), ((steps + 1) * width - whole).round(9)
    columns = {"from": lows, "to": highs}
    for name, each in outcomes.items():
        counts = np.bincount(np.searchsorted(lows, each.round(9), side="right").clip(1) - 1, weights, len(lows))
        columns[name] = counts / counts.sum()
    return [dict(zip(columns, map(float, row), strict=True)) for row in zip(*columns.values(), strict=True)]


def _round_width(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)


def quantile_rows(outcomes: np.ndarray, weights: np.ndarray | None, confidence: float) -> list[dict[str, float]]:
    """With `weights`, these are all possible outcomes. Otherwise each interval lies between two of the sample."""
    from scipy import stats

    estimates = lows = highs = np.quantile(outcomes, _LEVELS, weights=weights, method="inverted_cdf")
    if weights is None:
        ranked = np.concatenate([[-math.inf], np.sort(outcomes), [math.inf]])
        fewest, most = (each.astype(int) for each in stats.binom.interval(confidence, len(outcomes), _LEVELS))
        lows, highs = ranked[fewest], ranked[most + 1]
    rows = zip(_LEVELS, estimates, lows, highs, strict=True)
    return [dict(zip(("level", "estimate", "low", "high"), map(float, row), strict=True)) for row in rows]
