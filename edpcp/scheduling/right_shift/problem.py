"""The right-shift policy as a `Problem`: work waits for its machine and runs to its end, so delays spread.

A plan's value has no closed form, so it is simulated. Plans come from simulated annealing, which starts from the best
dispatching rule. On small shops CP-SAT then improves and bounds them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from edpcp.saa.capabilities import MOST_EFFORT, Enumerable, Searched, SearchStage
from edpcp.saa.problem import Decision, Solution, key_of
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.right_shift import dispatching, sequence_model
from edpcp.scheduling.right_shift.crews.search import CrewAnnealer
from edpcp.scheduling.right_shift.crews.sequence_model import CrewModel
from edpcp.scheduling.right_shift.crews.simulator import CrewSimulator
from edpcp.scheduling.right_shift.kernels import CACHE, CREW_CACHE
from edpcp.scheduling.right_shift.recombination import Recombination
from edpcp.scheduling.right_shift.search import NO_AIMS, Aims, Annealer
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.right_shift.timetable import timetable
from edpcp.scheduling.right_shift.tuning import REPAIRS, TUNINGS, RightShiftTuning, for_crews
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.kernel_cache import KernelCache
from edpcp.scheduling.simulation.problem import ORDERING_RULES
from edpcp.scheduling.timing import bounds
from edpcp.scheduling.timing.course import Course
from edpcp.scheduling.timing.objectives import outcomes
from edpcp.scheduling.timing.pacing import SearchSchedule
from edpcp.scheduling.timing.problem import TimedProblem
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits, Status, TimeUp
from edpcp.solvers.work import charge

_PROOF_WORK = 60.0  # for CP-SAT on a shop with no uncertainty, unless the work limit says otherwise
_LEAST_SEARCH = 0.025  # work


class RightShift(TimedProblem, Enumerable):
    """A shop under right-shift. A decision gives each operation a `machine` and a `position` on it.

    In a shop with crews it says more, as `CrewSimulator` lays down.
    """

    policy = Policy.RIGHT_SHIFT
    _aims = NO_AIMS

    def __init__(self, shop: ShopArrays, objective: str, options: dict[str, Any]) -> None:
        super().__init__(shop, objective, options)
        tuning = TUNINGS[self.objective_name]
        self._tuning = for_crews(tuning) if shop.crews else tuning
        self.work, self.nothing_to_sample = self._tuning.replication_work, shop.certain

    @cached_property
    def _simulator(self) -> Simulator:
        return CrewSimulator(self.shop) if self.shop.crews else Simulator(self.shop)

    @cached_property
    def _annealer(self) -> Annealer:
        return self._annealer_with(self._tuning)

    def _annealer_with(self, tuning: RightShiftTuning, aims: Aims | None = None) -> Annealer:
        aims = self._aims if aims is None else aims
        if isinstance(self._simulator, CrewSimulator):
            return CrewAnnealer(self._simulator, self.objective_name, tuning, aims)
        return Annealer(self._simulator, self.objective_name, tuning, aims)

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

    def _best(self, candidates: Iterable[ActivityList], worlds: Worlds) -> ActivityList:
        return max(candidates, key=lambda each: self._annealer.rank(each, worlds))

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
            if not self._closes(self._sample_value(best, worlds), bound) or len(worlds) == 1:
                charge(search_work)
                schedule = SearchSchedule(search_work, limits.share(tuning.before_cp_sat if modelled else 1.0))
                for better in annealer.improvements(best, worlds, schedule, rng):
                    best = better
                    if self.shop.certain:
                        announce(self._sample_value(best, worlds))
            if modelled and not self._closes(self._sample_value(best, worlds), bound):
                found = self._model_of(worlds).solve(best, limits)
                bound, status = min(bound, found.bound), found.status
                best = self._best(filter(None, [best, found.activities]), worlds)
                if best is found.activities and self.shop.certain and status != "interrupt":  # CP-SAT breaks no ties.
                    best = annealer.run(best, SearchSchedule(search_work, limits, tuning.settling), rng)
        except KeyboardInterrupt:
            status = "interrupt"
        except TimeUp:
            pass
        if status != "interrupt":
            status = "optimal" if self._closes(self._sample_value(best, worlds), bound) else "limit"
        value = self._sample_value(best, worlds)
        return Solution(simulator.plan(best), value, self.sign * max(bound, self.sign * value), status)

    def _sample_value(self, activities: ActivityList, worlds: Worlds) -> float:
        complete = self._simulator.completions(activities, worlds)
        return float(outcomes(self.shop, self.objective_name, complete, worlds) @ worlds.weights)

    def _rank(self, plan: Decision, worlds: Worlds) -> tuple[float, ...]:
        return self._annealer.rank(self._simulator.activities(plan), worlds)

    def completions(self, plan: Decision, worlds: Worlds, *, reported: bool = False) -> np.ndarray:
        """See `TimedProblem.completions`."""
        return self._simulator.completions(self._simulator.activities(plan), worlds, reported=reported)

    def _course(self, plan: Decision, worlds: Worlds, *, alone: bool = False) -> Course:
        return self._simulator.course(self._simulator.activities(plan), worlds, alone=alone)

    @property
    def _long_work(self) -> float:
        """The work of a long search on one sample. It grows with the possible moves, and the time that one takes."""
        size = len(self.shop.operations) * int(self.shop.usable.sum())
        return min(size**self._tuning.work_exponent / self._tuning.work_divisor, self._tuning.most_work)

    @cached_property
    def solves_samples(self) -> bool:
        """Whether the shop is small enough for CP-SAT to solve its samples."""
        return sequence_model.fits(self.shop, self.objective_name, 1 if self.shop.certain else self.start_worlds)

    @property
    def search_work(self) -> float:
        """The work of a search of the first level. It is in proportion to the operations, and less for very few."""
        count = len(self.shop.operations)
        return max(self._tuning.search_work * count * min(1.0, count / self._tuning.few_operations), _LEAST_SEARCH)

    def search(self, start: Decision | None, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Searched:
        """Anneal through one stage, from the best dispatching rule's plan if there is no `start`."""
        plan = self._starting_plan if start is None else self._simulator.activities(start)
        if self._is_never_late(decision := self._simulator.plan(plan), rng):
            return Searched(decision, hurried=False)
        schedule = SearchSchedule(stage.work, limits, stage.begins, stage.ends)
        return Searched(self._simulator.plan(self._annealer.run(plan, schedule, rng)), schedule.hurried)

    def recombined(self, found: Sequence[Decision], work: float, limits: Limits, rng: np.random.Generator) -> Searched:
        """Let the best plan take over periods in which others did better."""
        plans = [self._simulator.activities(each) for each in {key_of(each): each for each in found}.values()]
        if self._is_never_late(found[-1], rng):
            return Searched(found[-1], hurried=False)
        repairer = self._annealer_with(REPAIRS[self.objective_name])
        chain = Recombination(self._simulator, self.objective_name, repairer, plans, rng)
        repair = self.search_work * self._tuning.repair_work / self._tuning.search_work
        return Searched(self._simulator.plan(chain.best(work, repair, limits)), chain.hurried)

    @property
    def recombining(self) -> float:
        """The work of a chain of recombinations, over that of a search."""
        return self._tuning.recombining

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

    def fallback(self) -> Decision:
        """Return the best of the starting plans that the dispatching rules give."""
        return self._simulator.plan(self._starting_plan)

    def dispatched(self, rule: str) -> Decision:
        """Return the plan of a dispatching rule on mean durations. It ignores the budget."""
        if rule not in ORDERING_RULES:
            return super().dispatched(rule)
        self.compile()
        return self._simulator.plan(dispatching.by_rule(self._simulator, rule))

    def relaxation(self, limits: Limits) -> float | None:
        """Return a bound from `bounds.py` that needs no sampling, or None if there is none of any use."""
        if self.sense == "min":
            means = bounds.jensens_world(self._simulator, self.objective_name)
            return None if means is None else self.sample_bound(means)
        return self._bound_by_chances()

    def why_loose(self) -> str:
        """Return a clause that tells the user why the bound is weak on this shop."""
        if not (self.solves_samples or self.shop.certain or self._means_to_solve() is None):
            return "it comes from the mean durations, and so leaves out the delays that their spread adds"
        if not self.solves_samples:
            return f"at this size {super().why_loose()}"
        if self.shop.certain:
            return "the solver finds good plans long before it proves them"
        return "it comes from plans fitted to a few worlds each, which look better there than any plan is"

    def scenarios(self) -> Worlds | None:
        """Return the only world of a shop with no uncertainty, and None for any other shop."""
        return self._only_world() if self.closed_form else None

    def _timetable(self, plan: Decision) -> dict[str, np.ndarray]:
        """Return the times on mean durations.

        A plain table, which has one operation a job and none of the shop's `features`, gets mean times over the worlds.
        """
        shop, times = self.shop, timetable(self._simulator, self._simulator.activities(plan))
        if shop.features:
            return times
        if not shop.durations.have_means:
            return {"start": times["start"], "end": times["end"]}
        batches = Limits(deadline=self.deadline).in_time(self._risk_batches())
        courses = [self._course(plan, worlds) for worlds in batches]
        ends = np.hstack([each.end for each in courses]) + shop.start
        starts = ends - np.hstack([each.work for each in courses])
        fixed = np.abs(starts - shop.release[:, None]).max(axis=1) <= shop.tolerance
        return {"start": np.where(fixed, shop.release, starts.mean(axis=1)), "end": ends.mean(axis=1)}

    def on_means(self, plan: Decision) -> Decision:
        """Return a plan with the units chosen that the user's may leave open."""
        return self._simulator.plan(self._simulator.activities(plan)) if self.shop.crews else plan
