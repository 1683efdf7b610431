"""Scheduling under the right-shift policy: a job waits for its machine and runs to its end, so delays spread."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from edpcp.errors import InputError
from edpcp.saa.problem import Decision, Solution
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.base import Scheduling
from edpcp.scheduling.descent import Descent, Offers, greedy
from edpcp.scheduling.right_shift import sequence_model
from edpcp.scheduling.shop.plans import Order, orders_in, plan_of_orders
from edpcp.scheduling.shop.shop import Shop
from edpcp.solvers.limits import Limits, Status, TimeUp

_SLOTS = 12  # positions tried on a long machine, on each side of where the job's dates fall


class RightShift(Scheduling):
    policy = "right-shift"

    def __init__(self, shop: Shop, goal: str, options: dict[str, Any]) -> None:
        super().__init__(shop, goal, options)
        self.correlated, self.work, self.slow = shop.correlated, 0.15, len(shop.jobs) >= 10
        self.start_worlds = max(self.start_worlds, 4)

    @functools.cached_property
    def _simulation(self) -> Simulation:
        count = max(64, min(2000, 20_000 // len(self.shop.jobs)))
        return Simulation(self.shop, self.goal, self.shop.sample(count, stream(0, "polish"), "lhs"))

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Search the sample locally, then let CP-SAT improve on that and bound it, if the model is small enough."""
        shop, bound = self.shop, self.best_outcome
        status: Status = "limit"
        plans = [self.fallback()]
        try:
            descent = Descent(shop, Simulation(shop, self.goal, worlds), greedy(shop))
            plans.append(plan_of_orders(shop, descent.run(np.random.default_rng(0), limits.share(0.7))))
            if sequence_model.fits(shop, len(worlds)) and np.any(self.evaluate(plans[-1], worlds) != bound):
                orders, proven, status = sequence_model.solve(shop, self.goal, worlds, descent.orders, limits)
                plans += [] if orders is None else [plan_of_orders(shop, orders)]
                bound = self.sign * min(self.sign * bound, proven)
        except KeyboardInterrupt:
            status = "interrupt"
        except TimeUp:
            pass
        values = [self.sign * float(self.evaluate(plan, worlds) @ worlds.weights) for plan in plans]
        best = max(reversed(range(len(plans))), key=values.__getitem__)
        if status != "interrupt":
            status = "optimal" if self.sign * bound - values[best] <= 1e-4 * self._simulation.scale else "limit"
        return Solution(plans[best], self.sign * values[best], self.sign * max(self.sign * bound, values[best]), status)

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        lateness = right_shift(self.shop, decision, worlds)[1] - self.shop.dates(worlds)[1]
        if self.goal == "tardiness":
            return np.einsum("j,jw->w", self.shop.weight, np.where(lateness > self.shop.tolerance, lateness, 0.0))
        return self.score(lateness <= self.shop.tolerance)

    def polish(self, decision: Decision, limits: Limits, rng: np.random.Generator) -> Decision:
        descent = Descent(self.shop, self._simulation, orders_in(self.shop, decision))
        return plan_of_orders(self.shop, descent.run(rng, limits))

    def fallback(self) -> Decision:
        return plan_of_orders(self.shop, greedy(self.shop))

    def optimum(self, limits: Limits | None = None) -> Solution:
        raise InputError(
            "under right-shift delays spread, so there is no closed form to solve exactly; use --method saa"
        )

    def job_figures(self, plan: Decision) -> dict[str, np.ndarray]:
        worlds = self.risk_worlds()
        starts, ends = right_shift(self.shop, plan, worlds)
        on_time = ends <= self.shop.dates(worlds)[1] + self.shop.tolerance
        start = np.where(np.ptp(starts, axis=1) > 0, starts.mean(axis=1), starts[:, 0])
        return {"start": start, "end": ends.mean(axis=1), **self.sampled_chances(on_time)}

    def describe(self, decision: Decision) -> dict[str, Any]:
        small = sequence_model.fits(self.shop, self.start_worlds)
        return super().describe(decision) | {"formulation": "sequence" if small else "search"}


