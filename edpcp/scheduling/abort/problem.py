"""Scheduling under the abort policy: a job starts as planned, and is dropped if it overruns its window."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from edpcp.saa.capabilities import Compiling, Relaxing
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.saa.universe import drawn_from
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.abort import generic, policy
from edpcp.scheduling.abort.descent import Descent, greedy
from edpcp.scheduling.abort.grid import grid_for
from edpcp.scheduling.abort.kernels.compiling import CACHE, use_compiled, would_repay
from edpcp.scheduling.abort.packing import Packing
from edpcp.scheduling.abort.planner import Planner
from edpcp.scheduling.abort.rewards import LOG_FLOOR, Rewards, runs_uncompiled
from edpcp.scheduling.abort.timing import best_starts
from edpcp.scheduling.abort.tuning import TUNING
from edpcp.scheduling.abort.windows import Windows
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.plans import orders_in
from edpcp.scheduling.simulation.problem import PROMISES, Figures, SchedulingProblem, sampled_figures
from edpcp.scheduling.simulation.reasons import HOPELESS, Reason, ReasonKind
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError
from stopping import Estimate
from stopping.intervals import exactly

_POLISH_WORLDS = 1000
_LARGE_SAMPLE = 16  # A large shop's solve takes little longer for more worlds.
_DATE_REACH = 2.0  # standard deviations, by which uncertain dates may still make room for a job


class Abort(SchedulingProblem, Compiling, Relaxing):
    """A shop with one operation a job, under abort. A decision gives each job a `machine` and a `start`.

    `step` is that of the time grid, and `formulation` says how samples are solved. Each is chosen if it is None.
    """

    policy = Policy.ABORT

    def __init__(
        self, shop: ShopArrays, objective: str, options: dict[str, Any], step: float | None, formulation: str | None
    ) -> None:
        super().__init__(shop, objective, options)
        self.grid, self._notes = grid_for(shop, step)
        self._together = self.objective_name is Objective.ALL_ON_TIME
        self.correlated = self._together and shop.correlated
        self.closed_form = not (shop.uncertain_dates or self.correlated)
        if len(shop.jobs) > TUNING.small_shop:
            self.slow, self.start_worlds = True, min(_LARGE_SAMPLE, self.max_worlds)
        self.formulation = formulation or "windows"
        if self._together and formulation == "windows":
            raise InputError("the windows formulation adds up single jobs, so all-on-time needs --formulation generic")
        if self._together and formulation is None:
            self.formulation = "generic" if len(shop.jobs) <= TUNING.small_shop else "search"
        if self.formulation == "generic" and len(shop.jobs) > generic.MAX_JOBS:
            raise InputError(f"the generic formulation handles {generic.MAX_JOBS} jobs; leave out --formulation")
        self._uncompiled = runs_uncompiled(shop, self.grid)
        needs_cp_sat = self.formulation == "generic" or len(shop.jobs) <= TUNING.tiny_shop
        self.imports = (CACHE.warm_up,) * (not self._uncompiled) + SchedulingProblem.imports * needs_cp_sat

    def compile(self) -> None:
        """Compile the kernels, unless the shop is small and plain Python has so far been quick enough."""
        if not self._uncompiled:
            CACHE.compile()
        elif would_repay():
            use_compiled()

    @cached_property
    def _rewards(self) -> Rewards:
        """The true rewards, or a large sample's where uncertain dates leave no closed form."""
        worlds = self.shop.sample_scores(_POLISH_WORLDS, stream(0, "polish")) if self.shop.uncertain_dates else None
        return Rewards(self.shop, self.grid, worlds, logarithmic=self._together)

    @cached_property
    def _generic(self) -> Problem:
        return generic.model_of(self.shop, self.grid, all_on_time=self._together).problem()

    def _plan(self, chosen: Windows) -> Decision:
        return policy.plan_of_starts(self.shop, chosen.job, chosen.machine, self.grid.times(chosen.first))

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Find the best plan for a sample, with a bound on the sample's optimum."""
        if self.formulation == "generic":
            found = self._generic.solve(generic.in_ticks(self.shop, self.grid, worlds), limits)
            plan = self.fallback() if found.decision is None else generic.plan_of(self.shop, self.grid, found.decision)
            bound, status = found.bound, found.status
        else:
            packing = Planner(Rewards(self.shop, self.grid, worlds, logarithmic=self._together), limits).solve(
                exact=False
            )
            plan, bound, status = self._plan(packing.chosen), packing.bound, packing.status
            if self._together:  # The product of the jobs' sampled chances guides the search, but bounds nothing.
                bound, status = 1.0, "interrupt" if status == "interrupt" else "limit"
        value = float(self.evaluate(plan, worlds) @ worlds.weights)
        return Solution(plan, value, max(value, min(bound, self.ceiling)), status)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Return the weighted number of jobs on time in each world, or whether all of them are."""
        on_time = policy.abort(self.shop, decision, worlds)
        if self._together:
            return on_time.all(axis=0).astype(float)
        return np.einsum("j,jw->w", self.shop.weight, on_time)

    def job_outcomes(self, plan: Decision, worlds: Worlds) -> np.ndarray:
        """Return whether each job (rows) is on time in each world."""
        return policy.abort(self.shop, plan, worlds).astype(float)

    def polish(self, decision: Decision, limits: Limits, rng: np.random.Generator) -> Decision:
        """Choose the best starts for the true distributions, and improve the orders by local search."""
        orders = Descent(self._rewards, best_starts(self._rewards, orders_in(self.shop, decision))).run(rng, limits)
        return self._plan(best_starts(self._rewards, orders))

    def fallback(self) -> Decision:
        """Return the greedy plan by due date, with its best starts."""
        return self._plan(best_starts(self._rewards, greedy(self.shop)))

    def by_due_date(self) -> Decision:
        """Return the `fallback`, since the dispatching rules give no start times."""
        return self.fallback()

    def _needs_closed_form(self) -> None:
        if not self.closed_form:
            cause = "uncertain dates" if self.shop.uncertain_dates else "correlated durations"
            raise InputError(f"with {cause} the {self.objective} has no closed form; use --method saa")

    def true_value(self, decision: Decision) -> float:
        """Return the plan's exact value. Raise `InputError` if there is no closed form."""
        self._needs_closed_form()
        chances = policy.abort_chances(self.shop, decision)
        return float(chances.prod() if self._together else chances @ self.shop.weight)

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Optimise the closed form until a proof or the deadline. Raise `InputError` if there is none."""
        self._needs_closed_form()
        return self._solution(self._true_planner(limits or Limits()).solve(exact=True))

    def relaxed(self, limits: Limits) -> Solution | None:
        """Return a proven bound and a good plan from a short search on the closed form, if there is one."""
        return self._solution(self._true_planner(limits).briefly(bound_only=False)) if self.closed_form else None

    def relaxation(self, limits: Limits) -> float | None:
        """Return the bound of `relaxed`, without the further search for a plan."""
        return self._solution(self._true_planner(limits).briefly(bound_only=True)).bound if self.closed_form else None

    def _true_planner(self, limits: Limits) -> Planner:
        return Planner(self._rewards, limits, on_gain=lambda reward: announce(self._as_value(reward)))

    def _solution(self, packing: Packing) -> Solution:
        plan = self._plan(best_starts(self._rewards, orders_in(self.shop, self._plan(packing.chosen))))
        value = self.true_value(plan)
        return Solution(plan, value, max(value, min(self.ceiling, self._as_value(packing.bound))), packing.status)

    def _as_value(self, reward: float) -> float:
        return math.exp(min(0.0, reward - LOG_FLOOR * len(self.shop.jobs))) if self._together else reward

    def figures(self, plan: Decision) -> Figures:
        """Return each job's window, its chance of being on time, and its promise dates.

        A job that is dropped is never complete, so one that is on time too seldom has no promise date.
        """
        shop, start, modes = self.shop, plan["start"], self.shop.modes_of(plan["machine"])
        times = self._windows(plan)
        if shop.uncertain_dates:
            return Figures(times, self._risks_in(shop.sample_scores(self.risk_worlds, stream(0, "job risk")), plan))
        jobs = {"on_time": policy.abort_chances(shop, plan)}
        for name, share in PROMISES.items():
            end = start + shop.durations.from_scores(modes, special.ndtri([[share]]))[:, 0]
            jobs[name] = np.where(jobs["on_time"] >= share, np.minimum(end, times["end"]), np.nan)
        return Figures(times, jobs)

    def _windows(self, plan: Decision) -> dict[str, np.ndarray]:
        ends = np.minimum(policy.next_starts(plan), self.shop.due)
        return {"start": plan["start"], "end": np.where(np.isnan(plan["start"]), np.nan, ends)}

    def _risks_in(self, worlds: Worlds, plan: Decision) -> dict[str, np.ndarray]:
        on_time = policy.abort(self.shop, plan, worlds)
        complete = plan["start"][:, None] + self.shop.drawn(worlds, self.shop.modes_of(plan["machine"]))
        return sampled_figures(on_time, np.where(on_time, complete, np.inf))

    def restricted_to(self, worlds: Worlds) -> Problem:
        """Return the shop whose durations and dates can only be those of these worlds."""
        return AbortOnUniverse(self, worlds)

    def reasons(self, plan: Decision, sacrificed: np.ndarray) -> dict[str, Reason]:
        """No job delays another here, so one is late only if the plan leaves it out, or its window is short."""
        shop, modes = self.shop, np.arange(self.shop.cost.size)
        spread = _DATE_REACH * np.hypot(shop.release_sd, shop.due_sd)
        widest = np.repeat(shop.due - shop.release + spread, len(shop.machines))[:, None]
        could_fit = shop.durations.cdf(modes, widest).reshape(shop.cost.shape) >= HOPELESS
        ends = np.minimum(policy.next_starts(plan), shop.due)
        kept = np.nan_to_num(ends - plan["start"])[:, None]
        overruns = 1 - shop.durations.cdf(shop.modes_of(plan["machine"]), kept)[:, 0]

        def reason(job: int) -> Reason:
            machine = plan["machine"][job]
            if shop.due[job] < shop.start:
                return Reason(ReasonKind.OVERDUE)
            if not (could_fit[job] & shop.usable[job]).any():
                return Reason(
                    ReasonKind.BUDGET if (could_fit[job] & shop.eligible[job]).any() else ReasonKind.CANNOT_FIT
                )
            if np.isnan(plan["start"][job]):
                return Reason(ReasonKind.GIVEN_UP)
            if spread[job] and overruns[job] < HOPELESS / 2:  # That is under half of what puts a job at risk.
                return Reason(ReasonKind.UNCERTAIN_DATES)
            if not could_fit[job, machine]:
                return Reason(ReasonKind.SLOW_MACHINE, shop.machines[machine])
            return Reason(
                ReasonKind.NEXT_JOB if ends[job] < shop.due[job] else ReasonKind.TIGHT, shop.machines[machine]
            )

        return {name: reason(job) for job, name in enumerate(shop.jobs)}

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Add the grid's step, any note on it, and the formulation."""
        details = super().describe(decision)
        return details | {
            "step": self.grid.step,
            "formulation": self.formulation,
            "notes": details["notes"] + self._notes,
        }


