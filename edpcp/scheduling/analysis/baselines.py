"""The plan that mean durations would give, and the comparison of two plans on common random numbers."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from edpcp.saa.problem import Decision, key_of
from edpcp.sampling import stream
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits
from stopping import Estimate, estimate_mean
from stopping.intervals import exactly

_WORK = 5.0  # for planning on means
_MOST_SECONDS = 30.0
_USUAL_WORLDS = 2000  # At least so many are drawn, unless they would hold more durations than `_MOST_VALUES`.
_MOST_VALUES = 20_000_000


def plan_on_means(problem: SchedulingProblem, seconds: float) -> tuple[Decision, bool]:
    """Return the best plan found for the shop in which every duration has its mean, and whether it is proven best."""
    solution = problem.solve(problem.shop.mean_world(), Limits(_WORK, time.time() + min(seconds, _MOST_SECONDS)))
    if solution.status == "interrupt":
        raise KeyboardInterrupt
    assert solution.decision is not None
    return solution.decision, solution.status == "optimal"


@dataclass
class Baseline:
    """The comparison of the `own` plan with an `other`. Worlds are drawn only for a figure with no closed form."""

    problem: SchedulingProblem
    own: Decision
    other: Decision
    seed: int
    confidence: float
    limits: Limits = field(default_factory=Limits)

    @cached_property
    def outcomes(self) -> np.ndarray:
        """The outcomes of the own plan (row 0) and the other (row 1) in the same worlds, as many as time allows."""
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
        """Return the other plan's value."""
        if self.problem.closed_form:
            return exactly(self.problem.true_value(self.other))
        return self.problem.estimate(self.outcomes[1], self.confidence)

    def gain(self) -> Estimate:
        """Return how much better the own plan is, from the paired differences. It is negative if that is worse."""
        problem = self.problem
        if key_of(self.own) == key_of(self.other):
            return exactly(0.0)
        if problem.closed_form:
            return exactly(problem.sign * (problem.true_value(self.own) - problem.true_value(self.other)))
        spread, gains = problem.ceiling - problem.floor, problem.sign * (self.outcomes[0] - self.outcomes[1])
        return estimate_mean(gains, self.confidence, floor=-spread, ceiling=spread)
