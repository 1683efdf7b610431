"""The named priority rules (Panwalkar and Iskander, 1977), as `Priorities`."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.priorities import Priorities
from edpcp.scheduling.timing.network import clock_time, working_time
from edpcp.scheduling.timing.routing import Routing

_LEAST = 1e-6  # of a weight or a duration, over the usual one, so that its logarithm is finite


class RuleFactors(NamedTuple):
    """The factors of a rule that is tuned. The first two are in typical durations.

    `look_ahead`, `setup` and `lead` are k₁, k₂ and k₃ of the rule atcs. For a count of jobs, one goes last once it has
    less time than `give_up` times its remaining work.
    """

    look_ahead: float
    setup: float
    lead: float
    give_up: float


class Rulebook:
    """Makes the priorities of each rule for one shop. Under the makespan, only edd looks at due dates."""

    def __init__(self, routing: Routing, objective: Objective) -> None:
        self._routing, self._shop, self._objective = routing, routing.shop, objective
        shop, first_mode = routing.shop, routing.net.operations.first_mode
        self._job, self._work = shop.operations.job, shop.mean_work.flat[routing.padded_modes]
        self._least = np.minimum.reduceat(self._work, first_mode)
        self._wait = np.minimum.reduceat(routing.net.modes.wait, first_mode)
        behind = np.append(np.cumsum(self._least[::-1])[::-1], 0)
        self._remaining = behind[:-1] - behind[shop.operations.first[self._job + 1]]
        calendars, counts = np.unique(routing.net.modes.calendar, return_counts=True)
        self._calendar = int(calendars[counts.argmax()])  # in which work is counted back from a due date

    def edd(self) -> Priorities:
        """The earliest due date goes first."""
        return self._earliest(self._shop.due[self._job])

    def spt(self) -> Priorities:
        """The shortest mean duration goes first."""
        return self._static(self._work.max() - self._work, self._undated)

    def fifo(self) -> Priorities:
        """The longest wait goes first."""
        return self._static(np.zeros(len(self._work)), self._undated)._replace(per_wait=np.array(1.0))

    def lft(self, factors: RuleFactors | None = None) -> Priorities:
        """The earliest latest finish goes first. With `factors`, set-ups and an operation's own work count too."""
        rule = self._earliest(self._latest_finish)
        if factors is None:
            return rule
        least = self._least[self._routing.operation]
        points = rule.points + (factors.lead - 1) * least - factors.look_ahead * (self._work - least)
        return rule._replace(points=points, per_setup=np.full(len(self._work), factors.look_ahead / factors.setup))

    def atcs(self, factors: RuleFactors, *, gives_up: bool = False) -> Priorities:
        """The highest apparent tardiness cost with set-ups goes first (Lee, Bhaskaran and Pinedo, 1997).

        Its logarithm, times k₁, is the score. A job is due as soon as any job that waits for it needs it.
        """
        shop, typical, job = self._shop, self._shop.typical_duration, self._job
        weight = shop.weight / (shop.weight.max() or 1.0) if self._objective.uses_weights else np.ones(len(shop.jobs))
        density = weight[job][self._routing.operation].clip(_LEAST) / (self._work / typical).clip(_LEAST)
        due = self._latest_finish[shop.operations.last][job]
        is_dated = np.isfinite(due) & (self._objective is not Objective.MAKESPAN)
        due = np.where(is_dated, due, 0.0)
        is_counted = shop.has_due_date[job] & ~np.isin(job, [each for after in shop.operations.after for each in after])
        last = np.where(is_counted & gives_up, self._on_the_clock(due - factors.give_up * self._remaining), np.inf)
        return Priorities(
            points=factors.look_ahead * typical * np.log(density),
            urgent=self._on_the_clock(due - factors.lead * self._remaining),
            last=np.where(is_dated | ~is_dated.any(), last, -np.inf),
            per_setup=np.full(len(self._work), factors.look_ahead / factors.setup),
            per_wait=np.array(0.0),
        )

    @property
    def _undated(self) -> np.ndarray:
        return np.array(~self._shop.has_due_date[self._job] & (self._objective is not Objective.MAKESPAN))

    def _earliest(self, times: np.ndarray) -> Priorities:
        """Return the rule under which the operation with the earliest time goes first, and those with none last."""
        has_one = np.isfinite(times)
        points = np.where(has_one, times[has_one].max(initial=-np.inf) - times, 0.0)
        return self._static(points[self._routing.operation], ~has_one & has_one.any())

    def _static(self, points: np.ndarray, goes_last: np.ndarray) -> Priorities:
        last = np.where(goes_last, -np.inf, np.inf)
        return Priorities(points, np.zeros(len(last)), last, np.zeros(len(points)), np.array(0.0))

    @cached_property
    def _latest_finish(self) -> np.ndarray:
        """The working time by which each operation must end, by the backward pass of the critical path method."""
        shop, net, hours = self._shop, self._routing.net, self._routing.hours
        due = np.zeros(len(shop.jobs)) if self._objective is Objective.MAKESPAN else shop.due - shop.start
        is_ahead = np.isfinite(due) & (due > 0)
        due[is_ahead] = working_time(hours, self._calendar, due[is_ahead])
        latest = np.full(len(self._job), np.inf)
        latest[shop.operations.last] = due - self._wait[shop.operations.last]
        latest, least, wait = latest.tolist(), self._least.tolist(), self._wait.tolist()
        links, neighbours = net.links.tolist(), net.neighbours.tolist()
        firsts, stops = net.operations.later.tolist(), net.operations.stop.tolist()
        for operation in self._routing.route_order()[::-1].tolist():
            for k in range(firsts[operation], stops[operation]):
                (lag, _, from_start), follower = links[k], neighbours[k]
                event = latest[follower] - least[follower] - lag
                latest[operation] = min(
                    latest[operation], event + (least[operation] if from_start else -wait[operation])
                )
        return np.array(latest)

    def _on_the_clock(self, working: np.ndarray) -> np.ndarray:
        return clock_time(self._routing.hours, self._calendar, working, resuming=True)
