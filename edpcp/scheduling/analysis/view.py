"""A typed view of a schedule's result: its operations, its jobs, which of them are at risk, and the dates to promise.

Times are numbers on the view's `clock`. NaN stands for a figure that does not exist, such as the due date of a job
that has none.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from edpcp.saa.result import Result
from edpcp.saa.view import ResultView, estimate_of
from edpcp.scheduling.analysis.explanation import Explanation, Rival, RivalKind
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.scheduling.shop.labels import NO_LABELS, Labels
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.reasons import HOPELESS
from stopping import Estimate

SAFE = 0.95  # A job is at risk if its chance of being on time is below this.
# Releases 0.1 and 0.2 stored the objective only as a sentence. Their sentences are fixed, and each holds one of these.
_STORED_WORDS = {"all jobs": "all-on-time", "tardiness": "tardiness", "makespan": "makespan", "least cost": "cost"}


class PlannedOperation(NamedTuple):
    """An operation's place in the plan.

    `release`, `due` and the chance `on_time` are those of its job. `labels` are its job's and its own.
    """

    job: str
    machine: str
    duration: float
    cost: float
    release: float
    due: float = math.nan
    on_time: float = math.nan
    start: float = math.nan
    end: float = math.nan
    operation: str = ""
    setup: float = 0.0
    setup_start: float = math.nan
    setup_end: float = math.nan
    labels: Labels = NO_LABELS

    @property
    def given_up(self) -> bool:
        """Whether the plan never starts this job, which only the abort policy allows."""
        return math.isnan(self.start)


class JobOutlook(NamedTuple):
    """A job's chance of being on time, and the 50% and 90% quantiles of its completion time.

    The chance has limits only where it was estimated by sampling.
    """

    job: str
    release: float
    due: float = math.nan
    weight: float = 1.0
    on_time: float = math.nan
    on_time_low: float = math.nan
    on_time_high: float = math.nan
    p50: float = math.nan
    p90: float = math.nan
    labels: Labels = NO_LABELS

    @property
    def has_due_date(self) -> bool:
        """Whether the job can be late at all."""
        return not math.isnan(self.due)


class MeanPlanFigures(NamedTuple):
    """How the plan made from mean durations does. `gain` is how much better the result's own plan is."""

    value: Estimate
    gain: Estimate
    cost: float
    proven: bool


_Record = TypeVar("_Record", PlannedOperation, JobOutlook)


def _records(kind: type[_Record], rows: list[Mapping[str, Any]]) -> list[_Record]:
    return [kind(**{name: row[name] for name in kind._fields if row.get(name) is not None}) for row in rows]


def _stated_objective(result: Result) -> tuple[Objective, bool]:
    """Return the objective and whether it is weighted, also for a result that an earlier release stored."""
    if "objective_name" in result.details:
        return Objective(result.details["objective_name"]), result.details["weighted"]
    name = next((name for words, name in _STORED_WORDS.items() if words in result.objective), "on-time")
    return Objective(name), "weighted" in result.objective


