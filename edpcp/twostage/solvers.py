"""The linear algebra of a two-stage program: the extensive form, its decomposition, and each world's second stage.

Large linear samples are solved by the L-shaped method (Van Slyke and Wets, 1969), which is in `solvers.lshaped`.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from edpcp.saa.problem import Solution
from edpcp.solvers.batches import ProgramBatch, minimise_each
from edpcp.solvers.limits import Limits
from edpcp.solvers.lshaped import Decomposed, Stages, decomposed
from edpcp.solvers.mip import LinearProgram, MipAnswer, UnboundedError, minimise, with_integers_fixed
from edpcp.solvers.scaling import scales_for
from edpcp.solvers.work import metered
from edpcp.twostage.data import KINDS, Entry, Stage

LARGE = 1000  # coefficients in one world
_FEWEST_DECOMPOSED = 100  # worlds
_MOST_DECOMPOSED = 4_000_000  # coefficients in all worlds, each of which keeps a solver
_WORLDS_OF_THE_START = 16
DECOMPOSING_WORK = 120.0  # enough for every round of the largest decomposed sample, and for its start
_NOT_DECOMPOSED = Decomposed(MipAnswer(None, math.inf, -math.inf, "limit"), stuck=True)


class ScaledProgram:
    """A program's fixed data, with zeros where an entry is random.

    Its methods take the random entries as `values`, of shape (worlds, entries). The data is kept in units that suit the
    solvers, chosen from the `typical` size of each entry. Public methods take and return the user's own units. `size`
    counts the coefficients of one world.
    """

    def __init__(
        self, first: Stage, second: Stage, technology: sparse.csr_array, entries: Sequence[Entry], typical: np.ndarray
    ) -> None:
        self.first, self.second = first, second
        self._at = {
            kind: np.array([k for k, entry in enumerate(entries) if entry[0] == kind], dtype=int) for kind in KINDS
        }
        self._index = {
            kind: np.array([entries[k][1:] for k in at], dtype=int).reshape(-1, KINDS[kind]).T
            for kind, at in self._at.items()
        }
        self._fixed = {}
        for kind, matrix in (("technology", technology), ("matrix", second.matrix)):
            mask = sparse.csr_array((np.ones(len(self._at[kind])), tuple(self._index[kind])), matrix.shape)
            self._fixed[kind] = (matrix - matrix.multiply(mask)).tocoo()
        self.size = int(technology.nnz + second.matrix.nnz + len(second.cost))
        self._rescale(typical)

    def _rescale(self, typical: np.ndarray) -> None:
        scales = scales_for(self._extensive_form(typical[None], np.ones(1)))
        first_rows, rows = np.split(scales.rows, [len(self.first.rhs)])
        self._unit_of_x, columns = np.split(scales.columns, [len(self.first.cost)])
        self._unit_of_y, self._unit_of_cost = columns, scales.cost
        self.first = _scaled(self.first, first_rows, self._unit_of_x, scales.cost)
        self.second = _scaled(self.second, rows, columns, scales.cost)
        self._factors = np.empty(len(typical))
        self._factors[self._at["rhs"]] = rows[self._index["rhs"][0]]
        self._factors[self._at["cost"]] = columns[self._index["cost"][0]] / scales.cost
        for kind, units in (("technology", self._unit_of_x), ("matrix", columns)):
            fixed, (row, column) = self._fixed[kind], self._index[kind]
            fixed.data = fixed.data * rows[fixed.row] * units[fixed.col]
            self._factors[self._at[kind]] = rows[row] * units[column]

    def _vectors(self, kind: str, values: np.ndarray) -> np.ndarray:
        table = np.tile(getattr(self.second, kind), (len(values), 1))
        table[:, self._index[kind][0]] = values[:, self._at[kind]]
        return table

    def _stacked(self, kind: str, values: np.ndarray) -> sparse.csr_array:
        """Return each world's matrix: one under the other, and for the second stage's own, along the diagonal."""
        fixed, world = self._fixed[kind], np.arange(len(values))[:, None]
        shift = fixed.shape[1] if kind == "matrix" else 0
        rows = np.append(fixed.row, self._index[kind][0]) + world * fixed.shape[0]
        columns = np.append(fixed.col, self._index[kind][1]) + world * shift
        data = np.hstack([np.tile(fixed.data, (len(values), 1)), values[:, self._at[kind]]])
        shape = len(values) * fixed.shape[0], fixed.shape[1] + (len(values) - 1) * shift
        return sparse.csr_array((data.ravel(), (rows.ravel(), columns.ravel())), shape)

    def _extensive_form(self, values: np.ndarray, weights: np.ndarray) -> LinearProgram:
        first, second, count = self.first, self.second, len(values)
        rhs = self._vectors("rhs", values)
        blocks = [[first.matrix, None], [self._stacked("technology", values), self._stacked("matrix", values)]]
        sides = (
            np.append(first.rhs - first.below, rhs - second.below),
            np.append(first.rhs + first.above, rhs + second.above),
        )
        # The objective is a sum over worlds, not a mean, so that small weights stay clear of HiGHS's tolerances.
        cost = count * np.append(first.cost, weights[:, None] * self._vectors("cost", values))
        low, high, integer = (
            np.append(getattr(first, name), np.tile(getattr(second, name), count))
            for name in ("low", "high", "integer")
        )
        return LinearProgram(cost, sparse.block_array(blocks, format="csc"), sides, low, high, integer)

    def solve(self, values: np.ndarray, weights: np.ndarray, limits: Limits) -> Solution:
        """Solve by decomposition where that suits and succeeds, and otherwise as the extensive form."""
        scaled = values * self._factors
        found, stuck = self._decomposed(scaled, weights, limits)
        if stuck:
            found = _better_of(self._solve_extensive(scaled, weights, limits), found)
        if found.x is None:
            return Solution(None, math.inf, -math.inf, found.status)
        first, unit = self.first, self._unit_of_cost / len(values)
        x = found.x[: len(first.cost)]
        x = np.clip(np.where(first.integer, x.round(), x), first.low, first.high) * self._unit_of_x + 0.0  # not -0.0
        return Solution({"x": x}, found.value * unit, found.bound * unit, found.status)

    def _solve_extensive(self, values: np.ndarray, weights: np.ndarray, limits: Limits) -> MipAnswer:
        """Solve the extensive form.

        A real first stage is then solved again with the integer variables fixed, since one that relies on the solver's
        tolerance could have no second stage.
        """
        program = self._extensive_form(values, weights)
        found = minimise(program, limits)
        return found if self.first.integer.all() else with_integers_fixed(program, found, limits)

    @property
    def large_and_linear(self) -> bool:
        """Whether samples of enough worlds are solved by decomposition."""
        return self.size > LARGE and not (self.first.integer.any() or self.second.integer.any())

    def decomposes(self, worlds: int) -> bool:
        """Say whether a sample of so many worlds is solved by decomposition."""
        return self.large_and_linear and _FEWEST_DECOMPOSED <= worlds <= _MOST_DECOMPOSED / self.size

    def _decomposed(self, values: np.ndarray, weights: np.ndarray, limits: Limits) -> Decomposed:
        """Run the L-shaped method from the optimum of a few worlds. Costs are scaled as in the extensive form."""
        first, count, few = self.first, len(values), _WORLDS_OF_THE_START
        if not self.decomposes(count):
            return _NOT_DECOMPOSED
        try:
            with metered() as starting:
                start = minimise(self._extensive_form(values[:: count // few][:few], np.full(few, 1 / few)), limits)
        except UnboundedError:
            return _NOT_DECOMPOSED
        if start.x is None:
            return _NOT_DECOMPOSED if start.status == "infeasible" else Decomposed(start, stuck=False)
        sides = first.rhs - first.below, first.rhs + first.above
        stages = Stages(
            LinearProgram(first.cost, first.matrix, sides, first.low, first.high, first.integer),
            self._second_stages(np.zeros(len(first.cost)), values),
            self._stacked("technology", values),
            weights,
        )
        x = np.clip(start.x[: len(first.cost)], first.low, first.high)
        found, stuck = decomposed(stages, x, replace(limits, work=limits.work - starting.work))
        return Decomposed(found._replace(value=count * found.value, bound=count * found.bound), stuck)

    def recourse(self, x: np.ndarray, values: np.ndarray, deadline: float) -> np.ndarray:
        """Return each world's least second-stage cost, or NaN where it has no feasible second stage."""
        programs = self._second_stages(x / self._unit_of_x, values * self._factors)
        return minimise_each(programs, Limits(deadline=deadline)).values * self._unit_of_cost

    def second_stage(self, x: np.ndarray, values: np.ndarray, deadline: float) -> np.ndarray:
        """Return each world's best second-stage variables, or NaN."""
        programs = self._second_stages(x / self._unit_of_x, values * self._factors)
        found = minimise_each(programs, Limits(deadline=deadline), with_x=True).x
        return np.where(self.second.integer, found.round(), found) * self._unit_of_y + 0.0  # not -0.0

    def _second_stages(self, x: np.ndarray, values: np.ndarray) -> ProgramBatch:
        second = self.second
        rhs = self._vectors("rhs", values) - (self._stacked("technology", values) @ x).reshape(len(values), -1)
        cost = self._vectors("cost", values)
        return ProgramBatch(
            cost=cost,
            fixed=self._fixed["matrix"],
            cells=self._index["matrix"],
            entries=values[:, self._at["matrix"]],
            sides=(rhs - second.below, rhs + second.above),
            low=np.broadcast_to(second.low, cost.shape),
            high=np.broadcast_to(second.high, cost.shape),
            integer=second.integer,
        )


def _better_of(whole: MipAnswer, earlier: MipAnswer) -> MipAnswer:
    """Return the extensive form's answer. If that was cut off, keep what the decomposition found before it."""
    if whole.status in ("optimal", "infeasible") or whole.value <= earlier.value:
        return whole
    return earlier._replace(status=whole.status)


def _scaled(stage: Stage, rows: np.ndarray, columns: np.ndarray, unit_of_cost: float) -> Stage:
    scaled = copy.copy(stage)
    scaled.matrix = sparse.csr_array(stage.matrix.multiply(rows[:, None]).multiply(columns))
    scaled.rhs, scaled.below, scaled.above = stage.rhs * rows, stage.below * rows, stage.above * rows
    scaled.cost = stage.cost * columns / unit_of_cost
    scaled.low, scaled.high = stage.low / columns, stage.high / columns
    return scaled
