"""How reliable a given plan is, beside the plan that mean durations would give."""

from __future__ import annotations

import dataclasses
import math
import time
from typing import Any

import numpy as np

from edpcp.errors import InputError
from edpcp.saa.abilities import compile_for
from edpcp.saa.distribution import distribution_rows
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision
from edpcp.saa.result import Result
from edpcp.saa.run import valued
from edpcp.sampling import stream
from edpcp.scheduling.base import Scheduling
from edpcp.solvers.limits import Limits
from stopping import Estimate, estimate_mean

_BASELINE_WORK = 5.0
_BASELINE_SECONDS = 30.0


def appraise(problem: Scheduling, plan: Decision, options: Options) -> Result:
    if problem.certain:
        raise InputError("evaluate measures reliability; choose another --objective")
    compile_for(problem)
    began = time.time()
    result = valued(problem, plan, options)
    options.progress("planning from mean durations")
    limits = Limits(_BASELINE_WORK, min(time.time() + _BASELINE_SECONDS, began + 0.8 * options.time_limit))
    solution = problem.solve(problem.shop.mean_world(), limits)
    if solution.status == "interrupt":
        raise KeyboardInterrupt
    assert solution.decision is not None
    naive, outcomes = solution.decision, _outcomes(problem, [plan, solution.decision], options.seed)
    if problem.closed_form:
        own, other = problem.true_value(plan), problem.true_value(naive)
        value, gain = (Estimate(each, each, each) for each in (other, problem.sign * (own - other)))
    else:
        spread, gains = problem.ceiling - problem.floor, problem.sign * (outcomes[0] - outcomes[1])
        gain = estimate_mean(gains, options.confidence, floor=-spread, ceiling=spread)
        value = problem.estimate(outcomes[1], options.confidence)
    baseline = {"value": vars(value), "gain": vars(gain)}
    baseline |= {name: problem.describe(naive)[name] for name in ("plan", "cost")}
    details: dict[str, Any] = {
        **result.details,
        "step": None,
        "distribution": distribution_rows({"probability": outcomes[0], "mean_plan_probability": outcomes[1]}),
        "mean_plan": baseline,
    }
    details.pop("sacrificed", None)
    notes = list(result.notes)
    if (budget := problem.shop.budget) is not None and details["cost"] > budget * (1 + 1e-12):
        notes.insert(0, f"This plan costs {details['cost']:,.10g}, which is over the budget of {budget:,.10g}.")
    return dataclasses.replace(result, details=details, notes=notes, seconds=time.time() - began)


def _outcomes(problem: Scheduling, plans: list[Decision], seed: int) -> np.ndarray:
    batches = math.ceil(problem.max_estimate_worlds / 2 / problem.batch)
    drawn = (problem.sample_to_evaluate(problem.batch, stream(seed, "distribution", k), "mc") for k in range(batches))
    return np.hstack([[problem.evaluate(plan, worlds) for plan in plans] for worlds in drawn])
