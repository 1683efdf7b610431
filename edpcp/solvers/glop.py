"""Linear programs in GLOP, set up to be solved again after small changes."""

from __future__ import annotations

from typing import Any

import numpy as np

from edpcp.support.errors import EdpcpError, InputError

Range = tuple[np.ndarray, np.ndarray]
WARM_PARAMETERS = "use_preprocessing:false use_dual_simplex:true"


def warm_solver(cost: np.ndarray, matrix: Any, sides: Range, bounds: Range, pivots: int = -1) -> Any:
    """Return a solver that minimises `cost` over the rows of a CSR matrix, and keeps its basis between solves.

    A solve ends after so many `pivots`, unless that is negative.
    """
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    model = linear_solver_pb2.MPModelProto()
    for least, most, price in zip(bounds[0].tolist(), bounds[1].tolist(), cost.tolist(), strict=True):
        model.variable.add(lower_bound=least, upper_bound=most, objective_coefficient=price)
    columns, data, ends = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    for least, most, start, stop in zip(sides[0].tolist(), sides[1].tolist(), ends, ends[1:], strict=False):
        model.constraint.add(
            lower_bound=least, upper_bound=most, var_index=columns[start:stop], coefficient=data[start:stop]
        )
    solver = pywraplp.Solver.CreateSolver("GLOP")
    if fault := solver.LoadModelFromProto(model):
        raise InputError(f"the second stage cannot be solved: {fault}")
    if not solver.SetSolverSpecificParametersAsString(f"{WARM_PARAMETERS} max_number_of_iterations:{pivots}"):
        raise EdpcpError(f"this version of OR-Tools does not take the GLOP parameters {WARM_PARAMETERS}")
    return solver


def solution_of(solver: Any) -> list[float]:
    """Return the value of each variable in the solver's last solution."""
    return list(_response(solver).variable_value)


def duals_of(solver: Any) -> list[float]:
    """Return how the least cost changes with the sides of each row."""
    return list(_response(solver).dual_value)


def _response(solver: Any) -> Any:
    from ortools.linear_solver import linear_solver_pb2

    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    return response