class Simulation:
    """Scores orders for `Descent` by running them on fixed worlds.

    For all-on-time a machine scores the logarithm of its own chance, and its late jobs break ties.
    """

    gives_up = False

    def __init__(self, shop: Shop, goal: str, worlds: Worlds) -> None:
        self._durations = np.ascontiguousarray(worlds["duration"].transpose(2, 1, 0))
        self._release, due = shop.dates(worlds)
        self._due, self._shares, self._goal = due + shop.tolerance, worlds.weights, goal
        self._weight = np.ones(len(shop.jobs)) if goal == "all-on-time" else shop.weight
        self._middle = ((shop.release + shop.due) / 2).tolist()
        self.scale = (float(self._weight.mean()) or 1.0) * (shop.typical_duration if goal == "tardiness" else 1.0)
        self._run: Callable[[int, Order], Any] = functools.lru_cache(8 * len(shop.machines))(self._prefixes)
        self.offers = functools.lru_cache(200_000)(self._offers)

    def _loss(self, job: int, ends: np.ndarray) -> np.ndarray:
        late = np.maximum(ends - self._due[job], 0) if self._goal == "tardiness" else ends > self._due[job]
        return late if self._weight[job] == 1 else self._weight[job] * late

    def _worth(self, losses: np.ndarray) -> np.ndarray:
        if self._goal == "all-on-time":
            return np.log((losses == 0) @ self._shares + 1e-4) - 0.02 * (losses @ self._shares)
        return -(losses @ self._shares)

    def _prefixes(self, machine: int, order: Order) -> tuple[np.ndarray, np.ndarray]:
        """Return when the machine is free, and the loss so far, before each position."""
        free, losses = np.zeros((2, len(order) + 1, len(self._shares)))
        free[0] = -math.inf
        for position, job in enumerate(order):
            free[position + 1] = np.maximum(free[position], self._release[job]) + self._durations[machine, job]
            losses[position + 1] = losses[position] + self._loss(job, free[position + 1])
        return free, losses

    def value(self, machine: int, order: Order) -> float:
        return float(self._worth(self._run(machine, order)[1][-1]))

    def most(self, machine: int, job: int) -> float:
        return 0.0

    def _offers(self, machine: int, order: Order, job: int) -> Offers:
        free, losses = self._run(machine, order)
        count = len(order)
        # Slot 2k is the gap before position k, and slot 2k + 1 the place of the job there.
        slots = np.arange(2 * count + 1)
        if count > 2 * _SLOTS:
            near = np.searchsorted(free[1:, 0], self._middle[job])
            slots = slots[(np.abs(slots / 2 - near) <= _SLOTS) | (slots == 2 * count)]
        ends = np.maximum(free[slots // 2], self._release[job]) + self._durations[machine, job]
        total = losses[slots // 2] + self._loss(job, ends)
        behind = np.searchsorted(slots, 2 * np.arange(count), side="right").tolist()
        for position in range(int(slots[0]) // 2, count):
            other, moved = order[position], ends[: behind[position]]
            np.maximum(moved, self._release[other], out=moved)
            moved += self._durations[machine, other]
            total[: len(moved)] += self._loss(other, moved)
        values, gaps = self._worth(total), slots % 2 == 0
        best = int(np.where(gaps, values, -math.inf).argmax())
        replacements = list(zip(values[~gaps].tolist(), (slots[~gaps] // 2).tolist(), strict=True))
        return Offers(float(values[best]), int(slots[best]) // 2, replacements)


def right_shift(shop: Shop, plan: Decision, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
    """Return when each job (rows) starts and ends in each world."""
    durations, release = shop.drawn(worlds, slice(None), plan["machine"]), shop.dates(worlds)[0]
    starts, ends = np.empty((2, *durations.shape))
    for order in orders_in(shop, plan):
        free: np.ndarray | float = -np.inf
        for job in order:
            np.maximum(free, release[job], out=starts[job])
            free = np.add(starts[job], durations[job], out=ends[job])
    return starts, ends
