"""Many programs of one pattern, such as the second stage in each world. Linear ones are solved again warm."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from edpcp.errors import EdpcpError
from edpcp.solvers.glop import solution_of, warm_solver
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.solvers.mip import Answer, Linear, minimise, settled

_LAST_MOMENT = 0.1  # seconds; HiGHS keeps its own clock
_WHOLE = 1e-9


@dataclass(frozen=True)
class Alike:
    """Each table has a row for each program. The matrix is `fixed`, with `entries` in the `cells` (rows, columns)."""

    cost: np.ndarray
    fixed: Any
    cells: np.ndarray
    entries: np.ndarray
    sides: tuple[np.ndarray, np.ndarray]
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray
    delicate: bool = False

    def one(self, k: int) -> Linear:
        matrix = sparse.csr_array(self.fixed + sparse.coo_array((self.entries[k], tuple(self.cells)), self.fixed.shape))
        return Linear(
            self.cost[k],
            matrix,
            (self.sides[0][k], self.sides[1][k]),
            self.low[k],
            self.high[k],
            self.integer,
            self.delicate,
        )


class Optima(NamedTuple):
    """An infeasible program has NaN in both. `x` has no columns unless it was asked for."""

    values: np.ndarray
    x: np.ndarray


def minimise_each(programs: Alike, limits: Limits, *, with_x: bool = False) -> Optima:
    count, width = programs.cost.shape
    found = Optima(np.full(count, math.nan), np.full((count, width * with_x), math.nan))
    solved = np.zeros(count, dtype=bool) if programs.integer.any() else _warm(programs, limits, found)
    for k in np.flatnonzero(~solved).tolist():
        answer = _cold(programs.one(k), limits, with_x)
        if answer.status == "optimal":
            found.values[k], found.x[k] = answer.value, answer.x if with_x else ()
    return found


def whole_optima(programs: Alike, limits: Limits) -> np.ndarray:
    """Return each integer program's solution where its linear relaxation has a whole one, and NaN elsewhere."""
    count, width = programs.cost.shape
    found = Optima(np.full(count, math.nan), np.full((count, width), math.nan))
    _warm(programs, limits, found)
    whole = (np.abs(found.x - found.x.round())[:, programs.integer] <= _WHOLE).all(axis=1)
    return np.where(whole[:, None], found.x, math.nan)


def _cold(program: Linear, limits: Limits, with_x: bool) -> Answer:
    answer = minimise(program, limits)
    if with_x:
        answer = settled(program, answer, limits)
    if answer.status == "interrupt":
        raise KeyboardInterrupt
    if answer.status == "limit" and limits.remaining() < _LAST_MOMENT:
        raise TimeUp
    if answer.status == "limit":
        raise EdpcpError("HiGHS could not prove a second stage optimal; check the program's scaling")
    return answer


def _warm(programs: Alike, limits: Limits, found: Optima) -> np.ndarray:
    """Fill in what GLOP solves, and say which those are. Each call has its own solver, so none depends on another."""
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
    solved = np.zeros(len(found.values), dtype=bool)
    for k, (lows, highs, weights) in enumerate(changes):
        limits.check()
        for item, lower, upper in zip(bounded, lows, highs, strict=True):
            item.SetBounds(lower, upper)
        for (row, column), weight in zip(weighted, weights, strict=True):
            row.SetCoefficient(column, weight)
        if solver.Solve() == solver.OPTIMAL:
            solved[k], found.values[k] = True, objective.Value()
            if found.x.size:
                found.x[k] = solution_of(solver)
    return solved


def _moving(*tables: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.any([(table != table[0]).any(axis=0) for table in tables], axis=0))
