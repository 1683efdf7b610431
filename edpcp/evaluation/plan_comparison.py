"""`PlanComparison`: several plans or decisions, valued on common worlds."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from edpcp.evaluation.job_changes import ShopPlan, job_changes
from edpcp.evaluation.paired import Case, PairedValues, paired_values
from edpcp.saa.capabilities import compile_for, reading_of
from edpcp.saa.clock import Stop
from edpcp.saa.final_estimate import failures_in
from edpcp.saa.inspector import inspector_of
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision, Problem
from edpcp.saa.run import OVERRUN
from edpcp.saa.shown import Shown
from edpcp.saa.view import stored_form
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import InfeasibleError
from edpcp.support.files import plain
from edpcp.support.wording import listed

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_VALUING_SHARE = 0.6  # of a shop's time; the rest is for its jobs
_TIE = 1e-12  # of the larger value, up to which two exact values count as equal
_JOB_COLUMNS = ["job", "plan", "measure", "estimate", "with_best", "difference", "low", "high"]
_NOT_PAIRED = (
    "The objective is no mean over the worlds, so the interval of a difference comes from those of the two values. "
    "It holds, but is wider than a paired one."
)


class NamedPlan(NamedTuple):
    """A plan or decision that the user gave, with its problem, and any `notes` on how it was read."""

    name: str
    problem: Problem
    decision: Decision
    notes: list[str]

    @property
    def cost(self) -> float:
        """The cost of a schedule's machines, or NaN for any other decision."""
        return self.problem.cost_of(self.decision) if isinstance(self.problem, SchedulingProblem) else math.nan

    @property
    def is_over_budget(self) -> bool:
        """Whether it is a schedule that costs more than its shop's budget."""
        return isinstance(self.problem, SchedulingProblem) and not self.problem.shop.affords(self.cost)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlanComparison(Shown):
    """What `edpcp.evaluate` found of several plans. Values and differences are in the objective's own units.

    Attributes
    ----------
    best
        The name of the plan with the best estimate, among those that pass their checks if any does.
    table
        A row for each `plan`, in the order given. It has the value's `estimate`, `low` and `high`, and its `difference`
        from the best plan's, with `difference_low` and `difference_high`. `feasible` is false if a check fails.
        A schedule also has its `policy` and `cost`.
    differences
        A row for each pair: the value of `plan` less that of `other`, with `low` and `high`. All these intervals hold
        together. `better` names the better plan, if the interval shows one.
    jobs
        A row for each job of a shop under each plan but the best. Its `measure` is its chance of being "on_time", its
        mean "tardiness" or its mean "completion" time. `difference` is the `estimate` less the figure `with_best`.
    worlds
        The number of common worlds, or 0 if every value is exact.
    stopped_by
        "time-limit" or "interrupt" if that left fewer worlds than were wanted, and otherwise "limit".
    reading
        What `edpcp.check` returns for the source.
    """

    problem: str
    objective: str
    sense: str
    best: str
    table: pd.DataFrame
    differences: pd.DataFrame
    jobs: pd.DataFrame
    confidence: float
    worlds: int
    seed: int
    stopped_by: str
    notes: list[str]
    settings: dict[str, Any]
    reading: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as JSON-ready data. The `table` is under "rows"."""
        frames = {"rows": self.table, "differences": self.differences, "jobs": self.jobs}
        rest = {name: value for name, value in vars(self).items() if name not in ("table", *frames)}
        return plain({"format": FORMAT, **rest} | {name: each.to_dict("records") for name, each in frames.items()})


def compare_plans(plans: Sequence[NamedPlan], options: Options) -> PlanComparison:
    """Value the plans on common worlds, and for a shop also compare each job."""
    import pandas as pd

    problem = plans[0].problem
    is_shop = isinstance(problem, SchedulingProblem)
    for plan in plans:
        compile_for(plan.problem)
    limits = Limits(deadline=time.time() + options.time_limit)
    cases = _cases(plans, limits)
    options.progress("valuing the plans on common worlds")
    found = _valued(plans, cases, options, limits.share(_VALUING_SHARE) if is_shop else limits)
    merits = [(value.feasible, problem.sign * value.estimate) for value in found.values]
    best, stop, jobs = merits.index(max(merits)), found.cut_short, list[tuple[Any, ...]]()
    if is_shop and not isinstance(stop, KeyboardInterrupt):
        options.progress("comparing the jobs")
        jobs, later_stop = _job_rows(plans, cases, best, options, limits)
        stop = later_stop or stop
    reading = reading_of(problem)
    doubts = [note for plan in plans for note in (*plan.notes, *reading_of(plan.problem)["notes"])]
    reading["notes"] = list(dict.fromkeys(doubts))
    return PlanComparison(
        problem=problem.name,
        objective=problem.objective,
        sense=problem.sense,
        best=plans[best].name,
        table=pd.DataFrame([_plan_row(plan, position, best, found) for position, plan in enumerate(plans)]),
        differences=pd.DataFrame([_pair_row(plans, pair, found) for pair in found.differences]),
        jobs=pd.DataFrame(jobs, columns=_JOB_COLUMNS),
        confidence=options.confidence,
        worlds=found.worlds,
        seed=int(options.seed),
        stopped_by=stopped_by(stop),
        notes=[*reading["notes"], *_notes(plans, found, stop)],
        settings={"method": "evaluate", "time_limit": options.time_limit} | _shared_settings(plans),
        reading=reading,
    )


def stopped_by(stop: Stop | None) -> str:
    """Name what ended the sampling, as a result does."""
    if stop is None:
        return "limit"
    return "interrupt" if isinstance(stop, KeyboardInterrupt) else "time-limit"


def _cases(plans: Sequence[NamedPlan], limits: Limits) -> list[Case]:
    """Give each problem its deadline in a copy, since the user may hold the original."""
    copies = {plan.problem: copy.copy(plan.problem) for plan in plans}
    for each in copies.values():
        each.deadline = limits.deadline + OVERRUN
    return [Case(copies[plan.problem], plan.decision) for plan in plans]


def _valued(plans: Sequence[NamedPlan], cases: list[Case], options: Options, limits: Limits) -> PairedValues:
    try:
        found = paired_values(cases, options.seed, options.confidence, limits)
    except TimeUp:
        raise InfeasibleError("the time limit ended before every decision was evaluated; raise --time-limit") from None
    for plan, value, checks in zip(plans, found.values, found.checks, strict=True):
        if math.isnan(value.estimate):
            raise InfeasibleError(f"{plan.name} has no value: {failures_in(checks) or 'some worlds have no outcome'}")
    return found


def _plan_row(plan: NamedPlan, position: int, best: int, found: PairedValues) -> dict[str, Any]:
    value, difference = found.values[position], found.difference(position, best)
    row: dict[str, Any] = {"plan": plan.name}
    if isinstance(plan.problem, SchedulingProblem):
        row |= {"policy": plan.problem.policy.value, "cost": plan.cost}
    row |= stored_form(value) | {"difference": difference.estimate}
    return row | {"difference_low": difference.low, "difference_high": difference.high, "feasible": value.feasible}


def _pair_row(plans: Sequence[NamedPlan], pair: tuple[int, int], found: PairedValues) -> dict[str, Any]:
    own, other = (plans[position] for position in pair)
    difference = found.differences[pair]
    gain, tie = difference.scaled(own.problem.sign), _TIE * max(abs(found.values[each].estimate) for each in pair)
    better = None
    if gain.low > tie or gain.high < -tie:
        better = own.name if gain.estimate > 0 else other.name
    limits = {"low": difference.low, "high": difference.high}
    return {"plan": own.name, "other": other.name, "difference": difference.estimate, **limits, "better": better}


def _job_rows(
    plans: Sequence[NamedPlan], cases: list[Case], best: int, options: Options, limits: Limits
) -> tuple[list[tuple[Any, ...]], Stop | None]:
    """Return the rows of `PlanComparison.jobs`, and what ended their sampling early."""
    order = [best, *(position for position in range(len(plans)) if position != best)]
    shop_plans = cast(list[ShopPlan], [cases[position] for position in order])
    shop, objective = shop_plans[0][0].shop, shop_plans[0][0].objective_name
    jobs = np.flatnonzero(shop.has_due_date | (objective is Objective.MAKESPAN)).tolist()
    # The best plan and the jobs that are named are chosen from these same worlds, so all the intervals hold together.
    level = 1 - (1 - options.confidence) / (len(jobs) * math.comb(len(plans), 2))
    try:
        means, low, high, stop = job_changes(shop_plans, options.seed, level, limits)
    except KeyboardInterrupt as interrupt:
        return [], interrupt
    measure, rows = objective.job_measure, []
    for row, position in enumerate(order[1:], 1):
        for job in jobs:
            figures = means[row, job], means[0, job], means[row, job] - means[0, job], low[row, job], high[row, job]
            rows.append((shop.jobs[job], plans[position].name, measure, *figures))
    return rows, stop


def _shared_settings(plans: Sequence[NamedPlan]) -> dict[str, Any]:
    first, *others = (plan.problem.settings() for plan in plans)
    return {name: value for name, value in first.items() if all(each.get(name) == value for each in others)}


def policy_notes(plans: Sequence[NamedPlan]) -> list[str]:
    """Say so if the plans are valued under different policies."""
    names: dict[str, list[str]] = {}
    for plan in plans:
        if isinstance(plan.problem, SchedulingProblem):
            names.setdefault(plan.problem.policy.value, []).append(plan.name)
    if len(names) < 2:
        return []
    groups = "; ".join(f"{listed(each)} under {policy}" for policy, each in names.items())
    remedy = "" if Policy.DISPATCH in names else " --policy right-shift follows them all alike."
    return [
        f"Each plan is followed under its own policy, in the same worlds: {groups}. So a difference is also one "
        f"between the policies.{remedy}"
    ]


def _notes(plans: Sequence[NamedPlan], found: PairedValues, stop: Stop | None) -> list[str]:
    problem, notes = plans[0].problem, policy_notes(plans)
    for plan, checks in zip(plans, found.checks, strict=True):
        if plan.is_over_budget:
            notes.append(f"{plan.name} costs {plan.cost:,.10g}, which is over the budget.")
        if failed := failures_in(checks):
            notes.append(f"{plan.name} fails a check: {failed}.")
    if found.worlds and not inspector_of(problem).is_mean:
        notes.append(_NOT_PAIRED)
    if stop is not None:
        cause = "Ctrl-C" if isinstance(stop, KeyboardInterrupt) else "The time limit"
        notes.append(f"{cause} cut the sampling short, so the intervals are wider than they could be.")
    if isinstance(problem, SchedulingProblem):
        return notes + problem.limits_of_intervals()
    return notes + inspector_of(problem).cautions()
