"""A typed view of a schedule's result: its operations, its jobs, which of them are at risk, and the dates to promise.

Times are numbers on the view's `clock`. NaN stands for a figure that does not exist, such as the due date of a job
that has none.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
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

    `release`, `due` and the chance `on_time` are those of its job. `labels` are its job's and its own. `critical` is
    the share of worlds in which it lies on a longest path.
    """

    job: str
    duration: float
    cost: float
    release: float
    machine: str = ""
    due: float = math.nan
    on_time: float = math.nan
    start: float = math.nan
    end: float = math.nan
    operation: str = ""
    setup: float = 0.0
    setup_start: float = math.nan
    setup_end: float = math.nan
    holds: Sequence[str] = ()
    setter: str = ""
    sequence: int = 0
    critical: float = math.nan
    labels: Labels = NO_LABELS

    @property
    def given_up(self) -> bool:
        """Whether the plan never starts this job, which only the abort policy allows."""
        return math.isnan(self.start)


class Priority(NamedTuple):
    """An operation's priority on one machine, under dispatch. `simulation/priorities.py` explains the figures."""

    job: str
    operation: str
    points: float
    per_setup: float
    machine: str = ""
    needs: str = ""
    urgent_from: float = math.nan
    last_from: float = math.nan
    labels: Labels = NO_LABELS


class Move(NamedTuple):
    """An operation that a new plan has moved. A position counts among the open work; a lost machine has none."""

    job: str
    operation: str
    old_machine: str
    position: int
    machine: str = ""
    old_position: int = 0


class Replan(NamedTuple):
    """How a plan differs from the old one that it was made from, whose value is `carried_on`."""

    moved: list[Move]
    frozen: list[tuple[str, str]]  # each job and operation
    change_cost: float
    carried_on: Estimate
    gain: Estimate
    rearranged: list[str]  # the people and tools with other work, or another order


class Lane(NamedTuple):
    """A row of a chart: the work of a machine or a unit, or a project's task. It keeps the `hours` of that name."""

    name: str
    hours: str
    plan: list[PlannedOperation]


class Finish(NamedTuple):
    """When a project ends: on average, and in half and in 90% of the worlds. Under shifts, in working days too."""

    mean: float
    p50: float
    p90: float
    mean_working_days: float = math.nan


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


_Record = TypeVar("_Record", PlannedOperation, JobOutlook, Priority, Move)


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
    reacts, priorities, per_wait
        Whether the policy is dispatch, and its plan. The `plan` is then the run on mean durations.
    detailed
        Whether the shop has routes, set-ups, shifts or the like, so that the plan's times are those of mean durations.
    sampled
        Whether the jobs' chances are estimates.
    has_promises
        Whether the jobs have quantiles. The first release stored none.
    sacrificed
        The jobs that a plan lets be late, so that others are on time.
    has_crews, units
        Whether the plan is one list, in which operations may hold people and tools; and the names of those.
    finish
        None unless the shop is a project.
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
        self.reacts, self.priorities = self.policy == Policy.DISPATCH, _records(Priority, details.get("priorities", []))
        self.per_wait: float = details.get("per_wait", 0.0)
        self.sampled, self.has_promises = "on_time_low" in jobs[0], "jobs" in details
        self.has_crews, self.units = "units" in details, [each["unit"] for each in details.get("units", [])]
        finish = details.get("finish")
        self.finish = finish and Finish(**{name: finish[name] for name in Finish._fields if name in finish})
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
    def replan(self) -> Replan | None:
        """The changes to the old plan, if the result was made from one."""
        details = self.result.details
        if "carried_on" not in details:
            return None
        value, gain = estimate_of(details["carried_on"]), estimate_of(details["gain"])
        moved, frozen = _records(Move, details["moved"]), [(row["job"], row["operation"]) for row in details["frozen"]]
        return Replan(moved, frozen, details["change_cost"], value, gain, details["rearranged"])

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
        """The jobs that are given up under abort, or else are almost sure to be late."""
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
            if each.machine and not each.given_up:
                machines.setdefault(each.machine, []).append(each)
        return machines

    @cached_property
    def by_unit(self) -> dict[str, list[PlannedOperation]]:
        """The work of each person or tool that has any, in running order. A setter's is only the set-up."""
        units: dict[str, list[PlannedOperation]] = {name: [] for name in self.units}
        for each in sorted(self.plan, key=lambda each: each.sequence):
            for unit in each.holds:
                units[unit].append(each)
            if each.setter and each.setter not in each.holds:
                name = f"set-up of {each.operation}" if self.has_routes else "set-up"
                only = each._replace(start=each.setup_start, end=each.setup_end, duration=each.setup, operation=name)
                units[each.setter].append(only._replace(setup=0.0, setup_start=math.nan, setup_end=math.nan))
        return {name: plan for name, plan in units.items() if plan}

    @cached_property
    def lanes(self) -> list[Lane]:
        """The rows of the chart: a project's tasks in order of their starts, the machines, and then the units."""
        tasks: dict[str, list[PlannedOperation]] = {}
        for each in sorted(self.plan, key=lambda each: (each.start, each.sequence)) if self.finish else ():
            tasks.setdefault(each.job, []).append(each)
        machines = [name for name in self.machines if name not in self.units]  # Its unit's row has all of its work.
        return [
            *(Lane(name, own[0].machine or next(iter(own[0].holds), ""), own) for name, own in tasks.items()),
            *(Lane(name, name, self.by_machine.get(name, [])) for name in machines),
            *(Lane(name, name, self.by_unit.get(name, [])) for name in self.units),
        ]

    @cached_property
    def criticality(self) -> dict[str, float]:
        """The greatest share of worlds in which any of a job's operations lies on a longest path."""
        return {each.job: each.critical for each in sorted(self.plan, key=lambda each: each.critical)}

    @property
    def job_word(self) -> str:
        """What a reader calls a job here."""
        return "task" if self.finish else "job"

    def promise(self, time: float) -> float:
        """See `promised`."""
        return promised(time, self.clock, self._usual_duration)

    @cached_property
    def _usual_duration(self) -> float:
        return statistics.median(each.duration for each in self.plan) or 1.0


def promised(time: float, clock: Clock, usual_duration: float) -> float:
    """Round up a quantile of a completion time to a time that can be promised. Finer digits are sampling noise.

    The step is a minute, a second where durations are in seconds, or else about a hundredth of the usual duration.
    """
    step = 10.0 ** (math.floor(math.log10(usual_duration)) - 2)
    if clock.origin and clock.unit:
        step = (1 if clock.unit == "seconds" else UNITS["minutes"]) / UNITS[clock.unit]
    return time if math.isnan(time) else round(math.ceil(round(time / step, 6)) * step, 10)


def view_of(result: Result) -> ResultView:
    """Return the view of any result. That of a schedule is a `ScheduleView`."""
    return ScheduleView(result) if "plan" in result.details else ResultView(result)
