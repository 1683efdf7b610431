"""How reliable a given plan is, beside the plan that mean durations would give."""

from __future__ import annotations

import copy
import dataclasses
import time
from typing import Any

from edpcp.saa.capabilities import compile_for
from edpcp.saa.estimation.distribution import distribution_rows
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision
from edpcp.saa.result import Result
from edpcp.saa.run import OVERRUN, evaluate_given, interrupted
from edpcp.scheduling.analysis.baselines import Baseline, plan_on_means
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError

_PLANNING_ENDS = 0.8  # of the time limit
_ROUNDING = 1e-12  # of a sum of costs


def evaluate_plan(problem: SchedulingProblem, plan: Decision, options: Options) -> Result:
    """Return a given plan's result, with the distribution of its outcome and its gain over planning on means."""
    if problem.certain:
        raise InputError("evaluate measures reliability; choose another --objective")
    compile_for(problem)
    began = time.time()
    result = evaluate_given(problem, plan, options)
    result = dataclasses.replace(result, details=result.details | {"step": None})
    result.details.pop("sacrificed", None)
    if (budget := problem.shop.budget) is not None and (cost := result.details["cost"]) > budget * (1 + _ROUNDING):
        result.notes.insert(0, f"This plan costs {cost:,.10g}, which is over the budget of {budget:,.10g}.")
    try:
        if result.stopped_by != "interrupt":
            result.details.update(_beside_the_plan_on_means(problem, plan, options, began))
    except KeyboardInterrupt:
        result = interrupted(result)
    if result.stopped_by == "interrupt":
        result.notes.append("The run was interrupted before this plan was compared with one from mean durations.")
    return dataclasses.replace(result, seconds=time.time() - began)


def _beside_the_plan_on_means(
    problem: SchedulingProblem, plan: Decision, options: Options, began: float
) -> dict[str, Any]:
    options.progress("planning from mean durations")
    naive, proven = plan_on_means(problem, began + _PLANNING_ENDS * options.time_limit - time.time())
    problem = copy.copy(problem)
    problem.deadline = began + options.time_limit + OVERRUN
    baseline = Baseline(problem, plan, naive, options.seed, options.confidence, Limits(deadline=problem.deadline))
    own_outcomes, naive_outcomes = baseline.outcomes
    return {
        "distribution": distribution_rows({"probability": own_outcomes, "mean_plan_probability": naive_outcomes}),
        "mean_plan": {
            "value": vars(baseline.value()),
            "gain": vars(baseline.gain()),
            "plan": problem.describe(naive)["plan"],
            "cost": problem.cost_of(naive),
            "proven": proven,
        },
    }
