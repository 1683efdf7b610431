"""Where an uncertain parameter's values come from: a distribution, a table or a function."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edpcp.sampling.copula import correlate, correlation_root
from edpcp.sampling.designs import check_size, uniforms
from edpcp.sampling.quantiles import quantiles_of
from edpcp.sampling.worlds import Worlds
from edpcp.support.errors import InputError

CUT = 1e-9  # A support without an end is cut where this much lies beyond.
_DRAWS_FOR_A_MEAN = 500_000
_NEARLY_WHOLE = 1e-12  # A mean of 3 must not come out as 3.0000000000000004.
_LOG_ROUNDING = 1e-9  # in a sum of logarithms
Shape = tuple[int, ...]
PossibleValues = tuple[np.ndarray, np.ndarray]  # every possible value along the first axis, and its probability


class Source:
    """The base class of whatever gives an uncertain parameter its values.

    Attributes
    ----------
    shape
        The shape of the parameter in one world.
    width
        How many uniforms one world takes from the design.
    low, high
        The limits of the values.
    integral, correlated
        Whether all values are whole numbers, and whether a copula joins them.
    """

    shape: Shape
    width: int
    low: ArrayLike = -math.inf
    high: ArrayLike = math.inf
    integral = False
    correlated = False

    def draw(self, points: np.ndarray, rng: np.random.Generator, sampler: str) -> np.ndarray:
        """Turn uniform `points`, of shape (worlds, width), into values of shape (worlds, *shape)."""
        raise NotImplementedError

    def mean(self) -> ArrayLike | None:
        """Return the mean, if it is known without drawing."""
        return None

    def universe(self, most: int) -> PossibleValues | None:
        """Return every possible value with its probability, or None if they cannot be listed or are over `most`."""
        return None

    def quantile_range(self, tails: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper limits, of shape (len(tails), *shape).

        A value falls below the lower, or above the upper, with at most that probability in `tails`.
        """
        shape = (len(tails), *self.shape)
        return np.full(shape, self.low, dtype=float), np.full(shape, self.high, dtype=float)

    def at(self, sides: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """Return extreme values: a world for each row of `sides`, with each value low (−1), central (0) or high (1).

        `tails` has the probability that is left beyond a low or a high value.
        """
        raise NotImplementedError


class Marginals(Source):
    """A SciPy distribution, drawn by its quantiles, with an optional Gaussian copula."""

    def __init__(self, distribution: Any, shape: Shape | None, correlation: ArrayLike | None) -> None:
        self._distribution, self.quantiles = distribution, quantiles_of(distribution)
        try:
            median = np.asarray((getattr(distribution, "ppf", None) or distribution.icdf)(np.asarray(0.5)), dtype=float)
        except TypeError:
            raise InputError("give the distribution its parameters, as in stats.norm(10, 2)") from None
        if not np.isfinite(median).all():
            raise InputError("its distribution has impossible parameters, such as NaN or a scale of 0 or less")
        self.shape = median.shape if shape is None else shape
        try:
            np.broadcast_to(median, self.shape)
        except ValueError:
            raise InputError(f"its parameters have shape {median.shape}, which does not fit {shape}") from None
        self.width = math.prod(self.shape)
        if hasattr(distribution, "support"):
            self.low, self.high = distribution.support()
        family = getattr(distribution, "dist", distribution)
        # `xk` has the values of a distribution that was made with rv_discrete(values=...).
        whole = not (median % 1).any() and not (np.asarray(getattr(family, "xk", 0)) % 1).any()
        self.integral = whole and _has_mass_at(distribution, median)
        self._root = None if correlation is None else correlation_root(correlation, self.width)
        self.correlated = self._root is not None

    def draw(self, points: np.ndarray, rng: np.random.Generator, sampler: str) -> np.ndarray:
        """Correlate the points if there is a copula, and return the distribution's quantiles at them."""
        if (root := self._root) is not None:
            points = correlate(points, lambda scores: scores @ root.T, rng, sampler)
        return self.quantiles(points.reshape(len(points), *self.shape))

    def quantile_range(self, tails: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each element's quantiles at `tails` and at 1 − `tails`."""
        points = np.broadcast_to(tails.reshape(-1, *[1] * len(self.shape)), (len(tails), *self.shape))
        return np.array(self.quantiles(points), dtype=float), np.array(self.quantiles(1 - points), dtype=float)

    def at(self, sides: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """Return the quantiles that `sides` asks for. A side with no limit goes no further out than `CUT`."""
        end = np.where(sides.reshape(len(sides), *self.shape) < 0, self.low, self.high)
        tails = np.where(np.isfinite(end).reshape(sides.shape), tails, np.maximum(tails, CUT))
        points = np.where(sides < 0, tails, np.where(sides > 0, 1 - tails, 0.5))
        return self.quantiles(points.reshape(end.shape))

    def mean(self) -> ArrayLike | None:
        """Return the distribution's own mean, or None if it has no method for that."""
        with np.errstate(all="ignore"):  # SciPy also works out higher moments, which may not exist.
            return self._distribution.mean() if hasattr(self._distribution, "mean") else None

    def universe(self, most: int) -> PossibleValues | None:
        """Return every combination of the elements' values, if they are discrete, independent and few enough."""
        if self.correlated or (elements := self._element_universes(most)) is None:
            return None
        counts = [len(values) for values, _ in elements]
        if np.log(counts).sum() > math.log(most) + _LOG_ROUNDING:
            return None
        rows, chances = np.empty((1, 0)), np.ones(1)
        for values, mass in elements:
            rows = np.column_stack([np.repeat(rows, len(values), axis=0), np.tile(values, len(rows))])
            chances = np.outer(chances, mass).ravel()
        return rows.reshape(len(rows), *self.shape), chances

    def _element_universes(self, most: int) -> list[PossibleValues] | None:
        """Return the possible values of each element, unless they are plainly more than `most` together."""
        family = getattr(self._distribution, "dist", self._distribution)
        low, high = (np.broadcast_to(limit, self.shape).ravel() for limit in (self.low, self.high))
        if hasattr(family, "xk"):  # `rv_discrete(values=...)` lists them, though a frozen one may be shifted.
            possible = family.pk > 0
            return [(family.xk[possible] + (least - family.xk[0]), family.pk[possible]) for least in low]
        if not self.integral or np.log(high - low + 1).sum() > math.log(most) + _LOG_ROUNDING:
            return None
        steps = np.arange(np.max(high - low, initial=0) + 1)
        mass = self._distribution.pmf((low + steps[:, None]).reshape(len(steps), *self.shape)).reshape(len(steps), -1)
        return [(least + steps[each > 0], each[each > 0]) for least, each in zip(low, mass.T, strict=True)]


class _Listed:
    """A list of scalar distributions as one."""

    def __init__(self, parts: Sequence[Marginals]) -> None:
        self.parts = parts

    def ppf(self, points: np.ndarray) -> np.ndarray:
        points = points * np.ones(len(self.parts))
        return np.stack([part.quantiles(points[..., k]) for k, part in enumerate(self.parts)], axis=-1)

    def mean(self) -> list[Any] | None:
        means = [part.mean() for part in self.parts]
        return None if any(each is None for each in means) else means

    def support(self) -> tuple[list[Any], list[Any]]:
        return [part.low for part in self.parts], [part.high for part in self.parts]


class ListedMarginals(Marginals):
    """A scalar distribution for each element of the last axis."""

    def __init__(self, distributions: Sequence[Any], shape: Shape | None, correlation: ArrayLike | None) -> None:
        self._parts = [Marginals(each, (), None) for each in distributions]
        super().__init__(_Listed(self._parts), shape, correlation)

    def _element_universes(self, most: int) -> list[PossibleValues] | None:
        listed = [universe for part in self._parts if (universe := part.universe(most)) is not None]
        return listed * (self.width // len(listed)) if len(listed) == len(self._parts) else None


def _has_mass_at(distribution: Any, points: np.ndarray) -> bool:
    """SciPy's newer classes all have both `pdf` and `pmf`; that of a continuous one is zero."""
    return hasattr(distribution, "pmf") and bool(np.all(distribution.pmf(points) > 0))


class ScenarioTable(Source):
    """Weighted scenarios or past observations. A world takes one whole row."""

    width = 1

    def __init__(self, rows: np.ndarray, weights: np.ndarray) -> None:
        self._rows, self._weights = rows[weights > 0], weights[weights > 0]
        self.shape = rows.shape[1:]
        self.low, self.high = self._rows.min(axis=0), self._rows.max(axis=0)
        self.integral = not (self._rows % 1).any()
        # Similar rows lie side by side, so that a stratified design spreads over them.
        order = np.argsort(self._rows.reshape(len(self._rows), -1).sum(axis=1), kind="stable")
        self._order, self._edges = order, np.cumsum(self._weights[order])[:-1]

    def draw(self, points: np.ndarray, rng: np.random.Generator, sampler: str) -> np.ndarray:
        """Pick a row for each point, by inverting the cumulative weights."""
        return self._rows[self._order[np.searchsorted(self._edges, points[:, 0], side="right")]]

    def quantile_range(self, tails: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each column's weighted quantiles, or its extremes if all tails are rarer than every row."""
        if len(tails) and tails.max() < self._weights.min():
            return super().quantile_range(tails)
        low, high = (
            np.quantile(side * self._rows, tails, axis=0, weights=self._weights, method="inverted_cdf")
            for side in (1, -1)
        )
        return low, -high

    def at(self, sides: np.ndarray, tails: np.ndarray) -> np.ndarray:
        """Take the row that goes furthest in the wanted directions, within the tails; of equals, the likeliest."""
        rows = self._rows[np.argsort(-self._weights, kind="stable")]
        flat, chosen = rows.reshape(len(rows), -1), np.zeros(len(sides), dtype=int)
        for tail in np.unique(tails):
            low, high = (each.ravel() for each in self.quantile_range(np.array([tail])))
            scaled = (np.clip(flat, low, high) - low) / np.where(high > low, high - low, 1.0)
            for probe in np.flatnonzero(tails == tail):
                chosen[probe] = np.argmax(scaled @ sides[probe])
        return rows[chosen]

    def mean(self) -> ArrayLike:
        """Return the weighted mean of the rows."""
        return np.average(self._rows, axis=0, weights=self._weights)

    def universe(self, most: int) -> PossibleValues | None:
        """Return the rows and their weights, or None if there are more than `most`."""
        return (self._rows, self._weights) if len(self._rows) <= most else None


class UserFunction(Source):
    """The user's own `function(rng, count)`. Its draws are independent Monte Carlo ones, whatever the sampler."""

    width = 0

    def __init__(self, function: Callable[[np.random.Generator, int], ArrayLike], shape: Shape | None) -> None:
        self._function = function
        try:
            trial = np.asarray(function(np.random.default_rng(0), 2), dtype=float)
        except TypeError as error:
            raise InputError(f"calling function(rng, count) failed: {error}") from error
        self.shape = trial.shape[1:] if shape is None else shape
        self._check(trial, 2)
        if not np.array_equal(trial, function(np.random.default_rng(0), 2), equal_nan=True):
            raise InputError("its function must draw from the rng that it is given, so that a seed repeats a run")

    def _check(self, values: np.ndarray, count: int) -> np.ndarray:
        if values.shape != (count, *self.shape):
            raise InputError(f"function(rng, {count}) must return shape {(count, *self.shape)}, not {values.shape}")
        return values

    def draw(self, points: np.ndarray, rng: np.random.Generator, sampler: str) -> np.ndarray:
        """Call the function for as many worlds as there are points, and check the shape of what it returns."""
        return self._check(np.asarray(self._function(rng, len(points)), dtype=float), len(points))


def draw_worlds(sources: Mapping[str, Source], count: int, rng: np.random.Generator, sampler: str) -> Worlds:
    """Draw all sources from one design. They are independent of each other."""
    check_size(count, sum(math.prod(source.shape) for source in sources.values()))
    edges = np.cumsum([0, *(source.width for source in sources.values())])
    points = uniforms(count, int(edges[-1]), rng, sampler)
    values = {}
    for (name, source), start, stop in zip(sources.items(), edges, edges[1:], strict=False):
        values[name] = source.draw(points[:, start:stop], rng, sampler)
        if not np.isfinite(values[name]).all():
            raise InputError(f"the uncertain parameter {name!r} drew NaN or infinity")
    return Worlds(values, np.ones(count))


def mean_world(sources: Mapping[str, Source], rng: np.random.Generator) -> Worlds:
    """Return the one world in which every parameter has its mean. A mean with no formula is estimated by sampling."""
    values = {}
    for name, source in sources.items():
        if (mean := source.mean()) is None:
            count = max(1, _DRAWS_FOR_A_MEAN // max(1, math.prod(source.shape)))
            mean = draw_worlds({name: source}, count, rng, "lhs")[name].mean(axis=0)
        if not np.isfinite(mean).all():
            raise InputError(f"the uncertain parameter {name!r} has no mean")
        nearest = np.round(np.asarray(mean, dtype=float))
        mean = np.where(np.isclose(mean, nearest, rtol=_NEARLY_WHOLE, atol=0), nearest, mean)
        values[name] = np.broadcast_to(mean, (1, *source.shape))
    return Worlds(values)


def whole_universe(sources: Mapping[str, Source], most: int) -> Worlds | None:
    """Return every possible world with its probability, or None if they cannot be listed or are over `most`."""
    values: dict[str, np.ndarray] = {}
    weights = np.ones(1)
    for name, source in sources.items():
        if (universe := source.universe(most // len(weights))) is None:
            return None
        rows, chances = (part[universe[1] > 0] for part in universe)
        values = {other: np.repeat(array, len(rows), axis=0) for other, array in values.items()}
        values[name] = rows[np.tile(np.arange(len(rows)), len(weights))]
        weights = np.outer(weights, chances).ravel()
    return Worlds(values, weights)
