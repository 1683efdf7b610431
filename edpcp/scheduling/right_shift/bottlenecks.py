"""A bound on the jobs that can be on time, from machines that have more work in some period than fits into it.

A *pool* is a set of machines that some operation can choose from. Each operation has a *window*: from its job's soonest
arrival, to the due date less the rest of the route. If the operations that only a pool can do need more than the pool's
working time across their windows, then at least as many jobs are late as a fractional knapsack leaves out.
Overloads that share no job add up. They are chosen on the mean durations, and then measured in each world.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.network import working_time
from edpcp.scheduling.right_shift.simulator import Simulator

_MOST_POOLS, _MOST_OVERLOADS = 200, 100
_OPENINGS = 32  # that are tried for a period, at most
_ROUNDING = 1e-9  # of a job


class Windows(NamedTuple):
    """Each operation's least `work`, and when it `opens` and `closes`, in each world. Times count from the start."""

    work: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


class Overload(NamedTuple):
    """Operations that only these machines can do."""

    machines: np.ndarray
    operations: np.ndarray


def least_and_tails(simulator: Simulator, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
    """Return each operation's least work in each world, and the least time from its end to its job's completion."""
    shop, net = simulator.shop, simulator.net
    least = np.minimum.reduceat(shop.drawn(worlds, simulator.padded_modes), net.operations.first_mode)
    wait = np.minimum.reduceat(net.modes.wait, net.operations.first_mode)[:, None]
    behind = np.vstack([np.cumsum((least + wait)[::-1], axis=0)[::-1], np.zeros(len(worlds))])
    return least, behind[:-1] - behind[shop.operations.first[shop.operations.job + 1]] - least


def windows_of(simulator: Simulator, done: np.ndarray, worlds: Worlds) -> Windows:
    """Return the windows, given what `Simulator.soonest` gives."""
    shop, operations = simulator.shop, simulator.shop.operations
    least, tails = least_and_tails(simulator, worlds)
    opens = np.where(operations.awaits_release[:, None], simulator.releases(worlds)[operations.job].clip(0), 0.0)
    np.maximum.at(opens, operations.arcs[:, 1], done[operations.arcs[:, 0]])
    return Windows(least, opens, shop.dates(worlds)[1][operations.job] - shop.start + shop.tolerance - tails)


def overloads_of(simulator: Simulator) -> list[Overload]:
    """Return overloads on the mean durations that share no job, those of the busiest pools first."""
    shop, job, mean = simulator.shop, simulator.shop.operations.job, simulator.shop.mean_world()
    windows = Windows(*(each[:, 0] for each in windows_of(simulator, simulator.soonest(mean), mean)))
    is_open = (shop.has_due_date & (shop.weight > 0))[job] & (windows.opens + windows.work <= windows.closes)
    found: list[Overload] = []
    for pool in _pools(simulator, windows.work * is_open):
        while len(found) < _MOST_OVERLOADS:
            operations = _worst_period(simulator, windows, pool.machines, pool.operations[is_open[pool.operations]])
            if not len(operations):
                break
            found.append(Overload(pool.machines, operations))
            is_open &= ~np.isin(job, job[operations])
    return found


def _pools(simulator: Simulator, work: np.ndarray) -> list[Overload]:
    """Return the pools with the most work for each machine, and all that only they can do."""
    choices = np.split(simulator.machine, simulator.net.operations.first_mode[1:])
    loads: dict[frozenset[int], float] = {frozenset(simulator.machine.tolist()): np.inf}
    for machines, own in zip(choices, work, strict=True):
        pool = frozenset(machines.tolist())
        loads[pool] = loads.get(pool, 0.0) + own / len(pool)
    pools = []
    for pool in sorted(loads, key=lambda each: -loads[each])[:_MOST_POOLS]:
        inside = np.isin(simulator.machine, machines := np.array(sorted(pool)))
        pools.append(
            Overload(machines, np.flatnonzero(np.minimum.reduceat(inside, simulator.net.operations.first_mode)))
        )
    return sorted(pools, key=lambda each: -work[each.operations].sum() / len(each.machines))


def _capacity(simulator: Simulator, machines: np.ndarray, until: np.ndarray) -> np.ndarray:
    """Return the working time that these machines have had by each moment."""
    calendars, counts = np.unique(simulator.calendar[machines], return_counts=True)
    hours = (working_time(simulator.hours, each, until) for each in calendars.tolist())
    return np.sum([count * each for count, each in zip(counts, hours, strict=True)], axis=0)


def _worst_period(simulator: Simulator, windows: Windows, machines: np.ndarray, operations: np.ndarray) -> np.ndarray:
    """Return those operations whose windows lie in the most overloaded period, or none if there is no such period."""
    if not len(operations):
        return operations
    operations = operations[np.argsort(windows.closes[operations], kind="stable")]
    work, opens, closes = (each[operations] for each in windows)
    openings = np.unique(np.quantile(opens, np.linspace(0, 1, _OPENINGS), method="lower"))[:, None]
    capacity = _capacity(simulator, machines, closes) - _capacity(simulator, machines, openings)
    capacity += len(operations) * simulator.shop.tolerance
    excess = np.where(opens >= openings, np.cumsum(work * (opens >= openings), axis=1) - capacity, 0.0)
    opening, last = np.unravel_index(excess.argmax(), excess.shape)
    return operations[: last + 1][(opens[: last + 1] >= openings[opening]) & (excess.max() > 0)]


def lost_weight(simulator: Simulator, overload: Overload, windows: Windows, late: np.ndarray) -> np.ndarray:
    """Return the least weight that an overload makes late in each world, besides the jobs that are `late` anyway."""
    work, opens, closes = (each[overload.operations] for each in windows)
    jobs, places = np.unique(simulator.shop.operations.job[overload.operations], return_inverse=True)
    needs, weight = np.zeros((len(jobs), work.shape[1])), simulator.shop.weight[jobs]
    np.add.at(needs, places, work)
    needs[late[jobs]] = 0
    since, until = (_capacity(simulator, overload.machines, each) for each in (opens.min(axis=0), closes.max(axis=0)))
    # Work that exactly fills a shift must not count as too much through rounding.
    excess = needs.sum(axis=0) - np.maximum(until - since, 0) - len(work) * simulator.shop.tolerance
    ranked = np.argsort(-needs / weight[:, None], axis=0)
    needs = np.take_along_axis(needs, ranked, axis=0)
    left_over = np.clip(excess - (np.cumsum(needs, axis=0) - needs), 0, needs)
    shares = np.divide(left_over, needs, out=np.zeros_like(needs), where=needs > 0)
    if not np.ptp(weight):  # With equal weights, leaving out whole jobs in this order is the best.
        shares = np.ceil(shares - _ROUNDING)
    return (shares * weight[ranked]).sum(axis=0)