class ScheduleView(ResultView):
    """The view of a result that is a schedule.

    Attributes
    ----------
    plan
        The operations, by machine and then in running order.
    detailed
        Whether the shop has routes, set-ups, shifts or the like, so that the plan's times are those of mean durations.
    sampled
        Whether the jobs' chances are estimates.
    has_promises
        Whether the jobs have quantiles. The first release stored none.
    sacrificed
        The jobs that a right-shift plan lets be late, so that others are on time.
    calendars
        For each group of machines that share a calendar, their names and the spans in which they are closed, from
        the `start` to the end of the plan. A plain table has neither.
    horizon_start, open_times
        When the shop starts, and how long each machine is open from then to the last due date. Early releases
        stored neither.
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        details, clock = result.details, result.details["clock"]
        jobs = details.get("jobs", details["plan"])
        self.plan, self.jobs = _records(PlannedOperation, details["plan"]), _records(JobOutlook, jobs)
        self.machines: list[str] = details["machines"]
        self.clock = Clock(clock["origin"] and datetime.fromisoformat(clock["origin"]), clock["unit"])
        self.objective, self.weighted = _stated_objective(result)
        self.policy = Policy(details["policy"])
        self.formulation: str | None = details.get("formulation")
        self.cost: float = details["cost"]
        self.cost_sd: float | None = details.get("cost_sd")
        self.budget: float | None = details["budget"]
        self.sacrificed: list[str] = details.get("sacrificed", [])
        self.calendars = [(group["machines"], group["spans"]) for group in details.get("closed", [])]
        self.start: float | None = details.get("start")
        self.horizon_start: float | None = self.reading.get("horizon", {}).get("start")
        self.open_times = {load["machine"]: load["open"] for load in self.reading.get("loads", [])}
        self.aborts, self.detailed = self.policy == Policy.ABORT, "setup" in details["plan"][0]
        self.sampled, self.has_promises = "on_time_low" in jobs[0], "jobs" in details
        self.has_routes = len(self.plan) > len(self.jobs)
        self.with_due_dates = [job for job in self.jobs if job.has_due_date]
        self.at_risk = [job for job in self.with_due_dates if job.on_time < SAFE]
        self.given_up = [each.job for each in self.plan if each.given_up]

    @cached_property
    def mean_plan(self) -> MeanPlanFigures | None:
        """The comparison with a plan made from mean durations, which only `evaluate` stores."""
        if (stored := self.result.details.get("mean_plan")) is None:
            return None
        value, gain = estimate_of(stored["value"]), estimate_of(stored["gain"])
        return MeanPlanFigures(value, gain, stored["cost"], bool(stored.get("proven")))

    @cached_property
    def explanation(self) -> Explanation:
        """What the page says beyond the plan and the chances. Releases before 0.3 stored only a part of it."""
        if stored := self.result.details.get("explanation"):
            return Explanation.of(stored)
        other = self.mean_plan
        return Explanation(
            rivals=[Rival(RivalKind.MEANS, other.gain, other.cost, other.proven)] if other else [],
            closed=self.result.details.get("closed", []),
            until=max((each.end for each in self.plan), default=None) if self.calendars else None,
            missing="an earlier release saved this result; evaluate it on its shop to get this",
        )

    @cached_property
    def lost(self) -> set[str]:
        """The jobs that are given up or, under right-shift, are almost sure to be late."""
        return set(self.given_up) if self.aborts else {job.job for job in self.at_risk if job.on_time < HOPELESS}

    def riskiest(self, jobs: list[JobOutlook], count: int) -> list[JobOutlook]:
        """Return the `count` jobs that are likeliest to be late.

        Lost jobs yield up to half of the places, so that jobs at risk which can still be saved are listed too.
        """
        ranked = sorted(jobs, key=lambda job: (job.on_time, job.due))
        lost = [job for job in ranked if job.job in self.lost]
        others = [job for job in ranked if job.job not in self.lost]
        reserved = min(count // 2, sum(job.on_time < SAFE for job in others))
        return [*lost[: count - reserved], *others][:count]

    @cached_property
    def by_machine(self) -> dict[str, list[PlannedOperation]]:
        """The work of each machine that has any, in running order."""
        machines: dict[str, list[PlannedOperation]] = {}
        for each in self.plan:
            if not each.given_up:
                machines.setdefault(each.machine, []).append(each)
        return machines

    def promise(self, time: float) -> float:
        """Round up a quantile of a completion time to a time that can be promised. Finer digits are sampling noise."""
        step = self._promise_step
        return time if math.isnan(time) else round(math.ceil(round(time / step, 6)) * step, 10)

    @cached_property
    def _promise_step(self) -> float:
        """A minute, a second where durations are in seconds, or else about a hundredth of the usual duration."""
        if self.clock.origin and self.clock.unit:
            return (1 if self.clock.unit == "seconds" else UNITS["minutes"]) / UNITS[self.clock.unit]
        usual = statistics.median(each.duration for each in self.plan) or 1.0
        return 10.0 ** (math.floor(math.log10(usual)) - 2)


def view_of(result: Result) -> ResultView:
    """Return the view of any result. That of a schedule is a `ScheduleView`."""
    return ScheduleView(result) if "plan" in result.details else ResultView(result)
