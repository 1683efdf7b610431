"""The problem of Jain and Grossmann (2001): the least cost at which every job is on time at its mean duration."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from edpcp.model.backends.solving import smallest_clash
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds
from edpcp.scheduling.abort import policy
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.integer_scaling import common_unit, whole_costs
from edpcp.scheduling.simulation.problem import PROMISES, Figures, SchedulingProblem
from edpcp.solvers.cpsat import UNLIMITED, CpSatAnswer, CpSatBuilder
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InfeasibleError
from edpcp.support.wording import some

_ENERGY_DATES = 12  # releases, and due dates, between which the machines' load is also stated directly
_UNITS_IN_A_TOLERANCE = 10  # where the times have no common unit
_WORK_OF_A_TRIAL = 5.0  # of whether some of the jobs clash
_JOBS_NAMED = 30  # in an error


class LeastCost(SchedulingProblem):
    """A CP-SAT model with an optional interval for each job on each machine. `shop` must have no uncertainty."""

    policy = Policy.ABORT

    def __init__(self, shop: ShopArrays, options: dict[str, Any]) -> None:
        super().__init__(shop, Objective.COST, options)
        self.certain = self.closed_form = True
        self._origin = float(shop.release.min())
        due = np.minimum(shop.due, shop.release.max() + shop.durations.mean.max(axis=1).sum())
        times = shop.release - self._origin, due - self._origin, shop.durations.mean * np.isfinite(shop.cost)
        exact = common_unit(np.concatenate([each.ravel() for each in times]), shop.typical_duration)
        self._unit = exact or shop.tolerance / _UNITS_IN_A_TOLERANCE
        self._release, self._due, self._needed = (np.rint(each / self._unit).astype(np.int64) for each in times)

    def _schedule(
        self, jobs: list[int], limits: Limits, *, cheaply: bool
    ) -> tuple[CpSatAnswer, np.ndarray, np.ndarray, float]:
        builder = CpSatBuilder()
        release, due, needed = self._release[jobs], self._due[jobs], self._needed[jobs]
        eligible = np.isfinite(self.shop.cost[jobs]) & (needed <= (due - release)[:, None])
        assign = builder.variables(np.zeros(eligible.size), eligible).reshape(eligible.shape)
        start = builder.variables(release, due)
        builder.literals("exactly_one", assign.tolist())
        for literals, lengths, allowed in zip(assign.T, needed.T, eligible.T, strict=True):
            spans = []
            for job in np.flatnonzero(allowed).tolist():
                first, length = f"vars:{start[job]} coeffs:1", lengths[job]
                interval = f"start{{{first}}} size{{offset:{length}}} end{{{first} offset:{length}}}"
                spans.append(builder.add(f"enforcement_literal:{literals[job]} interval{{{interval}}}"))
                builder.linear([int(literals[job])], [int(start[job])], [1], [-UNLIMITED, int(due[job] - length)])
            builder.add(f"no_overlap{{intervals:{spans}}}")
            for opens in _spread(release):
                for closes in _spread(due):
                    inside = allowed & (release >= opens) & (due <= closes)
                    if lengths[inside].sum() > closes - opens > 0:
                        builder.linear(
                            [], literals[inside].tolist(), lengths[inside].tolist(), [-UNLIMITED, closes - opens]
                        )
        extra, unit = self.shop.extra[jobs][eligible], 1.0
        if cheaply and extra.any():
            costs = whole_costs(extra, float(extra.sum()))[0]
            unit = float(extra.max() / costs.max())
            builder.minimise(assign[eligible].tolist(), costs.tolist())
        return builder.solve(limits, presolve_inclusion_work_limit=0), assign, start, unit

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Find the cheapest plan. If there is none, raise `InfeasibleError` with the jobs that conflict."""
        shop, limits, jobs = self.shop, limits or Limits(), list(range(len(self.shop.jobs)))
        answer, assign, start, unit = self._schedule(jobs, limits, cheaply=True)
        if answer.status == "infeasible":
            brief = Limits(_WORK_OF_A_TRIAL, limits.deadline)
            jobs = smallest_clash(
                jobs, lambda part: self._schedule(part, brief, cheaply=False)[0].status == "infeasible", limits
            )
            cause = "these jobs cannot all be on time" if len(jobs) > 1 else "this job cannot be on time"
            raise InfeasibleError(
                f"{cause} at mean durations, at any cost: {some((shop.jobs[job] for job in jobs), _JOBS_NAMED)}"
            )
        bound = shop.cheapest + max(answer.bound, 0) * unit
        if answer.values is None:
            return Solution(None, math.inf, bound, answer.status)
        plan = {
            "machine": answer.values[assign].argmax(axis=1),
            "start": self._origin + answer.values[start] * self._unit,
        }
        value = self.true_value(plan)
        if value - shop.cheapest > shop.budget_slack:
            qualifier = "" if answer.status == "optimal" else " found"
            raise InfeasibleError(
                f"the least cost{qualifier} with every job on time is {value:,.10g}, "
                f"above the budget of {shop.budget:,.10g}"
            )
        return Solution(plan, value, value if answer.status == "optimal" else min(bound, value), answer.status)

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Return the `optimum`, since all worlds are the same."""
        return self.optimum(limits)

    def true_value(self, decision: Decision) -> float:
        """Return the cost of the plan's machines."""
        return math.fsum(self.shop.cost[np.arange(len(self.shop.jobs)), decision["machine"]])

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return the plan's cost once for each world."""
        return np.full(len(worlds), self.true_value(decision))

    def figures(self, plan: Decision) -> Figures:
        """Return the planned times. Each job's end is certain, so it is also its promise date."""
        end = plan["start"] + self.shop.durations.mean[np.arange(len(self.shop.jobs)), plan["machine"]]
        return Figures(
            {"start": plan["start"], "end": end},
            {"on_time": policy.abort_chances(self.shop, plan), **dict.fromkeys(PROMISES, end)},
        )

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Add a note that the plan ignores uncertainty."""
        details = super().describe(decision)
        details["notes"].append("This plan ignores uncertainty. Use edpcp evaluate to see how reliable it is.")
        return details


def _spread(dates: np.ndarray) -> list[int]:
    distinct = np.unique(dates)
    return np.unique(distinct[np.linspace(0, len(distinct) - 1, _ENERGY_DATES).astype(int)]).tolist()
