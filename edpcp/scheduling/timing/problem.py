"""The base class of the policies under which work runs to its end. It derives all figures from simulated worlds."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from edpcp.saa.capabilities import MOST_EFFORT, Compiling, LooselyBounded, Searchable, SearchStage
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.account import closed_hours
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.kernel_cache import KernelCache
from edpcp.scheduling.simulation.problem import PROMISES, Causes, Figures, SchedulingProblem, sampled_figures
from edpcp.scheduling.simulation.reasons import HOPELESS, Reason
from edpcp.scheduling.timing import bounds, critical_paths
from edpcp.scheduling.timing.bottlenecks import Overload, overloads_of
from edpcp.scheduling.timing.course import Course
from edpcp.scheduling.timing.objectives import job_losses, outcomes, rank_of
from edpcp.scheduling.timing.reasons import reasons_of
from edpcp.scheduling.timing.routing import Routing
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError
from stopping import Estimate
from stopping.intervals import exactly

_WORLDS_AT_A_GLANCE = 8
_TAU_OF_THE_WEIGHT = 0.01
_CLOSED = 1e-4  # the relative gap that counts as a proof; see `_closes`
# Durations drawn, over all operations and worlds:
_VALUES_IN_A_BATCH = 400_000  # at most
_VALUES_TO_RANK = 1_000_000
_VALUES_TO_ESTIMATE = 2_000_000
_VALUES_TO_REPORT = 50_000_000
# The fewest worlds, and the durations to draw if that gives more:
_TO_PROMISE = 1000, 4_000_000  # for each job's chance and quantiles
_TO_TRACE = 100, 1_000_000  # for the reasons and the critical paths


class TimedProblem(SchedulingProblem, Compiling, Searchable, LooselyBounded):
    """A shop whose plans are valued by simulation. A subclass carries a plan out, and searches for one."""

    sampling_effort = 1.0  # the share of the usual numbers of worlds that the policy's simulator can afford

    def __init__(self, shop: ShopArrays, objective: str, options: dict[str, Any]) -> None:
        super().__init__(shop, objective, options)
        self.correlated, self.slow, self.closed_form = shop.correlated, len(shop.operations) >= 10, shop.certain
        if self.objective_name is Objective.ON_TIME:  # A tenth of a job is far below the noise of a search on many.
            self.tau = max(float(self.tau), float(f"{_TAU_OF_THE_WEIGHT * self.ceiling:.3g}"))
        self.batch = min(self.batch, max(_TO_TRACE[0], self._worlds_for(_VALUES_IN_A_BATCH)))
        self.start_worlds = min(max(self.start_worlds, 4), self.max_worlds)
        self.imports = (
            *(each.warm_up for each in self._caches),
            *(SchedulingProblem.imports if self.solves_samples else ()),
        )
        if not self.solves_samples:  # The rule's estimates only rank searches, so rough ones are enough.
            rough = self._worlds_for(_VALUES_TO_ESTIMATE)
            self.max_estimate_worlds = max(self.batch, min(self.max_estimate_worlds, rough))
            self.max_final_worlds = max(1000, min(1_000_000, self._worlds_for(_VALUES_TO_REPORT)))

    @property
    @abstractmethod
    def _caches(self) -> tuple[KernelCache, ...]:
        """The compiled code that this shop needs."""

    @property
    @abstractmethod
    def _simulator(self) -> Routing:
        """What carries out this shop's plans."""

    @abstractmethod
    def completions(self, plan: Decision, worlds: Worlds, *, reported: bool = False) -> np.ndarray:
        """Return the completion times (jobs × worlds) on the shop's clock.

        Times beyond the calendars' horizon are good enough to reject a plan. If `reported`, they raise `InputError`.
        """

    @abstractmethod
    def _course(self, plan: Decision, worlds: Worlds, *, alone: bool = False) -> Course:
        """Return how a plan runs in these worlds, or how each job would if it were `alone` in the shop."""

    @abstractmethod
    def _timetable(self, plan: Decision) -> dict[str, np.ndarray]:
        """Return the operations' times, as `Figures` has them."""

    @cached_property
    def _overloads(self) -> list[Overload]:
        return [] if self.objective_name.is_a_time else overloads_of(self._simulator)

    def _worlds_for(self, values: int) -> int:
        return int(self.sampling_effort * values) // len(self.shop.operations)

    def compile(self) -> None:
        """Compile the kernels, unless their code is already on disk."""
        for cache in self._caches:
            cache.compile()

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Simulate the plan, and return the objective's value in each world."""
        return outcomes(self.shop, self.objective_name, self.completions(decision, worlds, reported=True), worlds)

    def job_outcomes(self, plan: Decision, worlds: Worlds) -> np.ndarray:
        """Simulate the plan, and return each job's completion time, its tardiness or whether it is on time."""
        losses = job_losses(self.shop, self.objective_name, self.completions(plan, worlds, reported=True), worlds)
        return losses if self.objective_name.is_a_time else 1 - losses

    def _mean(self, plan: Decision, worlds: Worlds) -> float:
        return float(outcomes(self.shop, self.objective_name, self.completions(plan, worlds), worlds) @ worlds.weights)

    def _closes(self, value: float, bound: float) -> bool:
        """Say whether a bound, which is for maximising, exceeds a plan's value by no more than rounding."""
        weights = self.shop.weight[self.shop.weight > 0]
        if self.objective_name.is_a_time:
            scale = min(abs(value), self.shop.typical_duration)
        else:
            scale = weights.min() if self.objective_name.uses_weights and len(weights) else 1.0
        return bool(bound - self.sign * value <= _CLOSED * scale)

    def _is_never_late(self, plan: Decision, rng: np.random.Generator) -> bool:
        """Say whether a plan leaves nothing to gain, as far as one batch of worlds shows."""
        if not self.shop.has_due_date.all() or self.objective_name is Objective.MAKESPAN:
            return False
        values = (self._mean(plan, self.shop.sample_scores(count, rng)) for count in (_WORLDS_AT_A_GLANCE, self.batch))
        return all(self._closes(value, self.sign * self.best_outcome) for value in values)

    def polish(self, decision: Decision, limits: Limits, rng: np.random.Generator) -> Decision:
        """Search on from a sample's plan, on fresh worlds, as long as a search of the first level does."""
        work = self.search_work * min(limits.work / self.work, MOST_EFFORT)
        return self.search(decision, SearchStage(0.0, 1.0, work), limits, rng).decision

    @property
    def grain(self) -> float:
        """The mean weight of a job, for a count. Searches that all give up a job cannot show that none saves it."""
        return self.ceiling / self.shop.has_due_date.sum() if self.objective_name is Objective.ON_TIME else 0.0

    def best_of(self, decisions: Sequence[Decision], rng: np.random.Generator) -> int:
        """Return the index of the best plan on common fresh worlds, with ties broken as in `rank_of`."""
        if len(decisions) == 1:
            return 0
        shop, count = self.shop, max(64, min(50_000, self._worlds_for(_VALUES_TO_RANK)))
        worlds = shop.sample_scores(1 if shop.certain else count, rng)
        ranks = [self._rank(each, worlds) for each in decisions]
        return ranks.index(max(ranks))

    def _rank(self, plan: Decision, worlds: Worlds) -> tuple[float, ...]:
        return rank_of(self.shop, self.objective_name, self.completions(plan, worlds), worlds)

    def sample_bound(self, worlds: Worlds) -> float:
        """Return the mean of the outcomes that no plan can beat in each of these worlds."""
        best = bounds.best_outcomes(self._simulator, self.objective_name, worlds, self._overloads)
        return float(best @ worlds.weights)

    def _bound_by_chances(self) -> float | None:
        """Return a certain bound on a count or a chance, if it is below the best outcome possible."""
        bound = bounds.by_chances_alone(self._simulator, self.objective_name)
        return bound if bound < (1 - _CLOSED) * self.ceiling else None

    def why_loose(self) -> str:
        """Return a clause that tells the user why the bound is weak on this shop."""
        return "it can hardly allow for jobs that compete for a machine" + (" or a person" if self.shop.crews else "")

    def _needs_closed_form(self) -> None:
        if not self.closed_form:
            raise InputError(
                f"under {self.policy} delays spread, so there is no closed form to solve exactly; use --method saa"
            )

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
        """Estimate each job's risk by simulation, and for the makespan how often each operation is critical."""
        shop, complete, on_time = self.shop, [], []
        for worlds in Limits(deadline=self.deadline).in_time(self._risk_batches()):
            complete.append(self.completions(plan, worlds, reported=True))
            on_time.append(complete[-1] <= shop.dates(worlds)[1] + shop.tolerance)
        ends = np.hstack(complete)
        jobs = sampled_figures(np.hstack(on_time), ends)
        if shop.certain:
            del jobs["on_time_low"], jobs["on_time_high"]
        jobs |= {name: np.where(shop.has_due_date, jobs[name], np.nan) for name in jobs if name not in PROMISES}
        times = self._timetable(plan)
        if self.objective_name is Objective.MAKESPAN or shop.is_project:
            batches = Limits(deadline=self.deadline).in_time(self._risk_batches(_TO_TRACE))
            marks = [critical_paths.criticality(self._simulator, self._course(plan, worlds)) for worlds in batches]
            times["critical"] = np.hstack(marks).mean(axis=1)
        return Figures(times, jobs, ends.max(axis=0) if shop.is_project else None)

    def causes(self, plan: Decision) -> Causes:
        """Trace the critical paths of the late jobs in simulated worlds, or of the last job for the makespan."""
        batches, last = partial(self._risk_batches, _TO_TRACE), self.objective_name is Objective.MAKESPAN
        return critical_paths.causes_of(self._simulator, partial(self._course, plan), batches, last=last)

    def reasons(self, plan: Decision, sacrificed: np.ndarray) -> dict[str, Reason]:
        """Find what holds each job up in the simulated worlds in which it is late."""
        return reasons_of(self._simulator, partial(self._course, plan), self._risk_batches(_TO_TRACE), sacrificed)

    def _risk_batches(self, effort: tuple[int, int] = _TO_PROMISE) -> Iterator[Worlds]:
        """Yield the same batches of worlds at every call. They include the error of a fitted history."""
        fewest, values = effort
        count = min(self.risk_worlds, max(fewest, self._worlds_for(values)))
        for number in range(1 if self.shop.certain else math.ceil(count / self.batch)):
            rng = stream(0, "job risk", number)
            yield self.shop.with_fit_error(self.shop.sample_scores(1 if self.shop.certain else self.batch, rng), rng)

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Add the formulation, the jobs that the plan all but gives up, and the machines' closed hours."""
        details = super().describe(decision)
        details["formulation"] = "sequence" if self.solves_samples else "search"
        if self.objective_name is Objective.ON_TIME:
            counted = (row for row in details["jobs"] if row["on_time"] is not None)
            details["sacrificed"] = [row["job"] for row in counted if row["on_time"] < HOPELESS]
        if "setup" in details["plan"][0]:
            details["start"] = self.shop.start
            details["closed"] = closed_hours(self.shop, max(row["end"] for row in details["plan"]))
        return details
