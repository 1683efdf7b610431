"""The linear algebra of a two-stage program: the extensive form for HiGHS, and warm re-solves in GLOP."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from edpcp.errors import EdpcpError, InputError
from edpcp.saa.problem import Solution
from edpcp.solvers.glop import warm_solver
from edpcp.solvers.highs import call_highs
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.twostage.data import KINDS, Entry, Stage

NODES_PER_WORK = 500
_UNBOUNDED = "the program is unbounded: its cost can fall without limit; check its bounds and signs"


class Program:
    """The fixed data, with zeros where an entry is random. `values` holds the entries, a row for each world."""

    def __init__(self, first: Stage, second: Stage, technology: sparse.csr_array, entries: Sequence[Entry]) -> None:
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

    def _vectors(self, kind: str, values: np.ndarray) -> np.ndarray:
        table = np.tile(getattr(self.second, kind), (len(values), 1))
        table[:, self._index[kind][0]] = values[:, self._at[kind]]
        return table

    def _stacked(self, kind: str, values: np.ndarray) -> sparse.csr_array:
        """Return each world's matrix: one under the other, and for the second stage's own, along the diagonal."""
        fixed, world = self._fixed[kind], np.arange(len(values))[:, None]
        shift = fixed.shape[1] * (kind == "matrix")
        rows = np.append(fixed.row, self._index[kind][0]) + world * fixed.shape[0]
        columns = np.append(fixed.col, self._index[kind][1]) + world * shift
        data = np.hstack([np.tile(fixed.data, (len(values), 1)), values[:, self._at[kind]]])
        shape = len(values) * fixed.shape[0], fixed.shape[1] + (len(values) - 1) * shift
        return sparse.csr_array((data.ravel(), (rows.ravel(), columns.ravel())), shape)

    def solve(self, values: np.ndarray, weights: np.ndarray, limits: Limits) -> Solution:
        """Solve the extensive form."""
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
        found, interrupted = _highs(cost, sparse.block_array(blocks, format="csc"), sides, (low, high), integer, limits)
        status: Any = (
            "interrupt"
            if interrupted
            else "limit"
            if found is None
            else {0: "optimal", 2: "infeasible"}.get(found.status, "limit")
        )
        if found is None or found.x is None or (status != "optimal" and not integer.any()):
            return Solution(None, math.inf, -math.inf, status)
        x = found.x[: len(first.cost)]
        bound = found.mip_dual_bound if integer.any() else found.fun
        x = np.clip(np.where(first.integer, x.round(), x), first.low, first.high) + 0.0
        return Solution(
            {"x": x}, found.fun / count, -math.inf if bound is None else min(bound, found.fun) / count, status
        )

    def recourse(self, x: np.ndarray, values: np.ndarray, deadline: float) -> np.ndarray:
        """Return each world's least second-stage cost, or NaN where it has no feasible second stage."""
        rhs = self._vectors("rhs", values) - (self._stacked("technology", values) @ x).reshape(len(values), -1)
        sides = rhs - self.second.below, rhs + self.second.above
        limits = Limits(deadline=deadline)
        if self.second.integer.any():
            return np.array([self._cold(values[k], sides[0][k], sides[1][k], limits) for k in range(len(values))])
        return self._warm(values, *sides, limits)

    def _cold(self, world: np.ndarray, low: np.ndarray, high: np.ndarray, limits: Limits) -> float:
        second, cost, matrix = (
            self.second,
            self._vectors("cost", world[None])[0],
            self._stacked("matrix", world[None]),
        )
        found, interrupted = _highs(cost, matrix, (low, high), (second.low, second.high), second.integer, limits)
        if interrupted:
            raise KeyboardInterrupt
        if found is None or found.status == 1:
            raise TimeUp
        return float(found.fun) if found.status == 0 else math.nan

    def _warm(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, limits: Limits) -> np.ndarray:
        # Each call has its own solver, so that no result depends on what a worker did before.
        second = self.second
        solver = warm_solver(second.cost, self._fixed["matrix"].tocsr(), (low[0], high[0]), (second.low, second.high))
        rows, columns, objective = solver.constraints(), solver.variables(), solver.Objective()
        moving = np.flatnonzero(((low != low[0]) | (high != high[0])).any(axis=0))
        changed_rows, changed_costs = [rows[k] for k in moving], [columns[k] for k in self._index["cost"][0]]
        cells = [(rows[row], columns[column]) for row, column in self._index["matrix"].T]
        parts = (
            each.tolist()
            for each in (low[:, moving], high[:, moving], values[:, self._at["cost"]], values[:, self._at["matrix"]])
        )
        costs = np.empty(len(values))
        for world, (lows, highs, prices, entries) in enumerate(zip(*parts, strict=True)):
            limits.check()
            for row, least, most in zip(changed_rows, lows, highs, strict=True):
                row.SetBounds(least, most)
            for column, price in zip(changed_costs, prices, strict=True):
                objective.SetCoefficient(column, price)
            for (row, column), entry in zip(cells, entries, strict=True):
                row.SetCoefficient(column, entry)
            solved = solver.Solve() == solver.OPTIMAL
            costs[world] = objective.Value() if solved else self._cold(values[world], low[world], high[world], limits)
        return costs


def _highs(
    cost: np.ndarray, matrix: Any, sides: Any, bounds: Any, integer: np.ndarray, limits: Limits
) -> tuple[Any, bool]:
    nodes = int(min(NODES_PER_WORK * limits.work + 1, 2e9))
    found, interrupted = call_highs(cost, matrix, sides, bounds, integer, limits, node_limit=nodes)
    if found is not None and found.status == 4 and "unbounded or infeasible" in found.message:
        found, interrupted = call_highs(0 * cost, matrix, sides, bounds, integer, limits, node_limit=nodes)
        if found is not None and found.status == 0:
            raise InputError(_UNBOUNDED)
    if found is not None and found.status == 3:
        raise InputError(_UNBOUNDED)
    if found is not None and (("Model error" in found.message) or (found.status == 4 and "limit" not in found.message)):
        raise EdpcpError(f"HiGHS failed: {found.message}; check the program's scaling")
    return found, interrupted
