"""What only a report needs of a plan, and so is worked out when one is written: its causes of delay, and its gains."""

from __future__ import annotations

from typing import NamedTuple

from edpcp.saa.problem import Decision
from edpcp.saa.result import Result
from edpcp.saa.wording import estimate_of
from edpcp.scheduling.analysis.baselines import Baseline, plan_on_means
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.problem import Causes, SchedulingProblem
from edpcp.support.errors import InputError
from stopping import Estimate

_FEWEST_CASES = 30  # Fewer late jobs, over all sampled worlds, say too little about their causes.
_SHARE_OF_THE_LIMIT = 0.5  # of the run's time limit, for planning on means


class Culprit(NamedTuple):
    """`on_path` is the share of the critical paths that pass here."""

    job: str
    operation: str
    machine: str
    on_path: float


class Bottleneck(NamedTuple):
    """`work` is the machine's share of the working time along the critical paths, and `busy` its time in the plan."""

    machine: str
    on_path: float
    work: float
    busy: float


class Delays(NamedTuple):
    """Each list has the greatest first. `held_up_at` has the machine with the most time on each late job's paths."""

    machines: list[Bottleneck]
    operations: list[Culprit]
    held_up_at: dict[str, str]


class Rival(NamedTuple):
    """Another way to plan. `hurried` says that its search ended short of a proof."""

    gain: Estimate
    cost: float
    hurried: bool = False


class Explanation(NamedTuple):
    """`delays` is None where too few jobs were late. `missing` says why any other part is."""

    delays: Delays | None = None
    by_due_date: Rival | None = None
    on_means: Rival | None = None
    missing: str | None = None


def explanation_of(result: Result) -> Explanation:
    found, problem = Explanation(on_means=_stored_mean_plan(result)), result._problem
    if not isinstance(problem, SchedulingProblem):
        return found._replace(missing="a saved result does not hold its shop; evaluate it on the job table to get this")
    if problem.certain:
        return found
    if result.stopped_by == "interrupt":
        return found._replace(missing="the run was interrupted")
    try:
        found = found._replace(delays=_delays(problem.shop, result, problem.causes(result.decision)))
        if result.settings.get("dispatching_rule") != "edd":
            found = found._replace(by_due_date=_rival(problem, result, problem.by_due_date()))
        if found.on_means is None and not problem.shop.certain:
            naive = plan_on_means(problem, _SHARE_OF_THE_LIMIT * result.settings["time_limit"])
            found = found._replace(on_means=_rival(problem, result, naive.plan)._replace(hurried=not naive.proven))
    except KeyboardInterrupt:  # The result itself must not be lost.
        return found._replace(missing="working it out was interrupted")
    except InputError as error:
        return found._replace(missing=str(error))
    return found


def _stored_mean_plan(result: Result) -> Rival | None:
    if (stored := result.details.get("mean_plan")) is None:
        return None
    return Rival(estimate_of(stored["gain"]), stored["cost"], not stored.get("proven"))


def _rival(problem: SchedulingProblem, result: Result, plan: Decision) -> Rival:
    baseline = Baseline(problem, result.decision, plan, result.seed, result.confidence)
    return Rival(baseline.gain(), baseline.cost())


def _delays(shop: ShopArrays, result: Result, causes: Causes) -> Delays | None:
    if not causes.machines.any() or (causes.cases < _FEWEST_CASES and not shop.certain):
        return None
    work, machine_of = causes.work.sum(axis=0) / (causes.work.sum() or 1.0), result.decision["machine"]
    figures = causes.machines.tolist(), work.tolist(), _busy_times(shop, result)
    machines = [Bottleneck(*each) for each in zip(shop.machines, *figures, strict=True)]
    operations = [
        Culprit(shop.jobs[shop.operations.job[k]], shop.operations.names[k], shop.machines[machine_of[k]], share)
        for k, share in enumerate(causes.operations.tolist())
        if share
    ]
    return Delays(
        sorted(machines, key=lambda each: -each.work),
        sorted(operations, key=lambda each: -each.on_path),
        {job: shop.machines[own.argmax()] for job, own in zip(shop.jobs, causes.work, strict=True) if own.any()},
    )


def _busy_times(shop: ShopArrays, result: Result) -> list[float]:
    """Return the mean work and set-ups that the plan gives to each machine."""
    busy = dict.fromkeys(shop.machines, 0.0)
    given_up = set()
    for row in result.details["plan"]:
        if row["start"] is None:
            given_up.add(row["job"])
        else:
            busy[row["machine"]] += row.get("setup", 0.0)
    work = shop.mean_work.flat[shop.modes_of(result.decision["machine"])]
    for job, machine, time in zip(shop.operations.job, result.decision["machine"], work.tolist(), strict=True):
        if shop.jobs[job] not in given_up:
            busy[shop.machines[machine]] += time
    return list(busy.values())
