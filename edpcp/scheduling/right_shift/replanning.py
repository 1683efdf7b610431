"""Planning again from an old plan: its first operations are frozen, and each other one that moves has a cost."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from edpcp.saa.capabilities import Searched, SearchStage
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.right_shift.crews.simulator import CrewSimulator
from edpcp.scheduling.right_shift.problem import RightShift
from edpcp.scheduling.right_shift.search import Aims
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.right_shift.timetable import timetable
from edpcp.scheduling.right_shift.tuning import REPLAN_TUNING
from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.carrying import NO_HOME, OldPlan
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, NOTHING
from edpcp.scheduling.timing.network import distinct_calendars
from edpcp.solvers.limits import Limits
from stopping import tolerance


class Replanning(RightShift):
    """A right-shift problem whose search starts from an `old` plan. Its value leaves out the cost of the moves.

    The operations that start within the `freeze`, in working time on mean durations, are `frozen`, and so are all that
    they wait for.
    """

    def __init__(self, problem: RightShift, old: OldPlan, freeze: float, change_cost: float) -> None:
        super().__init__(problem.shop, problem.objective_name, problem.settings())
        old = old._replace(carried=problem.on_means(old.carried))
        self.frozen = _frozen(problem._simulator, old, freeze)
        self.old = old._replace(frozen=frozenset(np.flatnonzero(self.frozen).tolist()))
        self.nothing_to_sample, self._aims = False, Aims(self.old, change_cost)
        self._tuning = self._tuning._replace(hot=REPLAN_TUNING.heat * self._tuning.hot, critical=REPLAN_TUNING.critical)

    @property
    def _fixed_units(self) -> np.ndarray:
        """Marks the operations that keep their people and tools."""
        return self.frozen

    @cached_property
    def _simulator(self) -> Simulator:
        if (crews := self.shop.crews) is None:
            return Simulator(self.shop, self.frozen)
        modes, rows = self.shop.modes_in(self.old.carried), np.asarray(self.old.carried["units"])
        crews = crews.with_fixed(modes[self._fixed_units].tolist(), rows[self._fixed_units].tolist())
        return CrewSimulator(replace(self.shop, crews=crews), self.frozen)

    @cached_property
    def _starting_plan(self) -> ActivityList:
        self.compile()
        return self._simulator.activities(self.old.carried)

    @cached_property
    def solves_samples(self) -> bool:
        """CP-SAT's model knows no old plan."""
        return False

    def scenarios(self) -> Worlds | None:
        """Return None, for the same reason."""
        return None

    def search(self, start: Decision | None, stage: SearchStage, limits: Limits, rng: np.random.Generator) -> Searched:
        """Anneal through one stage. After the last, undo the moves that do not pay."""
        if stage.ends < 1:
            return super().search(start, stage, limits, rng)
        return self._tidied(super().search(start, stage, limits.share(REPLAN_TUNING.before_undoing), rng), limits, rng)

    def recombined(self, found: Sequence[Decision], work: float, limits: Limits, rng: np.random.Generator) -> Searched:
        """Recombine the plans, and undo the moves that do not pay."""
        return self._tidied(
            super().recombined(found, work, limits.share(REPLAN_TUNING.before_undoing), rng), limits, rng
        )

    def _tidied(self, found: Searched, limits: Limits, rng: np.random.Generator) -> Searched:
        """Try each moved operation in its old place. Annealing misses that, as the steps toward it gain nothing."""
        shop, old, plan = self.shop, self.old, found.decision
        if not self._aims.price:
            return found
        worlds = shop.sample_scores(1 if shop.certain else min(self.batch, REPLAN_TUNING.undoing_worlds), rng, "lhs")
        best, left = self._rank(plan, worlds), REPLAN_TUNING.undoings
        # A job that went back must return from its first step on, and one that went ahead from its last.
        for direction in itertools.cycle((1, -1)):
            before, moved = best, np.flatnonzero(old.moved_in(shop, plan) & (old.home != NO_HOME))[::direction][:left]
            for operation in moved.tolist():
                if limits.expired():
                    return Searched(plan, hurried=True)
                for undone in old.with_move_undone(shop, plan, operation):
                    if shop.affords(self.cost_of(undone)) and (rank := self._rank(undone, worlds)) > best:
                        plan, best = undone, rank
            left -= len(moved)
            if best == before:
                break
        return Searched(plan, found.hurried)

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Add what has `moved`, the units whose work is `rearranged`, what was `frozen`, and the `change_cost`."""
        shop, old = self.shop, self.old

        def named(operation: int) -> dict[str, Any]:
            return {"job": shop.jobs[shop.operations.job[operation]], "operation": shop.operations.names[operation]}

        def change(operation: int) -> dict[str, Any]:
            is_lost, home = operation in old.lost, old.home[operation]
            before = int(((old.home == home) & (old.rank < old.rank[operation])).sum())
            before += int((shop.operations.running & (old.carried["machine"] == home)).sum())
            return named(operation) | {
                "old_machine": old.lost[operation] if is_lost else shop.machines[home],
                "old_position": None if is_lost else before + 1,
                "machine": shop.machine_name(decision["machine"][operation]),
                "position": int(decision["position"][operation]) + 1,
            }

        moved = np.flatnonzero(old.moved_in(shop, decision))
        moved = moved[np.lexsort((decision["position"][moved], decision["machine"][moved]))]
        return super().describe(decision) | {
            "moved": list(map(change, moved.tolist())),
            "rearranged": _units_with_other_work(shop, old.carried, decision),
            "frozen": list(map(named, np.flatnonzero(self.frozen).tolist())),
            "change_cost": self._aims.price,
        }


def usual_change_cost(problem: RightShift, old: OldPlan, limits: Limits) -> float:
    """Return the default cost of a move, which follows from what a short search for a fresh plan gains."""
    rng, stage = stream(0, "fresh plan"), SearchStage(0.0, 1.0, REPLAN_TUNING.pilot * problem.search_work)
    fresh = problem.search(problem.on_means(old.carried), stage, limits, rng).decision
    worlds = problem.shop.sample_scores(problem.batch, rng)
    carried_on = problem._mean(old.carried, worlds)
    gain, tau = problem.sign * (problem._mean(fresh, worlds) - carried_on), tolerance(problem.tau, carried_on)
    price = REPLAN_TUNING.share_of_tau * tau
    if gain > max(tau, problem.grain):
        price = REPLAN_TUNING.share_of_the_gain * gain / max(1, old.moved_in(problem.shop, fresh).sum())
    return float(f"{price:.2g}")


def _units_with_other_work(shop: ShopArrays, old: Decision, new: Decision) -> list[str]:
    """Return the people and tools whose operations, or their order, differ between two plans."""

    def work_of(unit: int, plan: Decision) -> list[int]:
        order = np.argsort(plan["sequence"])
        return list(order[(np.asarray(plan["units"])[order] == unit).any(axis=1)])

    names = shop.crews.units if shop.crews else ()
    return [name for unit, name in enumerate(names) if work_of(unit, old) != work_of(unit, new)]


def _end_of_freeze(shop: ShopArrays, calendar: Calendar, freeze: float) -> float:
    """Return when a freeze ends in a calendar's shifts. It pauses when most of the shop is closed.

    A machine's own closure does not lengthen it, or the work on a broken machine could never be taken off it.
    """
    machines = shop.resources.calendars
    closures = Counter(span for each in machines for span in each.closed)
    shared = tuple(span for span, count in closures.items() if 2 * count > len(machines))
    return replace(calendar, closed=shared).after_working(shop.start, freeze) if freeze else -np.inf


def _frozen(simulator: Simulator, old: OldPlan, freeze: float) -> np.ndarray:
    shop, activities = simulator.shop, simulator.activities(old.carried)
    starts, calendars = timetable(simulator, activities)["start"], simulator.net.modes.calendar[activities.modes]
    ends = np.array([_end_of_freeze(shop, each, freeze) for each in (*distinct_calendars(shop), Calendar())])
    frozen = ~old.loose & (starts < ends[np.where(calendars == ALWAYS_OPEN, -1, calendars)] - shop.tolerance)
    course, operations = simulator.course(activities, shop.mean_world()), np.arange(len(frozen))
    earlier = np.concatenate([shop.operations.arcs[:, 0], course.previous[:, 0], course.handovers.earlier[:, 0]])
    later = np.concatenate([shop.operations.arcs[:, 1], operations, course.handovers.later])
    earlier, later = earlier[earlier != NOTHING], later[earlier != NOTHING]
    while (reached := earlier[frozen[later] & ~frozen[earlier]]).size:
        frozen[reached] = True
    return frozen
