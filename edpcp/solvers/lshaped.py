"""Two-stage linear programs by the multicut L-shaped method, with a box as trust region (Linderoth and Wright, 2003).

The master problem holds the first stage and an estimate of each world's cost. Each round solves the second stage in
every world at the master's solution, and adds a Benders cut where the estimate was too low. The time grows about
linearly with the worlds, where that of the extensive form can grow with their square.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from edpcp.solvers.batches import ProgramBatch
from edpcp.solvers.glop import duals_of, solution_of, warm_solver
from edpcp.solvers.limits import Limits, Status, TimeUp
from edpcp.solvers.mip import LinearProgram, MipAnswer
from edpcp.solvers.native import GRACE
from edpcp.solvers.work import charge

_MOST_ROUNDS = 50
_TOLERANCE = 1e-6  # of the value
_CUT_TOLERANCE = _TOLERANCE / 100  # of a world's cost; an estimate that is further below it gets a cut
_NOISE = 1e-11  # of a cut's largest term. Smaller terms are rounding errors, which can make GLOP cycle.
_MOST_PIVOTS = 50_000  # in one solve
_FIRST_RADIUS = 0.05  # of the start's largest value
_ACCEPTED, _GOOD = 1e-4, 0.5  # shares of the predicted gain at which a step is taken, and the box may grow
_WORK_OF_AN_ENTRY = 5e-7  # in one world's solve


@dataclass(frozen=True)
class Stages:
    """A two-stage program: minimise the cost of `first` plus the mean cost of `second` under the worlds' `weights`.

    A first stage x lowers the limits of the second stage's rows by `technology @ x`. `technology` has the worlds'
    matrices one under the other.
    """

    first: LinearProgram
    second: ProgramBatch
    technology: sparse.csr_array
    weights: np.ndarray


class Decomposed(NamedTuple):
    """The method's answer. If it is `stuck`, it gave up before its limits, and the extensive form is worth a try."""

    answer: MipAnswer
    stuck: bool


class _Point(NamedTuple):
    x: np.ndarray
    value: float


class _Stuck(Exception):
    """The method cannot go on: a second stage or the master was not solved, or the most rounds gave no proof."""


def decomposed(stages: Stages, start: np.ndarray, limits: Limits) -> Decomposed:
    """Return the best first stage found from a feasible `start`, and a bound that holds however the search ended.

    The first round is made whatever the work limit. If the time ends within it, the answer is the start, with an
    infinite value.
    """
    search = _TrustRegionSearch(stages, start)
    try:
        try:
            status, stuck = search.run(limits), False
        except TimeUp:
            status, stuck = "limit", False
        except _Stuck:
            status, stuck = "limit", True
        if status == "limit":
            search.raise_bound(max(limits.remaining(), GRACE))
    except KeyboardInterrupt:  # It may have left a cut half written, so the master gives no further bound.
        status, stuck = "interrupt", False
    return Decomposed(search.answer(status), stuck)


class _TrustRegionSearch:
    def __init__(self, stages: Stages, start: np.ndarray) -> None:
        self._stages, self._best, self._bound = stages, _Point(start, math.inf), -math.inf
        self._master, self._worlds = _Master(stages), _Subproblems(stages)

    def answer(self, status: Status) -> MipAnswer:
        x, value = self._best
        spoilt = self._bound > value + _TOLERANCE * (1 + abs(value))  # by rounding errors in a cut
        return MipAnswer(x, value, -math.inf if spoilt else min(self._bound, value), status)

    def raise_bound(self, seconds: float) -> None:
        """Take the bound that the cuts so far give, unless the master needs longer than this."""
        if math.isfinite(self._best.value):
            with contextlib.suppress(_Stuck):
                self._bound = max(self._bound, self._master.bound(seconds))

    def run(self, limits: Limits) -> Status:
        """Search until the best point is proven optimal, or another round would pass the work limit."""
        self._best = self._tried(self._best.x, np.full(len(self._stages.weights), -math.inf), limits)
        radius = _FIRST_RADIUS * (np.abs(self._best.x).max() or 1.0)
        for rounds in range(1, _MOST_ROUNDS + 1):
            best, noise = self._best, _TOLERANCE * (1 + abs(self._best.value))
            promise, guesses = self._master.least(best.x, radius)
            if best.value - promise.value <= noise:  # Only the master without its box gives a bound.
                promise, guesses = self._master.least(best.x, math.inf)
                self._bound = promise.value
                if promise.value > best.value + noise:
                    raise _Stuck
                if best.value - promise.value <= noise:
                    return "optimal"
            if (rounds + 1) * self._worlds.work_of_a_round > limits.work:
                return "limit"
            found = self._tried(promise.x, guesses, limits)
            share = (best.value - found.value) / (best.value - promise.value)
            if share > _ACCEPTED:
                self._best = found
            if share > _GOOD and np.abs(found.x - best.x).max() >= radius * (1 - _TOLERANCE):
                radius *= 2
            elif share < -1:
                radius /= 2
        raise _Stuck

    def _tried(self, x: np.ndarray, guesses: np.ndarray, limits: Limits) -> _Point:
        """Value a point, and add a cut for each world whose cost the master guessed too low."""
        costs, slopes = self._worlds.at(x, limits)
        for world in np.flatnonzero(costs > guesses + _CUT_TOLERANCE * (1 + np.abs(costs))).tolist():
            self._master.cut(world, slopes[world], costs[world] - slopes[world] @ x)
        return _Point(x, float(self._stages.first.cost @ x + self._stages.weights @ costs))


