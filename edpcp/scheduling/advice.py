"""Advice on the policy: whether a floor that reacts would do better than a plan's fixed order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edpcp.saa.result import Result
from edpcp.saa.view import stored_form
from edpcp.saa.wording import interval
from edpcp.sampling import stream
from edpcp.scheduling.loading import REACTS_BY_DEFAULT
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.support.errors import InputError
from edpcp.support.files import plain
from stopping import Estimate, estimate_mean, tolerance

_VALUES = 100_000  # over all operations and worlds, in a look
_WORLDS = 30, 200  # the fewest and the most, in a look
_LOOKS = 5  # at most; the first is enough unless the rule seems to gain
_ON_A_FIXED_ORDER = (
    "Dispatch never keeps a person or a tool idle for work that is about to come. A fixed order can, and may do "
    "better, above all where durations vary little: compare --policy right-shift."
)


def with_advice(result: Result, problem: SchedulingProblem, tau: float | str) -> Result:
    """Add a note to a right-shift result if a tuned dispatching rule beats its plan by more than τ.

    A project that was dispatched unasked gets a note on the other policy.
    """
    shop, least = problem.shop, tolerance(tau, result.value.estimate)
    if problem.policy is Policy.DISPATCH and shop.provenance.policy_reason == REACTS_BY_DEFAULT:
        return replace(result, notes=[*result.notes, _ON_A_FIXED_ORDER])
    has_a_budget = shop.budget is not None
    if problem.policy is not Policy.RIGHT_SHIFT or shop.certain or has_a_budget or result.stopped_by == "interrupt":
        return result
    if abs(problem.best_outcome - result.value.estimate) <= least:
        return result
    try:
        gain = _gain_of_a_rule(result, problem, least)
    except (InputError, KeyboardInterrupt):  # Advice must not lose the result.
        return result
    if gain.estimate <= least or gain.low <= 0:
        return result
    rule = "lft" if problem.objective_name is Objective.MAKESPAN else "atcs"
    note = (
        f"A floor that reacts would do better than this fixed order. In the same worlds, a rule based on {rule} is "
        f"better by {interval(gain, result.confidence)}. --policy dispatch searches for such priorities."
    )
    found = plain({"policy": Policy.DISPATCH.value, "gain": stored_form(gain)})
    return replace(result, notes=[*result.notes, note], details=result.details | {"advice": found})


def _gain_of_a_rule(result: Result, problem: SchedulingProblem, least: float) -> Estimate:
    """Estimate the gain on fresh common worlds. A first look, which is not counted, ends most comparisons."""
    from edpcp.scheduling.dispatch.problem import Dispatch  # It imports numba, which abort does without.

    rival, spread = Dispatch(problem.shop, problem.objective_name, {}), problem.ceiling - problem.floor
    count = int(np.clip(_VALUES // len(problem.shop.operations), *_WORLDS))

    def gain_in(looks: range) -> Estimate:
        batches = (problem.shop.sample_scores(count, stream(result.seed, "advice", look)) for look in looks)
        gains = [rival.evaluate(rival.fallback(), each) - problem.evaluate(result.decision, each) for each in batches]
        return estimate_mean(problem.sign * np.hstack(gains), result.confidence, floor=-spread, ceiling=spread)

    first = gain_in(range(1))
    return first if first.high <= least else gain_in(range(1, _LOOKS))
