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
from edpcp.scheduling.simulation.problem import Causes
from edpcp.scheduling.timing.course import Course, at
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.network import by_calendar, clock_time, links_of, working_time
from edpcp.scheduling.timing.routing import Routing

_MOST_PATHS = 20_000  # Each job that is ever late gets an equal part of these, weighted by how often it is late.


def causes_of(
    routing: Routing, run: Callable[[Worlds], Course], batches: Callable[[], Iterator[Worlds]], *, last: bool
) -> Causes:
    """Trace the critical paths of the late jobs, or of each world's `last` job. `run` carries out the plan.

    `batches` is called twice, and must yield the same worlds each time.
    """
    shop = routing.shop

    def cases_in(worlds: Worlds) -> np.ndarray:
        complete = routing.completed_in(run(worlds)) + shop.start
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
        for path, operation, machine, time in _steps_back(routing, run(picked(worlds, needed)), job, world):
            weight, visited[path, machine] = weights[job[path]], True
            np.add.at(operations, operation, weight)
            np.add.at(work, machine, weight * time)
        machines += weights[job] @ visited
        if not wanted.any():
            break
    return Causes(int(counts.sum()), operations, machines, work)


def _steps_back(
    routing: Routing, course: Course, job: np.ndarray, world: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Walk back along all paths at once. At each step, yield the unfinished paths with their operations and machines.

    The last array holds each operation's working time, with its set-up if that was not done ahead.
    """
    machine = np.broadcast_to(routing.machine[course.modes], course.end.shape)
    awaited, sets_up = _awaited(routing, course)
    time = course.work + course.setup * sets_up
    path, operation = np.arange(len(job)), routing.shop.operations.last[job]
    while len(path):
        yield path, operation, machine[operation, world[path]], time[operation, world[path]]
        operation = awaited[operation, world[path]]
        path, operation = path[operation != NOTHING], operation[operation != NOTHING]


def criticality(routing: Routing, course: Course) -> np.ndarray:
    """Mark, by operation and world, where it lies on a longest path. Several paths may be equally long."""
    from scipy.sparse import csgraph, csr_array

    holdups, complete, worlds = _holdups(routing, course), routing.completed_in(course), len(course.worlds)
    # A node is an operation in a world. One more, the finish, leads to the last jobs, and each to what binds it.
    nodes, finish = np.arange(course.end.size).reshape(course.end.shape), course.end.size
    last = nodes[routing.shop.operations.last][complete >= complete.max(axis=0) - routing.shop.tolerance]
    rows, world = np.divmod(np.flatnonzero(holdups.binds & (holdups.earlier != NOTHING)), worlds)
    sources = np.append(nodes[holdups.later[rows], world], np.full(len(last), finish)).astype(np.int32)
    targets = np.append(nodes[holdups.earlier[rows, world], world], last).astype(np.int32)
    graph = csr_array((np.ones(len(sources)), (sources, targets)), shape=(finish + 1, finish + 1))
    marks = np.zeros(finish + 1, dtype=bool)
    marks[csgraph.breadth_first_order(graph, finish, return_predecessors=False)] = True
    return marks[nodes]


class _Holdups(NamedTuple):
    """All that operations wait for: an `earlier` one, or NOTHING but a date. The first `for_the_job` concern the job.

    One `binds` in a world if the `later` operation waits for nothing longer, in its machine's working time.
    """

    earlier: np.ndarray
    later: np.ndarray
    binds: np.ndarray
    for_the_job: int


def _holdups(routing: Routing, course: Course) -> _Holdups:
    operations, modes, passed = routing.shop.operations, routing.net.modes, course.handovers
    each, nothing = np.arange(len(operations)), np.full((len(operations), 1), NOTHING)
    kinds = (
        (operations.arcs[:, :1], operations.arcs[:, 1], _arc_times(routing, course)),
        (nothing, each, _releases(routing, course.worlds)),
        (course.previous, each, np.where(course.previous == NOTHING, -np.inf, at(course.end, course.previous))),
        (passed.earlier, passed.later, np.where(passed.earlier == NOTHING, -np.inf, passed.free)),
        (nothing, each, modes.available[course.modes]),
    )
    later, for_the_job = np.concatenate([kind[1] for kind in kinds]), len(operations.arcs) + len(each)
    shapes = [(len(kind[1]), len(course.worlds)) for kind in kinds]
    earlier, ready = (np.vstack(list(map(np.broadcast_to, (kind[k] for kind in kinds), shapes))) for k in (0, 2))
    exists = ready > -np.inf
    ready = by_calendar(working_time, routing.hours, modes.calendar[course.modes][later], ready)
    ready[for_the_job:] += (course.setup * ~course.is_attended)[later[for_the_job:]]
    latest = np.full(course.end.shape, -np.inf)
    for rows in _rounds(later):
        latest[later[rows]] = np.maximum(latest[later[rows]], ready[rows])
    return _Holdups(earlier, later, exists & (ready >= latest[later] - routing.shop.tolerance), for_the_job)


def _rounds(later: np.ndarray) -> list[np.ndarray]:
    """Split the positions into rounds that have each operation at most once, in the order in which they stand."""
    ranked = np.argsort(later, kind="stable")
    turn = np.arange(len(later)) - np.searchsorted(later[ranked], later[ranked])
    by_turn = np.argsort(turn, kind="stable")
    return np.split(ranked[by_turn], np.flatnonzero(np.diff(turn[by_turn])) + 1)


def _awaited(routing: Routing, course: Course) -> tuple[np.ndarray, np.ndarray]:
    """Return by operation and world the first that binds it, or NOTHING; and whether its set-up adds to the path."""
    holdups, first = _holdups(routing, course), np.zeros(course.end.shape, dtype=int)
    for rows in reversed(_rounds(holdups.later)):
        first[holdups.later[rows]] = np.where(holdups.binds[rows], rows[:, None], first[holdups.later[rows]])
    return at(holdups.earlier, first), (first >= holdups.for_the_job) | course.is_attended


def _releases(routing: Routing, worlds: Worlds) -> np.ndarray:
    operations = routing.shop.operations
    return np.array((routing.releases(worlds)[operations.job] * operations.awaits_release[:, None]).clip(0))


def _arc_times(routing: Routing, course: Course) -> np.ndarray:
    """Return when each of the shop's arcs lets its later operation begin."""
    earlier, links = routing.shop.operations.arcs[:, 0], links_of(routing.shop)
    event = course.end[earlier] + routing.net.modes.wait[course.modes[earlier]]
    if course.start is None:
        return np.array(event)
    event = np.where(links.from_start[:, None], course.start[earlier], event)
    worked = by_calendar(working_time, routing.hours, links.calendar, event) + links.lag[:, None]
    return by_calendar(clock_time, routing.hours, links.calendar, worked)


def arrivals(routing: Routing, course: Course) -> np.ndarray:
    """Return when each operation's job could come to it."""
    arrival, later = _releases(routing, course.worlds), routing.shop.operations.arcs[:, 1]
    times = _arc_times(routing, course)
    for rows in _rounds(later):
        arrival[later[rows]] = np.maximum(arrival[later[rows]], times[rows])
    return arrival
