"""Recombining the plans of independent searches.

Such plans differ mostly in which jobs they let slip, and each does best in other periods. So in a *trial* the best plan
takes over the jobs of a period in which a *donor* did better. A short search then repairs that period, and the child
replaces the best plan if it is better. Where the objective is no sum over the jobs, the whole plan is repaired.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from edpcp.scheduling.right_shift.search import Annealer
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.reasons import HOPELESS
from edpcp.scheduling.timing.objectives import job_losses
from edpcp.scheduling.timing.pacing import SearchSchedule
from edpcp.solvers.limits import Limits

_VALUES_TO_COMPARE, _FEWEST_WORLDS, _MOST_WORLDS = 400_000, 64, 1024  # Values are worlds times operations.
_WORLDS_FOR_A_CUT = 8
_WORK_OF_A_TRIAL, _WORK_OF_A_VALUE = 3e-3, 2e-8  # besides the repair
_DONORS, _CUTS = 3, 6  # that a trial chooses among
# In units of the jobs that are under way together:
_BLUR = 0.6  # A gain that the donor paid for with a neighbouring job is averaged away over so many.
_WIDENING = 0.5  # the most by which a cut moves outward
# In units of the largest gain in one job:
_NOISE_OF_A_JOB, _NOISE_OF_A_DONOR = 0.02, 0.4  # These vary the trials.
_TOLL_OF_A_JOB = 0.015  # This keeps the periods short.
_DELAY_FOR_A_JOB = 20  # typical durations of tardiness in a child, which count as one job given up


class _Plan(NamedTuple):
    """A plan with its rank, mean times and mean losses on the common worlds."""

    activities: ActivityList
    rank: tuple[float, ...]
    middle: np.ndarray  # of each operation
    loss: np.ndarray  # by job
    given_up: np.ndarray


class _Child(NamedTuple):
    """A plan before its repair, with the jobs that were `taken` from the donor."""

    activities: ActivityList
    taken: np.ndarray
    given_up: np.ndarray


class Recombination:
    """One chain of trials on a population of plans. `hurried` says whether the deadline has cut it short."""

    def __init__(
        self,
        simulator: Simulator,
        objective: Objective,
        repairer: Annealer,
        plans: Sequence[ActivityList],
        rng: np.random.Generator,
    ) -> None:
        self._simulator, self._shop, self._objective, self._rng = simulator, simulator.shop, objective, rng
        self._annealer, self.hurried = repairer, False
        count = min(max(_VALUES_TO_COMPARE // len(self._shop.operations), _FEWEST_WORLDS), _MOST_WORLDS)
        self._worlds = self._shop.sample_scores(1 if self._shop.certain else count, rng, "lhs")
        self._population = [self._valued(each) for each in plans]
        self._begin, self._end = self._spans()
        self._by_time = np.argsort(self._begin + self._end, kind="stable")
        overlaps = np.searchsorted(np.sort(self._begin), self._end, "right") - np.searchsorted(
            np.sort(self._end), self._begin
        )
        self._crowd = max(1.0, float(overlaps.mean()) / 2)

    def best(self, work: float, work_of_a_repair: float, limits: Limits) -> ActivityList:
        """Return the best plan after this much work. `work_of_a_repair` is for one that covers the whole plan."""
        best, job = max(self._population, key=lambda each: each.rank), self._shop.operations.job
        while work > 0 and not self.hurried:
            child = self._child_of(best)
            affected = (self._end >= self._begin[child.taken].min()) & (self._begin <= self._end[child.taken].max())
            focus = np.flatnonzero(affected[job] | (not self._objective.uses_weights))
            repair = min(work_of_a_repair * len(focus) / len(job), max(work, _WORK_OF_A_TRIAL))
            schedule = SearchSchedule(repair, limits)
            repaired = self._valued(self._annealer.run(child.activities, schedule, self._rng, focus))
            if repaired.rank > best.rank:
                self._population.append(best := repaired)
            work -= repair + _WORK_OF_A_TRIAL + _WORK_OF_A_VALUE * len(job) * len(self._worlds)
            self.hurried = schedule.hurried
        return best.activities

    def _valued(self, activities: ActivityList) -> _Plan:
        shop, simulator, worlds = self._shop, self._simulator, self._worlds
        end = simulator.run(activities, worlds).end
        middle = end.mean(axis=1) - shop.mean_work.flat[simulator.padded_modes[activities.modes]] / 2
        complete = simulator.completed(activities, end)
        losses = job_losses(shop, self._objective, complete, worlds).mean(axis=1)
        given_up = (self._objective is Objective.ON_TIME) & (losses > 1 - HOPELESS)
        rank = self._annealer.rank(activities, worlds, complete)
        return _Plan(activities, rank, middle, losses * shop.weight, given_up)

    def _spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Return when each job begins and ends at the soonest. One that all plans give up is placed before its date."""
        shop, middle = self._shop, np.min([each.middle for each in self._population], axis=0)
        begin, end = middle[shop.operations.first[:-1]], middle[shop.operations.last]
        never = np.all([each.given_up for each in self._population], axis=0)
        end[never] = shop.due[never] - shop.start
        begin[never] = (end + np.clip(shop.release - shop.start, 0, None))[never] / 2
        return np.minimum(begin, end), end

    def _child_of(self, best: _Plan) -> _Child:
        """Choose a donor and a period, and then the ends of that period which fit the best plan best."""
        donors = (self._population[k] for k in self._rng.integers(len(self._population), size=_DONORS))
        (_, first, stop), donor = max(((self._offer(best, each), each) for each in donors), key=lambda pair: pair[0])
        cuts = self._rng.integers(1 + int(_WIDENING * self._crowd), size=(_CUTS, 2))
        periods = (self._by_time[max(0, first - before) : stop + after] for before, after in cuts)
        return min((self._crossed(best, donor, each) for each in periods), key=self._disruption)

    def _offer(self, best: _Plan, donor: _Plan) -> tuple[float, int, int]:
        """Return the donor's greatest gain in a run of jobs in order of time, with its ends (Kadane's algorithm)."""
        gains = (best.loss - donor.loss)[self._by_time] * self._objective.uses_weights
        unit = float(np.abs(gains).max()) or 1.0
        gains = ndimage.gaussian_filter1d(gains, _BLUR * self._crowd) / unit
        totals = np.append(0, np.cumsum(gains + _NOISE_OF_A_JOB * self._rng.normal(size=len(gains)) - _TOLL_OF_A_JOB))
        stop = 1 + int((totals[1:] - np.minimum.accumulate(totals[:-1])).argmax())
        first = int(totals[:stop].argmin())
        return unit * (gains[first:stop].sum() + _NOISE_OF_A_DONOR * self._rng.normal()), first, stop

    def _crossed(self, best: _Plan, donor: _Plan, taken: np.ndarray) -> _Child:
        """Give some jobs of the best plan the donor's machines and times, unless that would break the budget."""
        operations = self._shop.operations
        donated = np.isin(operations.job, taken)
        modes = np.where(donated, donor.activities.modes, best.activities.modes)
        if math.fsum(self._simulator.net.modes.extra[modes]) > self._shop.budget_slack:
            return _Child(best.activities, taken, best.given_up)
        times, given_up = np.where(donated, donor.middle, best.middle), best.given_up.copy()
        given_up[taken] = donor.given_up[taken]
        times[given_up[operations.job]] += np.ptp(times)
        at_the_head = times.min() - len(times) * (1.0 + operations.running) + np.argsort(best.activities.order)
        order = self._simulator.in_order_of(np.where(self._simulator.pinned, at_the_head, times))
        return _Child(ActivityList(order, modes), taken, given_up)

    def _disruption(self, child: _Child) -> float:
        """Return the jobs that a child gives up, plus a share of the tardiness that its repair must remove."""
        worlds = self._worlds.part(0, _WORLDS_FOR_A_CUT)
        tardiness = job_losses(
            self._shop, Objective.TARDINESS, self._simulator.completions(child.activities, worlds), worlds
        )
        delay = tardiness[~child.given_up].mean(axis=1).sum() / self._shop.typical_duration
        return float(child.given_up.sum() + delay / _DELAY_FOR_A_JOB)
