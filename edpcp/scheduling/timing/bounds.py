"""Bounds on the optimum that need no solver.

They relax the machines' capacity, so that each job has the shop to itself. The makespan also has the one-machine bound
from heads and tails (Carlier, 1982), and a count that of `bottlenecks.py`. They are weak where jobs compete for several
machines.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from edpcp.sampling import Worlds
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.arrays import DATE_SPREAD
from edpcp.scheduling.timing.bottlenecks import Overload, least_and_tails, lost_weight, pools_of_units, windows_of
from edpcp.scheduling.timing.objectives import job_losses, outcomes
from edpcp.scheduling.timing.routing import Routing, Soonest

_SCORES = np.array([-8, -6, -5, -4, *np.arange(-3.5, 3.1, 0.5)])  # standard normal; at each, a job is tried alone


def best_outcomes(
    routing: Routing, objective: Objective, worlds: Worlds, overloads: Sequence[Overload] = ()
) -> np.ndarray:
    """Return an outcome for each world that no plan can beat there. Set-ups and the budget are ignored."""
    shop, soonest = routing.shop, routing.soonest(worlds)
    complete = soonest.done[shop.operations.last] + shop.start
    alone = outcomes(shop, objective, complete, worlds)
    if objective is Objective.MAKESPAN:
        return np.maximum(alone, _loads(routing, soonest, worlds))
    if not overloads:
        return alone
    windows, late = windows_of(routing, soonest, worlds), job_losses(shop, objective, complete, worlds) > 0
    lost = np.sum([lost_weight(routing, each, windows, late) for each in overloads], axis=0)
    return alone - lost if objective is Objective.ON_TIME else alone * (lost <= 0)


def _loads(routing: Routing, soonest: Soonest, worlds: Worlds) -> np.ndarray:
    """Return a lower bound on the makespan in each world, from the loads on machines and on pools of units.

    A machine needs the least head, all the work that only it can do, and the least tail. The total work, spread evenly
    over all machines, is a bound too.
    """
    shop, net = routing.shop, routing.net
    (least, tails), first_mode = least_and_tails(routing, worlds), net.operations.first_mode
    heads = soonest.done - np.minimum.reduceat(net.modes.wait, first_mode)[:, None] - least
    needs_a_machine = np.maximum.reduceat(routing.machine, first_mode) < len(shop.named_machines)
    bound = least[needs_a_machine].sum(axis=0) / max(1, len(shop.named_machines))
    for calendars, own, amounts in pools_of_units(routing):
        load = amounts @ least[own] / len(calendars)
        bound = np.maximum(bound, soonest.arrival[own].min(axis=0) + load + tails[own].min(axis=0))
    tied = np.flatnonzero((net.operations.stop_mode == first_mode + 1) & needs_a_machine)
    if not len(tied):
        return bound
    machines = routing.machine[first_mode[tied]]
    for own in np.split(tied[np.argsort(machines)], np.flatnonzero(np.diff(np.sort(machines))) + 1):
        bound = np.maximum(bound, heads[own].min(axis=0) + least[own].sum(axis=0) + tails[own].min(axis=0))
    return bound


def jensens_world(routing: Routing, objective: Objective) -> Worlds | None:
    """Return a world whose optimum bounds the expected tardiness or makespan by Jensen's inequality, if that applies.

    Without closed hours, a plan's end times are convex in the durations and dates. So it does no better on average than
    it does on their means.
    """
    shop = routing.shop
    if (
        objective not in (Objective.TARDINESS, Objective.MAKESPAN)
        or not all(each.always_open for each in shop.calendars)
        or shop.durations.rounded
    ):
        return None
    work = np.where(shop.operations.running[:, None], 0.0, shop.mean_work)  # A running one's mean is approximate.
    return Worlds({"duration": work[None]})


def by_chances_alone(routing: Routing, objective: Objective) -> float:
    """Return a certain bound on the expected count, or on the chance that all jobs are on time.

    Suppose that a job is late even with the shop to itself, its dates at their kindest, and every duration at the
    normal score z. Then it can be on time only if one of the n operations that lead to it has a lower score. By the
    union bound that has a chance of at most n Φ(z), whatever the correlations.
    """
    shop, operations = routing.shop, routing.shop.operations
    work = np.hstack([np.zeros((shop.cost.size, 1)), shop.work_at(_SCORES)])
    shares = np.append(0.0, special.ndtr(_SCORES))  # A job that is late with no work at all has no chance.
    release, due = shop.release - DATE_SPREAD * shop.release_sd, shop.due + DATE_SPREAD * shop.due_sd
    dates = {name: np.tile(each, (len(shares), 1)) for name, each in (("release", release), ("due", due))}
    worlds = Worlds({"duration": work.T.reshape(len(shares), *shop.cost.shape), **dates})
    late = routing.soonest(worlds).done[operations.last] + shop.start > due[:, None] + shop.tolerance
    leading = np.where([bool(each) for each in operations.after], len(operations), np.diff(operations.first))
    chances = np.where(late, leading[:, None] * shares, 1.0).min(axis=1).clip(max=1)
    return float(chances.min() if objective is Objective.ALL_ON_TIME else chances @ (shop.weight * shop.has_due_date))
