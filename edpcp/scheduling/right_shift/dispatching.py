"""Plans from priority dispatching rules (Panwalkar and Iskander, 1977), on mean durations.

A rule gives each operation a key, and `kernels/dispatch.py` builds a non-delay schedule in which the lowest key wins.
Ties go to the shorter operation, and then to the earlier row of the table.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from edpcp.scheduling.right_shift.kernels import dispatch as kernel
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.right_shift.tuning import TUNINGS
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.timing.kernels.records import NOTHING, records
from edpcp.scheduling.timing.network import clock_time, real, whole, working_time
from edpcp.support.errors import InputError

_LONG_AGO = -1e300  # when a running operation arrived
_LEAST_WEIGHT = 1e-9  # so that a job of no weight comes last, with no division by zero


def by_rule(simulator: Simulator, name: str) -> ActivityList:
    """Return the plan of "edd" (earliest due date), "spt" (shortest processing time) or "fifo" (first come)."""
    job = simulator.shop.operations.job
    key = simulator.shop.due[job] if name == "edd" else np.zeros(len(job))
    return _dispatch(simulator, key, math.inf, first_come=name == "fifo")


def starting_plans(simulator: Simulator, objective: Objective) -> Iterator[ActivityList]:
    """Yield plans within the budget for the search to start from.

    For the makespan the rules are most work remaining, with and without the operation itself. Otherwise they are
    earliest due date, and least weighted work remaining. For the number of jobs on time, further plans put jobs that
    can no longer be on time last, in the spirit of Moore (1968).
    """
    shop, job, slack = simulator.shop, simulator.shop.operations.job, max(simulator.shop.budget_slack, 0.0)
    least = np.where(shop.usable, shop.mean_work, np.inf).min(axis=1)
    behind = np.append(np.cumsum(least[::-1])[::-1], 0)
    remaining = behind[:-1] - behind[shop.operations.first[job + 1]]
    if objective is Objective.MAKESPAN:
        tails = remaining + _after_completion(simulator, remaining)[job] if shop.crews else remaining
        keys = [-tails, least - tails]
    else:
        keys = [shop.due[job], remaining / np.maximum(shop.weight[job], _LEAST_WEIGHT)]
    # With a tight budget, the first jobs could spend all of it.
    for allowed in [slack] if slack in (0, math.inf) else [slack, 0.0]:
        for key in keys:
            yield _dispatch(simulator, key, allowed)
            for margin in TUNINGS[objective].set_aside if objective is Objective.ON_TIME else ():
                latest = _latest(simulator, margin * remaining)
                first = _dispatch(simulator, key, allowed, latest)
                yield first
                # What was done for a job before it was set aside is wasted, so leave those jobs out from the start.
                lost = simulator.completions(first, shop.mean_world())[:, 0] > shop.due + shop.tolerance
                yield _dispatch(simulator, key, allowed, np.where(lost[job], -np.inf, latest))


def _after_completion(simulator: Simulator, remaining: np.ndarray) -> np.ndarray:
    """Return the longest chain of work that follows each job. Ranking by it is the rule of the latest finish."""
    operations = simulator.shop.operations
    tails = np.zeros(len(operations.types))
    for operation in (each for each in simulator.route_order()[::-1].tolist() if operations.awaits_release[each]):
        job = operations.job[operation]
        for other in operations.after[job]:
            tails[other] = max(tails[other], remaining[operation] + tails[job])
    return tails


def _latest(simulator: Simulator, needed: np.ndarray) -> np.ndarray:
    """Return the last moment at which each operation could begin, if its job needs this much working time."""
    shop, hours, calendar = simulator.shop, simulator.hours, int(simulator.calendar[0])
    due = np.where(shop.has_due_date, shop.due - shop.start, -1.0)[shop.operations.job]  # An uncounted job can wait.
    return clock_time(hours, calendar, working_time(hours, calendar, due) - needed, resuming=True)


def _dispatch(
    simulator: Simulator, key: np.ndarray, slack: float, latest: np.ndarray | None = None, *, first_come: bool = False
) -> ActivityList:
    """Build one plan within `slack` of extra cost. An operation that cannot begin by `latest` is deferred."""
    shop, padded_modes, operations = simulator.shop, simulator.padded_modes, simulator.shop.operations
    work, rank = shop.mean_work.flat[padded_modes], np.empty(len(padded_modes), dtype=np.int64)
    ranked = np.lexsort(
        (operations.row.flat[padded_modes], work, key[simulator.operation], ~operations.running[simulator.operation])
    )
    rank[ranked] = np.arange(len(padded_modes))
    arrival = np.where(operations.awaits_release, shop.release[operations.job] - shop.start, 0.0)
    arrival[operations.running] = _LONG_AGO
    latest = np.where(operations.running, np.inf, np.inf if latest is None else latest)
    head = np.searchsorted(np.sort(simulator.queue), np.arange(simulator.queues))
    floor = kernel.ShopFloor(
        tasks=records(kernel.TASK, len(operations), blockers=simulator.blockers, arrival=arrival, latest=latest),
        stations=records(
            kernel.STATION,
            len(head),
            head=head,
            tail=head,
            calendar=np.resize(simulator.calendar, len(head)),  # Only the kernel for machines alone reads it.
            last=NOTHING,
            free=simulator.available,
            available=np.resize(shop.resources.available - shop.start, len(head)),  # likewise
            best=NOTHING,
        ),
        offers=records(kernel.OFFER, len(padded_modes), rank=rank),
        queue=np.empty(len(padded_modes), dtype=np.int64),
        first_come=first_come,
    )
    unblocked = np.flatnonzero(simulator.blockers == 0)
    unblocked = whole(unblocked[np.argsort(arrival[unblocked], kind="stable")])
    if (plan := simulator.dispatch(floor, unblocked, real(work[:, None]), float(slack))) is None:
        raise InputError(f"the times of {shop.name} are too large to compute with; check its durations and repairs")
    return plan
