"""One replication of a what-if study: a plan for the base and for each case, all from one seed."""

from __future__ import annotations

import time
from typing import NamedTuple, cast

from edpcp.saa.capabilities import Searchable, SearchStage
from edpcp.saa.problem import Decision, key_of
from edpcp.sampling import stream
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.simulation.carrying import carried_over
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits

_WORK_UNDER_ABORT = 0.5  # for planning one shop, at an effort of 1
_RECOMBINING = 2.0  # over the work of a search


class Replication(NamedTuple):
    """A task: its `number`, the study's `seed`, the `effort` over that of a first level, and its `seconds`."""

    number: int
    seed: int
    effort: float
    seconds: float


class Planned(NamedTuple):
    """A plan for each shop, after its `first` search and at the `last`. `hurried` says that the clock set the pace."""

    first: list[Decision]
    last: list[Decision]
    hurried: bool


def work_of(problems: list[SchedulingProblem]) -> float:
    """Return the work of a replication at an effort of 1."""
    if problems[0].policy is Policy.ABORT:
        return _WORK_UNDER_ABORT * len(problems)
    works = [cast(Searchable, each).search_work for each in problems]
    return works[0] + (1 + _RECOMBINING) * sum(works)


def planned(problems: list[SchedulingProblem], task: Replication) -> Planned:
    """Plan each shop, of which the first is the base."""
    limits = Limits(deadline=time.time() + task.seconds)
    if problems[0].policy is not Policy.ABORT:
        return _Searches(problems, task, limits).run()
    plans = []
    for position, problem in enumerate(problems):
        own = Limits(task.effort * _WORK_UNDER_ABORT, limits.share(1 / (len(problems) - position)).deadline)
        rng = stream(task.seed, "what if", task.number)
        found = problem.solve(problem.sample(problem.start_worlds, rng, "lhs"), own).decision or problem.by_due_date()
        plans.append(problem.polish(found, own, rng))
    return Planned(plans, plans, limits.expired())


class _Searches:
    """Under right-shift, all shops start from one plan for the base, and later learn from each other's plans.

    So one search's luck seldom stays with one shop. Priorities cannot be carried over, so those only share the seed.
    """

    def __init__(self, problems: list[SchedulingProblem], task: Replication, limits: Limits) -> None:
        self._problems, self._searchable = problems, cast(list[Searchable], problems)
        self._task, self._limits, self._left, self._hurried = task, limits, task.effort * work_of(problems), False
        self._shares_plans = problems[0].policy is Policy.RIGHT_SHIFT
        self._edd = [each.by_due_date() for each in problems] if self._shares_plans else []

    def run(self) -> Planned:
        shops = range(len(self._problems))
        start = [(0, self._searched(0, None, "start"))]
        found = [(k, self._searched(k, next(iter(self._fitted(start, k)), None), "search")) for k in shops]
        pools = [self._fitted([*start, *found], k) for k in shops]
        first = [self._best(k, pools[k]) for k in shops]
        found = [(k, self._recombined(k, pools[k])) for k in shops]
        return Planned(first, [self._best(k, self._fitted(found, k)) for k in shops], self._hurried)

    def _limits_for(self, work: float) -> Limits:
        share, self._left = min(1.0, work / max(self._left, work)), self._left - work
        return self._limits.share(share)

    def _searched(self, shop: int, start: Decision | None, purpose: str) -> Decision:
        problem, rng = self._searchable[shop], stream(self._task.seed, purpose, self._task.number)
        work = self._task.effort * problem.search_work
        found = problem.search(start, SearchStage(0.0, 1.0, work), self._limits_for(work), rng)
        self._hurried |= found.hurried
        return found.decision

    def _recombined(self, shop: int, plans: list[Decision]) -> Decision:
        problem, rng = self._searchable[shop], stream(self._task.seed, "recombine", self._task.number)
        work = _RECOMBINING * self._task.effort * problem.search_work
        found = problem.recombined(plans, work, self._limits_for(work), rng)
        self._hurried |= found.hurried
        return found.decision

    def _best(self, shop: int, plans: list[Decision]) -> Decision:
        return plans[self._searchable[shop].best_of(plans, stream(self._task.seed, "choose", self._task.number))]

    def _fitted(self, plans: list[tuple[int, Decision]], shop: int) -> list[Decision]:
        """Return the plans, each made for some shop, that this one can follow within its budget. Its own come last."""
        problem, fitted = self._problems[shop], {}
        for made_for, plan in sorted(plans, key=lambda each: each[0] == shop):
            if made_for != shop and self._shares_plans:
                plan = problem.on_means(
                    carried_over(plan, self._problems[made_for].shop, problem.shop, self._edd[shop])
                )
                if problem.shop.affords(problem.cost_of(plan)):
                    fitted[key_of(plan)] = plan
            elif made_for == shop:
                fitted[key_of(plan)] = plan
        return list(fitted.values())
