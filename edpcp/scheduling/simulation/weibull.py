"""The Weibull distribution with a given mean and coefficient of variation, by the method of moments.

A Weibull time of shape k is its scale times a standard exponential draw to the power 1/k. That power is the *exponent*
here. It is 1 for the exponential distribution, and falls to 0 with the cv, where the shape would be infinite.
"""

from __future__ import annotations

import numpy as np
from scipy import special

_NEWTON_STEPS = 8  # enough for full precision at any cv up to 1e9
_TINY_EXPONENT = 1e-5  # Below it the first guess is more precise than the gamma function.


def exponent_for(cv: np.ndarray) -> np.ndarray:
    """Solve Γ(1 + 2t) / Γ(1 + t)² = 1 + cv² for the exponent t, by Newton's method on the logarithms."""
    wanted = np.log1p(cv**2)
    guess = np.sqrt(wanted / special.zeta(2))  # from the first term of the series at 0
    exponent = guess
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            excess = special.gammaln(1 + 2 * exponent) - 2 * special.gammaln(1 + exponent) - wanted
            slope = 2 * (special.digamma(1 + 2 * exponent) - special.digamma(1 + exponent))
            exponent = exponent - excess / slope
    return np.where(guess < _TINY_EXPONENT, guess, exponent)


def weibull_cdf(times: np.ndarray, mean: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """Return the chance of taking at most each time."""
    return -np.expm1(-((times / _scale(mean, exponent)) ** (1 / exponent)))


def weibull_quantile(scores: np.ndarray, mean: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """Return the quantiles that lie as far out as these standard normal scores."""
    return _scale(mean, exponent) * (-special.log_ndtr(-scores)) ** exponent


def _scale(mean: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    return mean / special.gamma(1 + exponent)
