"""A plan beside those that a shop would make without sampling: by due date, and on mean durations."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from edpcp.saa.problem import Decision, key_of
from edpcp.sampling import stream
from edpcp.scheduling.base import Scheduling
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


class Baseline(NamedTuple):
    """Another plan's value and cost, and how much better the own plan is. Each has its `outcomes` in common worlds."""

    value: Estimate
    gain: Estimate
    cost: float
    outcomes: np.ndarray


def plan_on_means(problem: Scheduling, seconds: float) -> MeanPlan:
    solution = problem.solve(problem.shop.mean_world(), Limits(_WORK, time.time() + min(seconds, _MOST_SECONDS)))
    if solution.status == "interrupt":
        raise KeyboardInterrupt
    assert solution.decision is not None
    return MeanPlan(solution.decision, solution.status == "optimal")


def beside(problem: Scheduling, plan: Decision, other: Decision, seed: int, confidence: float) -> Baseline:
    outcomes = _outcomes(problem, [plan, other], seed)
    if problem.closed_form:
        own, others = problem.true_value(plan), problem.true_value(other)
        value, gain = exactly(others), exactly(problem.sign * (own - others))
    else:
        spread, gains = problem.ceiling - problem.floor, problem.sign * (outcomes[0] - outcomes[1])
        value = problem.estimate(outcomes[1], confidence)
        gain = estimate_mean(gains, confidence, floor=-spread, ceiling=spread)
    if key_of(plan) == key_of(other):
        gain = exactly(0.0)
    return Baseline(value, gain, math.fsum(problem.shop.cost.flat[problem.shop.pairs(other["machine"])]), outcomes)


def _outcomes(problem: Scheduling, plans: list[Decision], seed: int) -> np.ndarray:
    count = max(problem.max_estimate_worlds / 2, min(_USUAL_WORLDS, _MOST_VALUES / len(problem.shop.operations)))
    numbers = range(math.ceil(count / problem.batch))
    drawn = (problem.sample_to_evaluate(problem.batch, stream(seed, "distribution", k), "mc") for k in numbers)
    return np.hstack([[problem.evaluate(plan, worlds) for plan in plans] for worlds in drawn])
