"""Why each job is late under right-shift, from what happens to it in the simulated worlds in which it is late.

Each world is run twice: as planned, and with each job alone on the machines that the plan gives it. The causes are then
tried in order: the job's own work; what holds it up even when it is alone; and what holds it up in the plan. Among the
waits of one run the longest is named, in clock time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator, Timing
from edpcp.scheduling.simulation.reasons import HOPELESS, Reason, ReasonKind
from edpcp.scheduling.timing.critical_paths import arrivals
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.network import by_calendar, clock_time, working_time

_ENOUGH_WORLDS = 400  # A job that is at risk is late in 20 of them, or more.
_MOSTLY = 0.5  # of the worlds in which a job is late
Waits = dict[ReasonKind, np.ndarray]  # lengths of time by cause, with a row for each operation


def reasons_of(
    simulator: Simulator, activities: ActivityList, batches: Iterable[Worlds], sacrificed: np.ndarray
) -> dict[str, Reason]:
    """Return the reason of each job that is late in any of the worlds.

    `sacrificed` marks the jobs that a search left with almost no chance.
    """
    tally = _Tally(simulator, activities)
    for worlds in batches:
        tally.add(worlds.part(0, _ENOUGH_WORLDS))
        if tally.worlds >= _ENOUGH_WORLDS:
            break
    late = np.flatnonzero(tally.late["as planned"]).tolist()
    return {simulator.shop.jobs[job]: tally.reason(job, sacrificed[job]) for job in late}


class _Tally:
    """Adds up what happens to each job in the worlds in which it is late.

    `late` counts those worlds, and those of them in which it would still be late under each easier condition.
    """

    def __init__(self, simulator: Simulator, activities: ActivityList) -> None:
        self._simulator, self._activities, self._shop = simulator, activities, simulator.shop
        self._modes, self._padded = simulator.net.modes[activities.modes], simulator.padded_modes[activities.modes]
        self._machine, self._is_attended = simulator.machine[activities.modes], simulator.is_attended[activities.modes]
        self._rest = self._modes.wait[:, None]
        running, on_machine = self._shop.operations.running, np.full(simulator.queues, NOTHING)
        on_machine[self._modes.machine[running]] = np.flatnonzero(running)
        self._running_before = np.where(running, NOTHING, on_machine[self._modes.machine])
        self.worlds = 0
        self.late: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(self._shop.jobs)))
        self._planned: Waits = defaultdict(lambda: np.zeros(len(self._modes)))
        self._alone: Waits = defaultdict(lambda: np.zeros(len(self._modes)))
        self._repairs = np.zeros(len(self._modes))
        # How long each place in an operation's row of units was still busy:
        self._busy = np.zeros((len(self._modes), self._shop.crews.width if self._shop.crews else 0))
        self._last_predecessor: dict[tuple[int, int], int] = defaultdict(int)  # worlds, by job and predecessor

    def add(self, worlds: Worlds) -> None:
        simulator, shop, operations = self._simulator, self._shop, self._shop.operations
        planned = simulator.run(self._activities, worlds)
        alone = simulator.run(self._activities, worlds, previous=self._running_before)
        release, due = simulator.releases(worlds).clip(0), shop.dates(worlds)[1] - shop.start
        work = shop.drawn(worlds, self._padded)
        unbroken = shop.drawn(Worlds({k: v for k, v in worlds.values.items() if k != "breakdown"}), self._padded)

        def own(times: np.ndarray) -> np.ndarray:
            return np.add.reduceat(times + self._rest, operations.first[:-1])

        complete = (planned.end + self._rest)[operations.last]
        late, window = complete > due + shop.tolerance, shop.due - shop.release.clip(shop.start)
        for condition, (time, limit) in {
            "as planned": (complete, due),
            "alone": ((alone.end + self._rest)[operations.last], due),
            "alone on its quickest machines": (simulator.soonest(worlds).done[operations.last], due),
            "never waiting": (release + own(work), due),
            "nor breaking down": (release + own(unbroken), due),
            "nor with other dates": (own(unbroken), window[:, None]),
        }.items():
            self.late[condition] += (late & (time > limit + shop.tolerance)).sum(axis=1)
        self.worlds += len(worlds)
        counted, deadline = late[operations.job], due[operations.job]
        self._repairs += ((work - unbroken) * counted).sum(axis=1)
        for totals, run in ((self._planned, planned), (self._alone, alone)):
            for kind, lengths in self._waits(worlds, run, release, deadline, is_alone=run is alone).items():
                totals[kind] += (lengths * counted).sum(axis=1)
        passed = simulator.handovers(self._activities, planned)
        late_by = (passed.free - arrivals(simulator, self._activities, worlds, planned)[passed.later]).clip(0)
        np.add.at(self._busy, (passed.later, passed.place), (late_by * counted[passed.later]).sum(axis=1))
        for job in (job for job, others in enumerate(operations.after) if others):
            others = np.array(operations.after[job])
            for other in others[complete[others][:, late[job]].argmax(axis=0)].tolist():
                self._last_predecessor[job, other] += 1

    def _waits(self, worlds: Worlds, run: Timing, release: np.ndarray, due: np.ndarray, *, is_alone: bool) -> Waits:
        """Split by cause the time that each operation waits, from its job's release or arrival.

        In the plan a wait counts in full if it begins before the due date. A night in a queue is then a wait for other
        jobs, and closed hours count only where an earlier step hands the job to a closed machine. For a job alone,
        every closed hour counts, but only up to the due date.
        """
        operations = self._shop.operations
        arrival = arrivals(self._simulator, self._activities, worlds, run)
        released = np.roll(run.end + self._rest, 1, axis=0)  # when the job would be there, but for its predecessors
        released[operations.first[:-1]] = 0
        released = np.maximum(released, release[operations.job] * operations.awaits_release[:, None])
        available = np.broadcast_to(self._modes.available[:, None], arrival.shape)
        free = np.maximum(available, np.where(run.previous[:, None] == NOTHING, 0.0, run.end[run.previous]))
        # When the operation could begin, as one obstacle after another is allowed for:
        if_idle = self._resuming(arrival)
        if_first = np.maximum(if_idle, self._resuming(available))
        if_set_up = np.maximum(if_first, self._resuming(free))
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
        setup_left = self._working(free) + run.setup[:, None] - self._working(if_set_up)
        setup_left = np.where(self._is_attended[:, None], run.setup[:, None], setup_left.clip(0))
        waits[ReasonKind.SETUP] = setup_left * (if_set_up < due)
        if self._shop.crews:  # What is left of the machine's time went by for want of a unit.
            spent = self._working(run.end) - self._working(if_set_up) - self._shop.drawn(worlds, self._padded)
            waits[ReasonKind.RESOURCE] = (spent - setup_left).clip(0) * (if_set_up < due)
        if is_alone:
            begins, ends = np.minimum(np.minimum(if_set_up, run.end), due), np.minimum(run.end, due)
            waits[ReasonKind.CLOSED_HOURS] += (ends - begins) - (self._working(ends) - self._working(begins))
        else:
            waits[ReasonKind.CLOSED_HOURS] *= ~operations.awaits_release[:, None]
        return waits

    def _working(self, times: np.ndarray) -> np.ndarray:
        """Return the working time that has passed on each operation's machine by these times."""
        return by_calendar(working_time, self._simulator.hours, self._modes.calendar, times)

    def _resuming(self, times: np.ndarray) -> np.ndarray:
        """Return the first moment from these times on at which each operation's machine is open."""
        resuming = partial(clock_time, resuming=True)
        return by_calendar(resuming, self._simulator.hours, self._modes.calendar, self._working(times))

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
        shop, route = self._shop, slice(*self._shop.operations.first[job : job + 2])
        machines = self._machine[route]
        if not self._mostly_late(job, "nor breaking down"):
            return Reason(ReasonKind.BREAKDOWNS, shop.machines[machines[self._repairs[route].argmax()]])
        if not self._mostly_late(job, "nor with other dates"):
            return Reason(ReasonKind.UNCERTAIN_DATES)
        quickest = np.where(shop.eligible[route], shop.mean_work[route], np.inf).min(axis=1)
        slower_by = shop.mean_work.flat[self._padded[route]] - quickest
        if slower_by.any() and not self._mostly_late(job, "alone on its quickest machines"):
            return Reason(ReasonKind.SLOW_MACHINE, shop.machine_name(machines[slower_by.argmax()]))
        is_hopeless = self._is_hopeless(job, "alone on its quickest machines")
        return Reason(ReasonKind.CANNOT_FIT if is_hopeless else ReasonKind.TIGHT)

    def _ranked(self, job: int, waits: Waits) -> list[Reason]:
        """Return the cause and the machine of each of the job's waits, the longest first."""
        shop, found = self._shop, []
        route, others = slice(*shop.operations.first[job : job + 2]), shop.operations.after[job]
        last = max(others, key=lambda other: self._last_predecessor[job, other], default=None)
        for kind, lengths in waits.items():
            by_machine = np.bincount(self._machine[route], lengths[route])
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
        for operation in range(route.start, route.stop):
            pools = crews.needs[crews.need.flat[self._padded[operation]]].pools
            if places := [place for place, pool in enumerate(pools) if pool]:
                pool = pools[max(reversed(places), key=lambda place: self._busy[operation, place])]
                assert pool
                kind = ReasonKind.SKILL if pool.is_a_skill else ReasonKind.RESOURCE
                totals[Reason(kind, resource=pool.name)] += lengths[operation]
        return [(length, reason) for reason, length in totals.items()]
