"""Why each job is late under right-shift, from what happens to it in the simulated worlds in which it is late.

The causes are tried in order: the job's own work; then what would hold it up even with the shop to itself; then the
other jobs. Among the waits of such a kind the longest is named, in clock time. A wait that begins after the due date
cannot have made the job late, and does not count.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.critical_paths import arrivals
from edpcp.scheduling.right_shift.kernels.records import NOTHING
from edpcp.scheduling.right_shift.network import clock_time, working_time
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator, Timing
from edpcp.scheduling.simulation.reasons import HOPELESS, Reason, ReasonKind

_ENOUGH_WORLDS = 400  # A job that is at risk is late in 20 of them, or more.
_MOSTLY = 0.5  # of the worlds in which a job is late
Waits = dict[ReasonKind, np.ndarray]  # lengths of time by cause, with a row for each operation


def reasons_of(
    simulator: Simulator, activities: ActivityList, batches: Iterable[Worlds], sacrificed: np.ndarray
) -> dict[str, Reason]:
    """Return the reason of each job that is late in any of the worlds.

    `sacrificed` marks the jobs that a search let be late for the sake of others.
    """
    tally = _Tally(simulator, activities)
    for worlds in batches:
        tally.add(worlds.part(0, _ENOUGH_WORLDS))
        if tally.worlds >= _ENOUGH_WORLDS:
            break
    return {simulator.shop.jobs[job]: tally.reason(job, sacrificed[job]) for job in np.flatnonzero(tally.late).tolist()}


class _Tally:
    """Counts, for each job, the worlds in which it is late; and adds up its operations' waits in those worlds."""

    def __init__(self, simulator: Simulator, activities: ActivityList) -> None:
        self._simulator, self._activities, self._shop = simulator, activities, simulator.shop
        self._modes = simulator.net.modes[activities.modes]
        self.worlds = 0
        self.late = np.zeros(len(self._shop.jobs))
        self._late_by_own_work = np.zeros_like(self.late)  # even if it never waited, for anything
        self._late_alone = np.zeros_like(self.late)  # even with the shop to itself, on its quickest machines
        self._completion = np.zeros_like(self.late)
        self._waits_in_the_plan: Waits = {}
        self._waits_in_any_plan: Waits = {}

    def add(self, worlds: Worlds) -> None:
        simulator, shop, operations = self._simulator, self._shop, self._shop.operations
        run, due = simulator.run(self._activities, worlds), shop.dates(worlds)[1] - shop.start
        work, rest = shop.drawn(worlds, simulator.padded_modes[self._activities.modes]), self._modes.wait[:, None]
        release, complete = simulator.releases(worlds).clip(0), (run.end + rest)[operations.last]
        late = complete > due + shop.tolerance
        self.worlds += len(worlds)
        self.late += late.sum(axis=1)
        self._completion += complete.sum(axis=1)
        never_waiting = release + np.add.reduceat(work + rest, operations.first[:-1])
        self._late_by_own_work += (never_waiting > due + shop.tolerance).sum(axis=1)
        self._late_alone += (simulator.soonest(worlds)[operations.last] > due + shop.tolerance).sum(axis=1)
        arrival = arrivals(simulator, self._activities, worlds, run)[0]
        released = np.roll(run.end + rest, 1, axis=0)  # When the job would be there, but for its predecessors.
        released[operations.first[:-1]] = 0
        released = np.maximum(released, release[operations.job] * operations.awaits_release[:, None])
        waits = self._waits(run, work, released, arrival)
        for totals, found in zip((self._waits_in_the_plan, self._waits_in_any_plan), waits, strict=True):
            for kind, lengths in found.items():
                begins = released if kind is ReasonKind.PREDECESSOR else arrival
                counts = late[operations.job] & (begins < due[operations.job])
                totals[kind] = totals.get(kind, 0) + (lengths * counts).sum(axis=1)

    def _waits(self, run: Timing, work: np.ndarray, released: np.ndarray, arrival: np.ndarray) -> tuple[Waits, Waits]:
        """Split by cause the time that each operation is not worked on, from its job's release or arrival to its end.

        The first part has the waits that another plan might avoid. There a night in a queue counts as a wait for other
        jobs, and closed hours count only where an earlier step hands the job to a closed machine. The second part has
        the waits of a job with the shop to itself, for which every closed hour counts.
        """
        available = np.broadcast_to(self._modes.available[:, None], arrival.shape)
        free = np.maximum(available, np.where(run.previous[:, None] == NOTHING, 0.0, run.end[run.previous]))
        # When the operation could begin, as one obstacle after another is allowed for:
        if_idle = self._resuming(arrival)
        if_first = np.maximum(if_idle, self._resuming(available))
        if_set_up = np.maximum(if_first, self._resuming(free))
        start = np.maximum(if_set_up, self._resuming(free, after=run.setup))
        either = {ReasonKind.PREDECESSOR: arrival - released, ReasonKind.AVAILABILITY: if_first - if_idle}
        in_the_plan = {
            ReasonKind.OTHER_JOBS: if_set_up - if_first,
            ReasonKind.SETUP: start - if_set_up,
            ReasonKind.CLOSED_HOURS: (if_idle - arrival) * ~self._shop.operations.awaits_release[:, None],
        }
        paused = (run.end - start - work).clip(0)
        return either | in_the_plan, either | {ReasonKind.CLOSED_HOURS: if_idle - arrival + paused}

    def _resuming(self, times: np.ndarray, after: np.ndarray | None = None) -> np.ndarray:
        """Return the first moment at which each operation's machine is open, from these times and `after` some work."""
        hours, moments = self._simulator.hours, np.empty(times.shape)
        for calendar in np.unique(self._modes.calendar).tolist():
            own = self._modes.calendar == calendar
            worked = working_time(hours, calendar, times[own]) + (0.0 if after is None else after[own, None])
            moments[own] = clock_time(hours, calendar, worked, resuming=True)
        return moments

    def reason(self, job: int, sacrificed: bool) -> Reason:
        if self._shop.due[job] < self._shop.start:
            return Reason(ReasonKind.OVERDUE)
        hopeless = self._late_alone[job] > (1 - HOPELESS) * self.worlds
        planned, unavoidable = self._longest(job, self._waits_in_the_plan), self._longest(job, self._waits_in_any_plan)
        if self._late_by_own_work[job] >= _MOSTLY * self.late[job]:
            found = Reason(ReasonKind.TIGHT)
        elif self._late_alone[job] >= _MOSTLY * self.late[job]:
            found = unavoidable or planned or Reason(ReasonKind.TIGHT)
        else:
            found = planned or unavoidable or Reason(ReasonKind.TIGHT)
        if hopeless and found.kind in (ReasonKind.TIGHT, ReasonKind.CLOSED_HOURS):
            return found._replace(kind=ReasonKind.CANNOT_FIT)
        if sacrificed and not hopeless and found.kind in (ReasonKind.TIGHT, ReasonKind.OTHER_JOBS):
            return Reason(ReasonKind.GIVEN_UP)
        return found

    def _longest(self, job: int, waits: Waits) -> Reason | None:
        """Return the cause and the machine of the job's longest wait, or None if it has none."""
        shop = self._shop
        route = slice(*shop.operations.first[job : job + 2])
        by_machine = np.array([np.bincount(self._modes.machine[route], each[route]) for each in waits.values()])
        if by_machine.max() <= shop.tolerance * self.late[job]:
            return None
        row, machine = np.unravel_index(by_machine.argmax(), by_machine.shape)
        kind = list(waits)[row]
        if kind is not ReasonKind.PREDECESSOR:
            return Reason(kind, shop.machines[machine])
        last = max(shop.operations.after[job], key=lambda other: self._completion[other])
        return Reason(kind, shop.machines[machine], shop.jobs[last])
