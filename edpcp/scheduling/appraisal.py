"""How reliable a given plan is, beside the plan that mean durations would give."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

from edpcp.errors import InputError
from edpcp.saa.abilities import compile_for
from edpcp.saa.distribution import distribution_rows
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision
from edpcp.saa.result import Result
from edpcp.saa.run import valued
from edpcp.scheduling.base import Scheduling
from edpcp.scheduling.baselines import Baseline, plan_on_means

_PLANNING_ENDS = 0.8  # of the time limit
_ROUNDING = 1e-12  # of a sum of costs


def appraise(problem: Scheduling, plan: Decision, options: Options) -> Result:
    if problem.certain:
        raise InputError("evaluate measures reliability; choose another --objective")
    compile_for(problem)
    began = time.time()
    result = valued(problem, plan, options)
    options.progress("planning from mean durations")
    naive = plan_on_means(problem, began + _PLANNING_ENDS * options.time_limit - time.time())
    baseline = Baseline(problem, plan, naive.plan, options.seed, options.confidence)
    own_outcomes, naive_outcomes = baseline.outcomes
    details: dict[str, Any] = {
        **result.details,
        "step": None,
        "distribution": distribution_rows({"probability": own_outcomes, "mean_plan_probability": naive_outcomes}),
        "mean_plan": {
            "value": vars(baseline.value()),
            "gain": vars(baseline.gain()),
            "plan": problem.describe(naive.plan)["plan"],
            "cost": baseline.cost(),
            "proven": naive.proven,
        },
    }
    details.pop("sacrificed", None)
    notes = list(result.notes)
    if (budget := problem.shop.budget) is not None and details["cost"] > budget * (1 + _ROUNDING):
        notes.insert(0, f"This plan costs {details['cost']:,.10g}, which is over the budget of {budget:,.10g}.")
    return dataclasses.replace(result, details=details, notes=notes, seconds=time.time() - began)
