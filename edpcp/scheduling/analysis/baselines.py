"""A plan beside those that a shop would make without sampling: by due date, and on mean durations."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edpcp.saa.problem import Decision, key_of
from edpcp.sampling import stream
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits
from stopping import Estimate, estimate_mean
from stopping.intervals import exactly

_WORK = 5.0  # for planning on means
_MOST_SECONDS = 30.0
_USUAL_WORLDS = 2000  # at least, unless they would take more durations than this:
_MOST_VALUES = 20_000_000


class MeanPlan(NamedTuple):
    """`proven` says that no plan is better on mean durations."""

    plan: Decision
    proven: bool


def plan_on_means(problem: SchedulingProblem, seconds: float) -> MeanPlan:
    solution = problem.solve(problem.shop.mean_world(), Limits(_WORK, time.time() + min(seconds, _MOST_SECONDS)))
    if solution.status == "interrupt":
        raise KeyboardInterrupt
    assert solution.decision is not None
    return MeanPlan(solution.decision, solution.status == "optimal")


@dataclass
class Baseline:
    """The `other` plan, beside the `own` one. Worlds are drawn only for a figure that has no closed form."""

    problem: SchedulingProblem
    own: Decision
    other: Decision
    seed: int
    confidence: float
    limits: Limits = field(default_factory=Limits)

    @cached_property
    def outcomes(self) -> np.ndarray:
        """A row for the own plan and one for the other, in common worlds. The time limit may leave few."""
        problem = self.problem
        count = max(problem.max_estimate_worlds / 2, min(_USUAL_WORLDS, _MOST_VALUES / len(problem.shop.operations)))
        batches = []
        for number in range(math.ceil(count / problem.batch)):
            worlds = problem.sample_to_evaluate(problem.batch, stream(self.seed, "distribution", number), "mc")
            batches.append([problem.evaluate(plan, worlds) for plan in (self.own, self.other)])
            if self.limits.expired():
                break
        return np.hstack(batches)

    def value(self) -> Estimate:
        if self.problem.closed_form:
            return exactly(self.problem.true_value(self.other))
        return self.problem.estimate(self.outcomes[1], self.confidence)

    def gain(self) -> Estimate:
        """Return how much better the own plan is."""
        problem = self.problem
        if key_of(self.own) == key_of(self.other):
            return exactly(0.0)
        if problem.closed_form:
            return exactly(problem.sign * (problem.true_value(self.own) - problem.true_value(self.other)))
        spread, gains = problem.ceiling - problem.floor, problem.sign * (self.outcomes[0] - self.outcomes[1])
        return estimate_mean(gains, self.confidence, floor=-spread, ceiling=spread)

    def cost(self) -> float:
        shop = self.problem.shop
        return math.fsum(shop.cost.flat[shop.modes_of(self.other["machine"])])
