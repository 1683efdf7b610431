"""Solves many programs that differ only in their numbers, such as the second stage in each world.

GLOP solves the linear ones in turn, each from the basis of the one before. HiGHS solves the integer ones, and any that
GLOP does not solve to optimality.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from edpcp.solvers.glop import duals_of, solution_of, warm_solver
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.solvers.mip import LinearProgram, MipAnswer, minimise, with_integers_fixed
from edpcp.support.errors import EdpcpError

_LAST_MOMENT = 0.1  # seconds; a solve that HiGHS's own clock ends this near the deadline has run out of time
_SLIP = 1e-9  # A row's limit is widened by this share before it is rounded, so that no solution is lost.
_ROUNDING = 1e-13  # of the size of a cost


@dataclass(frozen=True)
class ProgramBatch:
    """Programs of one shape, with the fields of `LinearProgram`.

    `cost`, `entries`, `sides`, `low` and `high` have a row for each program. Program k's matrix is the sparse matrix
    `fixed`, plus `entries[k]` at the positions in `cells`, whose two rows hold the row and the column of each position.
    """

    cost: np.ndarray
    fixed: Any
    cells: np.ndarray
    entries: np.ndarray
    sides: tuple[np.ndarray, np.ndarray]
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray
    has_strict_rows: bool = False

    def one(self, k: int) -> LinearProgram:
        """Return program `k` alone."""
        matrix = sparse.csr_array(self.fixed + sparse.coo_array((self.entries[k], tuple(self.cells)), self.fixed.shape))
        sides = self.sides[0][k], self.sides[1][k]
        return LinearProgram(self.cost[k], matrix, sides, self.low[k], self.high[k], self.integer, self.has_strict_rows)


class Optima(NamedTuple):
    """Each program's optimal value and solution, or NaN if it is infeasible. `x` has no columns unless asked for."""

    values: np.ndarray
    x: np.ndarray


def minimise_each(programs: ProgramBatch, limits: Limits, *, with_x: bool = False) -> Optima:
    """Solve every program to optimality, and raise `TimeUp` if the deadline passes first."""
    count, width = programs.cost.shape
    found = Optima(np.full(count, math.nan), np.full((count, width if with_x else 0), math.nan))
    if not programs.integer.any():
        for k, solver in _warm(programs, limits):
            found.values[k] = solver.Objective().Value()
            if with_x:
                found.x[k] = solution_of(solver)
    for k in np.flatnonzero(np.isnan(found.values)).tolist():
        answer = _cold(programs.one(k), limits, with_x)
        if answer.status == "optimal":
            found.values[k] = answer.value
            if with_x:
                found.x[k] = answer.x
    return found


def whole_optima(programs: ProgramBatch, limits: Limits) -> np.ndarray:
    """Return each integer program's solution from its linear relaxation, rounded.

    It is NaN where the relaxation does not prove it to be the best. The caller checks that it is feasible.
    """
    count, width = programs.cost.shape
    programs = _with_whole_sides(programs)
    x, duals = np.full((count, width), math.nan), np.zeros(programs.sides[0].shape)
    for k, solver in _warm(programs, limits):
        x[k], duals[k] = solution_of(solver), duals_of(solver)
    x = np.where(programs.integer, x.round(), x)
    terms = programs.cost * x
    proven = terms.sum(axis=1) - _dual_bounds(programs, duals) <= _ROUNDING * np.abs(terms).sum(axis=1)
    return np.where(proven[:, None], x, math.nan)


def _with_whole_sides(programs: ProgramBatch) -> ProgramBatch:
    """Round the sides of each row that can only sum to a whole number."""
    fixed, whole = sparse.coo_array(programs.fixed), np.ones(programs.fixed.shape[0], dtype=bool)
    fractional = (fixed.data % 1 != 0) | ~programs.integer[fixed.col]
    whole[fixed.row[fractional]] = False
    whole[programs.cells[0]] = False
    least, most = programs.sides
    rounded = np.ceil(least - _SLIP * (1 + np.abs(least))), np.floor(most + _SLIP * (1 + np.abs(most)))
    return replace(programs, sides=(np.where(whole, rounded[0], least), np.where(whole, rounded[1], most)))


def _dual_bounds(programs: ProgramBatch, duals: np.ndarray) -> np.ndarray:
    """Return each program's Lagrangian lower bound, which holds for any row prices `duals`.

    It is needed because GLOP calls a solution optimal even where another is cheaper by less than its tolerance.
    """
    sides = np.where(duals > 0, *programs.sides)
    duals, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (duals, sides))
    rows, columns = programs.cells
    reduced = programs.cost - duals @ programs.fixed
    np.subtract.at(reduced.T, columns, (duals[:, rows] * programs.entries).T)
    cheapest = np.where(reduced > 0, programs.low, np.where(reduced < 0, programs.high, 0.0))
    return (duals * sides).sum(axis=1) + (reduced * cheapest).sum(axis=1)


def _cold(program: LinearProgram, limits: Limits, with_x: bool) -> MipAnswer:
    """Solve one program from scratch with HiGHS. The answer is optimal or infeasible; anything else raises."""
    answer = minimise(program, limits)
    if with_x:
        answer = with_integers_fixed(program, answer, limits)
    if answer.status == "interrupt":
        raise KeyboardInterrupt
    if answer.status == "limit" and limits.remaining() < _LAST_MOMENT:
        raise TimeUp
    if answer.status == "limit":
        raise EdpcpError("HiGHS could not prove a second stage optimal; check the program's scaling")
    return answer


def _warm(programs: ProgramBatch, limits: Limits) -> Iterator[tuple[int, Any]]:
    """Yield the index of each program whose relaxation GLOP solves, and the solver that holds its solution.

    Each call makes its own solver, so its results do not depend on earlier calls.
    """
    (least, most), low, high = programs.sides, programs.low, programs.high
    solver = warm_solver(programs.cost[0], programs.fixed.tocsr(), (least[0], most[0]), (low[0], high[0]))
    rows, columns, objective = solver.constraints(), solver.variables(), solver.Objective()
    moving_rows, moving_columns, moving_costs = _moving(least, most), _moving(low, high), _moving(programs.cost)
    bounded = [rows[k] for k in moving_rows] + [columns[k] for k in moving_columns]
    weighted = [(objective, columns[k]) for k in moving_costs] + [(rows[r], columns[c]) for r, c in programs.cells.T]
    changes = zip(
        np.hstack([least[:, moving_rows], low[:, moving_columns]]).tolist(),
        np.hstack([most[:, moving_rows], high[:, moving_columns]]).tolist(),
        np.hstack([programs.cost[:, moving_costs], programs.entries]).tolist(),
        strict=True,
    )
    for k, (lows, highs, weights) in enumerate(changes):
        limits.check()
        for item, lower, upper in zip(bounded, lows, highs, strict=True):
            item.SetBounds(lower, upper)
        for (row, column), weight in zip(weighted, weights, strict=True):
            row.SetCoefficient(column, weight)
        if solver.Solve() == solver.OPTIMAL:
            yield k, solver


def _moving(*tables: np.ndarray) -> np.ndarray:
    """Return the columns in which some table's rows differ."""
    return np.flatnonzero(np.any([(table != table[0]).any(axis=0) for table in tables], axis=0))
