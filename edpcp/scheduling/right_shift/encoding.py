"""Encoding a shop, a plan and worlds as the single-precision arrays that the annealing kernel takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.kernels.lanes import LANES
from edpcp.scheduling.right_shift.kernels.state import MOVE_LOG, NODE, SAVED, SearchState
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator, Timing
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, INDEX, NOTHING, Hours, records
from edpcp.scheduling.timing.network import counted_from, hours_of, working_time

_ROUNDING = 2e-6  # of the plan's length: what single precision may lose
_OVERRUN = 10  # times an operation's typical duration, by which the search lets it outlast the last due date
_ORIGIN_STEP = 1024  # typical durations; over so many, single precision keeps a ten-thousandth of one


class WorldBatch(NamedTuple):
    """The worlds of an epoch. `work`, `due` and `share` go into the `Surrogate`, and `end` into the `SearchState`."""

    work: np.ndarray
    due: np.ndarray
    share: np.ndarray
    end: np.ndarray
    worlds: int


class Encoder:
    """Makes search states and world batches for one shop.

    Where all machines share one `calendar` and no job has a wait, the search runs in that calendar's working time,
    which saves converting the times of every operation. With `due_in_clock_time`, due dates stay in clock time even
    then, since tardiness also grows while the shop is closed.

    The search's times count from an origin near the work. Single precision cannot tell minutes apart in times that lie
    far from zero, such as Unix seconds.
    """

    worlds_of_its_own = 0  # that it adds to each batch

    def __init__(self, simulator: Simulator, *, due_in_clock_time: bool) -> None:
        self._simulator, self._shop, self._due_in_clock_time = simulator, simulator.shop, due_in_clock_time
        common, self.net = simulator.common_calendar, simulator.net
        self.calendar = ALWAYS_OPEN if common is None or self.net.modes.wait.any() else common
        self._origin = _origin_of(simulator.shop)
        self._hours = counted_from(simulator.hours, self._origin)
        self.net = self.net._replace(modes=self.net.modes.copy())
        self.net.modes.available = self.own_time(self.net.modes.available)
        if self.calendar != ALWAYS_OPEN:
            self.net.modes.calendar = ALWAYS_OPEN

    @property
    def converts_times(self) -> bool:
        """Whether the kernel must take some operations through a calendar, which is slower."""
        return bool((self.net.modes.calendar != ALWAYS_OPEN).any())

    def own_time(self, clock: np.ndarray) -> np.ndarray:
        """Convert clock times, counted from the shop's start, to the time in which the search runs."""
        return working_time(self._hours, self.calendar, clock - self._origin)

    def state(self, activities: ActivityList) -> tuple[SearchState, Hours]:
        """Return a plan's search state, which has no times yet, and the calendars that the kernel needs for it."""
        simulator, shop, operations = self._simulator, self._shop, self._shop.operations
        count, machines = len(operations), simulator.queues
        run = simulator.run(activities, shop.mean_world())
        order, machine = self._list_order(activities, run), simulator.queue[activities.modes]
        nodes = records(NODE, count + machines + len(shop.jobs) + 1)
        ring, spare = np.arange(count + machines), len(nodes) - 1
        last = np.arange(count, count + machines)  # on each machine; an idle one has only its own node
        last[machine[order]] = order
        nodes.earlier[ring] = np.append(np.where(run.previous == NOTHING, count + machine, run.previous), last)
        nodes.later[nodes.earlier[ring]] = ring
        nodes.row = np.append(2 * ring[:count], count + np.arange(count, len(nodes)))
        own = nodes[:count].view(np.recarray)
        own.mode, own.machine, own.setup, own.position = activities.modes, machine, run.setup, np.argsort(order)
        own.follower = np.where(np.isin(ring[:count], operations.last), spare, ring[:count] + 1)
        after_a_wait = np.append(False, operations.wait[:-1].any(axis=1)) & ~operations.awaits_release
        gathers = after_a_wait | operations.running | (operations.awaits_release & (simulator.blockers > 0))
        direct = np.where(operations.awaits_release, count + machines + operations.job, ring[:count] - 1)
        own.source = np.where(gathers, spare, direct)
        state = SearchState(
            order=order.astype(INDEX),
            kept_order=order.astype(INDEX),
            nodes=nodes,
            end=np.empty((0, 0), np.float32),
            saved=records(SAVED, len(ring)),
            flipped=np.empty(count, INDEX),
            log=records(MOVE_LOG, 1, pinned=simulator.pinned.sum()),
        )
        needed = self.converts_times or self._due_in_clock_time
        hours = self._hours if needed else hours_of([], 0, 0)
        return state, hours._replace(tolerance=_ROUNDING * (float(run.end.max()) - self._origin))

    def _list_order(self, activities: ActivityList, run: Timing) -> np.ndarray:
        ends = np.where(self._simulator.pinned, -1.0 - self._shop.operations.running, run.end[:, 0])
        return activities.order[np.argsort(ends[activities.order], kind="stable")]

    def batch(self, worlds: Worlds) -> WorldBatch:
        """Return the worlds' durations and dates, with the rows of `end` for machines and releases filled in."""
        return padded_batch(*self._rows(worlds), worlds.weights)

    def _rows(self, worlds: Worlds) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        simulator, shop, count = self._simulator, self._shop, len(self._shop.operations)
        due = np.where(shop.has_due_date[:, None], shop.dates(worlds)[1] - shop.start, self._origin)
        due = due - self._origin if self._due_in_clock_time else self.own_time(due)
        due = np.broadcast_to(due, (len(due), len(worlds)))
        available = np.repeat(simulator.available[:, None], len(worlds), axis=1)
        given = self.own_time(np.vstack([available, simulator.releases(worlds).clip(0)]))
        end = np.zeros((2 * count + len(given) + 2, len(worlds)), np.float32)
        end[2 * count : -2] = given
        work = shop.drawn(worlds, simulator.padded_modes)
        if shop.durations.own is not None and not self._due_in_clock_time:
            # Work that outlasts every due date changes no count by lasting longer. Uncut, one draw from a heavy tail
            # could overflow, or let the tardiness that only breaks ties outweigh the count.
            horizon = max(float(shop.dates(worlds)[1][shop.has_due_date].max()) - shop.start, 0.0)
            work = np.minimum(work, horizon + _OVERRUN * shop.durations.typical.flat[simulator.padded_modes][:, None])
        return work, due, end


