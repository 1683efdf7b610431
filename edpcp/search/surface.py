"""A response surface: the quadratic that least squares fits to simulated points of a box (Box and Wilson, 1951).

The fit is linear in the outcomes, so each world has a quadratic of its own, and the surface is their mean. The way in
which they vary shows the noise that is left once common random numbers have cancelled what they can.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from edpcp.search.box import Box

_DRAWS = 20  # of the bootstrap
_SWEEPS = 60  # of coordinate ascent, at most
_SETTLED = 1e-4  # a move of coordinate ascent, in half-widths of the box
_MISFIT_LEVEL = 0.9
_ROUNDING = 1e-9  # relative


def term_count(variables: int, interactions: bool) -> int:
    """Return the number of coefficients of a quadratic, with or without the products of two different variables."""
    return 1 + 2 * variables + (math.comb(variables, 2) if interactions else 0)


class Surface:
    """The quadratic for the `outcomes` of `points` (rows) in common worlds (columns). Larger is better.

    Inside, the box is mapped onto the cube from −1 to 1.
    """

    def __init__(self, box: Box, points: np.ndarray, outcomes: np.ndarray, interactions: bool) -> None:
        self._box, count = box, len(box.low)
        self._centre, self._unit = box.low + box.width / 2, np.where(box.width > 0, box.width / 2, 1.0)
        self._pairs = np.triu_indices(count) if interactions else np.diag_indices(count)
        centred = outcomes - outcomes.mean(axis=0)  # A world's own level says nothing about where the peak is.
        centred /= np.abs(centred).max() or 1.0
        terms = self._terms(points)
        self._coefficients, _, rank, _ = np.linalg.lstsq(terms, centred, rcond=_ROUNDING)
        self._residuals, self._freedom = centred - terms @ self._coefficients, len(points) - int(rank)

    def _terms(self, points: np.ndarray) -> np.ndarray:
        z, (first, second) = (points - self._centre) / self._unit, self._pairs
        return np.column_stack([np.ones(len(z)), z, z[:, first] * z[:, second]])

    def heights(self, points: np.ndarray) -> np.ndarray:
        """Return the surface at these points, in a unit of its own."""
        return self._terms(points) @ self._coefficients.mean(axis=1)

    def misfits(self) -> bool:
        """Say whether the points' means miss the surface by more than noise explains: the F-test for lack of fit."""
        worlds, missed = self._residuals.shape[1], self._residuals.mean(axis=1)
        if not self._freedom or np.abs(missed).max() < _ROUNDING:
            return False
        if worlds == 1:
            return True
        noise = self._residuals.var(axis=1, ddof=1).sum() / worlds
        critical = special.fdtri(self._freedom, self._freedom * (worlds - 1), _MISFIT_LEVEL)
        return bool(missed @ missed > critical * noise)

    def peaks(self, start: np.ndarray, order: Sequence[int], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the surface's peak in the box, and those that other worlds might have given (by a bootstrap)."""
        mean, worlds = self._coefficients.mean(axis=1, keepdims=True), self._coefficients.shape[1]
        multipliers = rng.normal(size=(worlds, _DRAWS)) / math.sqrt(worlds * max(1, worlds - 1))
        surfaces = np.hstack([mean, mean + (self._coefficients - mean) @ multipliers]).T
        found = self._climb(surfaces, start, order)
        return found[0], found[1:]

    def _climb(self, surfaces: np.ndarray, start: np.ndarray, order: Sequence[int]) -> np.ndarray:
        """Return a peak of each surface, by coordinate ascent: first over real numbers, then with whole ones kept."""
        box, count = self._box, len(start)
        slopes, halves = surfaces[:, 1 : count + 1], np.zeros((len(surfaces), count, count))
        halves[:, self._pairs[0], self._pairs[1]] = surfaces[:, count + 1 :]
        hessians = halves + halves.transpose(0, 2, 1)
        z = np.tile((start - self._centre) / self._unit, (len(surfaces), 1))
        for rounded in (np.zeros(count, dtype=bool), box.whole):
            for _ in range(_SWEEPS):
                before = z.copy()
                for k in (each for each in order if box.width[each]):
                    curvature = hessians[:, k, k]
                    slope = slopes[:, k] + (hessians[:, k] * z).sum(axis=1) - curvature * z[:, k]
                    z[:, k] = _peak_of_parabola(slope, curvature, z[:, k])
                    if rounded[k]:
                        z[:, k] = np.rint((z[:, k] + 1) * self._unit[k]) / self._unit[k] - 1
                if np.abs(z - before).max() < _SETTLED:
                    break
        return box.nearest(np.where(z == 1, box.high, box.low + (z + 1) * box.width / 2))


def _peak_of_parabola(slope: np.ndarray, curvature: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Return the z from −1 to 1 that maximises slope·z + curvature·z²/2, or `otherwise` where that is flat."""
    is_inside = np.abs(slope) < -curvature
    at_an_end = np.where(slope == 0, otherwise, np.sign(slope))
    return np.where(is_inside, slope / np.where(is_inside, -curvature, 1.0), at_an_end)
