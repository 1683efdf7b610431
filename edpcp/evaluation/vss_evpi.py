"""The value of the stochastic solution (VSS) and the expected value of perfect information (EVPI).

The VSS is a decision's gain over the best decision for the mean world (Birge, 1982). The EVPI is what more could be
gained by deciding once the world is known. Both are measured from the given decision, so they have their textbook
meaning only if that decision is optimal.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from edpcp.evaluation.outcomes import all_worlds, batches
from edpcp.saa.capabilities import scores
from edpcp.saa.estimation.tails import tail_analysis_of
from edpcp.saa.final_estimate import PROOF_TOLERANCE
from edpcp.saa.inspector import Inspector
from edpcp.saa.outcome import OUT_OF_TIME
from edpcp.saa.problem import Decision, Problem, Solution, key_of
from edpcp.saa.result import Result
from edpcp.saa.view import stored_form
from edpcp.sampling import Worlds, stream
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.solvers.work import metered
from edpcp.support.errors import InputError
from stopping import Estimate
from stopping.intervals import OutcomeTails, exactly, mean_within
from stopping.tails import below

_WORK_OF_A_SOLVE = 5.0
_FORESIGHT_WORK = 4.0  # for all the worlds that are solved alone
_LEAST_WORK = 0.004  # what setting one of them up costs
_PILOT_WORLDS = 5
_FEWEST_WORLDS = 30


class _Unavailable(Exception):
    """The message says why a figure cannot be given."""


class DecisionGains:
    """The VSS and the EVPI of an evaluated decision.

    Each is JSON-ready data: an "estimate" with its "low" and "high", or the reason why it is "unavailable".
    """

    def __init__(self, inspector: Inspector, result: Result) -> None:
        self._inspector, self._problem = inspector, inspector.problem
        self._decision, self._value = result.decision, result.value.estimate
        self._seed, self._confidence = result.seed, result.confidence
        self._tails = tail_analysis_of(self._problem, stream(result.seed, "survey"))

    def vss(self, limits: Limits) -> dict[str, Any]:
        """Return how much better the decision is than the best one for the mean world, and that decision."""
        found: dict[str, Any] = {}

        def gain() -> Estimate:
            within = Limits(_WORK_OF_A_SOLVE, limits.deadline)
            naive = _proven(self._inspector.for_the_means(within, stream(self._seed, "means")), "the mean world")[0]
            found["decision"] = {name: np.asarray(each).tolist() for name, each in naive.items()}
            return self._gain_over(naive, limits)

        return _as_data(gain) | found

    def _gain_over(self, naive: Decision, limits: Limits) -> Estimate:
        problem, both = self._problem, (self._decision, naive)
        if key_of(naive) == key_of(self._decision):
            return exactly(0.0)
        if problem.closed_form:
            known, checks = problem.known(naive) or (exactly(problem.true_value(naive)), [])
            _require(checks)
            return exactly(problem.sign * (self._value - known.estimate))
        pairs = [[problem.evaluate(each, worlds) for each in both] for worlds in batches(problem, self._seed, limits)]
        own, other = np.concatenate(pairs, axis=1)
        _require_on_sample(problem, other, self._confidence)
        if self._inspector.is_mean and own.ndim == 1:
            # Neither decision can beat the other by more than the other's regret.
            reach = OutcomeTails(*map(self._tails.regrets, both))
            return mean_within(problem.sign * (own - other), self._confidence, reach, -math.inf, math.inf)
        level = (1 + self._confidence) / 2  # The two intervals share the allowed error.
        a = self._tails.estimate(self._decision, own, level).scaled(problem.sign)
        b = self._tails.estimate(naive, other, level).scaled(problem.sign)
        return Estimate(a.estimate - b.estimate, a.low - b.high, a.high - b.low)

    def evpi(self, limits: Limits) -> dict[str, Any]:
        """Return how much better one could do by deciding once the world is known."""
        return _as_data(lambda: self._foresight(limits))

    def _foresight(self, limits: Limits) -> Estimate:
        if not self._inspector.is_mean:
            raise _Unavailable("the objective is no mean over the worlds")
        with metered() as pilot:
            self._regrets(self._problem.sample(_PILOT_WORLDS, stream(self._seed, "foresight", 0), "mc"), limits)
        count = max(_FEWEST_WORLDS, int(_FORESIGHT_WORK / max(pilot.work / _PILOT_WORLDS, _LEAST_WORK)))
        if (universe := all_worlds(self._problem)) is not None and len(universe) <= count:
            return exactly(float(self._regrets(universe, limits) @ universe.weights))
        worlds = self._problem.sample(min(count, self._problem.max_worlds), stream(self._seed, "foresight", 1), "mc")
        reach = OutcomeTails(below(0.0), self._tails.regrets(self._decision))
        return mean_within(self._regrets(worlds, limits), self._confidence, reach, 0.0, math.inf)

    def _regrets(self, worlds: Worlds, limits: Limits) -> np.ndarray:
        best, within = np.empty(len(worlds)), Limits(_WORK_OF_A_SOLVE, limits.deadline)
        for k in range(len(worlds)):
            limits.check()
            best[k] = _proven(self._inspector.with_foresight(worlds.part(k, k + 1), within), "a single world")[1]
        own = scores(self._problem, self._decision, worlds)
        if np.isnan(own).any():
            raise _Unavailable("the decision has no outcome in some world")
        regrets = self._problem.sign * best - own
        if (regrets < -PROOF_TOLERANCE * (1 + np.abs(best))).any():
            raise _Unavailable("the decision beats foresight in some world, so it must break a constraint there")
        return np.maximum(regrets, 0)


def _proven(solution: Solution, what: str) -> tuple[Decision, float]:
    if solution.status == "interrupt":
        raise KeyboardInterrupt
    if solution.status == "infeasible":
        raise _Unavailable(f"{what} has no feasible decision")
    if solution.status != "optimal" or solution.decision is None:
        raise _Unavailable(f"the optimum of {what} was not proven within the limits")
    return solution.decision, solution.value


def _require(checks: list[dict[str, Any]]) -> None:
    if failed := [check["finding"] for check in checks if not check["passed"]]:
        raise _Unavailable(f"the best decision for the mean world is not feasible, since {failed[0]}")


def _require_on_sample(problem: Problem, outcomes: np.ndarray, confidence: float) -> None:
    failed = np.isnan(outcomes.reshape(len(outcomes), -1)).any(axis=1)
    if failed.any():
        raise _Unavailable(
            f"the best decision for the mean world has no outcome in {failed.sum():,} of {len(failed):,} worlds"
        )
    _require(problem.checks(outcomes, confidence))


def _as_data(gain: Callable[[], Estimate]) -> dict[str, Any]:
    try:
        found = gain()
    except (_Unavailable, InputError) as reason:
        return {"unavailable": str(reason)}
    except TimeUp:
        return {"unavailable": OUT_OF_TIME}
    return stored_form(found)
