"""A bound on the jobs that can be on time, from machines that have more work in some period than fits into it.

A *pool* is a set of machines, or of units, that some operation can choose from. Each operation has a *window*: from its
job's soonest arrival, to the due date less the rest of the route. If the operations that only a pool can do need more
than the pool's working time across their windows, then at least as many jobs are late as a fractional knapsack leaves
out. Overloads that share no job add up. They are chosen on the mean durations, and then measured in each world.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.timing.network import calendar_numbers, working_time
from edpcp.scheduling.timing.routing import Routing, Soonest

_MOST_POOLS, _MOST_OVERLOADS = 200, 100
_OPENINGS = 32  # that are tried for a period, at most
_ROUNDING = 1e-9  # of a job


class Windows(NamedTuple):
    """Each operation's least `work`, and when it `opens` and `closes`, in each world. Times count from the start."""

    work: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


class Overload(NamedTuple):
    """The `calendars` of a pool's members, and the `operations` that need it, each with its number of them."""

    calendars: np.ndarray
    operations: np.ndarray
    amounts: np.ndarray

    def part(self, kept: np.ndarray) -> Overload:
        """Return the pool with only the operations that this index selects."""
        return Overload(self.calendars, self.operations[kept], self.amounts[kept])


def least_and_tails(routing: Routing, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
    """Return each operation's least work in each world, and the least time from its end to its job's completion."""
    shop, net = routing.shop, routing.net
    least = np.minimum.reduceat(shop.drawn(worlds, routing.padded_modes), net.operations.first_mode)
    wait = np.minimum.reduceat(net.modes.wait, net.operations.first_mode)[:, None]
    behind = np.vstack([np.cumsum((least + wait)[::-1], axis=0)[::-1], np.zeros(len(worlds))])
    return least, behind[:-1] - behind[shop.operations.first[shop.operations.job + 1]] - least


def windows_of(routing: Routing, soonest: Soonest, worlds: Worlds) -> Windows:
    """Return the operations' windows in these worlds."""
    shop, operations = routing.shop, routing.shop.operations
    least, tails = least_and_tails(routing, worlds)
    return Windows(least, soonest.arrival, shop.dates(worlds)[1][operations.job] - shop.start + shop.tolerance - tails)


def overloads_of(routing: Routing) -> list[Overload]:
    """Return overloads on the mean durations that share no job, those of the busiest pools first."""
    shop, job, mean = routing.shop, routing.shop.operations.job, routing.shop.mean_world()
    windows = Windows(*(each[:, 0] for each in windows_of(routing, routing.soonest(mean), mean)))
    is_open = (shop.has_due_date & (shop.weight > 0))[job] & (windows.opens + windows.work <= windows.closes)
    found: list[Overload] = []
    for pool in _pools(routing, windows.work * is_open):
        while len(found) < _MOST_OVERLOADS:
            worst = _worst_period(routing, windows, pool.part(is_open[pool.operations]))
            if not len(worst.operations):
                break
            found.append(worst)
            is_open &= ~np.isin(job, job[worst.operations])
    return found


def _pools(routing: Routing, work: np.ndarray) -> list[Overload]:
    """Return the pools with the most work for each machine, and all that only they can do."""
    choices = np.split(routing.machine, routing.net.operations.first_mode[1:])
    named = len(routing.shop.named_machines)
    loads: dict[frozenset[int], float] = {frozenset(routing.machine[routing.machine < named].tolist()): np.inf}
    for machines, own in zip(choices, work, strict=True):
        pool = frozenset(machines.tolist())
        loads[pool] = loads.get(pool, 0.0) + own / len(pool)
    pools = pools_of_units(routing)
    for pool in sorted((each for each in loads if each and max(each) < named), key=lambda each: -loads[each])[
        :_MOST_POOLS
    ]:
        inside = np.isin(routing.machine, machines := np.array(sorted(pool)))
        pools.append(_pool(routing, routing.calendar[machines], inside.astype(int)))
    return sorted(pools, key=lambda each: -(each.amounts @ work[each.operations]) / len(each.calendars))


def pools_of_units(routing: Routing) -> list[Overload]:
    """Return the pools of people and tools that some operation cannot do without, and that of all with a skill."""
    if (crews := routing.shop.crews) is None:
        return []
    skilled = sorted({unit for pool in crews.pools if pool.is_a_skill for unit in pool.units})
    calendars, pools = calendar_numbers(routing.shop, crews.calendars), []
    for units in (skilled, *(list(pool.units) for pool in crews.pools[:_MOST_POOLS])):
        pools.append(_pool(routing, calendars[units], crews.held_from(units)[routing.shop.eligible]))
    return [each for each in pools if len(each.operations)]


def _pool(routing: Routing, calendars: np.ndarray, taken: np.ndarray) -> Overload:
    """Return a pool, given how many of its members each mode takes."""
    amounts = np.minimum.reduceat(taken, routing.net.operations.first_mode)
    return Overload(calendars, np.flatnonzero(amounts), amounts[amounts > 0])


def _capacity(routing: Routing, pool: Overload, until: np.ndarray) -> np.ndarray:
    """Return the working time that a pool's members have had by each moment."""
    calendars, counts = np.unique(pool.calendars, return_counts=True)
    hours = (working_time(routing.hours, each, until) for each in calendars.tolist())
    return np.sum([count * each for count, each in zip(counts, hours, strict=True)], axis=0)


def _worst_period(routing: Routing, windows: Windows, pool: Overload) -> Overload:
    """Keep those operations whose windows lie in the most overloaded period, or none if there is no such period."""
    if not len(pool.operations):
        return pool
    pool = pool.part(np.argsort(windows.closes[pool.operations], kind="stable"))
    work, opens, closes = (each[pool.operations] for each in windows)
    openings = np.unique(np.quantile(opens, np.linspace(0, 1, _OPENINGS), method="lower"))[:, None]
    capacity = _capacity(routing, pool, closes) - _capacity(routing, pool, openings)
    capacity += pool.amounts.sum() * routing.shop.tolerance
    excess = np.where(opens >= openings, np.cumsum(pool.amounts * work * (opens >= openings), axis=1) - capacity, 0.0)
    opening, last = np.unravel_index(excess.argmax(), excess.shape)
    return pool.part(np.flatnonzero((opens[: last + 1] >= openings[opening]) & (excess.max() > 0)))


def lost_weight(routing: Routing, overload: Overload, windows: Windows, late: np.ndarray) -> np.ndarray:
    """Return the least weight that an overload makes late in each world, besides the jobs that are `late` anyway."""
    work, opens, closes = (each[overload.operations] for each in windows)
    jobs, places = np.unique(routing.shop.operations.job[overload.operations], return_inverse=True)
    needs, weight = np.zeros((len(jobs), work.shape[1])), routing.shop.weight[jobs]
    np.add.at(needs, places, overload.amounts[:, None] * work)
    needs[late[jobs]] = 0
    since, until = (_capacity(routing, overload, each) for each in (opens.min(axis=0), closes.max(axis=0)))
    # Work that exactly fills a shift must not count as too much through rounding.
    excess = needs.sum(axis=0) - np.maximum(until - since, 0) - overload.amounts.sum() * routing.shop.tolerance
    ranked = np.argsort(-needs / weight[:, None], axis=0)
    needs = np.take_along_axis(needs, ranked, axis=0)
    left_over = np.clip(excess - (np.cumsum(needs, axis=0) - needs), 0, needs)
    shares = np.divide(left_over, needs, out=np.zeros_like(needs), where=needs > 0)
    if not np.ptp(weight):  # With equal weights, leaving out whole jobs in this order is the best.
        shares = np.ceil(shares - _ROUNDING)
    return (shares * weight[ranked]).sum(axis=0)
