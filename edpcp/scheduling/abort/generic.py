"""The abort problem as Rossi et al. state it (their Fig. 1), in the public modelling layer."""

from __future__ import annotations

import itertools

import numpy as np

from edpcp.model.expressions.functions import probability
from edpcp.model.model import Model
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.scheduling.abort.grid import Grid
from edpcp.scheduling.abort.policy import plan_of_starts
from edpcp.scheduling.simulation.arrays import ShopArrays

MAX_JOBS = 60


def in_ticks(shop: ShopArrays, grid: Grid, worlds: Worlds) -> Worlds:
    """Restate worlds on the grid: for each job and machine, the ticks needed, and the first and last start."""
    needed = worlds["duration"] - shop.tolerance
    release, due = (dates.T[:, :, None] - grid.origin for dates in shop.dates(worlds))
    first, last = np.ceil((release - shop.tolerance) / grid.step), np.floor((due - needed) / grid.step)
    parts = np.broadcast_arrays(np.ceil(needed / grid.step), first, np.minimum(last, grid.last[:, None]))
    return Worlds({"ticks": np.stack(parts, axis=1).clip(-1, grid.ticks)}, worlds.weights)


def model_of(shop: ShopArrays, grid: Grid, *, all_on_time: bool) -> Model:
    """Return the model, in which times are ticks.

    It decides each job's `start`, its machine in `assign`, and which jobs come `before` which.
    """
    jobs = len(shop.jobs)
    m = Model(shop.name)
    # A job is given up by starting it after every due date.
    start = m.int_var("start", np.minimum(grid.first, grid.ticks), grid.ticks + jobs)
    assign = m.int_var("assign", 0, shop.usable)
    before = m.int_var("before", 0, ~np.eye(jobs, dtype=bool))
    needed, first, last = m.uncertain(
        "ticks", lambda rng, count: in_ticks(shop, grid, shop.sample(count, rng, "mc"))["ticks"]
    )
    end = start + (needed * assign).sum(axis=1)

    on_time = m.event("on_time", start <= (last * assign).sum(axis=1))
    if shop.uncertain_dates:
        m.dependency(on_time, start >= first[:, 0])
    for i, j in itertools.permutations(range(jobs), 2):
        m.dependency(on_time[i], start[j] >= end[i], before[i, j])
        m.add(before[i, j].implies(start[i] < start[j]))
        if i < j:
            ordered = before[i, j] + before[j, i]
            m.add(ordered <= 1)
            m.add(ordered >= assign[i] + assign[j] - 1)
    m.add(assign.sum(axis=1) == 1)
    if shop.budget_slack < np.inf:
        m.add((np.where(shop.usable, shop.cost, 0) * assign).sum() <= shop.budget)
    m.maximize(probability(on_time.all()) if all_on_time else shop.weight @ probability(on_time))
    return m


def plan_of(shop: ShopArrays, grid: Grid, decision: Decision) -> Decision:
    """Return the plan that a decision of the model stands for. A job that starts past its last tick is given up."""
    jobs = np.flatnonzero((decision["start"] <= grid.last) & (grid.first <= grid.last))
    return plan_of_starts(shop, jobs, decision["assign"].argmax(axis=1)[jobs], grid.times(decision["start"][jobs]))
