"""The dispatch policy as a `Problem`: the floor takes the best waiting work, whenever any can begin."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from edpcp.saa.capabilities import MOST_EFFORT, Searched, SearchStage
from edpcp.saa.problem import Decision, Solution, key_of
from edpcp.sampling import Worlds
from edpcp.scheduling.dispatch.kernels import CACHE
from edpcp.scheduling.dispatch.rules import Rulebook
from edpcp.scheduling.dispatch.search import Learner
from edpcp.scheduling.dispatch.simulator import DispatchSimulator
from edpcp.scheduling.dispatch.tuning import TUNING, TUNINGS
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.kernel_cache import KernelCache
from edpcp.scheduling.simulation.priorities import NO_BUDGET, Priorities
from edpcp.scheduling.timing.course import Course
from edpcp.scheduling.timing.pacing import SearchSchedule
from edpcp.scheduling.timing.problem import TimedProblem
from edpcp.solvers.limits import Limits, Status
from edpcp.solvers.work import charge
from edpcp.support.errors import InputError

_LEAST_SEARCH = 0.02  # work
_REPLICATION_WORK = 0.15  # the default work limit, by which a larger one lengthens the searches


class Dispatch(TimedProblem):
    """A shop under dispatch. A decision has the fields of `Priorities`."""

    policy = Policy.DISPATCH
    sampling_effort = 0.125

    def __init__(self, shop: ShopArrays, objective: str, options: dict[str, Any]) -> None:
        if shop.budget is not None:
            raise InputError(f"{NO_BUDGET}; leave out --budget, or plan with --policy right-shift")
        super().__init__(shop, objective, options)
        self.work = _REPLICATION_WORK

    @property
    def _caches(self) -> tuple[KernelCache, ...]:
        return (CACHE,)

    @cached_property
    def _simulator(self) -> DispatchSimulator:
        self.compile()
        return DispatchSimulator(self.shop)

    @cached_property
    def _rules(self) -> Rulebook:
        return Rulebook(self._simulator, self.objective_name)

    @cached_property
    def _learner(self) -> Learner:
        return Learner(self._simulator, self.objective_name, TUNINGS[self.objective_name])

    @cached_property
    def _tuned_rule(self) -> Decision:
        if self.objective_name is Objective.MAKESPAN:
            return self._plan(self._learner.tuned(self._rules.lft))
        gives_up = self.objective_name is Objective.ON_TIME
        return self._plan(self._learner.tuned(partial(self._rules.atcs, gives_up=gives_up)))

    def _plan(self, priorities: Priorities) -> Decision:
        """Return priorities that a search found, in figures that are round enough to follow."""
        return priorities.rounded(self.shop).decision(self.shop)

    def dispatched(self, rule: str) -> Decision:
        """Return the priorities of a named rule. The factors of atcs are tuned, on worlds that serve nothing else."""
        if rule == "atcs":
            return self._plan(self._learner.tuned(self._rules.atcs))
        rules = {"edd": self._rules.edd, "spt": self._rules.spt, "fifo": self._rules.fifo, "lft": self._rules.lft}
        return rules[rule]().decision(self.shop)

    def fallback(self) -> Decision:
        """Return the tuned rule from which the search starts: lft for the makespan, and otherwise atcs."""
        return self._tuned_rule

    def completions(self, plan: Decision, worlds: Worlds, *, reported: bool = False) -> np.ndarray:
        """See `TimedProblem.completions`."""
        complete = self._simulator.completions(Priorities.of(self.shop, plan), self._simulator.draws(worlds))
        if reported:
            self._simulator.check_horizon(complete - self.shop.start)
        return complete

    def _course(self, plan: Decision, worlds: Worlds, *, alone: bool = False) -> Course:
        return self._simulator.course(Priorities.of(self.shop, plan), worlds, alone=alone)

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Learn priorities on a sample. The bound is that of a floor which knows each world beforehand."""
        best, bound, work = (
            self._tuned_rule,
            self.sign * self.sample_bound(worlds),
            TUNING.short_search * self.search_work,
        )
        work = min(limits.work, work * min(max(1.0, limits.work), MOST_EFFORT))
        status: Status = "limit"
        try:
            if not self._closes(self._mean(best, worlds), bound):
                charge(work)
                schedule, rng = SearchSchedule(work, limits), np.random.default_rng(0)
                found = self._plan(self._learner.learnt(Priorities.of(self.shop, best), schedule, rng, worlds))
                best = max(best, found, key=lambda plan: self.sign * self._mean(plan, worlds))
        except KeyboardInterrupt:
            status = "interrupt"
        value = self._mean(best, worlds)
        status = "optimal" if status == "limit" and self._closes(value, bound) else status
        return Solution(best, value, self.sign * max(bound, self.sign * value), status)

    @property
    def solves_samples(self) -> bool:
        """No solver can bound a sample, since the plan does not fix an order."""
        return False

    @property
    def search_work(self) -> float:
        """The work of a search of the first level. It is in proportion to the operations, and less for very few."""
        count = len(self.shop.operations)
        work = TUNING.search_work * count * min(1.0, count / TUNING.few_operations)
        return min(max(work, _LEAST_SEARCH), TUNING.most_work)

    @property
    def recombining(self) -> float:
        """The work of a chain of recombinations, over that of a search."""
        return TUNING.recombining

    def search(self, start: Decision | None, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Searched:
        """Learn through one stage, from the tuned rule if there is no `start`."""
        plan = self._tuned_rule if start is None else start
        if self._is_never_late(plan, rng):
            return Searched(plan, hurried=False)
        schedule = SearchSchedule(stage.work, limits, stage.begins, stage.ends)
        found = self._learner.learnt(Priorities.of(self.shop, plan), schedule, rng)
        return Searched(self._plan(found), schedule.hurried)

    def recombined(self, found: Sequence[Decision], work: float, limits: Limits, rng: np.random.Generator) -> Searched:
        """Learn on from the mean of the latest plans, in which much of their noise cancels.

        Good priorities for the makespan can be so unlike that their mean is poor, so there it competes with them.
        """
        parents = found[-TUNINGS[self.objective_name].parents :]
        latest = {key_of(each): Priorities.of(self.shop, each) for each in parents}.values()
        mean = Priorities(*(each.mean(axis=0) for each in Priorities.stacked(latest))).decision(self.shop)
        if self.objective_name is Objective.MAKESPAN:
            rivals = [mean, *parents]
            mean = rivals[self.best_of(rivals, rng)]
        return self.search(mean, SearchStage(TUNING.resuming, 1.0, work / (1 - TUNING.resuming)), limits, rng)

    def only_decision(self) -> Decision | None:
        """Return any priorities, if no work ever has to be chosen before other work, or else None."""
        simulator = self._simulator
        holds_units = self.shop.crews is not None and self.shop.crews.need.any()
        is_alone = len(np.unique(simulator.queue)) == len(simulator.queue) == len(self.shop.operations)
        return self.dispatched("lft") if is_alone and not holds_units else None

    def relaxation(self, limits: Limits) -> float | None:
        """Return a certain bound on a count or a chance.

        The mean durations bound no time here, since the floor adapts to each world. For the same reason, there is no
        such bound where it could learn which machine is quick today.
        """
        return None if self.sense == "min" or self.shop.machine_correlation else self._bound_by_chances()

    def solver_bound(self, limits: Limits) -> Solution | None:
        """Return None, since the optimum on mean durations is no bound for a floor that reacts."""
        return None

    def on_means(self, plan: Decision) -> Decision:
        """Add the machines, the units and the order of the run on mean durations."""
        simulator, (tasks, units) = self._simulator, self._simulator.mean_run(Priorities.of(self.shop, plan))
        sequence = np.argsort(np.lexsort((tasks.end, tasks.begin)))
        column = simulator.padded_modes[tasks.mode] % self.shop.cost.shape[1]
        places = {"machine": simulator.machine[tasks.mode], "position": sequence, "sequence": sequence}
        return {**plan, **places, "mode": column, "units": units}

    def _timetable(self, plan: Decision) -> dict[str, np.ndarray]:
        tasks = self._simulator.mean_run(Priorities.of(self.shop, plan)).tasks
        times = {
            "setup_start": np.where(tasks.setup > 0, tasks.begin, np.nan),
            "setup_end": np.where(tasks.setup > 0, tasks.set_up, np.nan),
            "start": tasks.start,
            "end": tasks.end,
        }
        times = {name: self.shop.start + each for name, each in times.items()}
        return {"setup": tasks.setup, **times, "wait": self._simulator.net.modes.wait[tasks.mode]}

    def cost_of(self, plan: Decision) -> float:
        """Return the mean cost over a batch of worlds, since the floor chooses the machines in each."""
        if not self.shop.extra[self.shop.eligible].any():
            return self.shop.cheapest
        modes = self._course(plan, next(self._risk_batches())).modes
        return float(self.shop.cost.flat[self._simulator.padded_modes][modes].sum(axis=0).mean())

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Add the priorities. The rows of the `plan` are those of the run on mean durations."""
        details, priorities = super().describe(decision), Priorities.of(self.shop, decision)
        details.pop("cost_sd", None)
        return details | {"priorities": priorities.rows(self.shop), "per_wait": float(priorities.per_wait)}
