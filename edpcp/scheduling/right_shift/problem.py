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

from edpcp.saa.capabilities import MOST_EFFORT, Compiling, Enumerable, LooselyBounded, Searchable, Searched, SearchStage
from edpcp.saa.problem import Decision, Solution, key_of
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.right_shift import dispatching, sequence_model
from edpcp.scheduling.right_shift.crews.search import CrewAnnealer
from edpcp.scheduling.right_shift.crews.sequence_model import CrewModel
from edpcp.scheduling.right_shift.crews.simulator import CrewSimulator
from edpcp.scheduling.right_shift.kernels import CACHE, CREW_CACHE
from edpcp.scheduling.right_shift.recombination import Recombination
from edpcp.scheduling.right_shift.search import Annealer, AnnealingSchedule
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.right_shift.timetable import timetable
from edpcp.scheduling.right_shift.tuning import REPAIRS, TUNINGS, RightShiftTuning, for_crews
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.account import closed_hours
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.kernel_cache import KernelCache
from edpcp.scheduling.simulation.problem import PROMISES, Causes, Figures, SchedulingProblem, sampled_figures
from edpcp.scheduling.simulation.reasons import HOPELESS, Reason
from edpcp.scheduling.timing import bounds, critical_paths
from edpcp.scheduling.timing.bottlenecks import Overload, overloads_of
from edpcp.scheduling.timing.objectives import job_losses, outcomes
from edpcp.scheduling.timing.reasons import reasons_of
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits, Status, TimeUp
from edpcp.solvers.work import charge
from edpcp.support.errors import InputError
from stopping import Estimate
from stopping.intervals import exactly

_PROOF_WORK = 60.0  # for CP-SAT on a shop with no uncertainty, unless the work limit says otherwise
_LEAST_SEARCH = 0.025  # work
_WORLDS_AT_A_GLANCE = 8
_TAU_OF_THE_WEIGHT = 0.01
_CLOSED = 1e-4  # the relative gap that counts as a proof; see `_closes`
# Durations drawn, over all operations and worlds:
_VALUES_TO_RANK = 1_000_000
_VALUES_TO_ESTIMATE = 2_000_000
_VALUES_TO_REPORT = 50_000_000
# The fewest worlds, and the durations to draw if that gives more:
_TO_PROMISE = 1000, 4_000_000  # for each job's chance and quantiles
_TO_TRACE = 100, 1_000_000  # for the reasons and the critical paths


