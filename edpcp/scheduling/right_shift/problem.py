"""Scheduling under the right-shift policy: work waits for its machine and runs to its end, so delays spread."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from edpcp.saa.capabilities import MOST_EFFORT, Compiling, Enumerable, LooselyBounded, Refined, Refining, SearchStage
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.right_shift import bounds, critical_paths, dispatching, sequence_model
from edpcp.scheduling.right_shift.kernels import CACHE
from edpcp.scheduling.right_shift.objectives import outcomes, rank_of
from edpcp.scheduling.right_shift.search import Annealer, AnnealingSchedule
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.right_shift.timetable import closed_hours, timetable
from edpcp.scheduling.right_shift.tuning import SETTLING
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.problem import Causes, Figures, SchedulingProblem, sampled_figures
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits, Status, TimeUp
from edpcp.solvers.work import charge
from edpcp.support.errors import InputError
from stopping import Estimate
from stopping.intervals import exactly

SACRIFICED = 0.05  # A plan for the count has given up on a job whose chance is below this.
_PROOF_WORK = 60.0  # for CP-SAT on a shop with no uncertainty, unless the work limit says otherwise
_BEFORE_CP_SAT = 0.4  # of a solve's time, at most, for the search
_MOST_REFINING_WORK = 100.0
_SHORT_SEARCH = 0.04  # of the long one's work, in one replication
_CLOSED = 1e-4  # of the least weight, or of the value and of a typical duration
_FEWEST_TO_PROMISE = 1000  # worlds
# Durations drawn, over all operations and worlds:
_VALUES_TO_RANK = 1_000_000
_VALUES_TO_ESTIMATE = 2_000_000
_VALUES_TO_REPORT = 50_000_000
_VALUES_TO_PROMISE = 4_000_000


class RightShift(SchedulingProblem, Compiling, Enumerable, Refining, LooselyBounded):
    policy = Policy.RIGHT_SHIFT

    def __init__(self, shop: ShopArrays, objective: str, options: dict[str, Any]) -> None:
        super().__init__(shop, objective, options)
        size = len(shop.operations)
        self.correlated, self.work, self.slow = shop.correlated, 0.15, size >= 10
        self.closed_form = self.nothing_to_sample = shop.certain
        self.start_worlds = min(max(self.start_worlds, 4), self.max_worlds)
        self._provable = sequence_model.fits(shop, 1 if shop.certain else self.start_worlds)
        self.imports = (CACHE.warm_up, *SchedulingProblem.imports * self._provable)
        if not self._provable:  # Its candidates only set the long search off, so rough estimates serve.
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
        return max(
            candidates,
            key=lambda each: rank_of(self.shop, self.objective_name, self._simulator.completions(each, worlds), worlds),
        )

    def compile(self) -> None:
        CACHE.compile()

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Search the sample, then let CP-SAT improve on that and bound it, if the model is small enough."""
        work = min(limits.work, _SHORT_SEARCH * self.refining_work * min(max(1.0, limits.work), MOST_EFFORT))
        return self._solve(worlds, AnnealingSchedule(work), limits)

    def optimum(self, limits: Limits | None = None) -> Solution:
        self._needs_closed_form()
        limits = limits or Limits()
        work = _PROOF_WORK if math.isinf(limits.work) else limits.work
        schedule = AnnealingSchedule(min(self.refining_work, _PROOF_WORK) * min(work / _PROOF_WORK, MOST_EFFORT))
        return self._solve(self._only_world(), schedule, Limits(work, limits.deadline))

    def _solve(self, worlds: Worlds, schedule: AnnealingSchedule, limits: Limits) -> Solution:
        simulator, modelled = self._simulator, sequence_model.fits(self.shop, len(worlds))
        bound = self.sign * float(bounds.best_outcomes(simulator, self.objective_name, worlds) @ worlds.weights)
        best, rng = self._starting_plan, np.random.default_rng(0)
        status: Status = "limit"
        try:
            if not self._closes(best, worlds, bound) or len(worlds) == 1:
                charge(schedule.work)
                search = limits.share(_BEFORE_CP_SAT if modelled else 1.0)
                for activities in self._annealer.improvements(best, worlds, schedule, search, rng):
                    best = activities
                    if self.shop.certain:
                        announce(self._mean(best, worlds))
            if modelled and not self._closes(best, worlds, bound):
                found = sequence_model.SequenceModel(simulator, self.objective_name, worlds).solve(best, limits)
                bound, status = min(bound, found.bound), found.status
                best = self._best(filter(None, [best, found.activities]), worlds)
                if best is found.activities and self.shop.certain and status != "interrupt":  # CP-SAT breaks no ties.
                    best = self._annealer.run(best, schedule._replace(begins=SETTLING), limits, rng).activities
        except KeyboardInterrupt:
            status = "interrupt"
        except TimeUp:
            pass
        if status != "interrupt":
            status = "optimal" if self._closes(best, worlds, bound) else "limit"
        value = self._mean(best, worlds)
        return Solution(simulator.plan(best), value, self.sign * max(bound, self.sign * value), status)

    def _mean(self, activities: ActivityList, worlds: Worlds) -> float:
        return float(
            outcomes(self.shop, self.objective_name, self._simulator.completions(activities, worlds), worlds)
            @ worlds.weights
        )

    def _closes(self, activities: ActivityList, worlds: Worlds, bound: float) -> bool:
        """Say whether a bound leaves no more than rounding above a plan's value."""
        value, weights = self._mean(activities, worlds), self.shop.weight[self.shop.weight > 0]
        if self.sense == "min":
            scale = min(abs(value), self.shop.typical_duration)
        else:
            scale = weights.min() if self.objective_name is Objective.ON_TIME and len(weights) else 1.0
        return bool(bound - self.sign * value <= _CLOSED * scale)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        complete = self._simulator.completions(self._simulator.activities(decision), worlds, reported=True)
        return outcomes(self.shop, self.objective_name, complete, worlds)

    def polish(self, decision: Decision, limits: Limits, rng: np.random.Generator) -> Decision:
        schedule = AnnealingSchedule(min(limits.work, _SHORT_SEARCH * self.refining_work), begins=0.4)
        return self._simulator.plan(
            self._annealer.run(self._simulator.activities(decision), schedule, limits, rng).activities
        )

    @property
    def rule_share(self) -> float:
        return 0.6 if self._provable else 0.15

    @property
    def refining_work(self) -> float:
        """It grows with the number of moves that there are, and with the time that one takes."""
        size = len(self.shop.operations) * int(self.shop.usable.sum())
        return min(size**0.8 / 400, _MOST_REFINING_WORK)

    def refine(self, decision: Decision, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Refined:
        activities = self._simulator.activities(decision)
        if self.shop.has_due_date.all() and self.objective_name is not Objective.MAKESPAN:
            worlds = self.shop.sample_scores(self.batch, rng)
            if self._closes(activities, worlds, self.sign * self.best_outcome):  # No job is ever late.
                return Refined(decision, hurried=False)
        found = self._annealer.run(activities, AnnealingSchedule(stage.work, stage.begins, stage.ends), limits, rng)
        return Refined(self._simulator.plan(found.activities), found.hurried)

    def best_of(self, decisions: Sequence[Decision], rng: np.random.Generator) -> int:
        if len(decisions) == 1:
            return 0
        count = max(64, min(50_000, _VALUES_TO_RANK // len(self.shop.operations)))
        worlds, simulator = self.shop.sample_scores(1 if self.shop.certain else count, rng), self._simulator
        ranks = [
            rank_of(self.shop, self.objective_name, simulator.completions(simulator.activities(each), worlds), worlds)
            for each in decisions
        ]
        return ranks.index(max(ranks))

    def fallback(self) -> Decision:
        return self._simulator.plan(self._starting_plan)

    def dispatched(self, rule: str) -> Decision:
        self.compile()
        return self._simulator.plan(dispatching.by_rule(self._simulator, rule))

    def relaxation(self, limits: Limits) -> float | None:
        if self.sense == "min":
            return bounds.on_means(self._simulator, self.objective_name)
        bound = bounds.by_chances_alone(self._simulator, self.objective_name)
        return bound if bound < (1 - _CLOSED) * self.ceiling else None

    def why_loose(self) -> str:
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
        return self._only_world() if self.closed_form else None

    def _only_world(self) -> Worlds:
        return self.shop.sample(1, stream(0, "only world"), "mc")

    def true_value(self, decision: Decision) -> float:
        self._needs_closed_form()
        return float(self.evaluate(decision, self._only_world())[0])

    def known(self, decision: Decision) -> tuple[Estimate, list[dict[str, Any]]] | None:
        if not self.closed_form:
            return None
        value = self.true_value(decision)
        return exactly(value), []

    def figures(self, plan: Decision) -> Figures:
        shop, activities = self.shop, self._simulator.activities(plan)
        complete, on_time, work = [], [], []
        for worlds in self._risk_batches():
            complete.append(self._simulator.completions(activities, worlds, reported=True))
            on_time.append(complete[-1] <= shop.dates(worlds)[1] + shop.tolerance)
            work += [] if shop.features else [shop.drawn(worlds, shop.modes_of(plan["machine"]))]
        ends = np.hstack(complete)
        jobs = sampled_figures(np.hstack(on_time), ends)
        if shop.certain:
            del jobs["on_time_low"], jobs["on_time_high"]
        jobs |= {
            name: np.where(shop.has_due_date, each, np.nan) for name, each in jobs.items() if name.startswith("on_time")
        }
        if shop.features:
            return Figures(timetable(self._simulator, activities), jobs)
        # A plain table's times are means over the worlds, and not times on mean durations.
        starts = ends - np.hstack(work)
        fixed = np.abs(starts - shop.release[:, None]).max(axis=1) <= shop.tolerance
        return Figures({"start": np.where(fixed, shop.release, starts.mean(axis=1)), "end": ends.mean(axis=1)}, jobs)

    def causes(self, plan: Decision) -> Causes:
        activities = self._simulator.activities(plan)
        return critical_paths.causes_of(
            self._simulator, activities, self._risk_batches, last=self.objective_name is Objective.MAKESPAN
        )

    def _risk_batches(self) -> Iterator[Worlds]:
        count = min(self.risk_worlds, max(_FEWEST_TO_PROMISE, _VALUES_TO_PROMISE // len(self.shop.operations)))
        for number in range(1 if self.shop.certain else math.ceil(count / self.batch)):
            yield self.shop.sample_scores(1 if self.shop.certain else self.batch, stream(0, "job risk", number))
            if Limits(deadline=self.deadline).expired():
                return

    def describe(self, decision: Decision) -> dict[str, Any]:
        details = super().describe(decision)
        details["formulation"] = "sequence" if self._provable else "search"
        if self.objective_name is Objective.ON_TIME:
            counted = (row for row in details["jobs"] if row["on_time"] is not None)
            details["sacrificed"] = [row["job"] for row in counted if row["on_time"] < SACRIFICED]
        if self.shop.features:
            details["start"] = self.shop.start
            details["closed"] = closed_hours(self.shop, max(row["end"] for row in details["plan"]))
        return details
