"""Why each job is late, from what happens to it in the simulated worlds in which it is late.

Each world is run twice: as planned, and with each job alone on the machines that the plan gives it. The causes are then
tried in order: the job's own work; what holds it up even when it is alone; and what holds it up in the plan. Among the
waits of one run the longest is named, in clock time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.simulation.reasons import HOPELESS, Reason, ReasonKind
from edpcp.scheduling.timing.course import Course, at
from edpcp.scheduling.timing.critical_paths import arrivals
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.network import by_calendar, clock_time, working_time
from edpcp.scheduling.timing.routing import Routing

_ENOUGH_WORLDS = 400  # A job that is at risk is late in 20 of them, or more.
_MOSTLY = 0.5  # of the worlds in which a job is late
Waits = dict[ReasonKind, np.ndarray]  # lengths of time by cause


def reasons_of(
    routing: Routing, run: Callable[..., Course], batches: Iterable[Worlds], sacrificed: np.ndarray
) -> dict[str, Reason]:
    """Return the reason of each job that is late in any of the worlds.

    `run` carries out the plan, or with `alone` each job by itself. `sacrificed` marks the jobs that a search left with
    almost no chance.
    """
    tally = _Tally(routing)
    for batch in batches:
        worlds = batch.part(0, _ENOUGH_WORLDS)
        tally.add(run(worlds), run(worlds, alone=True))
        if tally.worlds >= _ENOUGH_WORLDS:
            break
    late = np.flatnonzero(tally.late["as planned"]).tolist()
    return {routing.shop.jobs[job]: tally.reason(job, sacrificed[job]) for job in late}


class _Tally:
    """Adds up what happens to each job in the worlds in which it is late. Times are summed for each mode.

    `late` counts those worlds, and those of them in which it would still be late under each easier condition.
    """

    def __init__(self, routing: Routing) -> None:
        self._routing, self._shop, self._modes = routing, routing.shop, routing.net.modes
        self.worlds = 0
        self.late: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(self._shop.jobs)))
        self._planned: Waits = defaultdict(lambda: np.zeros(len(self._modes)))
        self._alone: Waits = defaultdict(lambda: np.zeros(len(self._modes)))
        self._repairs, self._uses = np.zeros((2, len(self._modes)))
        # How long each place in an operation's row of units was still busy:
        self._busy = np.zeros((len(self._shop.operations), self._shop.crews.width if self._shop.crews else 0))
        self._last_predecessor: dict[tuple[int, int], int] = defaultdict(int)  # worlds, by job and predecessor

    def add(self, planned: Course, alone: Course) -> None:
        routing, shop, operations, worlds = self._routing, self._shop, self._shop.operations, planned.worlds
        release, due = routing.releases(worlds).clip(0), shop.dates(worlds)[1] - shop.start
        unbroken = routing.work(Worlds({k: v for k, v in worlds.values.items() if k != "breakdown"}), planned.modes)

        def own(times: np.ndarray) -> np.ndarray:
            return np.add.reduceat(times + self._modes.wait[planned.modes], operations.first[:-1])

        complete = routing.completed_in(planned)
        late, window = complete > due + shop.tolerance, shop.due - shop.release.clip(shop.start)
        for condition, (time, limit) in {
            "as planned": (complete, due),
            "alone": (routing.completed_in(alone), due),
            "alone on its quickest machines": (routing.soonest(worlds).done[operations.last], due),
            "never waiting": (release + own(planned.work), due),
            "nor breaking down": (release + own(unbroken), due),
            "nor with other dates": (own(unbroken), window[:, None]),
        }.items():
            self.late[condition] += (late & (time > limit + shop.tolerance)).sum(axis=1)
        self.worlds += len(worlds)
        counted, deadline = late[operations.job], due[operations.job]
        self._repairs += self._by_mode(planned, (planned.work - unbroken) * counted)
        self._uses += self._by_mode(planned, counted)
        for totals, course in ((self._planned, planned), (self._alone, alone)):
            arrival = arrivals(routing, course)
            for kind, lengths in self._waits(course, arrival, release, deadline, is_alone=course is alone).items():
                totals[kind] += self._by_mode(course, lengths * counted)
            if course is planned:
                passed = planned.handovers
                late_by = (passed.free - arrival[passed.later]).clip(0) * counted[passed.later]
                np.add.at(self._busy, (passed.later[:, None], np.broadcast_to(passed.place, late_by.shape)), late_by)
        for job in (job for job, others in enumerate(operations.after) if others):
            others = np.array(operations.after[job])
            for other in others[complete[others][:, late[job]].argmax(axis=0)].tolist():
                self._last_predecessor[job, other] += 1

    def _by_mode(self, course: Course, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(np.broadcast_to(course.modes, amounts.shape).ravel(), amounts.ravel(), len(self._modes))

    def _waits(
        self, course: Course, arrival: np.ndarray, release: np.ndarray, due: np.ndarray, *, is_alone: bool
    ) -> Waits:
        """Split by cause the time that each operation waits in each world, from its job's release or arrival.

        In the plan a wait counts in full if it begins before the due date. A night in a queue is then a wait for other
        jobs, and closed hours count only where an earlier step hands the job to a closed machine. For a job alone,
        every closed hour counts, but only up to the due date.
        """
        operations, hours, calendars = self._shop.operations, self._routing.hours, self._modes.calendar[course.modes]

        def working(times: np.ndarray) -> np.ndarray:
            return by_calendar(working_time, hours, calendars, times)

        def resuming(times: np.ndarray) -> np.ndarray:
            return by_calendar(partial(clock_time, resuming=True), hours, calendars, working(times))

        # When the job would be there, but for its predecessors:
        released = np.roll(course.end + self._modes.wait[course.modes], 1, axis=0)
        released[operations.first[:-1]] = 0
        released = np.maximum(released, release[operations.job] * operations.awaits_release[:, None])
        available = np.broadcast_to(self._modes.available[course.modes], arrival.shape)
        free = np.maximum(available, np.where(course.previous == NOTHING, 0.0, at(course.end, course.previous)))
        # When the operation could begin, as one obstacle after another is allowed for:
        if_idle = resuming(arrival)
        if_first = np.maximum(if_idle, resuming(available))
        if_set_up = np.maximum(if_first, resuming(free))
        spans = {
            ReasonKind.PREDECESSOR: (released, arrival),
            ReasonKind.CLOSED_HOURS: (arrival, if_idle),
            ReasonKind.AVAILABILITY: (if_idle, if_first),
            ReasonKind.RUNNING_WORK if is_alone else ReasonKind.OTHER_JOBS: (if_first, if_set_up),
        }
        waits = {
            kind: ((np.minimum(ends, due) if is_alone else ends) - begins) * (begins < due)
            for kind, (begins, ends) in spans.items()
        }
        setup_left = working(free) + course.setup - working(if_set_up)
        setup_left = np.where(course.is_attended, course.setup, setup_left.clip(0))
        waits[ReasonKind.SETUP] = setup_left * (if_set_up < due)
        if self._shop.crews:  # What is left of the machine's time went by for want of a unit.
            spent = working(course.end) - working(if_set_up) - course.work
            waits[ReasonKind.RESOURCE] = (spent - setup_left).clip(0) * (if_set_up < due)
        if is_alone:
            begins, ends = np.minimum(np.minimum(if_set_up, course.end), due), np.minimum(course.end, due)
            waits[ReasonKind.CLOSED_HOURS] += (ends - begins) - (working(ends) - working(begins))
        else:
            waits[ReasonKind.CLOSED_HOURS] *= ~operations.awaits_release[:, None]
        return waits

    def _modes_of(self, job: int) -> slice:
        first, last = self._shop.operations.first[job], self._shop.operations.last[job]
        return slice(self._routing.net.operations.first_mode[first], self._routing.net.operations.stop_mode[last])

    def _mostly_late(self, job: int, condition: str) -> bool:
        return bool(self.late[condition][job] >= _MOSTLY * self.late["as planned"][job])

    def _is_hopeless(self, job: int, condition: str) -> bool:
        return bool(self.late[condition][job] > (1 - HOPELESS) * self.worlds)

    def reason(self, job: int, sacrificed: bool) -> Reason:
        if self._shop.due[job] < self._shop.start:
            return Reason(ReasonKind.OVERDUE)
        planned, alone = self._ranked(job, self._planned), self._ranked(job, self._alone)
        if self._mostly_late(job, "never waiting"):
            found = self._in_its_own_work(job)
        elif self._mostly_late(job, "alone"):
            found = next(iter(alone + planned), Reason(ReasonKind.TIGHT))
            is_only_closed = {each.kind for each in alone} == {ReasonKind.CLOSED_HOURS}
            if is_only_closed and self._is_hopeless(job, "alone on its quickest machines"):
                found = found._replace(kind=ReasonKind.CANNOT_FIT)
        else:
            found = next(iter(planned + alone), Reason(ReasonKind.TIGHT))
        could_be_moved = found.kind is ReasonKind.SLOW_MACHINE and self._shop.budget is None
        could_be_saved = not self._is_hopeless(job, "alone") and found.kind is not ReasonKind.PREDECESSOR
        return Reason(ReasonKind.GIVEN_UP) if sacrificed and (could_be_saved or could_be_moved) else found

    def _in_its_own_work(self, job: int) -> Reason:
        """Return why a job would be late even if it never waited."""
        shop, route = self._shop, self._modes_of(job)
        machines, operations = self._routing.machine[route], self._routing.operation[route]
        if not self._mostly_late(job, "nor breaking down"):
            return Reason(ReasonKind.BREAKDOWNS, shop.machines[machines[self._repairs[route].argmax()]])
        if not self._mostly_late(job, "nor with other dates"):
            return Reason(ReasonKind.UNCERTAIN_DATES)
        quickest = np.where(shop.eligible[operations], shop.mean_work[operations], np.inf).min(axis=1)
        slower_by = (shop.mean_work.flat[self._routing.padded_modes[route]] - quickest) * self._uses[route]
        if slower_by.any() and not self._mostly_late(job, "alone on its quickest machines"):
            return Reason(ReasonKind.SLOW_MACHINE, shop.machine_name(machines[slower_by.argmax()]))
        is_hopeless = self._is_hopeless(job, "alone on its quickest machines")
        return Reason(ReasonKind.CANNOT_FIT if is_hopeless else ReasonKind.TIGHT)

    def _ranked(self, job: int, waits: Waits) -> list[Reason]:
        """Return the cause and the machine of each of the job's waits, the longest first."""
        shop, found = self._shop, []
        route, others = self._modes_of(job), shop.operations.after[job]
        last = max(others, key=lambda other: self._last_predecessor[job, other], default=None)
        for kind, lengths in waits.items():
            by_machine = np.bincount(self._routing.machine[route], lengths[route])
            predecessor = shop.jobs[last] if kind is ReasonKind.PREDECESSOR and last is not None else None
            if kind is ReasonKind.RESOURCE:
                found += self._for_units(route, lengths)
            else:
                found.append((by_machine.max(), Reason(kind, shop.machine_name(int(by_machine.argmax())), predecessor)))
        found.sort(key=lambda each: -each[0])
        return [reason for length, reason in found if length > shop.tolerance * self.worlds]

    def _for_units(self, route: slice, lengths: np.ndarray) -> list[tuple[float, Reason]]:
        """Lay each operation's wait for units at the pool that was busy longest, and add those up over a route."""
        crews, totals = self._shop.crews, defaultdict[Reason, float](float)
        assert crews
        for mode in range(route.start, route.stop):
            operation = self._routing.operation[mode]
            pools = crews.needs[crews.need.flat[self._routing.padded_modes[mode]]].pools
            if places := [place for place, pool in enumerate(pools) if pool]:
                pool = pools[max(reversed(places), key=lambda place: self._busy[operation, place])]
                assert pool
                kind = ReasonKind.SKILL if pool.is_a_skill else ReasonKind.RESOURCE
                totals[Reason(kind, resource=pool.name)] += lengths[mode]
        return [(length, reason) for reason, length in totals.items()]