class RightShift(SchedulingProblem, Compiling, Enumerable, Searchable, LooselyBounded):
    """A shop under right-shift. A decision gives each operation a `machine` and a `position` on it.

    In a shop with crews it says more, as `CrewSimulator` lays down.
    """

    policy = Policy.RIGHT_SHIFT

    def __init__(self, shop: ShopArrays, objective: str, options: dict[str, Any]) -> None:
        super().__init__(shop, objective, options)
        size, self._tuning = len(shop.operations), TUNINGS[self.objective_name]
        self._tuning = for_crews(self._tuning) if shop.crews else self._tuning
        self.correlated, self.work, self.slow = shop.correlated, self._tuning.replication_work, size >= 10
        if self.objective_name is Objective.ON_TIME:  # A tenth of a job is far below the noise of a search on many.
            self.tau = max(float(self.tau), float(f"{_TAU_OF_THE_WEIGHT * self.ceiling:.3g}"))
        self.closed_form = self.nothing_to_sample = shop.certain
        self.start_worlds = min(max(self.start_worlds, 4), self.max_worlds)
        self._provable = sequence_model.fits(shop, self.objective_name, 1 if shop.certain else self.start_worlds)
        self.imports = (
            *(each.warm_up for each in self._caches),
            *(SchedulingProblem.imports if self._provable else ()),
        )
        if not self._provable:  # The rule's estimates only rank searches, so rough ones are enough.
            self.max_estimate_worlds = max(self.batch, min(self.max_estimate_worlds, _VALUES_TO_ESTIMATE // size))
            self.max_final_worlds = max(1000, min(1_000_000, _VALUES_TO_REPORT // size))

    @cached_property
    def _simulator(self) -> Simulator:
        return CrewSimulator(self.shop) if self.shop.crews else Simulator(self.shop)

    @cached_property
    def _annealer(self) -> Annealer:
        return self._annealer_with(self._tuning)

    def _annealer_with(self, tuning: RightShiftTuning) -> Annealer:
        if isinstance(self._simulator, CrewSimulator):
            return CrewAnnealer(self._simulator, self.objective_name, tuning)
        return Annealer(self._simulator, self.objective_name, tuning)

    def _model_of(self, worlds: Worlds) -> sequence_model.SequenceModel:
        if isinstance(self._simulator, CrewSimulator):
            return CrewModel(self._simulator, self.objective_name, worlds)
        return sequence_model.SequenceModel(self._simulator, self.objective_name, worlds)

    @property
    def _caches(self) -> tuple[KernelCache, ...]:
        return (CACHE, CREW_CACHE) if self.shop.crews else (CACHE,)

    @cached_property
    def _starting_plan(self) -> ActivityList:
        self.compile()
        worlds = self.shop.sample_scores(min(self.batch, 200), stream(0, "starting plans"), "lhs")
        return self._best(dispatching.starting_plans(self._simulator, self.objective_name), worlds)

    @cached_property
    def _overloads(self) -> list[Overload]:
        return [] if self.objective_name.is_a_time else overloads_of(self._simulator)

    def _best(self, candidates: Iterable[ActivityList], worlds: Worlds) -> ActivityList:
        return max(candidates, key=lambda each: self._annealer.rank(each, worlds))

    def compile(self) -> None:
        """Compile the kernels, unless their code is already on disk."""
        for cache in self._caches:
            cache.compile()

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Search the sample, then let CP-SAT improve on that and bound it, if the model is small enough."""
        effort = min(max(1.0, limits.work), MOST_EFFORT)
        return self._solve(worlds, min(limits.work, self._tuning.short_search * self._long_work * effort), limits)

    def optimum(self, limits: Limits | None = None) -> Solution:
        """Solve a shop with no uncertainty, by annealing and then CP-SAT. Any other shop raises `InputError`."""
        self._needs_closed_form()
        limits = limits or Limits()
        work = _PROOF_WORK if math.isinf(limits.work) else limits.work
        search_work = min(self._long_work, _PROOF_WORK) * min(work / _PROOF_WORK, MOST_EFFORT)
        return self._solve(self._only_world(), search_work, Limits(work, limits.deadline))

    def _solve(self, worlds: Worlds, search_work: float, limits: Limits) -> Solution:
        simulator, annealer, objective, tuning = self._simulator, self._annealer, self.objective_name, self._tuning
        modelled = sequence_model.fits(self.shop, objective, len(worlds))
        bound = self.sign * self.sample_bound(worlds)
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
                found = self._model_of(worlds).solve(best, limits)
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
        complete = self._simulator.completions(self._simulator.activities(plan), worlds, reported=True)
        losses = job_losses(self.shop, self.objective_name, complete, worlds)
        return losses if self.objective_name.is_a_time else 1 - losses

    def polish(self, decision: Decision, limits: Limits, rng: np.random.Generator) -> Decision:
        """Search on from a sample's plan, on fresh worlds, as long as a search of the first level does."""
        work = self.search_work * min(limits.work / self.work, MOST_EFFORT)
        return self.search(decision, SearchStage(0.0, 1.0, work), limits, rng).decision

    @property
    def _long_work(self) -> float:
        """The work of a long search on one sample. It grows with the possible moves, and the time that one takes."""
        size = len(self.shop.operations) * int(self.shop.usable.sum())
        return min(size**self._tuning.work_exponent / self._tuning.work_divisor, self._tuning.most_work)

    @property
    def solves_samples(self) -> bool:
        """Whether the shop is small enough for CP-SAT to solve its samples."""
        return self._provable

    @property
    def search_work(self) -> float:
        """The work of a search of the first level. It is in proportion to the operations, and less for very few."""
        count = len(self.shop.operations)
        return max(self._tuning.search_work * count * min(1.0, count / self._tuning.few_operations), _LEAST_SEARCH)

    def search(self, start: Decision | None, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Searched:
        """Anneal through one stage, from the best dispatching rule's plan if there is no `start`."""
        plan = self._starting_plan if start is None else self._simulator.activities(start)
        if self._is_never_late(plan, rng):
            return Searched(self._simulator.plan(plan), hurried=False)
        schedule = AnnealingSchedule(stage.work, limits, stage.begins, stage.ends)
        return Searched(self._simulator.plan(self._annealer.run(plan, schedule, rng)), schedule.hurried)

    def recombined(self, found: Sequence[Decision], work: float, limits: Limits, rng: np.random.Generator) -> Searched:
        """Let the best plan take over periods in which others did better."""
        plans = [self._simulator.activities(each) for each in {key_of(each): each for each in found}.values()]
        if self._is_never_late(self._simulator.activities(found[-1]), rng):
            return Searched(found[-1], hurried=False)
        repairer = self._annealer_with(REPAIRS[self.objective_name])
        chain = Recombination(self._simulator, self.objective_name, repairer, plans, rng)
        repair = self.search_work * self._tuning.repair_work / self._tuning.search_work
        return Searched(self._simulator.plan(chain.best(work, repair, limits)), chain.hurried)

    @property
    def recombining(self) -> float:
        """The work of a chain of recombinations, over that of a search."""
        return self._tuning.recombining

    @property
    def grain(self) -> float:
        """The mean weight of a job, for a count. Searches that all give up a job cannot show that none saves it."""
        return self.ceiling / self.shop.has_due_date.sum() if self.objective_name is Objective.ON_TIME else 0.0

    def _is_never_late(self, plan: ActivityList, rng: np.random.Generator) -> bool:
        """Say whether a plan leaves nothing to gain, as far as one batch of worlds shows."""
        if not self.shop.has_due_date.all() or self.objective_name is Objective.MAKESPAN:
            return False
        for count in (_WORLDS_AT_A_GLANCE, self.batch):
            if not self._closes(plan, self.shop.sample_scores(count, rng), self.sign * self.best_outcome):
                return False
        return True

    def sample_bound(self, worlds: Worlds) -> float:
        """Return the mean of the outcomes that no plan can beat in each of these worlds."""
        return float(
            bounds.best_outcomes(self._simulator, self.objective_name, worlds, self._overloads) @ worlds.weights
        )

    def solver_bound(self, limits: Limits) -> Solution | None:
        """Solve the shop on its mean durations, where that bounds the optimum and CP-SAT stands a chance."""
        means = self._means_to_solve()
        return None if means is None else self._solve(means, min(limits.work, self.search_work), limits)

    def _means_to_solve(self) -> Worlds | None:
        is_small = len(self.shop.operations) <= self._tuning.solver_operations
        return bounds.jensens_world(self._simulator, self.objective_name) if is_small else None

    def only_decision(self) -> Decision | None:
        """Return the plan of a shop that leaves no choice of machine or of order, or else None."""
        return self.fallback() if self._simulator.leaves_no_choice() else None

    def best_of(self, decisions: Sequence[Decision], rng: np.random.Generator) -> int:
        """Return the index of the best plan on common fresh worlds, with ties broken as in `rank_of`."""
        if len(decisions) == 1:
            return 0
        count = max(64, min(50_000, _VALUES_TO_RANK // len(self.shop.operations)))
        worlds, simulator = self.shop.sample_scores(1 if self.shop.certain else count, rng), self._simulator
        ranks = [self._annealer.rank(simulator.activities(each), worlds) for each in decisions]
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
            means = bounds.jensens_world(self._simulator, self.objective_name)
            return None if means is None else self.sample_bound(means)
        bound = bounds.by_chances_alone(self._simulator, self.objective_name)
        return bound if bound < (1 - _CLOSED) * self.ceiling else None

    def why_loose(self) -> str:
        """Return a clause that tells the user why the bound is weak on this shop."""
        if not (self._provable or self.shop.certain or self._means_to_solve() is None):
            return "it comes from the mean durations, and so leaves out the delays that their spread adds"
        if not self._provable:
            return "at this size it can hardly allow for jobs that compete for a machine" + (
                " or a person" if self.shop.crews else ""
            )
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
        times = timetable(self._simulator, activities)
        if not shop.features:
            times = {"start": times["start"], "end": times["end"]}
        if not shop.features and shop.durations.have_means:
            starts = ends - np.hstack(work)
            fixed = np.abs(starts - shop.release[:, None]).max(axis=1) <= shop.tolerance
            times = {"start": np.where(fixed, shop.release, starts.mean(axis=1)), "end": ends.mean(axis=1)}
        if self.objective_name is Objective.MAKESPAN or shop.is_project:
            batches = Limits(deadline=self.deadline).in_time(self._risk_batches(_TO_TRACE))
            marks = [critical_paths.criticality(self._simulator, activities, worlds) for worlds in batches]
            times["critical"] = np.hstack(marks).mean(axis=1)
        return Figures(times, jobs, ends.max(axis=0) if shop.is_project else None)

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
        if self.shop.crews:  # The user's plan may leave its units open.
            decision = self._simulator.plan(self._simulator.activities(decision))
        details = super().describe(decision)
        details["formulation"] = "sequence" if self._provable else "search"
        if self.objective_name is Objective.ON_TIME:
            counted = (row for row in details["jobs"] if row["on_time"] is not None)
            details["sacrificed"] = [row["job"] for row in counted if row["on_time"] < HOPELESS]
        if self.shop.features:
            details["start"] = self.shop.start
            details["closed"] = closed_hours(self.shop, max(row["end"] for row in details["plan"]))
        return details
