"""Correlated uniforms from a Gaussian copula."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from edpcp.sampling.designs import EDGE, sampler_name
from edpcp.support.errors import InputError

_ROUNDING = 1e-8  # An eigenvalue this little below zero is taken for zero.


def correlation_root(correlation: ArrayLike, size: int) -> np.ndarray:
    """Return R with R @ R.T equal to the correlation: a matrix, or one number for every pair."""
    matrix = np.asarray(correlation, dtype=float)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if matrix.shape != (size, size):
        raise InputError(f"the correlation must be one number or a {size} × {size} matrix, not {matrix.shape}")
    if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise InputError("the correlation matrix must be finite and symmetric, with ones on its diagonal")
    spread, axes = np.linalg.eigh(matrix)
    if spread.min() < -_ROUNDING:
        raise InputError("these correlations contradict each other: the matrix is not positive semi-definite")
    return (axes * np.sqrt(spread.clip(0))) @ axes.T


def correlate(
    points: np.ndarray, mix: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator, sampler: str
) -> np.ndarray:
    """Give a design's points the dependence that `mix` gives to independent normal scores.

    A Latin hypercube keeps its strata: each column is only reordered, by the ranks of a correlated draw.
    Its dependence is then right only as the sample grows. Other designs get the exact joint distribution.
    """
    if sampler_name(sampler) != "lhs":
        return np.clip(special.ndtr(mix(special.ndtri(points))), EDGE, 1 - EDGE)
    scores = mix(rng.standard_normal(points.shape))
    ranks = scores.argsort(axis=0).argsort(axis=0)
    return np.take_along_axis(np.sort(points[:, : scores.shape[1]], axis=0), ranks, axis=0)
