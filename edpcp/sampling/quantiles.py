"""Quantiles of the SciPy distributions that have no formula for them.

SciPy finds each such quantile by a search of up to some milliseconds, and the search can fail far out in a tail.
Here the distribution is inverted once, and the inverse then serves every draw.
"""

from __future__ import annotations

import contextlib
import math
import sys
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from edpcp.support.errors import InputError

Quantiles = Callable[[np.ndarray], np.ndarray]

_FAILURES = (ArithmeticError, MemoryError, RuntimeError, ValueError)  # what SciPy's searches and UNU.RAN raise
_QUICKLY_INVERTED = 4  # sets of shape parameters
_FEW_POINTS, _SEARCHED_TAIL = 32, 1e-5  # So few, and no further out, are found sooner by the search.
_RESOLUTION = 1e-12  # the error in probability that a continuous inverse aims at
_CHECKED_LEVELS = np.linspace(0.02, 0.98, 9)
_CHECK_TOLERANCE = 1e-6  # in probability; an inverse that is further from SciPy's own distribution is not used
_FIRST_REACH, _EXACT_REACH, _FURTHEST = 2**6, 2**16, 2**52  # from the median of a discrete distribution
_KNOTS_IN_A_DOUBLING = 2000  # beyond the exact reach
_NEGLIGIBLE = 1e-15  # A widening of the table that adds less probability than this is the last.


def quantiles_of(distribution: Any) -> Quantiles:
    """Return the quantile function of a distribution that has `ppf` or `icdf`."""
    if _is_searched(distribution):
        return _Inverted(distribution)
    return getattr(distribution, "ppf", None) or distribution.icdf


def _is_searched(distribution: Any) -> bool:
    """Say whether this is a frozen SciPy distribution that inherits the generic search for its quantiles."""
    stats, family = sys.modules.get("scipy.stats"), type(getattr(distribution, "dist", None))
    if stats is None or not hasattr(distribution, "kwds"):
        return False
    if getattr(family, "_ppf", None) not in (stats.rv_continuous._ppf, stats.rv_discrete._ppf):
        return False
    shapes = distribution.dist._parse_args(*distribution.args, **distribution.kwds)[0]
    return len(shapes) == distribution.dist.numargs  # The one parameter of `poisson_binom` is a list.


class _Inverted:
    """Elements that differ only in location and scale share one inverse. Each is made when it is first needed."""

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self._inverses: dict[tuple[float, ...], Quantiles] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Inverted, (self._frozen,)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        family = self._frozen.dist
        shapes, location, scale = family._parse_args(*self._frozen.args, **self._frozen.kwds)
        location, scale, *shapes = np.broadcast_arrays(location, scale, *shapes)
        size = np.broadcast_shapes(np.shape(points), location.shape)
        # The parameters vary along the last axes, so each column has one set of them.
        elements = size[len(size) - location.ndim :]
        columns = np.broadcast_to(points, size).reshape(-1, math.prod(elements)).copy()
        standard = np.empty(columns.shape)
        # With many inverses to make, a first small sample would wait long. The choice must not depend on earlier calls.
        distinct = set(zip(*(each.flat for each in shapes), strict=True))
        few_for_each = len(distinct) > _QUICKLY_INVERTED and columns.size <= _FEW_POINTS * len(distinct)
        for column, at in enumerate(np.ndindex(elements)):
            parameters = tuple(np.broadcast_to(each, elements).item(at) for each in shapes)
            standard[:, column] = self._standard(parameters, columns[:, column], search=few_for_each)
        return location + scale * standard.reshape(size)

    def _standard(self, parameters: tuple[float, ...], points: np.ndarray, *, search: bool) -> np.ndarray:
        family = self._frozen.dist
        if search and (np.minimum(points, 1 - points) > _SEARCHED_TAIL).all():
            with contextlib.suppress(*_FAILURES):
                return family.ppf(points, *parameters)
        if parameters not in self._inverses:
            self._inverses[parameters] = _inverse_of(family(*parameters))
        return self._inverses[parameters](points)


def _inverse_of(standard: Any) -> Quantiles:
    """Return a quick inverse of one distribution, or SciPy's own search where none can be made."""
    with warnings.catch_warnings(), np.errstate(all="ignore"), contextlib.suppress(*_FAILURES):
        warnings.simplefilter("ignore")
        return _tabulated(standard) if hasattr(standard.dist, "pmf") else _interpolated(standard)

    def searched(points: np.ndarray) -> np.ndarray:
        try:
            return standard.ppf(points)
        except _FAILURES as error:
            raise InputError(
                f"SciPy cannot find the quantiles of its distribution {standard.dist.name} ({error}); "
                "give a function (rng, count) that draws from it instead"
            ) from None

    return searched


def _interpolated(standard: Any) -> Quantiles:
    """Invert a density by polynomials (Derflinger, Hörmann and Leydold, 2010), as UNU.RAN does."""
    from scipy.stats.sampling import NumericalInversePolynomial

    domain = list(standard.support())
    for side, level in enumerate((_RESOLUTION / 10, 1 - _RESOLUTION / 10)):
        with contextlib.suppress(*_FAILURES):  # A circular density repeats for ever, and only its quantiles show that.
            domain[side] = standard.ppf(level)
    shapes = [np.array([each], dtype=float) for each in standard.args]
    # The public `pdf` checks its arguments, which takes ten times as long as the formula.
    density = SimpleNamespace(pdf=lambda x: float(np.nan_to_num(standard.dist._pdf(np.array([x]), *shapes).item())))
    inverse = NumericalInversePolynomial(density, center=standard.median(), domain=domain, u_resolution=_RESOLUTION)
    if not np.allclose(standard.cdf(inverse.ppf(_CHECKED_LEVELS)), _CHECKED_LEVELS, rtol=0, atol=_CHECK_TOLERANCE):
        raise ValueError("the inverse misses part of the distribution")
    return inverse.ppf


def _tabulated(standard: Any) -> Quantiles:
    """Add up a discrete distribution. Far out in a heavy tail it is smooth, so there only some values are listed."""
    median, (low, high) = float(standard.median()), standard.support()
    reach, total = _FIRST_REACH, 0.0
    while True:
        doublings = max(0, round(math.log2(reach / _EXACT_REACH)))
        far = np.geomspace(_EXACT_REACH, reach, doublings * _KNOTS_IN_A_DOUBLING).round()
        distances = np.append(np.arange(min(reach, _EXACT_REACH) + 1), far)
        values = np.unique(np.clip(median + np.append(-distances, distances), low, high))
        mass = np.nan_to_num(standard.pmf(values))
        between = (np.diff(values) - 1) * (mass[:-1] + mass[1:]) / 2
        cumulative = np.cumsum(mass + np.append(0.0, between))
        if reach >= _FURTHEST or (cumulative[-1] - total < _NEGLIGIBLE and total > 1 - _CHECK_TOLERANCE):
            break
        reach, total = 4 * reach, cumulative[-1]
    if abs(cumulative[-1] - 1) > _CHECK_TOLERANCE:
        raise ValueError("the table misses part of the distribution")
    return lambda points: np.ceil(np.interp(points, cumulative / cumulative[-1], values))
