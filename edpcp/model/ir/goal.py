"""The optimisation problem that a backend is given, and the value of a decision on a sample."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.nodes import RANDOM
from edpcp.model.ir.program import Program
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.support.errors import InputError

MAX_SIZE = 20_000_000  # worlds × uncertain terms


class Variable(NamedTuple):
    """An array of decision variables with its limits, both included. They are whole numbers unless `real`."""

    low: np.ndarray
    high: np.ndarray
    second_stage: bool
    real: bool = False


@dataclass(frozen=True)
class Goal:
    """Maximise `sign` times the `objective` step, with every step in `constraints` true.

    Without an objective, any feasible decision will do. `fixed` holds the variables whose values are given. `margins`
    tightens comparisons: for the index of a step "x ≤ 0", it gives the m of "x + m ≤ 0".
    """

    program: Program
    variables: Mapping[str, Variable]
    objective: int | None
    sign: float
    constraints: Sequence[int]
    fixed: Decision = field(default_factory=dict)
    margins: Mapping[int, float] = field(default_factory=dict)

    @property
    def first_stage(self) -> dict[str, Variable]:
        """The variables that are chosen before the world is known."""
        return {name: each for name, each in self.variables.items() if not each.second_stage}

    @property
    def has_reals(self) -> bool:
        """Whether any variable is real, which rules out CP-SAT."""
        return any(each.real and each.low.size for each in self.variables.values())

    def slices(self) -> dict[str, slice]:
        """Return where each first-stage variable lies in a point, which is a decision flattened into one vector."""
        edges = [0, *itertools.accumulate(each.low.size for each in self.first_stage.values())]
        return dict(zip(self.first_stage, map(slice, edges, edges[1:]), strict=True))

    def flat_limits(self) -> np.ndarray:
        """Return the lowest and the highest point of a first stage in whole numbers, as two rows."""
        limits = ([each.low.ravel(), each.high.ravel()] for each in self.first_stage.values())
        return np.hstack([np.empty((2, 0), dtype=np.int64), *limits])

    def decision_at(self, point: np.ndarray) -> Decision:
        """Return a point as a decision, with each variable in its own shape."""
        return {name: point[at].reshape(self.variables[name].low.shape) for name, at in self.slices().items()}

    def steps(self) -> list[int]:
        """Return, in order, the steps that the objective and the constraints depend on."""
        return self.program.needed([*self.constraints, *([] if self.objective is None else [self.objective])])


def check_size(goal: Goal, worlds: int) -> None:
    """Raise `InputError` if a sample of so many worlds would compile to too large a model."""
    terms = sum(len(step.args) for step in goal.program.steps if step.flags & RANDOM)
    if worlds * terms > MAX_SIZE:
        raise InputError(
            f"{worlds:,} worlds of {terms:,} uncertain terms pass the limit of {MAX_SIZE:,} in one solve; "
            "lower --worlds"
        )


def sample_value(goal: Goal, decision: Decision, worlds: Worlds) -> float:
    """Return a decision's value on these worlds, for maximising, or −inf if it breaks a constraint."""
    values = evaluate(goal.program, {**goal.fixed, **decision}, worlds, only=goal.steps())
    for index in goal.constraints:
        holds = values[index]
        if not (holds if isinstance(holds, float) else holds.all()):
            return -math.inf
    return 0.0 if goal.objective is None else goal.sign * float(values[goal.objective])
