"""The critical paths of late jobs, in simulated worlds.

A critical path leads back from a job's completion, at each operation to whatever held it up last. The share of paths
that pass through an operation is its criticality index (Van Slyke, 1963).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.sampling.worlds import picked
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator, Timing
from edpcp.scheduling.simulation.problem import Causes
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.network import by_calendar, clock_time, links_of, working_time

_MOST_PATHS = 20_000  # Each job that is ever late gets an equal part of these, weighted by how often it is late.


def causes_of(
    simulator: Simulator, activities: ActivityList, batches: Callable[[], Iterator[Worlds]], *, last: bool
) -> Causes:
    """Trace the critical paths of the late jobs, or of each world's `last` job.

    `batches` is called twice, and must yield the same worlds each time.
    """
    shop = simulator.shop

    def cases_in(worlds: Worlds) -> np.ndarray:
        complete = simulator.completions(activities, worlds)
        if last:
            return np.arange(len(complete))[:, None] == complete.argmax(axis=0)
        return complete > shop.dates(worlds)[1] + shop.tolerance

    cases = [cases_in(worlds) for worlds in batches()]
    counts = np.hstack(cases).sum(axis=1)
    wanted = np.minimum(counts, max(1, _MOST_PATHS // max(1, int(np.count_nonzero(counts)))))
    weights = counts / np.maximum(wanted, 1) / max(1, counts.sum())

    operations, machines, work = np.zeros(len(shop.operations)), *np.zeros((2, len(shop.machines)))
    for late, worlds in zip(cases, batches(), strict=True):
        job, world = np.nonzero(late & (late.cumsum(axis=1) <= wanted[:, None]))
        wanted -= np.bincount(job, minlength=len(wanted))
        needed, world = np.unique(world, return_inverse=True)
        if not len(needed):
            continue
        visited = np.zeros((len(job), len(shop.machines)), dtype=bool)
        for path, operation, machine, time in _steps_back(simulator, activities, picked(worlds, needed), job, world):
            weight, visited[path, machine] = weights[job[path]], True
            np.add.at(operations, operation, weight)
            np.add.at(work, machine, weight * time)
        machines += weights[job] @ visited
        if not wanted.any():
            break
    return Causes(int(counts.sum()), operations, machines, work)


def _steps_back(
    simulator: Simulator, activities: ActivityList, worlds: Worlds, job: np.ndarray, world: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Walk back along all paths at once. At each step, yield the unfinished paths with their operations and machines.

    The last array holds each operation's working time, with its set-up if that was not done ahead.
    """
    run, machine = simulator.run(activities, worlds), simulator.machine[activities.modes]
    awaited, sets_up = _awaited(simulator, activities, worlds, run)
    time = simulator.shop.drawn(worlds, simulator.padded_modes[activities.modes]) + run.setup[:, None] * sets_up
    path, operation = np.arange(len(job)), simulator.shop.operations.last[job]
    while len(path):
        yield path, operation, machine[operation], time[operation, world[path]]
        operation = awaited[operation, world[path]]
        path, operation = path[operation != NOTHING], operation[operation != NOTHING]


def criticality(simulator: Simulator, activities: ActivityList, worlds: Worlds) -> np.ndarray:
    """Mark, by operation and world, where it lies on a longest path. Several paths may be equally long."""
    shop, run = simulator.shop, simulator.run(activities, worlds)
    holdups, complete = _holdups(simulator, activities, worlds, run), simulator.completed(activities, run.end)
    marks = np.zeros((len(shop.operations) + 1, len(worlds)), dtype=bool)  # The last row is that of NOTHING.
    marks[shop.operations.last] = complete >= complete.max(axis=0) - shop.tolerance
    earlier, later = holdups.earlier.tolist(), holdups.later.tolist()
    binding = np.flatnonzero(holdups.binds.any(axis=1) & (holdups.earlier != NOTHING))
    for k in binding[np.argsort(-np.argsort(activities.order)[holdups.later[binding]])].tolist():
        marks[earlier[k]] |= marks[later[k]] & holdups.binds[k]
    return marks[:-1]


