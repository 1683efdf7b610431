"""What happens to a plan in each world, under each policy.

A plan is a decision with each job's `machine`, and its `start` (abort; NaN if it is given up) or its
`position` on the machine (right-shift).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.scheduling.descent import Order, orders_of
from edpcp.scheduling.shop import Shop


def orders_in(shop: Shop, plan: Decision) -> list[Order]:
    key = plan["start"] if "start" in plan else plan["position"]
    return orders_of(np.asarray(plan["machine"]), np.asarray(key, dtype=float), len(shop.machines))


def plan_of_orders(shop: Shop, orders: Sequence[Order]) -> Decision:
    machine, position = np.zeros((2, len(shop.jobs)), dtype=int)
    for index, order in enumerate(orders):
        machine[list(order)], position[list(order)] = index, range(len(order))
    return {"machine": machine, "position": position}


def plan_of_starts(shop: Shop, jobs: np.ndarray, machines: np.ndarray, starts: np.ndarray) -> Decision:
    """Jobs that are not listed are given up, and are paid for on their cheapest machine."""
    machine, start = shop.cost.argmin(axis=1), np.full(len(shop.jobs), np.nan)
    machine[jobs], start[jobs] = machines, starts
    return {"machine": machine, "start": start}


def next_starts(plan: Decision) -> np.ndarray:
    """Return the next planned start on each job's machine, or infinity."""
    start, machine = plan["start"], plan["machine"]
    order = np.lexsort((start, machine))
    following = np.full(len(start), np.inf)
    followed = (machine[order[:-1]] == machine[order[1:]]) & ~np.isnan(start[order[1:]])
    following[order[:-1][followed]] = start[order[1:][followed]]
    for job in np.flatnonzero(following == start):  # A job that takes no time may share its start.
        following[job] = start[(machine == machine[job]) & (start > start[job])].min(initial=np.inf)
    return following


def abort_chances(shop: Shop, plan: Decision) -> np.ndarray:
    """Return each job's exact chance of being on time. Dates must be certain."""
    start = plan["start"]
    window = np.minimum(next_starts(plan), shop.due) - start + shop.tolerance
    window = np.where(start >= shop.release - shop.tolerance, window, -1.0)
    return shop.durations.cdf(np.arange(len(start)) * len(shop.machines) + plan["machine"], window[:, None])[:, 0]


def abort(shop: Shop, plan: Decision, worlds: Worlds) -> np.ndarray:
    """Return whether each job (rows) is on time in each world."""
    start, (release, due) = plan["start"][:, None], shop.dates(worlds)
    window = np.minimum(next_starts(plan)[:, None], due) - start + shop.tolerance
    return shop.drawn(worlds, slice(None), plan["machine"]) <= np.where(start >= release - shop.tolerance, window, -1.0)


def right_shift(shop: Shop, plan: Decision, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
    """Return when each job (rows) starts and ends in each world."""
    durations, release = shop.drawn(worlds, slice(None), plan["machine"]), shop.dates(worlds)[0]
    starts, ends = np.empty((2, *durations.shape))
    for order in orders_in(shop, plan):
        free: np.ndarray | float = -np.inf
        for job in order:
            np.maximum(free, release[job], out=starts[job])
            free = np.add(starts[job], durations[job], out=ends[job])
    return starts, ends
