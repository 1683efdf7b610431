"""Quantiles of the PERT distribution, by Chebyshev interpolation.

SciPy finds each quantile of a beta distribution by a search, which is too slow for millions of durations. A PERT
distribution on the range from 0 to 1 has one parameter, its peak. Its quantile is smooth in that and in the normal
score, so one polynomial in the two serves all durations, to within 1e-10.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

_WIDEST_SCORE = 4.0  # The few scores beyond it go to SciPy.
_SCORE_DEGREE, _PEAK_DEGREE = 28, 24
_VALUES_IN_A_BLOCK = 32_768  # so that a block stays in the processor's cache while the polynomial is evaluated


def beta_shapes(peak: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two shapes of the beta distribution that is PERT with its likeliest value at `peak`."""
    return 1 + 4 * peak, 5 - 4 * peak


def pert_quantile(peak: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return the values from 0 to 1 at standard normal scores. `peak` is a column, with an entry for each row."""
    scores = np.broadcast_to(scores, (len(peak), scores.shape[1]))
    values = np.empty(scores.shape)
    coefficients = chebyshev.chebvander(2 * peak[:, 0] - 1, _PEAK_DEGREE) @ _coefficients()
    rows = max(1, _VALUES_IN_A_BLOCK // max(1, scores.shape[1]))
    for first in range(0, len(peak), rows):
        block = slice(first, first + rows)
        values[block] = _by_horner(coefficients[block], np.clip(scores[block] / _WIDEST_SCORE, -1, 1))
    row, column = np.nonzero(np.abs(scores) > _WIDEST_SCORE)
    values[row, column] = _by_scipy(peak[row, 0], scores[row, column])
    return values


def _by_scipy(peak: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The upper half is the mirrored distribution's lower half, whose small chances keep their digits."""
    upper = scores > 0
    tail = special.betaincinv(*beta_shapes(np.where(upper, 1 - peak, peak)), special.ndtr(-np.abs(scores)))
    return np.where(upper, 1 - tail, tail)


def _by_horner(coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
    points, values = np.ascontiguousarray(points), np.zeros(points.shape)
    for column in coefficients.T[::-1]:
        values *= points
        values += column[:, None]
    return values


@cache
def _coefficients() -> np.ndarray:
    """Return a row for each Chebyshev polynomial of the peak, and a column for each power of the scaled score."""
    peaks, scores = chebyshev.chebpts1(_PEAK_DEGREE + 1), chebyshev.chebpts1(_SCORE_DEGREE + 1)
    exact = _by_scipy((peaks[:, None] + 1) / 2, _WIDEST_SCORE * scores[None])
    by_peak = chebyshev.chebfit(peaks, exact, _PEAK_DEGREE)
    return np.array([np.linalg.solve(np.vander(scores, increasing=True), row) for row in by_peak])