class _Master:
    """The first stage, with a variable for each world's cost."""

    def __init__(self, stages: Stages) -> None:
        self._first = first = stages.first
        self._second = stages.second
        self._count = count = len(stages.weights)
        matrix = sparse.hstack([first.matrix, sparse.csr_array((first.matrix.shape[0], count))], format="csr")
        free = np.full(count, math.inf)
        bounds = np.append(first.low, -free), np.append(first.high, free)
        # A sum over worlds, not a mean, keeps small weights clear of the tolerances.
        self._solver = warm_solver(
            count * np.append(first.cost, stages.weights), matrix, first.sides, bounds, _MOST_PIVOTS
        )
        variables = self._solver.variables()
        self._x, self._costs = variables[:-count], variables[-count:]

    def cut(self, world: int, slopes: np.ndarray, constant: float) -> None:
        row = self._solver.Constraint(float(constant), math.inf)
        row.SetCoefficient(self._costs[world], 1.0)
        for column in np.flatnonzero(slopes).tolist():
            row.SetCoefficient(self._x[column], -slopes.item(column))

    def least(self, centre: np.ndarray, radius: float) -> tuple[_Point, np.ndarray]:
        """Return the best point within the box by the cuts so far, and its guess of each world's cost."""
        low, high = np.maximum(self._first.low, centre - radius), np.minimum(self._first.high, centre + radius)
        for variable, least, most in zip(self._x, low.tolist(), high.tolist(), strict=True):
            variable.SetBounds(least, most)
        value = _optimum(self._solver) / self._count
        x, guesses = np.split(np.array(solution_of(self._solver)), [len(self._x)])
        return _Point(np.clip(x, low, high), value), guesses

    def bound(self, seconds: float) -> float:
        """Return the least cost over all first stages by the cuts so far.

        Far from the points that were tried, a few cuts can promise any saving. So each world's cost is also kept
        above the least that the limits of its variables allow.
        """
        second = self._second
        cheapest = np.where(second.cost > 0, second.low, np.where(second.cost < 0, second.high, 0.0))
        for variable, floor in zip(self._costs, (second.cost * cheapest).sum(axis=1).tolist(), strict=True):
            variable.SetLb(floor)
        if math.isfinite(seconds):
            self._solver.SetTimeLimit(math.ceil(1000 * seconds))
        return self.least(np.zeros(len(self._x)), math.inf)[0].value


class _Subproblems:
    """A solver for each world, since its last basis is nearly optimal for the next point."""

    def __init__(self, stages: Stages) -> None:
        self._second, self._technology = stages.second, stages.technology
        count, height = self._second.sides[0].shape
        self._moved = np.flatnonzero(np.diff(self._technology.indptr).reshape(count, height).any(axis=0))
        self.work_of_a_round = _WORK_OF_AN_ENTRY * count * self._second.fixed.nnz
        self._solvers: dict[int, tuple[Any, list[Any]]] = {}

    def _solver(self, world: int) -> tuple[Any, list[Any]]:
        """Return a world's solver, and its rows that the first stage moves."""
        if world not in self._solvers:
            program = self._second.one(world)
            solver = warm_solver(program.cost, program.matrix, program.sides, (program.low, program.high), _MOST_PIVOTS)
            self._solvers[world] = solver, [solver.constraint(row) for row in self._moved.tolist()]
        return self._solvers[world]

    def at(self, x: np.ndarray, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
        """Return each world's cost, and its slope along each first-stage variable."""
        count, height = self._second.sides[0].shape
        taken = (self._technology @ x).reshape(count, height)
        lows, highs = ((side - taken)[:, self._moved].tolist() for side in self._second.sides)
        costs, duals = np.empty(count), np.empty((count, height))
        for world in range(count):
            limits.check()
            solver, rows = self._solver(world)
            for row, low, high in zip(rows, lows[world], highs[world], strict=True):
                row.SetBounds(low, high)
            costs[world], duals[world] = _optimum(solver), duals_of(solver)
        charge(self.work_of_a_round)
        by_world = sparse.csr_array((duals.ravel(), np.arange(duals.size), height * np.arange(count + 1)))
        slopes = -(by_world @ self._technology).toarray()
        sizes = (abs(by_world) @ abs(self._technology)).toarray().max(axis=1, keepdims=True)
        return costs, np.where(np.abs(slopes) > _NOISE * sizes, slopes, 0.0)


def _optimum(solver: Any) -> float:
    if solver.Solve() != solver.OPTIMAL:
        raise _Stuck
    return solver.Objective().Value()
