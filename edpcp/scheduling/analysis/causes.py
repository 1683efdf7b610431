"""Why a plan's jobs are late, and what the plan gains over simpler ones.

The causes come from the critical paths of late jobs in sampled worlds. Only the report's page needs all this, so it
is worked out when a page is written, from the shop that a result keeps until it is saved.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.analysis.baselines import Baseline, plan_on_means
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.problem import Causes, SchedulingProblem
from edpcp.support.errors import InputError
from stopping import Estimate

_FEWEST_CASES = 30  # Fewer late jobs, over all sampled worlds, say too little about their causes.
_CV_DECIMALS = 4
_SHARE_OF_THE_LIMIT = 0.5  # of the run's time limit, for planning on means


class Culprit(NamedTuple):
    """An operation, with `on_path`, the share of the critical paths that pass through it."""

    job: str
    operation: str
    machine: str
    on_path: float


class Bottleneck(NamedTuple):
    """A machine, with the share of the critical paths that pass through it.

    `work` is its share of the working time along those paths, and `busy` its total working time in the plan.
    """

    machine: str
    on_path: float
    work: float
    busy: float


class Delays(NamedTuple):
    """The machines and the operations that delay jobs, the worst first.

    `held_up_at` names, for each job that is ever late, the machine with the most time on its critical paths.
    """

    machines: list[Bottleneck]
    operations: list[Culprit]
    held_up_at: dict[str, str]


class RivalKind(Enum):
    """The simpler ways to plan that a plan is compared with."""

    DUE_DATE = auto()
    MEANS = auto()


class Rival(NamedTuple):
    """A simpler plan, and the `gain` over it. It is not `proven` if the search for it ended short of a proof."""

    kind: RivalKind
    gain: Estimate
    cost: float
    proven: bool = True


class Explanation(NamedTuple):
    """What could be worked out about a plan.

    `delays` is None where too few jobs were late, and `missing` says why any other part is absent. `common_cv` is the
    coefficient of variation of the durations, if all have the same one.
    """

    rivals: list[Rival]
    delays: Delays | None = None
    common_cv: float | None = None
    missing: str | None = None


def explanation_of(view: ScheduleView) -> Explanation:
    """Work out a plan's delays and rivals. After Ctrl-C or an error, return the parts that were finished."""
    result, problem, stored = view.result, view.result._problem, view.mean_plan
    found = Explanation([] if stored is None else [Rival(RivalKind.MEANS, stored.gain, stored.cost, stored.proven)])
    if not isinstance(problem, SchedulingProblem):
        return found._replace(missing="a saved result does not hold its shop; evaluate it on the shop to get this")
    if problem.certain:
        return found
    found = found._replace(common_cv=_common_cv(problem.shop))
    if result.stopped_by == "interrupt":
        return found._replace(missing="the run was interrupted")

    def rival(kind: RivalKind, plan: Decision, proven: bool = True) -> Rival:
        baseline = Baseline(problem, result.decision, plan, result.seed, result.confidence)
        return Rival(kind, baseline.gain(), baseline.cost(), proven)

    try:
        found = found._replace(delays=_delays(problem.shop, view, problem.causes(result.decision)))
        if result.settings.get("dispatching_rule") != "edd":
            found.rivals.insert(0, rival(RivalKind.DUE_DATE, problem.by_due_date()))
        if stored is None and not problem.shop.certain:
            plan, proven = plan_on_means(problem, _SHARE_OF_THE_LIMIT * result.settings["time_limit"])
            found.rivals.append(rival(RivalKind.MEANS, plan, proven))
    except KeyboardInterrupt:  # The result itself must not be lost.
        return found._replace(missing="working it out was interrupted")
    except InputError as error:
        return found._replace(missing=str(error))
    return found


def _common_cv(shop: ShopArrays) -> float | None:
    durations = shop.durations
    timed = shop.eligible & (durations.mean > 0)
    ratios = np.unique((durations.sd[timed] / durations.mean[timed]).round(_CV_DECIMALS))
    return float(ratios[0]) if len(ratios) == 1 and durations.have_variances else None


def _delays(shop: ShopArrays, view: ScheduleView, causes: Causes) -> Delays | None:
    if not causes.machines.any() or (causes.cases < _FEWEST_CASES and not shop.certain):
        return None
    work, machine_of = causes.work.sum(axis=0) / (causes.work.sum() or 1.0), view.result.decision["machine"]
    figures = causes.machines.tolist(), work.tolist(), _busy_times(shop, view)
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


def _busy_times(shop: ShopArrays, view: ScheduleView) -> list[float]:
    """Return the mean work and set-ups that the plan gives to each machine."""
    busy = [sum(each.setup for each in view.by_machine.get(machine, [])) for machine in shop.machines]
    machine_of, given_up = view.result.decision["machine"], set(view.given_up)
    work = shop.mean_work.flat[shop.modes_of(machine_of)]
    for job, machine, time in zip(shop.operations.job, machine_of, work.tolist(), strict=True):
        if shop.jobs[job] not in given_up:
            busy[machine] += time
    return busy
