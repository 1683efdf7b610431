"""The simulator, which lets the floor follow some priorities in many worlds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.dispatch.floor import floor_of, units_in
from edpcp.scheduling.dispatch.kernels import events
from edpcp.scheduling.dispatch.kernels.records import HANDOVER, TASK, Rules, Runs
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.crews import NO_UNIT
from edpcp.scheduling.simulation.priorities import Priorities
from edpcp.scheduling.timing.course import Course, Handovers, at
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.network import real, whole
from edpcp.scheduling.timing.routing import Routing
from edpcp.support.errors import InputError


class Draws(NamedTuple):
    """Worlds as the kernel takes them. Each has a row with every mode's `work`, and one with every job's `release`."""

    worlds: Worlds
    work: np.ndarray
    release: np.ndarray


class MeanRun(NamedTuple):
    """The run on mean durations: a record of each operation, and its row of units."""

    tasks: np.recarray
    units: np.ndarray


class DispatchSimulator(Routing):
    """Simulates one shop under dispatch."""

    def __init__(self, shop: ShopArrays) -> None:
        super().__init__(shop)
        self._floor = floor_of(self)
        self._most_demands = max((len(need.shares) for need in shop.crews.needs), default=0) if shop.crews else 0

    def draws(self, worlds: Worlds) -> Draws:
        """Return the working times and releases in these worlds."""
        work = real(self.shop.drawn(worlds, self.padded_modes).T)
        if not np.isfinite(work).all():
            name = self.shop.name
            raise InputError(f"the times of {name} are too large to compute with; check its durations and repairs")
        return Draws(worlds, work, real(self.releases(worlds).T))

    def completions(self, priorities: Priorities, draws: Draws, picks: np.ndarray | None = None) -> np.ndarray:
        """Return the completion times (jobs × runs) on the shop's clock.

        There is a run for each world; or for each world that `picks` lists in its row for each set of priorities.
        """
        picks = np.arange(len(draws.work))[None] if picks is None else picks
        return np.array(self._run(priorities, draws, picks, traced=False).complete.T + self.shop.start)

    def course(self, priorities: Priorities, worlds: Worlds, *, alone: bool = False) -> Course:
        """Return what happens in these worlds. If `alone`, only the work that is running stands in any job's way."""
        draws = self.draws(worlds)
        runs = self._run(priorities, draws, np.arange(len(worlds))[None], traced=True, alone=alone)
        tasks, passed = runs.tasks.T, runs.handovers.reshape(len(worlds), -1).T.view(np.recarray)
        later = np.repeat(np.arange(len(tasks)), runs.handovers.shape[2])
        ever = (passed.earlier != NOTHING).any(axis=1)
        handovers = Handovers(passed.earlier[ever], later[ever], passed.place[ever], passed.free[ever])
        modes, attended = whole(tasks.mode), np.ones((len(tasks), 1), dtype=bool)
        work, end, start = at(draws.work.T, modes), real(tasks.end), real(tasks.start)
        return Course(worlds, modes, whole(tasks.previous), real(tasks.setup), attended, work, end, start, handovers)

    def mean_run(self, priorities: Priorities) -> MeanRun:
        """Return what happens on mean durations."""
        runs = self._run(priorities, self.draws(self.shop.mean_world()), np.zeros((1, 1), dtype=int), traced=False)
        tasks = runs.tasks[0]
        units = np.full((len(tasks), self.shop.crews.width if self.shop.crews else 1), NO_UNIT)
        units[:, 0] = tasks.setter
        for operation in np.flatnonzero(self._floor.held.any(axis=1)).tolist():
            held = units_in(self._floor.held[operation])
            units[operation, 1 : 1 + len(held)] = held
        return MeanRun(tasks, units)

    def _run(
        self, priorities: Priorities, draws: Draws, picks: np.ndarray, *, traced: bool, alone: bool = False
    ) -> Runs:
        sets, count = len(picks), len(self.shop.operations)
        rules = Rules._make(real(each).reshape(sets, -1) for each in priorities)
        rules = rules._replace(per_wait=rules.per_wait.ravel())
        handovers = np.empty((picks.size * traced, count, 1 + self._most_demands), HANDOVER)
        handovers[:] = NOTHING, 0, -np.inf
        runs = Runs(
            rule=whole(np.repeat(np.arange(sets), picks.shape[1])),
            world=whole(picks.ravel()),
            complete=np.empty((picks.size, len(self.shop.jobs))),
            tasks=np.empty((picks.size if traced else 1, count), TASK).view(np.recarray),
            handovers=handovers.view(np.recarray),
            alone=alone,
        )
        events.simulate(self.net, self.hours, self._floor, rules, draws.work, draws.release, runs)
        return runs