def padded_batch(work: np.ndarray, due: np.ndarray, end: np.ndarray, weights: np.ndarray) -> WorldBatch:
    """Return these worlds, padded to whole lanes with copies that have no weight."""
    lanes = np.arange(-(-len(weights) // LANES) * LANES)
    share = np.where(lanes < len(weights), weights[lanes % len(weights)], 0)[None]
    work, due, end = (_aligned(each[:, lanes % len(weights)]) for each in (work, due, end))
    return WorldBatch(work, due, _aligned(share), end, len(weights))


def _aligned(rows: np.ndarray) -> np.ndarray:
    """Return a single-precision copy that begins on a cache line, so that no `Lanes` lie across two."""
    room = np.empty(rows.size + LANES, np.float32)
    first = -room.ctypes.data // room.itemsize % LANES
    aligned = room[first : first + rows.size].reshape(rows.shape)
    aligned[:] = rows
    return aligned


def _origin_of(shop: ShopArrays) -> float:
    """Return a time shortly before the median release, counted from the start. For most shops it is 0."""
    step = _ORIGIN_STEP * shop.typical_duration
    # A job that is on hold may have a release that never comes, but then it has no due date.
    median = np.quantile(
        shop.release[shop.has_due_date] if shop.has_due_date.any() else shop.release, 0.5, method="lower"
    )
    return max(0.0, float(median - shop.start) // step * step)
