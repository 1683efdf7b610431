"""Sampling designs: Monte Carlo, Latin hypercube, scrambled Sobol' points and antithetic pairs.

Each gives points in the unit cube. Every single point is uniform, so a sample mean is unbiased, but only Monte Carlo
points are independent of each other. The Latin hypercube is that of McKay, Beckman and Conover (1979).
"""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np

from edpcp.support.errors import InputError, check_choice

MAX_VALUES = 50_000_000
EDGE = 2.0**-53  # the gap between 1 and the float below it


def _latin_hypercube(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    # scipy.stats.qmc does the same, but importing it takes longer than a small search does.
    strata = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    return (strata + rng.random((count, size))) / count


def _monte_carlo(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    return rng.random((count, size))


def _antithetic(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    half = rng.random(((count + 1) // 2, size))
    return np.concatenate([half, 1 - half])[:count]


def _sobol(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    from scipy.stats import qmc

    if size > qmc.Sobol.MAXDIM:
        raise InputError(f"sobol handles {qmc.Sobol.MAXDIM:,} uncertain values, not {size:,}; use the lhs sampler")
    with warnings.catch_warnings():
        # Away from a power of two the points are less even, but each is still uniform.
        warnings.filterwarnings("ignore", "The balance properties")
        return qmc.Sobol(size, rng=rng).random(count) if size else np.empty((count, 0))


SAMPLERS: dict[str, Callable[[int, int, np.random.Generator], np.ndarray]] = {
    "lhs": _latin_hypercube,
    "mc": _monte_carlo,
    "sobol": _sobol,
    "antithetic": _antithetic,
}
_LONG_NAMES = {"latin-hypercube": "lhs", "monte-carlo": "mc", "random": "mc"}


def sampler_name(sampler: str) -> str:
    """Return a sampler's short name, which is its key in `SAMPLERS`. Raise `InputError` for an unknown one."""
    name = _LONG_NAMES.get(sampler, sampler)
    check_choice("sampler", name, SAMPLERS)
    return name


def check_size(count: int, size: int) -> None:
    """Raise `InputError` if `count` worlds of `size` values each would take too much memory."""
    if count * size > MAX_VALUES:
        raise InputError(
            f"{count:,} worlds of {size:,} uncertain values pass the limit of {MAX_VALUES:,} values "
            "in one sample; lower --worlds"
        )


def uniforms(count: int, size: int, rng: np.random.Generator, sampler: str = "lhs") -> np.ndarray:
    """Return `count` points of `size` coordinates, strictly inside (0, 1) so that every quantile is finite."""
    check_size(count, size)
    return np.clip(SAMPLERS[sampler_name(sampler)](count, size, rng), EDGE, 1 - EDGE)
