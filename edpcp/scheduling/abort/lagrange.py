"""Lagrangian relaxation (Fisher, 1981) of the time-indexed model, for an upper bound and a plan.

The constraints that each job runs once and that the budget holds get *prices*, their Lagrange multipliers. Each machine
is then a longest path through time. The prices are found by the volume algorithm (Barahona and Anbil, 2000), a
subgradient method whose moving average of the paths approximates the linear relaxation. A dive rounds that average.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.paths import Paths, longest_paths
from edpcp.scheduling.abort.rewards import Rewards
from edpcp.scheduling.abort.tuning import TUNING
from edpcp.scheduling.abort.windows import Windows
from edpcp.scheduling.simulation.plans import Order, orders_of
from edpcp.solvers.limits import Limits
from edpcp.solvers.work import charge

_WORK_OF_AN_ITERATION = 1e-4
_WORK_OF_A_CELL = 4e-10  # in one iteration
_LEAST_SHARE = 1e-9  # keeps a division by a share finite


class PathValues(NamedTuple):
    """Each has a row for each machine: the jobs' prices, and the most profit before and after each tick."""

    prices: np.ndarray
    before: np.ndarray
    after: np.ndarray


def _empty_paths(rewards: Rewards) -> Paths:
    machines, ticks = len(rewards.shop.machines), rewards.row_size
    lengths, shortest = int(rewards.table.length.max(initial=1)) + 1, int(rewards.table.length.min(initial=ticks))
    return Paths(
        before=np.zeros((machines, ticks + lengths)),
        after=np.zeros((machines, ticks + lengths)),
        runs=np.zeros((machines * (ticks // shortest), 4), dtype=np.int64),
        profit=np.zeros((lengths, ticks)),
        next_run=np.zeros(ticks, dtype=np.int64),
    )


class Lagrangian:
    """The relaxation of one set of rewards. `bound` is a valid upper bound after any number of iterations."""

    def __init__(self, rewards: Rewards) -> None:
        self._shop, self._table, shop = rewards.shop, rewards.table, rewards.shop
        self._jobs, self._machines = shop.cost.shape
        # Cost is scaled so that the budget's row is about as steep as all the jobs' rows together.
        extra = np.where(shop.usable, shop.extra, 0) if shop.budget_slack < math.inf else np.zeros(shop.extra.shape)
        self._unit = math.sqrt(self._jobs) * float(extra.sum() / shop.usable.sum()) or 1.0
        self._cost = np.ascontiguousarray(extra.T / self._unit)
        self._limits = np.append(np.ones(self._jobs), shop.budget_slack / self._unit if extra.any() else 0)
        self._barred = np.zeros_like(self._cost)  # infinite where a dive keeps a job off a machine
        self._paths = _empty_paths(rewards)
        self._work = _WORK_OF_AN_ITERATION + _WORK_OF_A_CELL * rewards.grid.cells
        top = self._table.top.max(axis=0)
        self._scale = float(top.mean()) or 1.0
        self._prices, self.bound = np.append(top, 0.0), float(top.sum())
        self._rate, self._direction = TUNING.first_rate, np.zeros(self._jobs + 1)
        self._share, self._timing = np.zeros((2, self._jobs, self._machines))
        self._path_values: PathValues | None = None
        self._centre, self._value = TUNING.first_price * self._prices, math.inf

    def _by_machine(self, prices: np.ndarray) -> np.ndarray:
        return prices[:-1] + prices[-1] * self._cost

    def _best_runs(self, prices: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the bound at these prices, and the runs on the longest paths."""
        count = longest_paths(self._table, self._by_machine(prices) + self._barred, self._paths, False)
        return float(self._paths.after[:, 0].sum() + prices @ self._limits), self._paths.runs[:count]

    def improve(self, iterations: int, limits: Limits) -> None:
        """Move the prices, and keep the least bound that they give."""
        self._move(np.geomspace(*TUNING.blends, iterations), TUNING.patience, limits)

    def _move(self, blends: np.ndarray, patience: int, limits: Limits) -> None:
        """Make an iteration for each blend, which is the weight of its paths in the averages."""
        charge(len(blends) * self._work)
        failures, bounding = 0, not self._barred.any()
        for blend in blends:
            if limits.expired():
                return
            direction = np.where((self._centre <= 0) & (self._direction < 0), 0, self._direction)
            size = self._rate * self._scale * self._jobs / max(direction @ direction, TUNING.flat * self._jobs)
            prices = self._centre if self._value == math.inf else np.maximum(self._centre + size * direction, 0)
            value, runs = self._best_runs(prices)
            excess = self._average_in(runs, blend if self._direction.any() else 1.0)
            if value < self._value:
                self._rate *= TUNING.faster if excess @ direction > 0 else 1.0
                self._centre, self._value, failures = prices, value, 0
            else:
                failures += 1
                if failures % patience == 0:
                    self._rate = max(TUNING.slower * self._rate, TUNING.least_rate)
            if bounding and value < self.bound:
                self._prices, self.bound, self._path_values = prices, value, None

    def _average_in(self, runs: np.ndarray, blend: float) -> np.ndarray:
        """Return how far the runs exceed "each job once" and the budget."""
        jobs, machines, starts, lengths = runs.T
        excess = np.append(np.bincount(jobs, minlength=self._jobs), self._cost[machines, jobs].sum()) - self._limits
        for average, amount in ((self._share, 1.0), (self._timing, starts + lengths / 2)):
            average *= 1 - blend
            np.add.at(average, (jobs, machines), blend * amount)
        self._direction += blend * (excess - self._direction)
        return excess

    def _resume(self, prices: np.ndarray, iterations: int, limits: Limits) -> None:
        self._centre, self._value, self._rate = prices, math.inf, max(self._rate, TUNING.rate_in_a_dive)
        self._move(np.full(iterations, TUNING.blend_in_a_dive), TUNING.patience_in_a_dive, limits)

    @property
    def prices_of_jobs(self) -> np.ndarray:
        """The multiplier of each job's constraint, at the prices that gave `bound`."""
        return self._prices[:-1]

    @property
    def price_of_cost(self) -> float:
        """The multiplier of the budget for one unit of cost, at the prices that gave `bound`."""
        return float(self._prices[-1] / self._unit)

    def path_values(self) -> PathValues:
        """Return the longest paths at the prices that gave `bound`."""
        if self._path_values is None:
            prices = self._by_machine(self._prices)
            longest_paths(self._table, prices, self._paths, True)
            self._path_values = PathValues(prices, self._paths.before.copy(), self._paths.after.copy())
        return self._path_values

    def reduced_costs(self, columns: Windows) -> np.ndarray:
        """Return how far below `bound` any plan that uses each single column must be."""
        prices, before, after = self.path_values()
        machine, end = columns.machine, columns.first + columns.length
        profit = columns.reward - prices[machine, columns.job]
        return after[machine, 0] - before[machine, columns.first] - profit - after[machine, end]

    def perturb(self, rng: np.random.Generator, iterations: int, limits: Limits) -> None:
        """Start again from near the best prices, so that the next dive ends elsewhere."""
        self._resume(
            self._prices * rng.uniform(1 - TUNING.shake, 1 + TUNING.shake, len(self._prices)), iterations, limits
        )

    def dive(self, rounds: int, iterations: int, limits: Limits) -> list[Order]:
        """Return orders within the budget, by a diving heuristic.

        Each round fixes the jobs whose machine is clearest in the averaged paths, and then moves the prices again.
        """
        free = np.ones(self._jobs, dtype=bool)
        home = self._share.argmax(axis=1)
        for done in range(rounds):
            if limits.expired():
                break
            sureness = np.where(free, 2 * self._share.max(axis=1) - self._share.sum(axis=1) / 2, -math.inf)
            tied = np.argsort(-sureness, kind="stable")[: math.ceil(free.sum() / (rounds - done))]
            home[tied], free[tied] = self._share[tied].argmax(axis=1), False
            self._barred[:, tied] = math.inf
            self._barred[home[tied], tied] = 0.0
            self._resume(self._centre, iterations, limits)
        self._barred[:] = 0.0
        home[free] = self._share[free].argmax(axis=1)
        jobs = np.arange(self._jobs)
        share, extra = self._share[jobs, home], self._shop.extra[jobs, home]
        kept, divisor = share > TUNING.seldom, np.maximum(share, _LEAST_SHARE)
        middle = np.where(kept, self._timing[jobs, home] / divisor, math.nan)
        ranked = np.argsort(np.where(kept, extra / divisor, math.inf), kind="stable")
        middle[ranked[np.cumsum(extra[ranked]) > self._shop.budget_slack]] = math.nan
        return orders_of(home, middle, self._machines)
