"""What a solver is asked for, and what its answer is worth."""

from __future__ import annotations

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
    low: np.ndarray
    high: np.ndarray
    second_stage: bool
    real: bool = False


@dataclass(frozen=True)
class Goal:
    """Maximise `sign` times the `objective` step, with every step in `constraints` true.

    `fixed` holds variables whose values are given. `margins` makes comparisons harder, by step.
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
        return {name: each for name, each in self.variables.items() if not each.second_stage}

    @property
    def has_reals(self) -> bool:
        return any(each.real and each.low.size for each in self.variables.values())

    def steps(self) -> list[int]:
        return self.program.needed([*self.constraints, *([] if self.objective is None else [self.objective])])


def check_size(goal: Goal, worlds: int) -> None:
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
