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
from edpcp.scheduling.right_shift.kernels.records import NOTHING
from edpcp.scheduling.right_shift.network import working_time
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator, Timing
from edpcp.scheduling.simulation.problem import Causes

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

    The last array holds each operation's working time, with its set-up if it had to wait for the machine.
    """
    run, machine = simulator.run(activities, worlds), simulator.machine[activities.modes]
    awaited = _awaited(simulator, activities, worlds, run)
    time = (
        simulator.shop.drawn(worlds, simulator.padded_modes[activities.modes])
        + run.setup[:, None] * awaited.for_machine
    )
    path, operation = np.arange(len(job)), simulator.shop.operations.last[job]
    while len(path):
        yield path, operation, machine[operation], time[operation, world[path]]
        operation = awaited.operation[operation, world[path]]
        path, operation = path[operation != NOTHING], operation[operation != NOTHING]


class _Awaited(NamedTuple):
    """By operation and world: the operation that held it up last, or NOTHING; and whether it waited for its machine."""

    operation: np.ndarray
    for_machine: np.ndarray


def _awaited(simulator: Simulator, activities: ActivityList, worlds: Worlds, run: Timing) -> _Awaited:
    modes, (arrival, feeder) = simulator.net.modes[activities.modes], arrivals(simulator, activities, worlds, run)
    available = modes.available[:, None]
    previous = np.where(run.end[run.previous] < available, NOTHING, run.previous[:, None])
    free = np.where(previous == NOTHING, available, run.end[run.previous])
    for_machine = np.empty(free.shape, dtype=bool)
    for calendar in np.unique(modes.calendar).tolist():
        own = modes.calendar == calendar
        set_up = working_time(simulator.hours, calendar, free[own]) + run.setup[own, None]
        for_machine[own] = set_up > working_time(simulator.hours, calendar, arrival[own]) + simulator.shop.tolerance
    return _Awaited(np.where(for_machine, previous, feeder), for_machine)


def arrivals(
    simulator: Simulator, activities: ActivityList, worlds: Worlds, run: Timing
) -> tuple[np.ndarray, np.ndarray]:
    """Return when each operation's job could come to it, and the operation that it came from, or NOTHING."""
    operations, done = simulator.shop.operations, run.end + simulator.net.modes.wait[activities.modes, None]
    arrival = (simulator.releases(worlds)[operations.job] * operations.awaits_release[:, None]).clip(0)
    feeder, arcs = np.full(arrival.shape, NOTHING), operations.arcs
    while len(arcs):  # Each round takes one arc into each operation.
        later, taken = np.unique(arcs[:, 1], return_index=True)
        earlier, arcs = arcs[taken, 0], np.delete(arcs, taken, axis=0)
        feeder[later] = np.where(done[earlier] >= arrival[later], earlier[:, None], feeder[later])
        arrival[later] = np.maximum(done[earlier], arrival[later])
    return arrival, feeder
