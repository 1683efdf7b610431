"""Nested partitions on the bounds of a `Simulation`, as a hybrid with a response surface.

The regions are boxes. A fixed tree of cuts would often pass close by the optimum, and needs many levels for each
variable. So a region is split where its best point lies, into a box around that point and the rest. Each iteration

1. simulates a Latin hypercube in the most promising region, and random points around it, on common worlds;
2. fits a quadratic to the region, which pools the points against the noise;
3. lets the quadratic's peak race the best points on fresh worlds;
4. moves into a box around the winner, and backtracks first if that box reaches outside the region.

A box shrinks only while a quadratic does not fit it, and only as far as the noise lets the peak be placed. When noise
is what holds the search back, it doubles the worlds.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edpcp.saa.engine import Engine
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision
from edpcp.sampling import uniforms
from edpcp.search.base import Search
from edpcp.search.simulation import Simulation
from edpcp.search.surface import Surface, term_count

_POINTS_FOR_A_TERM, _SPARE_POINTS = 1.15, 2
_FIRST_WORLDS, _FEWEST_WORLDS = 4, 2
_MOST_WORLDS = 10_000
_FEWEST_ITERATIONS = 12  # A budget that has no room for these starts with the fewest worlds.
_FEWEST_WITH_INTERACTIONS = 4  # iterations
_MOST_INTERACTING = 20  # variables
_SURROUNDING_SHARE, _RACE_SHARE = 0.1, 0.15  # of the simulations in the region
_SHORTEST_RACE = 24  # simulations
_LEVEL_IF_IT_FITS, _LEVEL_IF_NOT = 0.995, 0.9  # the confidence with which a point must beat the quadratic's peak
_SHRINK, _GROW = 0.5, 2.0  # the most that a side changes in one iteration
_DOUBTS, _MOVES = 3.0, 1.5  # A box reaches this many standard errors of its peak, and times the last move.
_CLEAR_GAIN = 4.0  # times what the noise in the peak costs
_SMALLEST_REACH = 1e-9  # of a variable's range
_LAST_ITERATION = 3.0  # An iteration takes all that is left, if that is less than this many times its cost.


class Settings(NamedTuple):
    """The parameters of `NestedPartitions`, which explains them."""

    iterations: int | None
    points: int | None
    worlds: int | None
    backtrack: str
    finalists: int


class BoxSearch(Search):
    """The state of one search. `_regions` leads from the whole space to the most promising region."""

    problem: Simulation
    selection_share, selection_level = 0.03, 0.995

    def __init__(self, method: Settings, order: list[int], engine: Engine, options: Options) -> None:
        super().__init__(engine, options, method.iterations)
        self._method, self._space = method, self.problem._box
        self._order = order
        self._regions, self._reach = [self._space], self._space.width / 2
        self._winners = [self._space.middle]
        has_room = self.budget >= _FEWEST_ITERATIONS * self._cost(self._point_count(False), _FIRST_WORLDS)
        self._worlds = method.worlds or (_FIRST_WORLDS if has_room else _FEWEST_WORLDS)
        self._backtracks = 0

    def _point_count(self, interactions: bool) -> int:
        terms = term_count(int(np.count_nonzero(self._space.width)), interactions)
        return max(self._method.points or 0, math.ceil(_POINTS_FOR_A_TERM * terms) + _SPARE_POINTS)

    def _cost(self, points: int, worlds: int) -> int:
        return (
            points * worlds
            + _surrounding_count(points, worlds) * min(worlds, _FEWEST_WORLDS)
            + _race_length(points, worlds)
        )

    def _fits_interactions(self) -> bool:
        """Say whether they are affordable. They wait for a few cheaper iterations, in case the clock ends the run."""
        cost = self._cost(self._point_count(True), _FEWEST_WORLDS)
        is_affordable = self.budget >= _FEWEST_WITH_INTERACTIONS * cost and self.engine.worlds_solved >= cost
        is_free = self._point_count(True) <= self._point_count(False) + 1
        return is_free or (is_affordable and len(self._order) <= _MOST_INTERACTING)

    def _affordable_worlds(self, points: int) -> int:
        """Return the worlds for this iteration, which are 0 if the budget covers none."""
        worlds, allowance = self._worlds, self.left
        if self._method.worlds is None:
            if self.iterations:
                share = (self.planned - self.engine.worlds_solved) / (self.iterations - self.iteration)
                allowance = min(allowance, max(share, self._cost(points, _FEWEST_WORLDS)))
            fills_the_budget = self.iterations is None or self.options.max_worlds is not None
            if fills_the_budget and allowance < _LAST_ITERATION * self._cost(points, worlds):
                worlds = int(allowance // points)
        while worlds and self._cost(points, worlds) > allowance:
            worlds -= 1
        return worlds

    def step(self) -> bool:
        """Make the four steps that the module describes."""
        interactions = self._fits_interactions()
        count = self._point_count(interactions)
        worlds = self._affordable_worlds(count)
        if worlds < (min(self._worlds, _FEWEST_WORLDS) if self.iterations else self._worlds / 2) and self.iteration:
            return False
        if not worlds:
            return self._glance()
        region, incumbent = self._regions[-1], self._winners[-1]
        # The cosine moves points toward the faces of the box, where they say most about a quadratic.
        inside = region.at((1 - np.cos(np.pi * uniforms(count - 1, len(incumbent), self.rng, "lhs"))) / 2)
        points = np.unique([incumbent, *inside], axis=0)
        sample = self.fresh_worlds(worlds)
        outcomes = self.simulate(self._decisions(points), sample)
        means = outcomes.mean(axis=1)

        surface = Surface(region, points, outcomes, interactions)
        peak, other_peaks = surface.peaks(points[means.argmax()], self._order, self.rng)
        entrants = [peak, points[means.argmax()], incumbent]
        if len(outside := self._surroundings(_surrounding_count(count, worlds))):
            screened = self.simulate(self._decisions(outside), sample.part(0, _FEWEST_WORLDS))
            entrants.append(outside[screened.mean(axis=1).argmax()])
        entrants = list({each.tobytes(): each for each in entrants}.values())
        level = _LEVEL_IF_NOT if surface.misfits() else _LEVEL_IF_IT_FITS
        place = self.race(self._decisions(entrants), _race_length(count, worlds), level)
        winner = entrants[place]

        if not region.holds(winner):
            self._backtrack_to(winner)
        else:
            reach, is_noisy = self._next_reach(surface, winner, other_peaks, peak_won=place == 0)
            self._move_to(winner, reach)
            if is_noisy and self._method.worlds is None:
                self._worlds = min(2 * self._worlds, _MOST_WORLDS)
        self._winners.append(winner)
        best, new_incumbent = self._decisions([points[means.argmax()], winner])
        self.record(best, float(means.max()), worlds, new_incumbent)
        return True

    def _glance(self) -> bool:
        """Spend a budget that is too small for one iteration on random points in one world."""
        points = [self._space.middle, *self._space.at(self.rng.random((int(self.left) - 1, len(self._order))))]
        outcomes = self.simulate(self._decisions(points), self.fresh_worlds(1))[:, 0]
        self._winners = [points[k] for k in np.argsort(outcomes)]
        best = self.problem._decision(self._winners[-1])
        self.record(best, float(outcomes.max()), 1, best)
        return True

    def _decisions(self, points: Sequence[np.ndarray] | np.ndarray) -> list[Decision]:
        return [self.problem._decision(point) for point in points]

    def _surroundings(self, count: int) -> np.ndarray:
        """Return up to `count` random points outside the region: half from anywhere, and half from its ancestors."""
        depths = self.rng.integers(len(self._regions), size=count) * self.rng.integers(2, size=count)
        points = np.array([self._regions[depth].at(self.rng.random(len(self._order))) for depth in depths])
        return np.unique(points[~self._regions[-1].holds(points)], axis=0)

    def _next_reach(
        self, surface: Surface, winner: np.ndarray, other_peaks: np.ndarray, *, peak_won: bool
    ) -> tuple[np.ndarray, bool]:
        """Return how far the next box reaches from the winner, and whether the search needs more worlds."""
        reach, incumbent = self._reach, self._winners[-1]
        moved = _MOVES * np.abs(winner - incumbent)
        if not peak_won:
            wanted = np.clip(moved, _SHRINK * reach, reach)
            return wanted, not self._shrinks(wanted)
        doubt = _DOUBTS * np.sqrt(((other_peaks - winner) ** 2).mean(axis=0))
        if surface.misfits():
            wanted = np.maximum(moved, np.clip(doubt, _SHRINK * reach, reach))
        else:
            wanted = np.maximum(moved, np.clip(doubt, reach, _GROW * reach))
        top, before = surface.heights(np.array([winner, incumbent]))
        gains_clearly = top - before > _CLEAR_GAIN * abs(top - surface.heights(other_peaks).mean())
        return wanted, not (gains_clearly or self._shrinks(wanted))

    def _shrinks(self, reach: np.ndarray) -> bool:
        can_shrink = self._reach > np.where(self._space.whole, 1.5, 0)
        return bool((can_shrink & (reach < 0.75 * self._reach)).any())

    def _move_to(self, winner: np.ndarray, reach: np.ndarray) -> None:
        """Make the box around the winner the most promising region, inside the smallest ancestor that holds it."""
        space = self._space
        smallest = np.where(space.whole, 1.0, _SMALLEST_REACH * space.width)
        self._reach = np.minimum(np.maximum(reach, smallest), space.width)
        if (self._reach <= smallest).all() and not space.whole.all():  # Nothing is left to find here.
            self._regions, self._reach = [space], space.width
            self._backtracks += 1
            return
        box, depth = space.around(winner, self._reach), len(self._regions)
        while not self._regions[-1].holds(np.array([box.low, box.high])).all():
            self._regions.pop()
        self._backtracks += len(self._regions) < depth
        if (box.width < self._regions[-1].width).any():
            self._regions.append(box)

    def _backtrack_to(self, winner: np.ndarray) -> None:
        """Go back to the root, or to the nearest ancestor that holds a winner from the surroundings."""
        while len(self._regions) > 1 and (self._method.backtrack == "root" or not self._regions[-1].holds(winner)):
            self._regions.pop()
        self._reach = self._regions[-1].width / 2
        self._backtracks += 1

    def finalists(self) -> list[Decision]:
        """Return the winners of the last iterations."""
        return self._decisions(self._winners[::-1][: self._method.finalists])

    def details(self) -> dict[str, int]:
        """Return how often the search backtracked."""
        return {"backtracks": self._backtracks}


def _surrounding_count(points: int, worlds: int) -> int:
    return math.ceil(_SURROUNDING_SHARE * points * worlds / _FEWEST_WORLDS)


def _race_length(points: int, worlds: int) -> int:
    return max(_SHORTEST_RACE, int(_RACE_SHARE * points * worlds))
