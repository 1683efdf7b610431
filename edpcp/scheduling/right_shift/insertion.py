"""Fitting new jobs into a plan whose own operations keep their machines, their units and their order."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.right_shift.problem import RightShift
from edpcp.scheduling.right_shift.replanning import Replanning
from edpcp.scheduling.right_shift.search import Aims
from edpcp.scheduling.right_shift.tuning import INSERTION_TUNING
from edpcp.scheduling.simulation.carrying import NO_HOME, OldPlan
from edpcp.scheduling.timing.pacing import SearchSchedule
from edpcp.solvers.limits import Limits


class Insertion(Replanning):
    """A shop whose `new` jobs have no due date, and stand at the end of the `plan`.

    Its searches lower the other jobs' loss plus a multiple of the time until the new ones are complete.
    """

    def __init__(self, problem: RightShift, plan: Decision, new: np.ndarray, freeze: float) -> None:
        self._new, self._is_new = new, new[problem.shop.operations.job]
        old = OldPlan.of(problem.shop, plan)
        old = old._replace(home=np.where(self._is_new, NO_HOME, old.home), loose=self._is_new)
        super().__init__(problem, old, freeze, math.inf)

    @property
    def _fixed_units(self) -> np.ndarray:
        return np.array(~self._is_new)

    def candidates(self, limits: Limits, rng: np.random.Generator) -> Iterator[Decision]:
        """Yield plans that searches pass through, from those that hardly care for the new jobs to those that do."""
        shop, own, focus = self.shop, INSERTION_TUNING, np.flatnonzero(self._is_new)
        unit = shop.typical_duration if self.objective_name.is_a_time else self.grain or 1.0
        work = own.work * (len(focus) * max(1.0, len(shop.operations) / own.usual_operations)) ** 0.5
        urgencies = np.repeat(np.geomspace(*own.urgencies, own.steps), own.repeats)
        for number, urgency in enumerate(urgencies.tolist()):
            hot, cold = max(own.hot * urgency, own.least_heat), own.cold * urgency
            tuning = self._tuning._replace(hot=hot, cold=cold, coldest_start=0.0, **own.overrides)
            aims = Aims(self.old, math.inf, self._new * urgency * unit / shop.typical_duration / self._new.sum())
            schedule = SearchSchedule(work, limits.share(1 / (len(urgencies) - number)))
            plans = self._annealer_with(tuning, aims).passes(self._starting_plan, schedule, rng, focus)
            yield from map(self._simulator.plan, itertools.islice(plans, own.passed_over, None))