class _Holdups(NamedTuple):
    """All that operations wait for: an `earlier` one, or NOTHING but a date. The first `for_the_job` concern the job.

    One `binds` in a world if the `later` operation waits for nothing longer, in its machine's working time.
    """

    earlier: np.ndarray
    later: np.ndarray
    binds: np.ndarray
    for_the_job: int


def _holdups(simulator: Simulator, activities: ActivityList, worlds: Worlds, run: Timing) -> _Holdups:
    operations, modes = simulator.shop.operations, simulator.net.modes[activities.modes]
    passed, each = simulator.handovers(activities, run), np.arange(len(operations))
    queued = np.flatnonzero(run.previous != NOTHING)
    earlier, later, ready = map(
        np.concatenate,
        zip(
            (*operations.arcs.T, _arc_times(simulator, activities, run)),
            (np.full(len(each), NOTHING), each, _releases(simulator, worlds)),
            (run.previous[queued], queued, run.end[run.previous[queued]]),
            (passed.earlier, passed.later, passed.free),
            (np.full(len(each), NOTHING), each, np.broadcast_to(modes.available[:, None], run.end.shape)),
            strict=True,
        ),
    )
    for_the_job, ready = (
        len(operations.arcs) + len(each),
        by_calendar(working_time, simulator.hours, modes.calendar[later], ready),
    )
    ready[for_the_job:] += (run.setup * ~simulator.is_attended[activities.modes])[later[for_the_job:], None]
    latest = np.full(run.end.shape, -np.inf)
    for rows in _rounds(later):
        latest[later[rows]] = np.maximum(latest[later[rows]], ready[rows])
    return _Holdups(earlier, later, ready >= latest[later] - simulator.shop.tolerance, for_the_job)


def _rounds(later: np.ndarray) -> list[np.ndarray]:
    """Split the positions into rounds that have each operation at most once, in the order in which they stand."""
    ranked = np.argsort(later, kind="stable")
    turn = np.arange(len(later)) - np.searchsorted(later[ranked], later[ranked])
    by_turn = np.argsort(turn, kind="stable")
    return np.split(ranked[by_turn], np.flatnonzero(np.diff(turn[by_turn])) + 1)


def _awaited(
    simulator: Simulator, activities: ActivityList, worlds: Worlds, run: Timing
) -> tuple[np.ndarray, np.ndarray]:
    """Return by operation and world the first that binds it, or NOTHING; and whether its set-up adds to the path."""
    holdups, first = _holdups(simulator, activities, worlds, run), np.zeros(run.end.shape, dtype=int)
    for rows in reversed(_rounds(holdups.later)):
        first[holdups.later[rows]] = np.where(holdups.binds[rows], rows[:, None], first[holdups.later[rows]])
    return holdups.earlier[first], (first >= holdups.for_the_job) | simulator.is_attended[activities.modes, None]


def _releases(simulator: Simulator, worlds: Worlds) -> np.ndarray:
    operations = simulator.shop.operations
    return np.array((simulator.releases(worlds)[operations.job] * operations.awaits_release[:, None]).clip(0))


def _arc_times(simulator: Simulator, activities: ActivityList, run: Timing) -> np.ndarray:
    """Return when each of the shop's arcs lets its later operation begin."""
    earlier, links = simulator.shop.operations.arcs[:, 0], links_of(simulator.shop)
    event = run.end[earlier] + simulator.net.modes.wait[activities.modes[earlier], None]
    if run.start is None:
        return np.array(event)
    event = np.where(links.from_start[:, None], run.start[earlier], event)
    worked = by_calendar(working_time, simulator.hours, links.calendar, event) + links.lag[:, None]
    return by_calendar(clock_time, simulator.hours, links.calendar, worked)


def arrivals(simulator: Simulator, activities: ActivityList, worlds: Worlds, run: Timing) -> np.ndarray:
    """Return when each operation's job could come to it."""
    arrival, later = _releases(simulator, worlds), simulator.shop.operations.arcs[:, 1]
    times = _arc_times(simulator, activities, run)
    for rows in _rounds(later):
        arrival[later[rows]] = np.maximum(arrival[later[rows]], times[rows])
    return arrival
