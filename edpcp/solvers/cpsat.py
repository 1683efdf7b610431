"""Builds CP-SAT models from arrays, and solves them deterministically."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edpcp.solvers.limits import Limits, Status
from edpcp.solvers.native import call_native
from edpcp.solvers.work import charge
from edpcp.support.errors import ModelError

TRUE, FALSE = 0, ~0  # literals: variable 0 is fixed at one, and ~x is the negation of x
UNLIMITED = 2**63 - 1
_LOWEST = str(-UNLIMITED)
_PARSED_AT_ONCE = 20_000
_LONGEST_REASON = 200  # characters of CP-SAT's own complaint that an error quotes
# What CP-SAT's deterministic time leaves out: starting, and reading and presolving the model.
_WORK_TO_START = 0.003
_WORK_OF_A_CONSTRAINT = 1e-4


class CpSatAnswer(NamedTuple):
    """The best solution's value for each variable, or None, and a lower bound on the integer objective, or −inf."""

    values: np.ndarray | None
    bound: float
    status: Status


class CpSatBuilder:
    """Collects a CP-SAT model as protocol buffer text, since parsing that is faster than calling the Python API.

    A variable is known by its index, which is also called its column. A literal is the index of a Boolean variable, or
    its bitwise complement for the negation.
    """

    def __init__(self) -> None:
        self.low: list[int] = [1]
        self.high: list[int] = [1]
        self.constraints: list[str] = []
        self.switched_rows = 0  # rows over general integers that hold only under a literal
        self._objective = self._hint = ""

    def variables(self, low: ArrayLike, high: ArrayLike) -> np.ndarray:
        """Add an integer variable for each pair of limits, and return their indices as a flat array."""
        first = len(self.low)
        self.low += np.asarray(low, dtype=np.int64).ravel().tolist()
        self.high += np.asarray(high, dtype=np.int64).ravel().tolist()
        return np.arange(first, len(self.low))

    def booleans(self, count: int) -> np.ndarray:
        """Add `count` Boolean variables, and return their indices."""
        return self.variables(np.zeros(count), np.ones(count))

    def linear(self, when: list[int], columns: list[int], weights: list[int], domain: list[int]) -> None:
        """If all literals in `when` hold, require the weighted sum to lie in `domain`: [low, high, low, high...]."""
        self.constraints.append(
            f"constraints{{enforcement_literal:{when} linear{{vars:{columns} coeffs:{weights} domain:{domain}}}}}"
        )

    def at_most(self, when: np.ndarray, columns: np.ndarray, weights: np.ndarray, upper: np.ndarray) -> None:
        """Add many linear rows: if all literals in `when[k]` hold, `weights[k] @ columns[k]` is at most `upper[k]`.

        An argument of length one applies to every row.
        """
        count = max(len(when), len(columns), len(weights), len(upper))
        if when.shape[1] and any(self.high[k] - self.low[k] > 1 for k in columns[0].tolist()):
            self.switched_rows += count
        parts = (_texts(part, count) for part in (when, columns, weights, upper))
        self.constraints += [
            f"constraints{{enforcement_literal:{a} linear{{vars:{b} coeffs:{c} domain:[{_LOWEST},{d}]}}}}"
            for a, b, c, d in zip(*parts, strict=True)
        ]

    def literals(self, kind: str, rows: Iterable[list[int]]) -> None:
        """Add a "bool_or", "at_most_one" or "exactly_one" for each list of literals."""
        self.constraints += [f"constraints{{{kind}{{literals:{row}}}}}" for row in rows]

    def add(self, text: str) -> int:
        """Add any other constraint, given as the text of a `ConstraintProto`, and return its index."""
        self.constraints.append(f"constraints{{{text}}}")
        return len(self.constraints) - 1

    def minimise(self, columns: Sequence[int], weights: Sequence[int]) -> None:
        """Set the objective to a weighted sum of variables. With no columns, any feasible solution is optimal."""
        self._objective = f"objective{{vars:{list(columns)} coeffs:{list(weights)}}}" if len(columns) else ""

    def hint(self, columns: Sequence[int], values: Sequence[int]) -> None:
        """Give the solver values to start from, in place of any earlier hint."""
        self._hint = f"solution_hint{{vars:{list(columns)} values:{list(values)}}}"

    def model(self, limits: Limits) -> Any:
        """Parse the text into a `CpModel`, and raise `TimeUp` if the deadline passes meanwhile."""
        from ortools.sat.python import cp_model

        model = cp_model.CpModel()
        domains = [f"variables{{domain:[{low},{high}]}}" for low, high in zip(self.low, self.high, strict=True)]
        lines = [*domains, *self.constraints, self._objective, self._hint]
        for start in range(0, len(lines), _PARSED_AT_ONCE):
            limits.check()
            if not model.proto.merge_text_format("\n".join(lines[start : start + _PARSED_AT_ONCE])):
                raise ModelError("CP-SAT cannot read the model, as when a number passes 64 bits; use larger units")
        return model

    def solve(self, limits: Limits, **parameters: Any) -> CpSatAnswer:
        """Solve on one thread within the limits, and charge the work. `parameters` are CP-SAT's own."""
        from ortools.sat.python import cp_model

        model, solver = self.model(limits), cp_model.CpSolver()
        # One worker under a deterministic limit repeats exactly. CP-SAT's own Ctrl-C handler kills Python.
        parameters = {"num_workers": 1, "catch_sigint_signal": False, "absolute_gap_limit": 0.0, **parameters}
        parameters |= {"max_deterministic_time": limits.work, "max_time_in_seconds": limits.remaining()}
        for name, value in parameters.items():
            setattr(solver.parameters, name, value)
        status, interrupted = call_native(lambda: solver.solve(model), limits, solver.stop_search)
        searched = 0.0 if status is None else solver.response_proto.deterministic_time
        charge(_WORK_TO_START + _WORK_OF_A_CONSTRAINT * len(self.constraints) + searched)
        unproven: Status = "interrupt" if interrupted else "limit"
        if status == cp_model.MODEL_INVALID:
            reason = solver.response_proto.solution_info.splitlines()[0][:_LONGEST_REASON]
            raise ModelError(f"the model would overflow CP-SAT ({reason}); narrow the variables or use larger units")
        if status == cp_model.INFEASIBLE and not interrupted:
            return CpSatAnswer(None, math.inf, "infeasible")
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return CpSatAnswer(None, -math.inf, unproven)  # Without a solution, CP-SAT's bound can be a false zero.
        response = solver.response_proto
        bound = response.inner_objective_lower_bound if self._objective else 0
        proven = status == cp_model.OPTIMAL and not interrupted
        return CpSatAnswer(np.array(list(response.solution), dtype=np.int64), bound, "optimal" if proven else unproven)


def _texts(array: np.ndarray, count: int) -> list[Any]:
    return [str(array[0].tolist())] * count if len(array) == 1 else array.tolist()


def stacked(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Join arrays of one row, or a row for each world, side by side. A flat array is one column."""
    if not parts:
        return np.empty((1, 0), dtype=np.int64)
    tables = [part[:, None] if part.ndim == 1 else part for part in parts]
    joined = np.empty((max(map(len, tables)), sum(table.shape[1] for table in tables)), dtype=np.int64)
    position = 0
    for table in tables:
        joined[:, position : position + table.shape[1]] = table
        position += table.shape[1]
    return joined