class AbortOnUniverse(Abort):
    """A shop under abort with only the worlds of a universe. The mean over them takes the place of the closed form."""

    def __init__(self, problem: Abort, universe: Worlds) -> None:
        vars(self).update(problem.__getstate__())
        self._universe, self.closed_form, self.correlated = universe, True, False

    @cached_property
    def _rewards(self) -> Rewards:
        return Rewards(self.shop, self.grid, self._universe, logarithmic=self._together)

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw whole worlds from the universe."""
        return drawn_from(self._universe, count, rng, sampler)

    sample_to_evaluate = sample

    def true_value(self, decision: Decision) -> float:
        """Return the plan's mean outcome over the universe."""
        return float(self.evaluate(decision, self._universe).mean())

    def known(self, decision: Decision) -> tuple[Estimate, list[dict[str, Any]]]:
        """Return the exact value, so that no rule needs an estimate."""
        return exactly(self.true_value(decision)), []

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Optimise over the universe. The jobs are not independent in it, so all-on-time is solved as a sample is."""
        return self.solve(self._universe, limits or Limits()) if self._together else super().optimum(limits)

    def relaxed(self, limits: Limits) -> Solution | None:
        """Return a bound and a plan, except for all-on-time, where the product of the jobs' chances bounds nothing."""
        return None if self._together else super().relaxed(limits)

    def relaxation(self, limits: Limits) -> float | None:
        """Return the bound of `relaxed`."""
        return None if self._together else super().relaxation(limits)

    def figures(self, plan: Decision) -> Figures:
        """Return each job's window, and its exact chance and promise dates over the universe."""
        risks = self._risks_in(self._universe, plan)
        return Figures(self._windows(plan), {name: risks[name] for name in ("on_time", *PROMISES)})
