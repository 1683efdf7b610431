"""The right-shift policy as a `Problem`: work waits for its machine and runs to its end, so delays spread.

A plan's value has no closed form, so it is simulated. Plans come from simulated annealing, which starts from the best
dispatching rule. On small shops CP-SAT then improves and bounds them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from edpcp.saa.capabilities import MOST_EFFORT, Compiling, Enumerable, LooselyBounded, Refined, Refining, SearchStage
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.right_shift import bounds, critical_paths, dispatching, sequence_model
from edpcp.scheduling.right_shift.kernels import CACHE
from edpcp.scheduling.right_shift.objectives import outcomes, rank_of
from edpcp.scheduling.right_shift.reasons import reasons_of
from edpcp.scheduling.right_shift.search import Annealer, AnnealingSchedule
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.right_shift.timetable import timetable
from edpcp.scheduling.right_shift.tuning import TUNINGS
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.account import closed_hours
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.problem import PROMISES, Causes, Figures, SchedulingProblem, sampled_figures
from edpcp.scheduling.simulation.reasons import HOPELESS, Reason
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits, Status, TimeUp
from edpcp.solvers.work import charge
from edpcp.support.errors import InputError
from stopping import Estimate
from stopping.intervals import exactly

_PROOF_WORK = 60.0  # for CP-SAT on a shop with no uncertainty, unless the work limit says otherwise
_CLOSED = 1e-4  # the relative gap that counts as a proof; see `_closes`
# Durations drawn, over all operations and worlds:
_VALUES_TO_RANK = 1_000_000
_VALUES_TO_ESTIMATE = 2_000_000
_VALUES_TO_REPORT = 50_000_000
# The fewest worlds, and the durations to draw if that gives more:
_TO_PROMISE = 1000, 4_000_000  # for each job's chance and quantiles
_TO_TRACE = 100, 1_000_000  # for the reasons and the critical paths


class RightShift(SchedulingProblem, Compiling, Enumerable, Refining, LooselyBounded):
    """A shop under right-shift. A decision gives each operation a `machine` and a `position` on it."""

    policy = Policy.RIGHT_SHIFT

    def __init__(self, shop: ShopArrays, objective: str, options: dict[str, Any]) -> None:
        super().__init__(shop, objective, options)
        size, self._tuning = len(shop.operations), TUNINGS[self.objective_name]
        self.correlated, self.work, self.slow = shop.correlated, self._tuning.replication_work, size >= 10
        self.closed_form = self.nothing_to_sample = shop.certain
        self.start_worlds = min(max(self.start_worlds, 4), self.max_worlds)
        self._provable = sequence_model.fits(shop, self.objective_name, 1 if shop.certain else self.start_worlds)
        self.imports = (CACHE.warm_up, *SchedulingProblem.imports) if self._provable else (CACHE.warm_up,)
        if not self._provable:  # The rule's candidates only start the long search, so rough estimates are enough.
            self.max_estimate_worlds = max(self.batch, min(self.max_estimate_worlds, _VALUES_TO_ESTIMATE // size))
            self.max_final_worlds = max(1000, min(1_000_000, _VALUES_TO_REPORT // size))

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.shop)

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._simulator, self.objective_name)

    @cached_property
    def _starting_plan(self) -> ActivityList:
        self.compile()
        worlds = self.shop.sample_scores(min(self.batch, 200), stream(0, "starting plans"), "lhs")
        return self._best(dispatching.starting_plans(self._simulator, self.objective_name), worlds)

    def _best(self, candidates: Iterable[ActivityList], worlds: Worlds) -> ActivityList:
        return max(candidates, key=lambda each: rank_of(self._simulator, self.objective_name, each, worlds))

    def compile(self) -> None:
        """Compile the kernels, unless their code is already on disk."""
        CACHE.compile()

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Search the sample, then let CP-SAT improve on that and bound it, if the model is small enough."""
        effort = min(max(1.0, limits.work), MOST_EFFORT)
        return self._solve(worlds, min(limits.work, self._tuning.short_search * self.refining_work * effort), limits)

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Solve a shop with no uncertainty, by annealing and then CP-SAT. Any other shop raises `InputError`."""
        self._needs_closed_form()
        limits = limits or Limits()
        work = _PROOF_WORK if math.isinf(limits.work) else limits.work
        search_work = min(self.refining_work, _PROOF_WORK) * min(work / _PROOF_WORK, MOST_EFFORT)
        return self._solve(self._only_world(), search_work, Limits(work, limits.deadline))

    def _solve(self, worlds: Worlds, search_work: float, limits: Limits) -> Solution:
        simulator, annealer, objective, tuning = self._simulator, self._annealer, self.objective_name, self._tuning
        modelled = sequence_model.fits(self.shop, objective, len(worlds))
        bound = self.sign * float(bounds.best_outcomes(simulator, objective, worlds) @ worlds.weights)
        best, rng = self._starting_plan, np.random.default_rng(0)
        status: Status = "limit"
        try:
            if not self._closes(best, worlds, bound) or len(worlds) == 1:
                charge(search_work)
                schedule = AnnealingSchedule(search_work, limits.share(tuning.before_cp_sat if modelled else 1.0))
                for better in annealer.improvements(best, worlds, schedule, rng):
                    best = better
                    if self.shop.certain:
                        announce(self._mean(best, worlds))
            if modelled and not self._closes(best, worlds, bound):
                found = sequence_model.SequenceModel(simulator, objective, worlds).solve(best, limits)
                bound, status = min(bound, found.bound), found.status
                best = self._best(filter(None, [best, found.activities]), worlds)
                if best is found.activities and self.shop.certain and status != "interrupt":  # CP-SAT breaks no ties.
                    best = annealer.run(best, AnnealingSchedule(search_work, limits, tuning.settling), rng)
        except KeyboardInterrupt:
            status = "interrupt"
        except TimeUp:
            pass
        if status != "interrupt":
            status = "optimal" if self._closes(best, worlds, bound) else "limit"
        value = self._mean(best, worlds)
        return Solution(simulator.plan(best), value, self.sign * max(bound, self.sign * value), status)

    def _mean(self, activities: ActivityList, worlds: Worlds) -> float:
        complete = self._simulator.completions(activities, worlds)
        return float(outcomes(self.shop, self.objective_name, complete, worlds) @ worlds.weights)

    def _closes(self, activities: ActivityList, worlds: Worlds, bound: float) -> bool:
        """Say whether a bound, which is for maximising, exceeds a plan's value by no more than rounding."""
        value, weights = self._mean(activities, worlds), self.shop.weight[self.shop.weight > 0]
        if self.objective_name.is_a_time:
            scale = min(abs(value), self.shop.typical_duration)
        else:
            scale = weights.min() if self.objective_name.uses_weights and len(weights) else 1.0
        return bool(bound - self.sign * value <= _CLOSED * scale)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Simulate the plan, and return the objective's value in each world."""
        complete = self._simulator.completions(self._simulator.activities(decision), worlds, reported=True)
        return outcomes(self.shop, self.objective_name, complete, worlds)

    def job_outcomes(self, plan: Decision, worlds: Worlds) -> np.ndarray:
        """Simulate the plan, and return each job's completion time, its tardiness or whether it is on time."""
        shop, complete = self.shop, self._simulator.completions(self._simulator.activities(plan), worlds, reported=True)
        if self.objective_name is Objective.MAKESPAN:
            return complete - shop.start
        lateness = complete - shop.dates(worlds)[1]
        if self.objective_name is Objective.TARDINESS:
            return np.where(lateness > shop.tolerance, lateness, 0.0)
        return (lateness <= shop.tolerance).astype(float)

    def polish(self, decision: Decision, limits: Limits, rng: np.random.Generator) -> Decision:
        """Anneal a sample's plan briefly on fresh worlds, from a moderate temperature."""
        work = min(limits.work, self._tuning.short_search * self.refining_work)
        return self._anneal(decision, SearchStage(self._tuning.polish_from, 1.0, work), limits, rng).decision

    def _anneal(self, decision: Decision, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Refined:
        annealer, start = self._annealer, self._simulator.activities(decision)
        schedule = AnnealingSchedule(stage.work, limits, stage.begins, stage.ends)
        found = annealer.run(start, schedule, rng)
        return Refined(self._simulator.plan(found), schedule.hurried)

    @property
    def rule_share(self) -> float:
        """The share of the time for the stopping rule. It is small where CP-SAT cannot give the rule useful bounds."""
        return self._tuning.rule_shares[0 if self._provable else 1]

    @property
    def refining_work(self) -> float:
        """The work of the long search. It grows with the number of possible moves, and with the time that one takes."""
        size = len(self.shop.operations) * int(self.shop.usable.sum())
        return min(size**self._tuning.work_exponent / self._tuning.work_divisor, self._tuning.most_work)

    def refine(self, decision: Decision, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Refined:
        """Anneal through one stage of the long search."""
        if self.shop.has_due_date.all() and self.objective_name is not Objective.MAKESPAN:
            worlds = self.shop.sample_scores(self.batch, rng)
            if self._closes(self._simulator.activities(decision), worlds, self.sign * self.best_outcome):
                return Refined(decision, hurried=False)  # No job is ever late, so there is nothing to gain.
        return self._anneal(decision, stage, limits, rng)

    def best_of(self, decisions: Sequence[Decision], rng: np.random.Generator) -> int:
        """Return the index of the best plan on common fresh worlds, with ties broken as in `rank_of`."""
        if len(decisions) == 1:
            return 0
        count = max(64, min(50_000, _VALUES_TO_RANK // len(self.shop.operations)))
        worlds, simulator = self.shop.sample_scores(1 if self.shop.certain else count, rng), self._simulator
        ranks = [rank_of(simulator, self.objective_name, simulator.activities(each), worlds) for each in decisions]
        return ranks.index(max(ranks))

    def fallback(self) -> Decision:
        """Return the best of the starting plans that the dispatching rules give."""
        return self._simulator.plan(self._starting_plan)

    def dispatched(self, rule: str) -> Decision:
        """Return the plan of a dispatching rule on mean durations. It ignores the budget."""
        self.compile()
        return self._simulator.plan(dispatching.by_rule(self._simulator, rule))

    def relaxation(self, limits: Limits) -> float | None:
        """Return a bound from `bounds.py` that needs no sampling, or None if there is none of any use."""
        if self.sense == "min":
            return bounds.on_means(self._simulator, self.objective_name)
        bound = bounds.by_chances_alone(self._simulator, self.objective_name)
        return bound if bound < (1 - _CLOSED) * self.ceiling else None

    def why_loose(self) -> str:
        """Return a clause that tells the user why the bound is weak on this shop."""
        if not self._provable:
            return "at this size it can hardly allow for jobs that compete for a machine"
        if self.shop.certain:
            return "the solver finds good plans long before it proves them"
        return "it comes from plans fitted to a few worlds each, which look better there than any plan is"

    def _needs_closed_form(self) -> None:
        if not self.closed_form:
            raise InputError(
                "under right-shift delays spread, so there is no closed form to solve exactly; use --method saa"
            )

    def scenarios(self) -> Worlds | None:
        """Return the only world of a shop with no uncertainty, and None for any other shop."""
        return self._only_world() if self.closed_form else None

    def _only_world(self) -> Worlds:
        return self.shop.sample(1, stream(0, "only world"), "mc")

    def true_value(self, decision: Decision) -> float:
        """Return the plan's value in a shop with no uncertainty. Any other shop raises `InputError`."""
        self._needs_closed_form()
        return float(self.evaluate(decision, self._only_world())[0])

    def known(self, decision: Decision) -> tuple[Estimate, list[dict[str, Any]]] | None:
        """Return the exact value, with no checks, if the shop has no uncertainty."""
        return (exactly(self.true_value(decision)), []) if self.closed_form else None

    def figures(self, plan: Decision) -> Figures:
        """Estimate each job's risk by simulation. The operations' times are those on mean durations.

        A plain table, which has one operation a job and none of the shop's `features`, gets mean times over the worlds.
        """
        shop, activities = self.shop, self._simulator.activities(plan)
        complete, on_time, work = [], [], []
        for worlds in Limits(deadline=self.deadline).in_time(self._risk_batches(_TO_PROMISE)):
            complete.append(self._simulator.completions(activities, worlds, reported=True))
            on_time.append(complete[-1] <= shop.dates(worlds)[1] + shop.tolerance)
            work += [] if shop.features else [shop.drawn(worlds, shop.modes_of(plan["machine"]))]
        ends = np.hstack(complete)
        jobs = sampled_figures(np.hstack(on_time), ends)
        if shop.certain:
            del jobs["on_time_low"], jobs["on_time_high"]
        jobs |= {name: np.where(shop.has_due_date, jobs[name], np.nan) for name in jobs if name not in PROMISES}
        if shop.features:
            return Figures(timetable(self._simulator, activities), jobs)
        if not shop.durations.have_means:
            times = timetable(self._simulator, activities)
            return Figures({"start": times["start"], "end": times["end"]}, jobs)
        starts = ends - np.hstack(work)
        fixed = np.abs(starts - shop.release[:, None]).max(axis=1) <= shop.tolerance
        return Figures({"start": np.where(fixed, shop.release, starts.mean(axis=1)), "end": ends.mean(axis=1)}, jobs)

    def causes(self, plan: Decision) -> Causes:
        """Trace the critical paths of the late jobs in simulated worlds, or of the last job for the makespan."""
        activities, last = self._simulator.activities(plan), self.objective_name is Objective.MAKESPAN
        return critical_paths.causes_of(self._simulator, activities, partial(self._risk_batches, _TO_TRACE), last=last)

    def reasons(self, plan: Decision, sacrificed: np.ndarray) -> dict[str, Reason]:
        """Find what holds each job up in the simulated worlds in which it is late."""
        return reasons_of(self._simulator, self._simulator.activities(plan), self._risk_batches(_TO_TRACE), sacrificed)

    def _risk_batches(self, effort: tuple[int, int]) -> Iterator[Worlds]:
        """Yield the same batches of worlds at every call."""
        fewest, values = effort
        count = min(self.risk_worlds, max(fewest, values // len(self.shop.operations)))
        for number in range(1 if self.shop.certain else math.ceil(count / self.batch)):
            yield self.shop.sample_scores(1 if self.shop.certain else self.batch, stream(0, "job risk", number))

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Add the formulation, the jobs that the plan all but gives up, and the machines' closed hours."""
        details = super().describe(decision)
        details["formulation"] = "sequence" if self._provable else "search"
        if self.objective_name is Objective.ON_TIME:
            counted = (row for row in details["jobs"] if row["on_time"] is not None)
            details["sacrificed"] = [row["job"] for row in counted if row["on_time"] < HOPELESS]
        if self.shop.features:
            details["start"] = self.shop.start
            details["closed"] = closed_hours(self.shop, max(row["end"] for row in details["plan"]))
        return details
