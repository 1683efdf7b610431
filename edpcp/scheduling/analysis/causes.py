"""Working out a plan's `Explanation`: why its jobs are late, and what it gains over simpler plans.

That takes further simulation, and only a page shows it. So it is done when a page is written or the result is saved,
on the shop that the result keeps until then.
"""

from __future__ import annotations

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.saa.result import Result
from edpcp.scheduling.analysis.baselines import Baseline, plan_on_means
from edpcp.scheduling.analysis.explanation import Bottleneck, Culprit, Explanation, Rival, RivalKind
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.scheduling.simulation.account import closed_hours
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.support.errors import InputError

_FEWEST_CASES = 30  # Fewer late jobs, over all sampled worlds, say too little about their critical paths.
_CV_DECIMALS = 4
_SHARE_OF_THE_LIMIT = 0.5  # of the run's time limit, for planning on means
_CHART_REACH = 2.0  # The chart can show this many times the time from the start to the last promise.


def explain(problem: SchedulingProblem, result: Result, *, search: bool) -> None:
    """Put the `explanation` among a result's details, or complete it. After Ctrl-C it has the parts that were finished.

    Without `search` it is quick, and lacks the plan on mean durations.
    """
    view = ScheduleView(result)
    is_new = "explanation" not in result.details
    found = _unsimulated(problem.shop, view) if is_new else view.explanation
    if result.stopped_by == "interrupt":
        found.missing = "the run was interrupted"
    try:
        if not (problem.certain or found.missing):
            if is_new:
                _add_causes(found, problem, view)
            _add_rivals(found, problem, view, search=search)
    except KeyboardInterrupt:  # The result itself must not be lost.
        found.missing = "working it out was interrupted"
    except InputError as error:
        found.missing = str(error)
    result.details["explanation"] = found.stored()


def common_cv(shop: ShopArrays) -> float | None:
    """Return the coefficient of variation that all durations share, or None if they differ."""
    timed = shop.eligible & (shop.durations.mean > 0)
    ratios = np.unique((shop.durations.sd[timed] / shop.durations.mean[timed]).round(_CV_DECIMALS))
    return float(ratios[0]) if len(ratios) == 1 and shop.durations.have_variances else None


def _unsimulated(shop: ShopArrays, view: ScheduleView) -> Explanation:
    """Return the parts that cost nothing to work out."""
    found = Explanation(rivals=view.explanation.rivals, common_cv=common_cv(shop))
    if view.calendars:
        last = max([each.end for each in view.plan] + [view.promise(job.p90) for job in view.jobs])
        found.until = shop.start + _CHART_REACH * (last - shop.start or shop.typical_duration)
        found.closed = closed_hours(shop, found.until)
    return found


def _add_causes(found: Explanation, problem: SchedulingProblem, view: ScheduleView) -> None:
    shop, plan = problem.shop, problem.on_means(view.result.decision)
    if view.at_risk:
        reasons = problem.reasons(plan, np.isin(shop.jobs, view.sacrificed))
        found.reasons = {job.job: reasons[job.job] for job in view.at_risk if job.job in reasons}
    causes = problem.causes(plan)
    if not causes.machines.any() or (causes.cases < _FEWEST_CASES and not shop.certain):
        return
    shares_of_work = causes.work / (causes.work.sum() or 1.0)
    figures = causes.machines.tolist(), shares_of_work.tolist(), _busy_times(shop, plan, view)
    machines = [Bottleneck(*each) for each in zip(shop.named_machines, *figures, strict=False)]
    operations = [
        Culprit(
            shop.jobs[shop.operations.job[k]],
            shop.operations.names[k],
            shop.machine_name(plan["machine"][k]) or "",
            share,
        )
        for k, share in enumerate(causes.operations.tolist())
        if share
    ]
    found.machines = sorted(machines, key=lambda each: -each.work)
    found.operations = sorted(operations, key=lambda each: -each.on_path)


def _add_rivals(found: Explanation, problem: SchedulingProblem, view: ScheduleView, *, search: bool) -> None:
    result, tried = view.result, {each.kind for each in found.rivals}

    def rival(kind: RivalKind, plan: Decision, proven: bool = True) -> Rival:
        baseline = Baseline(problem, result.decision, plan, result.seed, result.confidence)
        return Rival(kind, baseline.gain(), problem.cost_of(plan), proven)

    if RivalKind.DUE_DATE not in tried and result.settings.get("dispatching_rule") != "edd":
        found.rivals.insert(0, rival(RivalKind.DUE_DATE, problem.by_due_date()))
    if RivalKind.MEANS not in tried and search and not problem.shop.certain:
        plan, proven = plan_on_means(problem, _SHARE_OF_THE_LIMIT * result.settings["time_limit"])
        found.rivals.append(rival(RivalKind.MEANS, plan, proven))


def _busy_times(shop: ShopArrays, plan: Decision, view: ScheduleView) -> list[float]:
    """Return the mean work and set-ups that the plan gives to each machine."""
    busy = [sum(each.setup for each in view.by_machine.get(machine, [])) for machine in shop.machines]
    machine_of, given_up = plan["machine"], set(view.given_up)
    work = shop.mean_work.flat[shop.modes_in(plan)]
    for job, machine, length in zip(shop.operations.job, machine_of, work.tolist(), strict=True):
        if shop.jobs[job] not in given_up:
            busy[machine] += length
    return busy
