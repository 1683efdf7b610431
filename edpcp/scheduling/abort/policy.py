"""What happens to a plan in each world under abort."""

from __future__ import annotations

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.scheduling.simulation.arrays import ShopArrays


def plan_of_starts(shop: ShopArrays, jobs: np.ndarray, machines: np.ndarray, starts: np.ndarray) -> Decision:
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


def abort_chances(shop: ShopArrays, plan: Decision) -> np.ndarray:
    """Return each job's exact chance of being on time. Dates must be certain."""
    start = plan["start"]
    window = np.minimum(next_starts(plan), shop.due) - start + shop.tolerance
    window = np.where(start >= shop.release - shop.tolerance, window, -1.0)
    return shop.durations.cdf(np.arange(len(start)) * len(shop.machines) + plan["machine"], window[:, None])[:, 0]


def abort(shop: ShopArrays, plan: Decision, worlds: Worlds) -> np.ndarray:
    """Return whether each job (rows) is on time in each world."""
    start = plan["start"][:, None]
    release, due = shop.dates(worlds)
    window = np.minimum(next_starts(plan)[:, None], due) - start + shop.tolerance
    return shop.drawn(worlds, shop.modes_of(plan["machine"])) <= np.where(
        start >= release - shop.tolerance, window, -1.0
    )
