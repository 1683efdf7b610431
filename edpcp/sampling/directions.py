"""Finds the directions in which rare worlds move an outcome furthest, such as one parameter high and another low.

The corners that `extremes` tries can miss such a direction. Directions are vectors in the space of standard normal
scores, and come from two places. One is each row of the problem, which is a sum of uncertain parameters. The other is
the outcome's own gradient far from the origin, which for a linear second stage is given by its duals.

A world at the distance Φ⁻¹(1 − p) along a direction stands for the most extreme share p of all worlds, as in the
first-order reliability method (Hasofer and Lind, 1974). A "path" is a list of such worlds, one for each of several p.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from edpcp.sampling.extremes import PROBE_SHARES
from edpcp.sampling.scores import ScoreSpace
from edpcp.sampling.sources import CUT
from edpcp.sampling.worlds import Worlds, joined, picked

Measure = Callable[[Worlds], np.ndarray]  # a value for each world, or NaN; for the rows, a column for each row

_ROW_STEP = 4.0  # in scores; far enough out that a rare value of a discrete parameter shows
_SLOPE_STEP = 2.0
_SCOUT_RADII = (5.0, 3.0)  # tried in turn, since the furthest worlds may have no outcome
_SCOUT_PAIRS = 12  # A loss of one world in 10,000 shows in nearly half of all pairs.
_RAY_POINTS = 16
_MOST_VALUES = 20_000_000  # in the worlds that give one set of slopes
_SCREENED_RUNGS = (0, 2)  # the positions in PROBE_SHARES at which paths are compared
_DIGITS = 6  # to which two directions must agree to be one


class Highest(NamedTuple):
    """The paths on which a measure is highest, each with a world for each of `PROBE_SHARES`.

    `directions` has a unit vector in each row. Along each, the measure rises at least half as far as along the best.
    """

    paths: list[Worlds]
    directions: np.ndarray


class DirectionSearch:
    """Searches a score space for the directions in which a measure is highest.

    `drawn` holds many independent worlds. Its extreme ones stand in for directions where values come from a table or a
    user's function, since those do not vary smoothly with the scores.
    """

    def __init__(self, space: ScoreSpace, rng: np.random.Generator, drawn: Worlds | None = None) -> None:
        self.space, self._drawn = space, drawn
        signs = rng.choice([-1.0, 1.0], (_SCOUT_PAIRS, space.width))
        self._scouts = np.unique(np.vstack([signs, -signs]), axis=0)
        self._has_slopes = 0 < 2 * space.width**2 <= _MOST_VALUES

    def highest(
        self, measure: Measure, rows: Measure, most: int, near: Callable[[Worlds], Measure] | None = None
    ) -> Highest:
        """Return the paths along which the measure rises highest, after trying it on about `most` of them.

        `rows` gives the value of each of the problem's rows.
        Where the measure is costly, `near` gives a cheap one that agrees with it around the given world.
        """
        along_rows = self._row_directions(rows)
        by_slopes = self._steepest(measure, near or (lambda world: measure))
        directions = np.vstack([self._shortlist(along_rows, measure, most), by_slopes])
        # Each of the directions could hold rare worlds, so they share each probability (Bonferroni).
        radii = -special.ndtri(np.maximum(np.array(PROBE_SHARES) / (2 + len(along_rows)), CUT))
        paths = [self.space.worlds(radii[:, None] * each) for each in directions] + self._drawn_paths(rows)[:most]
        if not paths:
            return Highest([], directions)
        screened = joined([picked(path, _SCREENED_RUNGS) for path in paths])
        values = _lowest_for_nan(measure(screened)).reshape(len(paths), len(_SCREENED_RUNGS))
        typical = np.nan_to_num(measure(self.space.worlds(np.zeros((1, self.space.width)))))
        high = (values >= (typical + values.max(axis=0)) / 2).any(axis=1)
        return Highest([paths[k] for k in np.unique(values.argmax(axis=0))], directions[high[: len(directions)]])

    def _row_directions(self, rows: Measure) -> np.ndarray:
        """Return each row's unit direction, and then the opposites in the same order."""
        if not self._has_slopes:
            return np.empty((0, self.space.width))
        units = _units(self._slopes(rows, np.zeros(self.space.width), _ROW_STEP).T)
        first = np.take_along_axis(units, (units != 0).argmax(axis=1)[:, None], axis=1)
        distinct = np.unique((units * np.sign(first)).round(_DIGITS), axis=0)
        return np.vstack([distinct, -distinct])

    def _shortlist(self, directions: np.ndarray, measure: Measure, most: int) -> np.ndarray:
        """Where directions are too many, try groups of them at once and keep the group that does most.

        Each half is cut on its own, so that no group holds a direction and its opposite.
        """
        while len(directions) > most:
            groups = [group for half in np.array_split(directions, 2) for group in np.array_split(half, most // 2)]
            together = _SCOUT_RADII[0] * np.array([group.sum(axis=0) for group in groups])
            directions = groups[_lowest_for_nan(measure(self.space.worlds(together))).argmax()]
        return directions

    def _steepest(self, measure: Measure, near: Callable[[Worlds], Measure]) -> np.ndarray:
        """Find the highest of some random corners, and return the direction of the slopes on the way to it."""
        for radius in _SCOUT_RADII if self._has_slopes else ():
            values = measure(self.space.worlds(radius * self._scouts))
            if not np.isfinite(values).any():
                continue
            corner = radius * self._scouts[_lowest_for_nan(values).argmax()]
            local = near(self.space.worlds(corner[None]))
            # An outcome that jumps has slopes only at its edge, which is where it has made half its rise.
            ray = np.linspace(0, 1, _RAY_POINTS)[:, None] * corner
            along = local(self.space.worlds(ray))
            halfway = ray[np.argmax(along >= (along[0] + along[-1]) / 2) or -1]
            return _units(self._slopes(local, halfway, _SLOPE_STEP)[None])
        return np.empty((0, self.space.width))

    def _slopes(self, measure: Measure, point: np.ndarray, step: float) -> np.ndarray:
        """Return central differences, with the scores on the first axis. A side with no outcome counts as level."""
        moves = step * np.eye(self.space.width)
        values = measure(self.space.worlds(point + np.vstack([np.zeros_like(point), moves, -moves])))
        with np.errstate(invalid="ignore"):
            up, down = np.split(np.nan_to_num(values[1:] - values[0], posinf=0, neginf=0), 2)
        return up - down

    def _drawn_paths(self, rows: Measure) -> list[Worlds]:
        """Return, for each row and each side of it, the drawn worlds that go furthest."""
        if self._drawn is None:
            return []
        orders = np.argsort(rows(self._drawn), axis=0, kind="stable").T
        ranks = (np.array(PROBE_SHARES) * len(self._drawn) / (2 + 2 * len(orders))).astype(int)
        picks = dict.fromkeys(tuple(side[ranks]) for order in orders for side in (order, order[::-1]))
        return [picked(self._drawn, each) for each in picks]


def _units(vectors: np.ndarray) -> np.ndarray:
    """Return the rows that are not zero, scaled to length one."""
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors[lengths > 0] / lengths[lengths > 0, None]


def _lowest_for_nan(values: np.ndarray) -> np.ndarray:
    """Replace values that are not finite by −inf, so that a world with no outcome is never the highest."""
    return np.where(np.isfinite(values), values, -np.inf)
