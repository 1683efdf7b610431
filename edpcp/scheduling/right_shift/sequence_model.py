"""The sampled right-shift problem in CP-SAT: one order for all worlds, and start times in each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.shop.plans import Order, orders_of
from edpcp.scheduling.shop.shop import Shop
from edpcp.scheduling.shop.units import common_unit, whole_costs
from edpcp.solvers.cpsat import UNLIMITED, Builder, stacked
from edpcp.solvers.limits import Limits, Status

MAX_JOBS = 30
MAX_ROWS = 200_000
_UNITS = 1_000_000  # in a typical duration


def fits(shop: Shop, worlds: int) -> bool:
    near = np.ptp(shop.release) + shop.durations.mean.max() < 1e4 * shop.typical_duration
    return bool(near) and len(shop.jobs) <= MAX_JOBS and len(shop.jobs) ** 2 * worlds <= MAX_ROWS


def assignment(builder: Builder, shop: Shop) -> np.ndarray:
    """Add a literal for each job and machine: one machine a job, within the budget."""
    assign = builder.variables(np.zeros(shop.cost.size), shop.usable).reshape(shop.cost.shape)
    builder.literals("exactly_one", assign.tolist())
    if shop.room < math.inf:
        costs, most = whole_costs(shop.extra[shop.usable], shop.room)
        builder.linear([], assign[shop.usable].tolist(), costs.tolist(), [-UNLIMITED, most])
    return assign


def solve(
    shop: Shop, goal: str, worlds: Worlds, hint: Sequence[Order], limits: Limits
) -> tuple[list[Order] | None, float, Status]:
    """Return the best orders found, and a bound for maximising. Times are rounded in the plan's favour."""
    (jobs, machines), count, builder = shop.cost.shape, len(worlds), Builder()
    unit = shop.typical_duration / _UNITS
    release, due = (np.broadcast_to((dates - shop.release.min()) / unit, (jobs, count)) for dates in shop.dates(worlds))
    needed = np.floor(worlds["duration"].transpose(1, 0, 2) / unit * shop.usable[:, None, :]).astype(np.int64)
    horizon = math.ceil(release.max()) + int(needed.max(axis=2).sum(axis=0).max())
    release, due = (np.floor(release), np.ceil(np.minimum(due + shop.tolerance / unit, horizon)).astype(np.int64))
    assign, rank = assignment(builder, shop), builder.variables(np.zeros(jobs), np.full(jobs, jobs - 1))
    start, end = (builder.variables(release, np.full(release.shape, horizon)).reshape(jobs, count) for _ in range(2))
    always, zero, difference = np.empty((1, 0), dtype=int), np.zeros(1, dtype=int), np.array([[1, -1]])
    for job in range(jobs):
        columns = stacked([start[job], end[job], assign[job][None]])
        builder.at_most(always, columns, stacked([difference, needed[job]]), zero)
    before = builder.booleans(jobs * jobs).reshape(jobs, jobs)
    for i, j in itertools.permutations(range(jobs), 2):
        builder.at_most(before[None, None, i, j], stacked([end[i], start[j]]), difference, zero)
        builder.at_most(before[None, None, i, j], rank[None, [i, j]], difference, zero - 1)
        if i < j:
            builder.literals("bool_or", stacked([~assign[i], ~assign[j], before[[i, j], [j, i]][None]]).tolist())
    shares = worlds.weights if goal == "all-on-time" else np.outer(shop.weight, worlds.weights).ravel()
    if goal == "tardiness":
        scored = builder.variables(np.zeros(due.shape), np.maximum(horizon - due, 0))
        builder.at_most(always, stacked([end.ravel(), scored]), difference, due.ravel())
    else:
        scored = builder.booleans(len(shares))
        builder.at_most(
            np.resize(scored, end.size)[:, None], end.reshape(-1, 1), np.ones((1, 1), dtype=int), due.ravel()
        )
    worth = (common_unit(shares, shares.max()) or shares.max() / 1e4) if shares.any() else 1.0
    weights = np.floor(shares / worth + 1e-9) if goal == "tardiness" else -np.ceil(shares / worth - 1e-9)
    builder.minimise(scored.tolist(), weights.astype(int).tolist())
    chosen, earlier = np.zeros(assign.shape, dtype=int), np.zeros(before.shape, dtype=int)
    for machine, order in enumerate(hint):
        chosen[list(order), machine] = 1
        earlier[np.ix_(order, order)] = np.triu(np.ones((len(order), len(order))), 1)
    builder.hint(np.append(assign, before).tolist(), np.append(chosen, earlier).tolist())
    answer = builder.solve(
        limits, cp_model_probing_level=0, linearization_level=0, symmetry_level=0, presolve_inclusion_work_limit=0
    )
    if answer.values is None:
        return None, math.inf, answer.status
    orders = orders_of(answer.values[assign].argmax(axis=1), answer.values[rank], machines)
    return orders, -answer.bound * worth * (unit if goal == "tardiness" else 1), answer.status
